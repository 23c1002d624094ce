package detector_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/cores"
	"github.com/weir/weir/window"
)

// feedLate holds back some of the edges, and inserts them before they are too late.
func (r *recorder) feedLate(tb testing.TB, g generator, edges []window.Edge, lateness time.Duration) {
	tb.Helper()
	var held []window.Edge
	var heldFrom []detector.Origin
	insert := func() {
		g.Shuffle(len(held), func(i, j int) {
			held[i], held[j], heldFrom[i], heldFrom[j] = held[j], held[i], heldFrom[j], heldFrom[i]
		})
		if err := r.Insert(held, heldFrom); err != nil {
			tb.Fatal(err)
		}
		held, heldFrom = nil, nil
	}
	for i, e := range edges {
		origin := detector.Origin{Offset: int64(i)}
		if len(held) > 0 && (time.Duration(e.Time-held[0].Time) > lateness || g.chance(5)) {
			insert()
		}
		if g.chance(15) {
			held, heldFrom = append(held, e), append(heldFrom, origin)
		} else if err := r.AppendFrom([]window.Edge{e}, []detector.Origin{origin}); err != nil {
			tb.Fatal(err)
		}
	}
	insert()
}

func TestLateEdgesLoseAndRepeatNoAlert(t *testing.T) {
	forSeeds(t, 30, func(t *testing.T, g generator) int {
		const lateness = 20 * time.Second
		models := g.rules(10)
		rules, edges := compileModels(t, g, models), g.deliver(g.stream(150, 5, 3))
		want := record(rules, detector.Options{}).feed(t, edges, 64)
		got := record(rules, detector.Options{AllowedLateness: lateness, Recent: pick(g, 0, time.Second), Pace: g.chance(30)})
		got.feedLate(t, g, edges, lateness)
		got.catchUp(t)
		ids := alertIDs(got.alerts)
		if len(slices.Compact(slices.Clone(ids))) != len(ids) {
			t.Fatal("an alert was repeated")
		}
		for _, a := range want.alerts {
			if _, found := slices.BinarySearch(ids, a.ID); !found {
				t.Fatalf("an alert of %s was lost: %v", a.Rule.Name, a.Edges)
			}
		}
		for i, model := range models {
			if g, w := got.Stats().Rules[i].Alerts, want.Stats().Rules[i].Alerts; model.onlyGains() && g != w {
				t.Fatalf("got %d alerts, want %d, for\n%s", g, w, model.yaml())
			}
		}
		if g, w := got.Stats().Duplicates, want.Stats().Duplicates; g != w {
			t.Fatalf("dropped %d repeats, want %d", g, w)
		}
		return len(ids)
	})
}

func TestALateEdgeMarksItsAlertsAndKeepsOrigins(t *testing.T) {
	edges := payments(3000, chain)
	origins := make([]detector.Origin, len(edges))
	for i := range origins {
		origins[i] = detector.Origin{Source: 7, Offset: int64(i)}
	}
	r := record(oneRule(t, "match: (a)-->(b)-->(c), within: 5s"), detector.Options{AllowedLateness: 2500 * time.Second})
	if err := r.AppendFrom(slices.Delete(slices.Clone(edges), 499, 500), slices.Delete(slices.Clone(origins), 499, 500)); err != nil {
		t.Fatal(err)
	}
	r.alerts = nil
	if err := r.Insert(edges[498:500], origins[498:500]); !errors.Is(err, window.ErrOutOfOrder) || r.alerts != nil {
		t.Fatalf("an edge that is too late gave %v and %v", err, r.alerts)
	}
	if err := r.Insert(edges[499:502], origins[499:502]); err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, a := range r.alerts {
		got = append(got, fmt.Sprint(spellAlert(a), " ", a.Late, a.Origin, a.Trigger))
	}
	if diff := cmp.Diff([]string{"t498 t499 true {7 0 499} -1", "t499 t500 true {7 0 500} -1"}, got); diff != "" || r.Stats().Duplicates != 2 {
		t.Errorf("%d repeats, and (-want +got)\n%s", r.Stats().Duplicates, diff)
	}
}

func TestKeepingOnlySelectedEdgesChangesNoAlert(t *testing.T) {
	forSeeds(t, 20, func(t *testing.T, g generator) int {
		models := g.rules(10)
		for _, model := range models {
			for _, link := range model.links {
				cents := pick(g, 10, 70, 9009)
				format := fmt.Sprintf("P.amount > %d.%02d", cents/100, cents%100)
				model.where = append(model.where, onHops(format, link.name, everyHop(0, func(_, e modelEdge) bool { return e.cents > cents })))
			}
			model.within *= 3
		}
		rules, edges := compileModels(t, g, models), g.deliver(g.stream(300, 5, 2))
		want := record(rules, detector.Options{}).feed(t, edges, 64)
		got := record(rules, detector.Options{Recent: time.Second, Workers: 2, Parallel: cores.Run}).feed(t, edges, 1+g.IntN(99))
		if diff := cmp.Diff(alertIDs(want.alerts), alertIDs(got.alerts)); diff != "" {
			t.Fatalf("alerts differ (-every edge kept +only the selected)\n%s", diff)
		}
		return len(got.alerts)
	})
}

func TestALongRuleKeepsOnlyItsOwnEdges(t *testing.T) {
	const long = "  - {name: long, match: '(a)-[x]->(b)-[y]->(a)', within: 30d, where: x.amount >= 5000 && y.amount >= 5000}\n"
	const short = "  - {name: short, match: '(a)-->(b)-->(a)', within: 1h}\n"
	edges := payments(100_000, chain)
	for i := range edges {
		if edges[i].Time *= 25; i%100 == 0 {
			edges[i].Attrs = []window.Attr{{Name: "amount", Value: "9000"}}
		}
	}
	r := record(compile(t, "rules:\n"+long+short), detector.Options{Recent: 2 * time.Hour}).feed(t, edges, 1000)
	if s := r.Stats(); s.RecentEdges != 288 || s.WindowEdges != 288+998 || s.Oldest != 0 {
		t.Errorf("the window is %+v", s)
	}
	if got := r.EdgesOf("100", 9); len(got) != 1 || got[0].ID != "t100" {
		t.Errorf("an old node has %v", got)
	}
	if got := r.EdgesOf("99900", 9); len(got) != 2 || got[0].ID != "t99900" || got[1].ID != "t99899" {
		t.Errorf("a recent node has %v", got)
	}
	for _, step := range []struct {
		rules string
		ok    bool
	}{
		{long + strings.Replace(short, "1h", "3h", 1), false},
		{strings.Replace(long, "5000", "4000", 1), false},
		{long + strings.Replace(short, "1h", "2h", 1), true},
		{strings.Replace(long, "5000", "6000", 2), true},
		{long, false}, // amounts from 5000 have not been kept meanwhile
	} {
		if r.Reload(compile(t, "rules:\n"+step.rules)) != step.ok {
			t.Errorf("Reload should give %t for\n%s", step.ok, step.rules)
		}
	}
	back := window.Edge{ID: "back", Src: "1", Dst: "0", Time: edges[len(edges)-1].Time, Attrs: edges[0].Attrs}
	if r.feed(t, []window.Edge{back}, 1); len(r.alerts) != 1 {
		t.Errorf("the reloaded rule raised %v", r.alerts)
	}
}
func TestAnEdgeFromBeforeTheCapDoesNotStopInsert(t *testing.T) {
	rules := oneRule(t, "match: '(a)-[x]->(b)-[y]->(a)', within: 30d, where: x.amount >= 5000 && y.amount >= 5000")
	edges, large := payments(100, chain), []window.Attr{{Name: "amount", Value: "9000"}}
	edges[50].Attrs = large
	r := record(rules, detector.Options{MaxEdges: 10, Recent: time.Hour, AllowedLateness: 5 * time.Minute}).feed(t, edges, 10)
	if err := r.Insert([]window.Edge{{ID: "late", Src: "x", Dst: "y", Time: edges[20].Time, Attrs: large}}, nil); err != nil {
		t.Error(err)
	}
}

func TestAnEdgeFromBeforeTheCapKeepsTheHistories(t *testing.T) {
	rules := compile(t, `
history: {n: {of: "(src)-[h]->(*)", within: 30s, value: count(h)}}
rules: [{name: forgotten, match: '(a)-[e]->(b)', within: 1h, where: e.id == "t100" && e.n != 29}]`)
	edges := payments(101, func(i int) (src, dst any) { return "a", i })
	r := record(rules, detector.Options{MaxEdges: 10, AllowedLateness: 5 * time.Minute}).feed(t, edges[:100], 10)
	if err := r.Insert([]window.Edge{{ID: "late", Src: "x", Dst: "y", Time: edges[20].Time}}, nil); err != nil {
		t.Fatal(err)
	}
	for _, a := range r.feed(t, edges[100:], 1).alerts {
		t.Errorf("29 payments are within 30s, but the history has %v", a.Edges[0].Attrs)
	}
}

func TestALateEdgeThatTheCapLeavesNoPlaceForIsReported(t *testing.T) {
	edges := payments(100, chain)
	r := record(oneRule(t, "match: '(a)-->(b)-->(a)', within: 5s"), detector.Options{MaxEdges: 10, AllowedLateness: 5 * time.Minute}).feed(t, edges, 10)
	if err := r.Insert([]window.Edge{{ID: "late", Src: "21", Dst: "20", Time: edges[21].Time}}, nil); err != nil {
		t.Fatal(err)
	}
	if len(r.notices) != 1 || r.notices[0].Kind != detector.WindowCap || r.notices[0].Edge.ID != "late" || r.Stats().CapEvicted != 1 {
		t.Errorf("%d edges were pushed out, with the notices %+v", r.Stats().CapEvicted, r.notices)
	}
}
