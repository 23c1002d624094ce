package integration

import (
	"strings"
	"sync/atomic"
	"testing"

	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/weir/weir/integration/internal/harness"
	"github.com/weir/weir/internal/embedded"
)

// These tests make kfake answer as Apache Kafka does in cluster_test.go.

func TestAPartitionThatWaitsForAFollowerIsNotQuiet(t *testing.T) {
	t.Parallel()
	kafka := harness.FakeKafka(t, embedded.KafkaOptions{Brokers: 2})
	kafka.Replicas = 2
	d := deploy(t, kafka, 2)
	cluster := kafka.Fake.Cluster()
	for partition := range int32(2) {
		harness.Check(t, cluster.MoveTopicPartition(d.topic, partition, partition))
	}
	cluster.ControlKey(kmsg.ListOffsets.Int16(), func(r kmsg.Request) (kmsg.Response, error, bool) {
		cluster.KeepControl()
		request := r.(*kmsg.ListOffsetsRequest)
		if request.ReplicaID != -2 || cluster.CurrentNode() != 1 {
			return nil, nil, false
		}
		response := request.ResponseKind().(*kmsg.ListOffsetsResponse)
		response.Topics = []kmsg.ListOffsetsResponseTopic{{Topic: d.topic, Partitions: []kmsg.ListOffsetsResponseTopicPartition{{Partition: 1, Offset: 2}}}}
		return response, nil, true
	})
	d.start("--allowed-lateness", "0s")
	d.waitReady()
	unreplicated := d.refund("slow")
	d.produce(0, d.refund("fast")...)
	d.outwaitLateness()
	d.produce(1, unreplicated...)
	d.expectAlerts("slow", "fast")
	d.expectRejects()
}

func TestRecordsThatReplaceALostTailAreMatched(t *testing.T) {
	t.Parallel()
	d := deploy(t, harness.FakeKafka(t, embedded.KafkaOptions{Brokers: 2}), 1)
	cluster := d.kafka.Fake.Cluster()
	d.produce(0, d.refund("kept")...)
	d.produce(0, d.pay("x", "y"), d.pay("x", "z"))
	d.start()
	d.waitMetric("weir_edges_total", 4)
	d.weir.Stop()

	// kfake cannot cut a log, so it only says that the last two records are new.
	harness.Check(t, cluster.MoveTopicPartition(d.topic, 0, 1-cluster.LeaderFor(d.topic, 0)))
	cluster.ControlKey(kmsg.OffsetForLeaderEpoch.Int16(), func(r kmsg.Request) (kmsg.Response, error, bool) {
		cluster.KeepControl()
		request := r.(*kmsg.OffsetForLeaderEpochRequest)
		response := request.ResponseKind().(*kmsg.OffsetForLeaderEpochResponse)
		answer := kmsg.OffsetForLeaderEpochResponseTopicPartition{LeaderEpoch: request.Topics[0].Partitions[0].LeaderEpoch, EndOffset: 2}
		response.Topics = []kmsg.OffsetForLeaderEpochResponseTopic{{Topic: d.topic, Partitions: []kmsg.OffsetForLeaderEpochResponseTopicPartition{answer}}}
		return response, nil, true
	})
	d.produce(0, d.refund("new")...)
	d.start()
	d.expectAlerts("kept", "new")
	d.expectCut(2, 4)
	d.waitMetric("weir_edges_total", 4)
}

// expectCut waits for the notice of a partition that lost the offsets from one up to another.
func (d *deployment) expectCut(from, to int) {
	d.t.Helper()
	type notice struct{ Gap struct{ From, To int } }
	if got := await[notice](d, "weir.notices.topic_recreated", 1); len(got) != 1 || got[0].Gap.From != from || got[0].Gap.To != to {
		d.t.Errorf("the notices are %+v, want one from %d to %d", got, from, to)
	}
}

func TestWeirOutlivesTheOnlyBrokerThatItWasGiven(t *testing.T) {
	t.Parallel()
	d := deploy(t, harness.FakeKafka(t, embedded.KafkaOptions{Brokers: 3}), 1)
	d.start("--kafka", d.kafka.Fake.Addrs()[2])
	d.produce(0, d.refund("before")...)
	d.expectAlerts("before")
	harness.Check(t, d.kafka.Fake.Cluster().RemoveNode(2))
	d.produce(0, d.refund("after")...)
	d.expectAlerts("before", "after")
	d.waitReady()
}

func TestAQuotaIsNoOutage(t *testing.T) {
	t.Parallel()
	d := deploy(t, harness.FakeKafka(t, embedded.KafkaOptions{}), 1)
	var throttled atomic.Int32
	cluster := d.kafka.Fake.Cluster()
	cluster.ControlKey(kmsg.Fetch.Int16(), func(r kmsg.Request) (kmsg.Response, error, bool) {
		if cluster.KeepControl(); throttled.Add(1) > 5 {
			return nil, nil, false
		}
		response := r.ResponseKind().(*kmsg.FetchResponse)
		response.ThrottleMillis = 400
		return response, nil, true
	})
	d.produce(0, d.refund("slowed")...)
	d.start()
	d.expectAlerts("slowed")
	d.expectThrottling(1.9)
}

func (d *deployment) expectThrottling(seconds float64) {
	d.t.Helper()
	d.waitMetric("weir_kafka_throttled_seconds_total", seconds)
	if log := d.weir.Stderr(); !strings.Contains(log, "quota") || strings.Contains(log, "does not hold the partition") {
		d.t.Errorf("the log should name the quota, and no failed fetch:\n%s", log)
	}
}

func TestAnInstanceWithOtherRulesSaysThatTheyDoNotRun(t *testing.T) {
	t.Parallel()
	r := newRig(t, 1, pairRule)
	first := r.start().ready()
	r.flags[1] = harness.WriteFile(t, "other.yaml", refundRule)
	second := r.start()
	second.WaitLog("rules do not run while it stands by")
	first.WaitLog("have different rules")
	second.Stop()
	first.WaitLog("the same rules again")
}
