package detector_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/cores"
	"github.com/weir/weir/window"
)

func (r *recorder) catchUp(tb testing.TB) {
	tb.Helper()
	for behind, _ := r.Behind(); behind > 0; behind, _ = r.Behind() {
		if err := r.CatchUp(); err != nil {
			tb.Fatal(err)
		}
	}
}

// costlyRules has a rule that no index or pruning helps, and a cheap one.
func costlyRules(tb testing.TB, steps int) []*detector.Rule {
	tb.Helper()
	return compile(tb, fmt.Sprintf(`
rules:
  - {name: costly, match: '(a)-[p]->{7,9}(a)', order: any, within: 1h, where: sum(p.amount) %% 100000007 == 17, limits: {steps: %d}}
  - {name: cheap, match: '(a)-->(b)', within: 1s, where: a == "canary"}`, steps))
}

func clique(edges, nodes int) []window.Edge {
	g := newGenerator(1)
	return payments(edges, func(int) (src, dst any) {
		pair := g.Perm(nodes)
		return pair[0], pair[1]
	})
}

func TestACostlyRuleIsHeldToABudgetAndRecovers(t *testing.T) {
	const limit = 200_000
	edges := append(clique(1500, 12), window.Edge{ID: "canary", Src: "canary", Dst: "x", Time: 1500e9})
	r := record(costlyRules(t, limit), detector.Options{Pace: true})
	if err := r.Append(edges...); err != nil {
		t.Fatal(err)
	}
	costly := func() detector.RuleStats { return r.Stats().Rules[0] }
	if matched, _ := r.Matched(); len(r.alerts) != 1 || costly().Steps > 12*limit || matched > 200 {
		t.Fatalf("got %d alerts after %d steps, with %d edges matched", len(r.alerts), costly().Steps, matched)
	}

	clock, throttled := time.Unix(0, 0), false
	for ; costly().Waiting > 0 || costly().Throttled; clock = clock.Add(500 * time.Millisecond) {
		if err := r.CatchUp(); err != nil {
			t.Fatal(err)
		}
		r.Tick(clock)
		throttled = throttled || costly().Throttled
		if matched, appended := r.Matched(); matched == appended && r.notices[len(r.notices)-1].Unsearched.To != 1499e9 {
			t.Fatal("every edge counts as matched, but no notice has told of the last")
		}
	}
	first, last := r.notices[0], r.notices[len(r.notices)-1]
	if !throttled || last.Kind != detector.RuleBudget || last.Rule.Name != "costly" || last.Unsearched != costly().Unsearched ||
		last.Unsearched.From != first.Edge.Time || last.Unsearched.Edges != costly().StepLimits || costly().Steps > 1500*limit/2 {
		t.Errorf("after %d steps the last notice is %+v", costly().Steps, last)
	}

	ring := payments(7, func(i int) (src, dst any) { return fmt.Sprint("r", i), fmt.Sprint("r", (i+1)%7) })
	for i := range ring {
		ring[i].Time, ring[i].Attrs = 1600e9, []window.Attr{{Name: "amount", Value: []string{"5", "2"}[min(i, 1)]}}
	}
	if r.feed(t, ring, 7); len(r.alerts) != 2 {
		t.Errorf("the rule did not find a ring afterwards")
	}
}

func TestARuleThatIsOnlyBehindLosesNothing(t *testing.T) {
	rules := compile(t, `
rules:
  - {name: slow, match: '(a)-[p]->{4,6}(a)', order: any, within: 90s, where: sum(p.amount) % 7 == 0.5 && a == "3", by: [a], once_per: 10s}
  - {name: group, match: '(a)-->{4}(b)', order: any, within: 90s, by: [b], having: count(a) == 11, once_per: 100s}
  - {name: wide, match: '(a)-[p]->{6}(a)', order: any, within: 90s, where: sum(p.time) % 1000 == 0}`)
	edges := clique(700, 12)
	want := record(rules, detector.Options{}).feed(t, edges, 100)
	got, behind := record(rules, detector.Options{Pace: true, Workers: 2, Parallel: cores.Run}), int64(0)
	clock := time.Unix(0, 0)
	for batch := range slices.Chunk(edges, 100) {
		if err := got.Append(batch...); err != nil {
			t.Fatal(err)
		}
		edges, _ := got.Behind()
		behind, clock = max(behind, edges), clock.Add(time.Second)
		got.Tick(clock)
	}
	got.catchUp(t)
	if diff := cmp.Diff(alertIDs(want.alerts), alertIDs(got.alerts)); diff != "" || behind < 100 || len(want.alerts) < 100 || got.notices != nil {
		t.Errorf("%d edges behind, with %d alerts and notices %v (-in step +paced)\n%s", behind, len(want.alerts), got.notices, diff)
	}
}

func TestPollStopsASearchThatWouldNotEnd(t *testing.T) {
	polled := map[string]int{}
	d := detector.New(costlyRules(t, 1), detector.Options{Poll: func(r *detector.Rule) bool {
		polled[r.Name]++
		return polled[r.Name] == 5
	}})
	if err := d.Append(clique(1500, 12)...); !errors.Is(err, detector.ErrStopped) || polled["costly"] != 5 {
		t.Errorf("got %v after %v", err, polled)
	}
}

// The queue of the short rule remembers how far back the long one reaches, and by the time that
// it is worked off, the window no longer does.
func TestARuleThatIsBehindReadsNoEdgeThatHasLeftTheWindow(t *testing.T) {
	rules := compile(t, `
rules:
  - {name: long, match: '(a)-->(a)', within: 12h}
  - {name: short, match: '(a)-[p]->{7}(a)', order: any, within: 5m, where: sum(p.amount) % 100000007 == 17, limits: {steps: 8000}}`)
	g := newGenerator(1)
	edges := payments(70_000, func(i int) (src, dst any) {
		switch {
		case i < 50_000 || i >= 52_000:
			return fmt.Sprint("from", i), fmt.Sprint("to", i)
		case i%5 == 0: // it turns round an edge that is nearly 12 hours old
			return fmt.Sprint("to", i-43_000), fmt.Sprint("from", i-43_000)
		default:
			return g.IntN(12), g.IntN(12)
		}
	})
	r := record(rules, detector.Options{Pace: true, Shares: 2}).feed(t, edges, 1000)
	before, _ := r.Behind()
	r.SetActive("short", 1, false) // which makes the rule forget where its last search began
	err := r.CatchUp()
	if after, _ := r.Behind(); err != nil || before < 15_000 || after >= before {
		t.Errorf("the rule was %d edges behind, and then %d, with error %v", before, after, err)
	}
}
