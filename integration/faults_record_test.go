package integration

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/weir/weir/integration/internal/harness"
	"github.com/weir/weir/internal/embedded"
)

// These tests send the records that producers send by mistake.

func TestAnEdgeFromTheFutureHarmsNoOther(t *testing.T) {
	t.Parallel()
	d := deploy(t, harness.Kafka(t), 1)
	refund := d.refund("around")
	future := payment("typo", "x", "y", d.clock.AddDate(10, 0, 0))
	d.produce(0, refund[0], future, refund[1])
	d.start()
	d.expectAlerts("around")
	if r := d.expectRejects("future")[0]; r.Offset != 1 || r.Value != future {
		t.Errorf("got %+v", r)
	}
}

func TestASlowPartitionDoesNotMakeItsEdgesLate(t *testing.T) {
	t.Parallel()
	d := deploy(t, harness.FakeKafka(t, embedded.KafkaOptions{Brokers: 2}), 2)
	cluster := d.kafka.Fake.Cluster()
	for partition := range int32(2) {
		harness.Check(t, cluster.MoveTopicPartition(d.topic, partition, partition))
	}
	d.produce(1, d.refund("slow")...)
	d.produce(0, d.refund("fast")...)

	held, release := make(chan struct{}), make(chan struct{})
	cluster.ControlKey(kmsg.Fetch.Int16(), func(kmsg.Request) (kmsg.Response, error, bool) {
		if cluster.CurrentNode() == 1 {
			cluster.DropControl()
			close(held)
			cluster.SleepControl(func() { <-release })
		}
		return nil, nil, false
	})
	d.start("--allowed-lateness", "0s")
	d.eventually("a fetch from the slow broker", func() bool {
		select {
		case <-held:
			return true
		default:
			return false
		}
	})
	d.outwaitLateness()
	close(release)
	d.expectAlerts("slow", "fast")
	d.expectRejects()
}

func TestAProducersRetryRaisesNoSecondAlert(t *testing.T) {
	t.Parallel()
	d := deploy(t, harness.Kafka(t), 1)
	refund := d.refund("retried")
	d.produce(0, slices.Concat(refund, refund)...)
	d.start()
	d.expectAlerts("retried")
	// This retry comes after its alert.
	d.produce(0, slices.Concat(refund[1:], d.refund("next"))...)
	d.expectAlerts("retried", "next")
	d.waitMetric("weir_duplicates_total", 3)
}

func TestAnAlertTooBigForNATSIsShortened(t *testing.T) {
	t.Parallel()
	const senders = 400
	d := deploy(t, harness.Kafka(t), 1)
	d.rules = harness.WriteFile(t, "rules.yaml", refundRule+fmt.Sprintf(
		"  - {name: fan, match: '(s)-->(a)', within: 1h, by: [a], having: count(s) >= %d}\n", senders))
	var payments []string
	for i := range senders {
		payments = append(payments, d.pay(fmt.Sprintf("%d-%05000d", i, 0), "hub"))
	}
	d.produce(0, append(payments, d.refund("next")...)...)
	d.start()
	d.expectAlerts("hub", "next")
	fan := await[struct {
		Truncated bool
		Count     int `json:"edge_count"`
		Edges     []struct{}
	}](d, "weir.alerts.fan", 1)[0]
	if !fan.Truncated || fan.Count != senders || len(fan.Edges) == 0 {
		t.Errorf("got truncated: %v with %d of %d edges", fan.Truncated, len(fan.Edges), fan.Count)
	}
}

func TestOversizedAndDeepRecordsAreRefusedAtAStatedLimit(t *testing.T) {
	t.Parallel()
	d := deploy(t, harness.Kafka(t), 1, "max.message.bytes=16000000")
	withMemo := func(memo string) string { return strings.Replace(d.pay("x", "y"), "{", `{"memo":`+memo+",", 1) }
	d.produce(0, withMemo(`"`+strings.Repeat("x", 5<<20)+`"`), withMemo(strings.Repeat("[", 50_000)+strings.Repeat("]", 50_000)))
	d.produce(0, d.refund("next")...)
	d.start()
	d.expectAlerts("next")
	rejects := d.expectRejects("oversized", "oversized")
	if !rejects[0].Truncated || !strings.Contains(rejects[0].Message, "4") || !strings.Contains(rejects[1].Message, "64") {
		t.Errorf("got %.200v", rejects)
	}
}

func TestATopicOfUnreadableRecordsSaysSo(t *testing.T) {
	t.Parallel()
	d := deploy(t, harness.Kafka(t), 1)
	const records = 2000
	d.produce(0, slices.Repeat([]string{"<payment/>"}, records)...)
	d.start()
	first := await[rejected](d, "weir.rejected.malformed", 1)[0]
	d.weir.WaitLog("no record")
	d.waitMetric("weir_rejected_total", records, `reason="malformed"`)
	log := strings.ReplaceAll(d.weir.Stderr(), `\`, "")
	if !strings.Contains(log, first.Message) || strings.Count(log, "\n") > 20 {
		t.Errorf("want a short log that gives the first cause, %q", first.Message)
	}
}

func TestAWrongTopicIsNamed(t *testing.T) {
	t.Parallel()
	d := deploy(t, harness.Kafka(t), 1)
	d.start("--topic", "paymnets")
	d.weir.WaitLog("no such topic")
	d.weir.WaitLog("paymnets")
}
