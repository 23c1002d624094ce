package integration

import (
	"fmt"
	"strings"
	"testing"

	"github.com/weir/weir/integration/internal/harness"
)

// sendPairs produces n matches of pairRule from a minute on, and returns their alerts.
func (r *rig) sendPairs(partition, minute, n int) (alerts []string) {
	var edges []string
	for i := range n {
		id := fmt.Sprintf("p%d-%d-%d", partition, minute, i)
		edges = append(edges, fmt.Sprintf("%sa %[1]s x %dm%dms", id, minute, 2*i), fmt.Sprintf("%sb x %[1]s %dm%dms", id, minute, 2*i+1))
		alerts = append(alerts, fmt.Sprintf("pair %sa %[1]sb", id))
	}
	r.send(partition, edges...)
	return alerts
}

func TestAStandbyTakesOverWithTheWindowThatItHas(t *testing.T) {
	t.Parallel()
	r := newRig(t, 2, pairRule)
	active := r.start().ready()
	standby := r.start().ready()
	r.send(0, "e1 a b 1m", "e2 c d 2m", "e3 d c 3m")
	r.settle()
	standby.waitMetric(2, "weir_window_edges") // all but the checkpoint's own instant
	if active.metric("weir_share_owned") != 1 || standby.metric("weir_share_owned") != 0 || standby.metric("weir_alerts_total") != 0 {
		t.Fatal("the newcomer took the work")
	}

	active.Stop()
	r.send(1, "e4 b a 4m")
	r.expect("weir.alerts.>", "pair e2 e3", "pair e1 e4")
	standby.waitMetric(1, "weir_replays_total")
	standby.waitMetric(3, "weir_replayed_edges_total")
}

func TestInstancesThatDieWhileJoiningHoldNoShareForLong(t *testing.T) {
	t.Parallel()
	r := newRig(t, 1, pairRule, "--shards", "4")
	r.env = []string{"WEIR_KAFKA_SESSION_TIMEOUT=4s"}
	r.start().ready().Kill()
	ghost := r.start()
	harness.Eventually(t, "the second to join", func() bool {
		groups, err := r.kafka.Admin.DescribeGroups(t.Context(), r.topic)
		return err == nil && (len(groups[r.topic].Members) == 2 || strings.Contains(ghost.Stderr(), "msg=matching"))
	})
	ghost.Kill()
	r.start()
	r.expect("weir.alerts.>", r.sendPairs(0, 1, 50)...)
}

func TestOneRuleSpreadsOverTheShares(t *testing.T) {
	t.Parallel()
	r := newRig(t, 1, pairRule, "--shards", "2")
	instances := []*instance{r.start(), r.start()}
	for _, i := range instances {
		i.waitMetric(2, "weir_group_members")
		i.ready().waitMetric(1, "weir_share_owned")
	}
	r.expect("weir.alerts.>", r.sendPairs(0, 1, 200)...)
	for _, i := range instances {
		if n := i.metric("weir_alerts_total"); n < 60 {
			t.Errorf("an instance raised %d of 200 alerts", n)
		}
	}
	groups, err := r.kafka.Admin.Lag(t.Context(), r.topic)
	harness.Check(t, err)
	if lag := groups[r.topic].Lag[r.topic][0]; lag.Member == nil || lag.Lag != 0 || lag.Commit.At != 400 {
		t.Errorf("a lag tool sees %+v", lag)
	}
}

func TestPartitionsAreGraphsOfTheirOwn(t *testing.T) {
	t.Parallel()
	r := newRig(t, 4, pairRule, "--graph", "partition")
	instances := []*instance{r.start(), r.start()}
	for _, i := range instances {
		i.waitMetric(2, "weir_share_owned")
	}
	var want []string
	for p := range 4 {
		// Each is a day behind the one before, which makes none late.
		want = append(want, r.sendPairs(p, (4-p)*24*60, 10)...)
		r.settle()
	}
	r.send(0, "e1 a b 96h1m")
	r.send(1, "e2 b a 72h1m")
	r.send(2, "e3 a b 48h1m")
	r.send(3, "e4 b a 24h1m")
	r.expect("weir.alerts.>", want...)
	for _, i := range instances {
		i.waitMetric(42, "weir_window_edges")
	}
}

func TestAChangeOfLayoutIsRefusedInARunningGroupAndCarriedOverInAStoppedOne(t *testing.T) {
	t.Parallel()
	r := newRig(t, 2, pairRule)
	r.env = []string{shortSession} // an instance waits out a session before it takes a refusal as final
	want := r.sendPairs(0, 1, 20)
	r.send(1, "e1 a b 2m")
	weir := r.start()
	r.settle()

	refused := r.start("--shards", "3")
	if code := refused.Wait(); code != 1 || !strings.Contains(refused.Stderr(), "stop every instance") {
		t.Fatalf("exit %d", code)
	}
	for i, flags := range [][]string{{"--shards", "3"}, {"--graph", "partition"}, {"--graph", "topic"}} {
		weir.Kill()
		want = append(want, r.sendPairs(0, 10*i+10, 20)...)
		r.send(1, fmt.Sprintf("back%d b a %dm", i, 10*i+15))
		want = append(want, fmt.Sprint("pair e1 back", i))
		weir = r.start(flags...)
		r.expect("weir.alerts.>", want...)
	}
}

func TestARollingUpdateLosesNothingForTheRulesInCommon(t *testing.T) {
	t.Parallel()
	r := newRig(t, 1, pairRule, "--shards", "2")
	old := r.start()
	want := r.sendPairs(0, 1, 50)
	r.flags[1] = harness.WriteFile(t, "new.yaml", pairRule+`  - {name: loop, match: "(a)-->(a)", within: 2h}`)
	updated := r.start()
	old.waitMetric(2, "weir_group_rule_sets")
	want = append(want, r.sendPairs(0, 2, 50)...)
	old.Stop()
	want = append(want, r.sendPairs(0, 3, 50)...)
	r.expect("weir.alerts.>", want...)
	updated.waitMetric(1, "weir_group_rule_sets")
}
