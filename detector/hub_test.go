package detector_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/window"
)

// Steps count work, so these hold on any machine.
func TestAHubCostsNoMoreForEachEdgeAsItGrows(t *testing.T) {
	for _, keys := range []string{
		"match: '(s)-[e]->(h)', by: [h], having: count(s) > 5 && min(e.amount) > 2",
		"match: '(s)-[i]->(h)-[o]->(d)', by: [h], having: count(s) > 5 && sum(o.amount) > 1e9",
		"match: '(s)-->(h)-->(d)', by: [h], once_per: 1d",
		"match: '(a)-->(b)-->(c)-->(d)-->(a)'",
		"match: '(a)-[p]->{2,12}(a)', order: any",
	} {
		const edges = 6000
		r := record(oneRule(t, keys+", within: 1d"), detector.Options{}).feed(t, payments(edges, func(i int) (src, dst any) {
			ends := [3][2]any{{i, "hub"}, {"hub", i}, {i - 1, -i}}[i%3]
			return ends[0], ends[1]
		}), 500)
		if steps := r.Stats().Rules[0].Steps; steps > 3*edges {
			t.Errorf("%s took %d steps for %d edges", keys, steps, edges)
		}
	}
}

// Layers of nodes hold millions of paths, none of which leads back.
func TestADeepCycleIsPrunedByReach(t *testing.T) {
	const width, layers = 6, 10
	var ends [][2]any
	for _, side := range []string{"before", "after"} {
		node := func(layer, i int) string {
			if layer == 0 {
				return side
			}
			return fmt.Sprint(side, layer, "-", i)
		}
		for n := range width * width * layers {
			near, far := node(n/width/width, n%width), node(n/width/width+1, n/width%width)
			ends = append(ends, map[string][2]any{"before": {far, near}, "after": {near, far}}[side])
		}
	}
	edges := payments(len(ends)+1, func(i int) (src, dst any) {
		pair := append(ends, [2]any{"before", "after"})[i]
		return pair[0], pair[1]
	})
	r := record(oneRule(t, "match: '(a)-[p]->{3,12}(a)', order: any, within: 1d"), detector.Options{}).feed(t, edges[:len(ends)], 100)
	before := r.Stats().Rules[0].Steps
	if steps := r.feed(t, edges[len(ends):], 1).Stats().Rules[0].Steps - before; steps > 10*int64(len(edges)) || r.alerts != nil || r.notices != nil {
		t.Errorf("the last edge took %d steps, with %d alerts and %d notices", steps, len(r.alerts), len(r.notices))
	}
}

// A hubShape gives the ends of the ith edge of some uneven traffic.
type hubShape func(i int) (src, dst any)

func exchange(i int) (src, dst any) {
	ends := [2][2]any{{i, "hub"}, {"hub", i}}[i%2]
	return ends[0], ends[1]
}

func hubPaysHub(i int) (src, dst any) {
	ends := [3][2]any{{i, "hub"}, {"hub", "other"}, {"other", i}}[i%3]
	return ends[0], ends[1]
}

func threeAccounts(i int) (src, dst any) { return i % 3, (i + 1 + i/3%2) % 3 }

// taxOffice has each firm pay the hub, and one supplier of its own.
func taxOffice(i int) (src, dst any) {
	return fmt.Sprint("firm", i/2), [2]any{i, "hub"}[i%2]
}

// treasury has each 200 edges move among six accounts.
func treasury(i int) (src, dst any) {
	rng := rand.New(rand.NewPCG(uint64(i), 0))
	from := rng.IntN(6)
	return i/200*6 + from, i/200*6 + (from+1+rng.IntN(5))%6
}

// unevenEdges come a second apart, with amounts from 1 to 10^9 and a reference of their own.
func unevenEdges(n int, shape hubShape) []window.Edge {
	rng, edges := rand.New(rand.NewPCG(1, 2)), payments(n, shape)
	for i := range edges {
		amount := fmt.Sprintf("%.2f", math.Pow(10, 9*rng.Float64()))
		edges[i].Attrs = []window.Attr{{Name: "amount", Value: amount}, {Name: "ref", Value: fmt.Sprint("r", i)}}
	}
	return edges
}

// Each rule would take steps in proportion to the hub's size for each edge, without the
// means that its case names. The plan must tell of that means too.
func TestEachNarrowingKeepsTheCostOfAnEdgeLevel(t *testing.T) {
	const relay = "match: '(a)-[x]->(b)-[y]->(c)', "
	for says, test := range map[string]struct {
		shape hubShape
		keys  string
	}{
		"index only the edges where": {exchange, relay + "where: x.amount > 1e10"},
		"which must equal":           {exchange, relay + "where: x.ref == y.ref"},
		"by the range of":            {exchange, relay + "where: y.amount >= 0.99999 * x.amount && y.amount <= x.amount"},
		"only at the times":          {exchange, relay + `where: y.time - x.time < duration("2s")`},
		"no chain of":                {hubPaysHub, "match: '(a)-[p]->{5}(b)'"},
		"whose other node lacks":     {taxOffice, "match: '(a)-->(r)<--(b)', order: any, by: [a, b], having: count(r) >= 3"},
		"skip the older edges":       {threeAccounts, "match: '(a)-->(r)<--(b), (b)-->(c)<--(a)', order: any"},
		"give up once":               {treasury, "match: '(a)-[p]->{3,6}(a)', order: any, where: min(p.amount) >= 0.99 * max(p.amount) && p.amount > 0"},
		"Drop a match if":            {exchange, "match: '(a)-[y]->(b)', unless: [{match: '(*)-[x]->(a)', before: 1d, where: x.ref == y.ref}]"},
	} {
		t.Run(says, func(t *testing.T) {
			rules := oneRule(t, test.keys+", within: 1d")
			if plan := rules[0].Explain(); !strings.Contains(plan, says) {
				t.Errorf("the plan is:\n%s", plan)
			}
			stepsPerEdge := func(n int) float64 {
				d := detector.New(rules, detector.Options{})
				if err := d.Append(unevenEdges(n, test.shape)...); err != nil {
					t.Fatal(err)
				}
				return float64(d.Stats().Rules[0].Steps) / float64(n)
			}
			small, large := stepsPerEdge(2000), stepsPerEdge(8000)
			if large > 1.5*small+1 || large > 1500 {
				t.Errorf("an edge takes %.1f steps among 2000, and %.1f among 8000", small, large)
			}
		})
	}
}

func TestThePlanWarnsOfAStepThatNothingNarrows(t *testing.T) {
	for where, warns := range map[string]string{
		"true":                         "nothing narrows this step",
		"x.amount * y.amount % 7 == 3": "cannot narrow this step",
		"x.amount == y.amount":         "",
	} {
		plan := oneRule(t, "match: '(a)-[x]->(b)-[y]->(c)', within: 1h, where: "+where)[0].Explain()
		if !strings.Contains(plan, warns) || strings.Contains(plan, "warning") != (warns != "") {
			t.Errorf("for %s, the plan is:\n%s", where, plan)
		}
	}
}

// Many keys share a hub here, so their groups together far outgrow the window.
func TestGroupsPastTheCacheLimitAreGatheredAfresh(t *testing.T) {
	edges := payments(160, func(i int) (src, dst any) {
		ends := [2][2]any{{i, "hub"}, {"hub", i}}[min(i/60, 1)]
		return ends[0], ends[1]
	})
	const keys = twoHops + "within: 1h, having: count(c) == 99"
	roomy, cramped := oneRule(t, keys), oneRule(t, keys)
	detector.ShrinkGroupCache(cramped[0])
	with, without := record(roomy, detector.Options{}).feed(t, edges, 50), record(cramped, detector.Options{}).feed(t, edges, 50)
	if len(with.alerts) != 60 || len(without.alerts) != 60 {
		t.Errorf("got %d and %d alerts, want 60", len(with.alerts), len(without.alerts))
	}
	if kept, gathered := with.Stats().Rules[0].Steps, without.Stats().Rules[0].Steps; gathered < 3*kept {
		t.Errorf("%d steps with room for the groups, and only %d without", kept, gathered)
	}
}

// With this many keys in a period, those that have alerted are known by the numbers of their
// nodes, which pass to other names as the window moves on.
func TestANewNodeIsNotSilencedByTheOneWhoseNumberItTakes(t *testing.T) {
	const keys = 3000
	edges := payments(2*keys, func(i int) (src, dst any) { return i / 2, "hub" })
	if r := record(oneRule(t, "match: (a)-->(b), within: 2s, by: [a], once_per: 1d"), detector.Options{}).feed(t, edges, 7); len(r.alerts) != keys {
		t.Errorf("got %d alerts, want %d", len(r.alerts), keys)
	}
}
