package integration

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"

	"github.com/weir/weir/integration/internal/harness"
)

const pairRule = `rules:
  - {name: pair, match: "(a)-->(b)-->(a)", within: 1h}
`

// send produces edges, each written as "id src dst time" with an optional amount.
func (r *rig) send(partition int, edges ...string) {
	r.t.Helper()
	var records []string
	for _, edge := range edges {
		var (
			id, src, dst, text string
			amount             int
		)
		_, err := fmt.Sscan(edge+" 0", &id, &src, &dst, &text, &amount)
		harness.Check(r.t, err)
		after, err := time.ParseDuration(text)
		harness.Check(r.t, err)
		records = append(records, edgeRecord(id, src, dst, after, amount))
	}
	r.kafka.Produce(r.t, r.topic, partition, records...)
}

// sendHistory produces an edge each minute for some days before the epoch. None matches.
func (r *rig) sendHistory(partitions, days int) {
	for p := range partitions {
		var records []string
		for minute := p - days*24*60; minute < 0; minute += partitions {
			records = append(records, edgeRecord(fmt.Sprint("h", minute), fmt.Sprint("h", minute), "sink", time.Duration(minute)*time.Minute, 0))
		}
		r.kafka.Produce(r.t, r.topic, p, records...)
	}
}

// commit stores an offset for partition 0, as a tool does once the group is empty.
func (r *rig) commit(offset int64, metadata string) {
	r.t.Helper()
	var offsets kadm.Offsets
	offsets.Add(kadm.Offset{Topic: r.topic, At: offset, LeaderEpoch: -1, Metadata: metadata})
	harness.Eventually(r.t, "the group to take the offset", func() bool {
		return r.kafka.Admin.CommitAllOffsets(r.t.Context(), r.topic, offsets) == nil
	})
}

func TestAMatchThatStraddlesAKillIsFoundFromTheWindowAlone(t *testing.T) {
	t.Parallel()
	r := newRig(t, 2, pairRule)
	r.sendHistory(2, 10)
	r.send(0, "e1 a b 1m", "e2 b a 2m", "e3 c d 3m")
	first := r.startToKill()
	r.expect("weir.alerts.>", "pair e1 e2")
	first.Kill()

	r.send(1, "e4 d c 50m")
	second := r.start()
	r.expect("weir.alerts.>", "pair e1 e2", "pair e3 e4")
	if n := second.metric("weir_replayed_edges_total"); n < 59 || n > 70 {
		t.Errorf("%d edges were replayed; the window has 59, and the topic 14,400", n)
	}
}

func TestAStandbyThatTakesOverReportsWhatItsWindowLacks(t *testing.T) {
	t.Parallel()
	for later, want := range map[time.Duration]int{5 * time.Minute: 1, 2 * time.Hour: 0} {
		t.Run(later.String(), func(t *testing.T) {
			t.Parallel()
			r := newRig(t, 1, pairRule)
			r.send(0, "e1 a b 1m", "e2 c d 2m", "e3 e f 3m")
			first := r.start().ready()
			r.settle()
			deleted, err := r.kafka.Admin.DeleteRecords(t.Context(), kadm.OffsetsList{{Topic: r.topic, At: 1}}.Offsets())
			harness.Check(t, err)
			harness.Check(t, deleted.Error())
			second := r.start().ready()
			second.waitMetric(1, "weir_notices_total", `kind="offset_gap"`)

			r.send(0, fmt.Sprint("e4 g h ", later), fmt.Sprint("e5 i j ", later+time.Second))
			second.waitMetric(int(epoch.Add(later).Unix()), "weir_watermark_timestamp_seconds")
			first.Stop()
			r.send(0, fmt.Sprint("e6 j i ", later+2*time.Second))
			r.expect("weir.alerts.>", "pair e5 e6")
			if got := r.bodies("weir.notices.offset_gap"); len(got) != want {
				t.Errorf("got the notices %q, want %d", got, want)
			}
		})
	}
}

func TestAKeyAlertsOnceInAPeriodThatOutlastsTheWindowAndTheProcess(t *testing.T) {
	t.Parallel()
	r := newRig(t, 1, `rules:
  - {name: fan, match: "(a)-->(b)", within: 10m, by: [b], having: count(a) >= 2, once_per: 24h}
`)
	r.send(0, "e1 a x 1m", "e2 b x 2m", "e3 a y 5h")
	first := r.startToKill()
	r.expect("weir.alerts.>", "fan e1 e2")
	first.Kill()

	r.send(0, "e4 b y 5h1m", "e5 c x 6h", "e6 d x 6h1m", "e7 c x 25h", "e8 d x 25h1m")
	r.start()
	r.expect("weir.alerts.>", "fan e1 e2", "fan e3 e4", "fan e7 e8")
}

func TestANewGroupFillsItsWindowSilently(t *testing.T) {
	t.Parallel()
	for _, from := range []string{"latest", epoch.Add(4 * time.Minute).Format(time.RFC3339)} {
		t.Run(from, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, 2, pairRule, "--from", from)
			r.sendHistory(2, 10)
			r.send(0, "e1 a b 1m", "e3 c d 3m")
			r.send(1, "e2 b a 2m")
			want := []string{"pair e3 e5"}
			if from != "latest" {
				r.send(1, "e4 d c 4m")
				want = append(want, "pair e3 e4")
			}
			weir := r.start().ready()
			r.send(1, "e5 d c 5m")
			r.expect("weir.alerts.>", want...)
			if n := weir.metric("weir_replayed_edges_total"); n < 55 || n > 1200 {
				t.Errorf("%d edges were replayed; the window has 60, and the topic 14,400", n)
			}
			compare(t, r.bodies("weir.rejected.>"), nil)
		})
	}
}

func TestAResetOfTheOffsetsIsHonoured(t *testing.T) {
	t.Parallel()
	r := newRig(t, 1, pairRule)
	r.send(0, "e1 a b 1m", "e2 b a 2m")
	weir := r.start()
	r.settle()
	weir.Stop()

	r.send(0, "e3 c d 3m", "e4 d c 4m", "e5 e f 5m", "e6 f e 6m")
	r.commit(5, "")
	weir = r.start()
	r.expect("weir.alerts.>", "pair e1 e2", "pair e5 e6")
	weir.Stop()

	r.commit(0, "")
	r.start()
	r.expect("weir.alerts.>", "pair e1 e2", "pair e3 e4", "pair e5 e6")
}

func TestACheckpointOfAnUnknownVersionIsRefused(t *testing.T) {
	t.Parallel()
	r := newRig(t, 1, pairRule)
	r.commit(0, `{"weir":99}`)
	weir := r.start()
	if code := weir.Wait(); code != 1 || !strings.Contains(weir.Stderr(), "version 99") || !strings.Contains(weir.Stderr(), "reset") {
		t.Errorf("exit %d", code)
	}
}

func TestRejectsAreReportedOnceAcrossAKill(t *testing.T) {
	t.Parallel()
	r := newRig(t, 1, pairRule)
	r.send(0, "e1 a b 10m")
	r.kafka.Produce(t, r.topic, 0, "junk")
	first := r.startToKill()
	r.settle()
	r.send(0, "late x y 1m")
	r.settle()
	first.Kill()

	r.send(0, "later x y 2m", "e2 b a 11m")
	r.start()
	r.expect("weir.alerts.>", "pair e1 e2")
	if late, all := r.bodies("weir.rejected.late"), r.bodies("weir.rejected.>"); len(late) != 2 || len(all) != 3 {
		t.Errorf("rejects: %q", all)
	}
}

func TestSeveralTopicsMakeOneGraph(t *testing.T) {
	t.Parallel()
	r := newRig(t, 2, `rules:
  - {name: refund, match: "(a)-[out]->(b)-[back]->(a)", within: 1h, where: out.topic != back.topic}
`)
	cards := r.kafka.Topic(t, 1)
	config := harness.WriteFile(t, "weir.yaml", fmt.Sprintf(`kafka:
  topics:
    - name: %s
    - name: %s
      mapping: {src: payer, dst: payee, time: at, id: ref}
`, r.topic, cards))
	r.flags = []string{"--config", config, "--rules", r.rules, "--group", r.topic, "--lateness", "100ms"}
	card := func(id, src, dst string, after time.Duration) {
		r.kafka.Produce(t, cards, 0, fmt.Sprintf(`{"ref":%q,"payer":%q,"payee":%q,"at":%d}`, id, src, dst, epoch.Add(after).Unix()))
	}
	r.send(0, "t1 a b 1m", "t2 b a 2m")
	card("c1", "c", "d", 3*time.Minute)
	r.send(1, "t3 d c 4m")
	first := r.startToKill()
	r.expect("weir.alerts.>", "refund c1 t3")
	first.Kill()

	card("c2", "b", "a", 5*time.Minute)
	r.send(1, "t4 x y 6m")
	r.start()
	r.expect("weir.alerts.>", "refund c1 t3", "refund t1 c2")
}
