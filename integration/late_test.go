package integration

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/weir/weir/integration/internal/harness"
)

// expectLate wants the alerts in the stream to be marked late, or not, in this order.
func (d *deployment) expectLate(want ...bool) {
	d.t.Helper()
	var got []bool
	for _, alert := range await[struct{ Late bool }](d, "weir.alerts.>", len(want)) {
		got = append(got, alert.Late)
	}
	if !slices.Equal(got, want) {
		d.t.Errorf("late is %v, want %v", got, want)
	}
}

func TestALateEdgeCompletesItsMatchWithoutRepeatingOthers(t *testing.T) {
	t.Parallel()
	d := deploy(t, harness.Kafka(t), 2)
	first, second := d.refund("first"), d.refund("second")
	d.clock = d.clock.Add(time.Minute)
	d.produce(0, append([]string{first[1], second[0]}, d.refund("prompt")...)...)
	d.start()
	d.expectAlerts("prompt")
	d.produce(1, first[0])
	d.expectAlerts("prompt", "first")
	d.waitMetric("weir_edge_lateness_seconds_sum", 60)
	d.weir.Stop()

	// The successor matches the minute again, and knows its alerts only from the stream.
	d.produce(1, first[0], second[1])
	d.start()
	d.expectAlerts("prompt", "first", "second")
	d.waitMetric("weir_duplicates_total", 1)
	d.produce(0, d.refund("last")...)
	d.expectAlerts("prompt", "first", "second", "last")
	d.expectLate(false, true, true, false)
	d.expectRejects()
}

func TestAnEdgeLaterThanIsAllowedIsReported(t *testing.T) {
	t.Parallel()
	for allowed, delay := range map[string]time.Duration{"5m": 5 * time.Minute, "0s": 0} {
		t.Run(allowed, func(t *testing.T) {
			t.Parallel()
			d := deploy(t, harness.Kafka(t), 2)
			late := d.pay("x", "y")
			d.clock = d.clock.Add(delay)
			d.produce(0, d.refund("before")...)
			d.start("--allowed-lateness", allowed)
			d.expectAlerts("before")
			d.produce(1, append([]string{late}, d.refund("after")...)...)
			d.expectAlerts("before", "after")
			if r := d.expectRejects("late")[0]; r.Partition != 1 || r.Offset != 0 || r.Value != late || !strings.Contains(r.Message, "allowed_lateness is "+allowed) {
				t.Errorf("got %+v", r)
			}
		})
	}
}

func TestALateEdgeRaisesNoAlertFromBeforeTheGroupBegan(t *testing.T) {
	t.Parallel()
	d := deploy(t, harness.Kafka(t), 1)
	late := d.refund("late")
	d.produce(0, append(late[:1:1], d.refund("old")...)...)
	d.start("--from", "latest")
	d.waitReady()
	d.produce(0, d.refund("new")...)
	d.expectAlerts("new")
	d.produce(0, late[1])
	d.expectAlerts("new", "late")
	d.produce(0, d.refund("last")...)
	d.expectAlerts("new", "late", "last")
}

func TestAnEdgeAheadOfTheClockMakesNoOtherLate(t *testing.T) {
	t.Parallel()
	d := deploy(t, harness.Kafka(t), 1)
	d.start("--allowed-lateness", "0s")
	d.clock = time.Now().Add(-time.Second)
	d.produce(0, append(d.refund("before"), payment("ahead", "x", "y", d.clock.Add(4*time.Minute)))...)
	d.expectAlerts("before")
	d.clock = time.Now().Add(500 * time.Millisecond) // and these wait until the clock gets there
	d.produce(0, d.refund("after")...)
	d.expectAlerts("before", "after")
	d.expectRejects()
}

func TestAStreamedScanMatchesLateRows(t *testing.T) {
	t.Parallel()
	path := harness.WriteFile(t, "edges.txt", "b a 20\nx y 100\nx y 200\na b 10\nx y 900\ny x 30\n")
	scan := func(flags ...string) *harness.Process {
		p := harness.Start(t, append([]string{"scan", path, "--match", "(a)-->(b)-->(a)", "--within", "1m", "--lateness", "0s"}, flags...)...)
		p.Wait()
		return p
	}
	p := scan()
	if out := p.Stdout(); strings.Count(out, "\n") != 1 || !strings.Contains(out, `"late":true`) || !strings.Contains(p.Stderr(), "--allowed-lateness") {
		t.Errorf("want one late alert and one row that is too late:\n%s%s", out, p.Stderr())
	}
	if out := scan("--allowed-lateness", "0s").Stdout(); out != "" {
		t.Errorf("with no allowed lateness: %s", out)
	}
}

func TestAKeyAlertsOnceInAPeriodWhoseAlertCameFromARemovedTopic(t *testing.T) {
	t.Parallel()
	r := newRig(t, 1, `rules:
  - {name: once, match: "(a)-->(b)", within: 1m, by: [a], once_per: 1d}
`)
	removed := r.kafka.Topic(t, 1)
	r.flags = []string{"--rules", r.rules, "--group", r.topic, "--lateness", "100ms"}
	r.kafka.Produce(t, removed, 0, edgeRecord("r1", "a", "b", time.Minute, 0))
	r.send(0, "t1 x y 1h")
	first := r.start("--config", harness.WriteFile(t, "weir.yaml", fmt.Sprintf("kafka: {topics: [{name: %s}, {name: %s}]}", r.topic, removed)))
	r.expect("weir.alerts.>", "once r1", "once t1")
	first.Stop()
	r.send(0, "t2 a b 2h", "t3 c d 3h")
	r.start("--topic", r.topic)
	r.expect("weir.alerts.>", "once r1", "once t1", "once t3")
}
