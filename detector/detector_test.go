package detector_test

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/cores"
	"github.com/weir/weir/window"
)

// payments makes edges a second apart from a function that names their ends.
func payments(n int, ends func(i int) (src, dst any)) (edges []window.Edge) {
	for i := range n {
		src, dst := ends(i)
		edges = append(edges, window.Edge{
			ID: fmt.Sprint("t", i), Src: fmt.Sprint(src), Dst: fmt.Sprint(dst), Time: int64(i) * int64(time.Second),
			Attrs: []window.Attr{{Name: "amount", Value: "1.50"}, {Name: "kind", Value: "wire"}},
		})
	}
	return edges
}

func chain(i int) (src, dst any) { return i, i + 1 }

func oneRule(tb testing.TB, keys string) []*detector.Rule {
	tb.Helper()
	return compile(tb, "rules: [{name: r, "+keys+"}]")
}

// Streams hold alerts under their ids, and instances must agree on shares, so the
// values here can never change.
func TestAlertsAreStable(t *testing.T) {
	rules := compile(t, `
rules:
  - {name: pair, match: "(a)-[x]->()-->(c)", within: 1m, where: x.amount > 1}
  - {name: hourly, match: "(a)-->()-->(c)", within: 1m, by: [c, a], once_per: 1h}`)
	alerts := record(rules, detector.Options{Shares: 1000}).feed(t, payments(2, chain), 2).alerts
	attrs := []window.Attr{{Name: "amount", Value: "1.50"}}
	want := detector.Alert{
		ID: "61f7f18080d587952b653af61202cd45", Rule: rules[0], End: 1e9, Nodes: []detector.Binding{{"a", "0"}, {"c", "2"}}, EdgeCount: 2, Share: 213, Trigger: 1,
		Edges: []detector.MatchedEdge{
			{As: "x", Edge: window.Edge{ID: "t0", Src: "0", Dst: "1", Attrs: attrs}},
			{Edge: window.Edge{ID: "t1", Src: "1", Dst: "2", Time: 1e9, Attrs: attrs}},
		},
	}
	if diff := cmp.Diff(want, alerts[0], cmp.Comparer(func(a, b *detector.Rule) bool { return a == b })); diff != "" {
		t.Errorf("the alert differs (-want +got)\n%s", diff)
	}
	if got := fmt.Sprint(alerts[1].ID, " ", alerts[1].Share, " ", alerts[1].Key); got != "4ea887451ad59429d1807e39b625ba5e 876 [{c 2} {a 0}]" {
		t.Errorf("the alert with once_per is %s", got)
	}
}

func TestAnOlderEdgeStopsAppend(t *testing.T) {
	edges := payments(4, chain)
	edges[2].Time = 0
	r := record(oneRule(t, "match: (a)-->(b), within: 1m"), detector.Options{})
	if err := r.Append(edges...); !errors.Is(err, window.ErrOutOfOrder) || !strings.Contains(err.Error(), `"t2"`) || len(r.alerts) != 2 {
		t.Errorf("got %v after %d alerts", err, len(r.alerts))
	}
}

func TestExtremeTimes(t *testing.T) {
	edges := payments(4, chain)
	edges[0].Time, edges[1].Time, edges[2].Time, edges[3].Time = math.MinInt64, math.MinInt64+1, math.MaxInt64-1, math.MaxInt64
	if alerts := record(oneRule(t, "match: (a)-->(b)-->(c), within: 100000d"), detector.Options{}).feed(t, edges, 4).alerts; len(alerts) != 2 {
		t.Errorf("got %d alerts", len(alerts))
	}
}

func TestStatsFollowTheWindow(t *testing.T) {
	edges := payments(5000, chain)
	r := record(oneRule(t, "match: (a)-->(b)-->(c), within: 10s"), detector.Options{}).feed(t, append(edges, edges[4999]), 700)
	s := r.Stats()
	got := fmt.Sprint(s.Edges, s.Duplicates, s.Evicted, s.WindowEdges, s.WindowNodes, s.Oldest/1e9, s.Newest/1e9, s.Rules[0].Alerts, s.WindowBytes > 0)
	if want := "5000 1 4990 10 11 4990 4999 4999 true"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if copied, next := r.Edges(0, 3); len(copied) != 3 || copied[0].ID != "t4990" || next != 4993 {
		t.Errorf("got %v and %d", copied, next)
	}
}

func TestTheCapIsReportedOnceAWindow(t *testing.T) {
	r := record(oneRule(t, "match: '(a)-->{4}(b)', within: 10s"), detector.Options{MaxEdges: 3}).feed(t, payments(20, chain), 6)
	if s := r.Stats(); len(r.alerts) != 0 || s.WindowEdges != 3 || s.CapEvicted != 17 {
		t.Errorf("got %d alerts and %+v", len(r.alerts), s)
	}
	if len(r.notices) != 2 || r.notices[0].Kind != detector.WindowCap || !strings.Contains(r.notices[0].Message, "from 10s to 3s") {
		t.Errorf("got %+v", r.notices)
	}
	if r = record(oneRule(t, "match: (a)-->(b), within: 3s"), detector.Options{MaxEdges: 3}).feed(t, payments(20, chain), 6); r.notices != nil {
		t.Errorf("a cap that does not bind gave %+v", r.notices)
	}
}

func TestAMisspeltAttributeIsReportedOnce(t *testing.T) {
	rules := oneRule(t, "match: '(a)-[e]->(b)', within: 1s, where: e.amuont > 1 || e.kind > 1 || e.amount > 9")
	r := record(rules, detector.Options{}).feed(t, payments(2500, chain), 100)
	if diff := cmp.Diff(map[string]int64{"amuont": 2500, "kind": 2500, "amount": 0}, r.Stats().Missing); diff != "" {
		t.Error(diff)
	}
	if len(r.notices) != 2 || !strings.Contains(r.notices[0].Message, `no attribute "amuont"`) || !strings.Contains(r.notices[1].Message, `has "wire"`) {
		t.Errorf("got %+v", r.notices)
	}
}

func TestReload(t *testing.T) {
	const kept = "  - {name: kept, match: (a)-->(b), within: 1m, by: [a], once_per: 1h}\n"
	const reader = "  - {name: reader, match: '(a)-[e]->(b)', within: 1m, where: e.amount > 5}\n"
	edges := payments(2, func(i int) (src, dst any) { return "same", i })
	r := record(compile(t, "rules:\n"+kept+reader), detector.Options{}).feed(t, edges[:1], 1)
	for _, step := range []struct {
		rules string
		ok    bool
	}{
		{strings.Replace(kept, "1m", "2m", 1), false},
		{strings.Replace(reader, "amount", "kind", 1), false},
		{reader + kept, true},
		{kept, true},
		{kept + reader, false}, // amount has not been kept meanwhile
	} {
		if r.Reload(compile(t, "rules:\n"+step.rules)) != step.ok {
			t.Errorf("Reload should give %t for\n%s", step.ok, step.rules)
		}
	}
	if r.feed(t, edges[1:], 1); len(r.alerts) != 1 || r.Stats().Rules[0].Alerts != 1 {
		t.Errorf("the kept rule forgot its alert: %+v", r.alerts)
	}
}

func TestWorkersHoldBoundedOutputAndKeepItsOrder(t *testing.T) {
	rules := compile(t, `
rules:
  - {name: flood, match: (a)-->(b)-->(c), within: 100s}
  - {name: keyed, match: (a)-->(b), within: 100s, by: [b], once_per: 10s}`)
	edges := payments(2100, func(i int) (src, dst any) {
		ends := [2][2]any{{i, "hub"}, {"hub", i}}[i%2]
		return ends[0], ends[1]
	})
	rounds := 0
	parallel := func(n int, work func(int)) { rounds++; cores.Run(n, work) }
	want := record(rules, detector.Options{}).feed(t, edges, len(edges)).alerts
	got := record(rules, detector.Options{Workers: 2, Parallel: parallel}).feed(t, edges, len(edges)).alerts
	if rounds < 2 || len(got) != len(want) {
		t.Fatalf("%d alerts in %d rounds, want %d in several", len(got), rounds, len(want))
	}
	for i := range want {
		if got[i].ID != want[i].ID {
			t.Fatalf("alert %d differs", i)
		}
	}
}

func TestAStatefulRuleDoesNotHoldAWholeBlockOfAlerts(t *testing.T) {
	rules := compile(t, `
rules:
  - {name: fan, match: (s)-->(h), within: 200s, by: [h], having: count(s) >= 5}
  - {name: busy, match: (a)-->(h)<--(b), within: 20s, where: a == "none"}`)
	edges := payments(4000, func(i int) (src, dst any) { return i, "hub" })
	var next, listed, most int
	d := detector.New(rules, detector.Options{
		Workers:  2,
		Parallel: func(n int, work func(int)) { listed = 0; cores.Run(n, work) },
		OnAlert: func(a detector.Alert) {
			if next++; a.Trigger != next+3 {
				t.Fatalf("alert %d is for edge %d", next, a.Trigger)
			}
			listed += len(a.Edges)
			most = max(most, listed)
		},
	})
	if err := d.Append(edges...); err != nil || next != 3996 || most > 100_000 {
		t.Errorf("got %v and %d alerts, which listed %d edges in one round", err, next, most)
	}
}

func TestExplainCountsEachStage(t *testing.T) {
	const want = `   1. Take the new edge as (b)-[y]->(c).
       test y.amount > 1
       => 4 passed
   2. Find (a)-[x]->(b) among the edges into b.
       earlier than y
       index only the edges where a != "0"
       that is a match
       => 4 steps, 3 passed

Every edge of a match is less than 1m before the new one.
The rule can use any edge, so the window keeps them all for that long.
One edge may cause 1000 alerts and 10000000 steps; an alert lists 1000 edges.
`
	rules := oneRule(t, `match: '(a)-[x]->(b)-[y]->(c)', within: 1m, where: a != "0" && y.amount > 1`)
	if got := record(rules, detector.Options{Trace: true}).feed(t, payments(5, chain), 5).Explain("r"); got != want {
		t.Errorf("got:\n%s", got)
	}
}

func TestExplainGivesTheSpansOfUnless(t *testing.T) {
	rules := oneRule(t, `match: '(a)-->(b)', within: 1d, unless: [{match: '(b)-->(a)', before: 2d}, {match: '(b)-->(a)', after: 14d}]`)
	got := record(rules, detector.Options{}).Explain("r")
	for _, want := range []string{"less than 2d before it", "less than 14d after it", "reaches back 17d"} {
		if !strings.Contains(got, want) {
			t.Errorf("%q is missing from:\n%s", want, got)
		}
	}
}
