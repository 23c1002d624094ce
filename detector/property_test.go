package detector_test

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/cores"
	"github.com/weir/weir/window"
)

var seeds = flag.Int("seeds", 1, "multiplies the number of seeds in the property tests")

func compile(tb testing.TB, text string) []*detector.Rule {
	tb.Helper()
	rules, err := detector.Compile(detector.Source{Name: "rules.yaml", Text: []byte(text)})
	if err != nil {
		tb.Fatal(err)
	}
	return rules
}

// compileModels mostly makes the rules turn to their indexes at once, which the small
// graphs of the tests would not by themselves.
func compileModels(tb testing.TB, g generator, models []*modelRule) []*detector.Rule {
	tb.Helper()
	text := "lists: {hubs: [n0, n3]}\nrules:\n"
	for _, model := range models {
		text += model.yaml()
	}
	rules := compile(tb, text)
	detector.SetPatience(rules, pick(g, 1, 1, 2, 12))
	return rules
}

// A recorder is a detector that keeps its output.
type recorder struct {
	*detector.Detector
	alerts  []detector.Alert
	notices []detector.Notice
}

func record(rules []*detector.Rule, options detector.Options) *recorder {
	r := &recorder{}
	options.OnAlert = func(a detector.Alert) { r.alerts = append(r.alerts, a) }
	options.OnNotice = func(n detector.Notice) { r.notices = append(r.notices, n) }
	r.Detector = detector.New(rules, options)
	return r
}

// feed appends edges in batches of the given size.
func (r *recorder) feed(tb testing.TB, edges []window.Edge, size int) *recorder {
	tb.Helper()
	for batch := range slices.Chunk(edges, size) {
		before := len(r.alerts)
		if err := r.Append(batch...); err != nil {
			tb.Fatal(err)
		}
		if size%2 == 1 {
			r.Stats() // frees the numbers of nodes early, which must change nothing
		}
		for _, a := range r.alerts[before:] {
			if last := a.Edges[len(a.Edges)-1]; a.Rule.Delay() == 0 && batch[a.Trigger].ID != last.ID {
				tb.Fatalf("the trigger is %s, but the alert ends with %s", batch[a.Trigger].ID, last.ID)
			}
		}
	}
	return r
}

func describeAlerts(model *modelRule, alerts []detector.Alert) (described []string) {
	for _, a := range alerts {
		if a.Rule.Name != model.name {
			continue
		}
		var key, ids []string
		for _, binding := range a.Key {
			key = append(key, binding.Value)
		}
		for _, e := range a.Edges {
			ids = append(ids, e.ID)
		}
		described = append(described, model.describe(strings.Join(key, ","), ids[len(ids)-1], ids))
	}
	slices.Sort(described)
	return described
}

// checkAgainstModel returns the number of alerts.
func checkAgainstModel(t *testing.T, g generator, models []*modelRule, log []modelEdge) int {
	t.Helper()
	rules, edges := compileModels(t, g, models), g.deliver(log)
	got := record(rules, detector.Options{}).feed(t, edges, 1+g.IntN(50))
	counter := detector.New(rules, detector.Options{})
	if err := counter.Append(edges...); err != nil {
		t.Fatal(err)
	}
	for i, model := range models {
		want := model.alerts(log)
		if diff := cmp.Diff(want, describeAlerts(model, got.alerts)); diff != "" {
			t.Fatalf("alerts differ (-model +detector) for\n%s%s", model.yaml(), diff)
		}
		if counted := counter.Stats().Rules[i].Alerts; counted != int64(len(want)) {
			t.Fatalf("counted %d alerts, want %d, for\n%s", counted, len(want), model.yaml())
		}
	}
	ids := map[string]bool{}
	for _, a := range got.alerts {
		ids[a.ID] = true
	}
	if len(ids) != len(got.alerts) {
		t.Fatalf("%d alerts have %d ids", len(got.alerts), len(ids))
	}
	return len(got.alerts)
}

// forSeeds runs a subtest for each seed, and fails if they saw too few alerts to
// have tested much.
func forSeeds(t *testing.T, n int, test func(*testing.T, generator) (alerts int)) {
	t.Helper()
	t.Parallel()
	ran, alerts := 0, 0
	for seed := range n * *seeds {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			ran++
			alerts += test(t, newGenerator(seed))
		})
		if t.Failed() {
			return
		}
	}
	if ran > 1 && alerts < 10*ran {
		t.Errorf("only %d alerts in %d runs", alerts, ran)
	}
}

func (g generator) rules(n int) (models []*modelRule) {
	for i := range n {
		models = append(models, g.rule(fmt.Sprint("r", i)))
	}
	return models
}

func TestRandomRulesAgreeWithBruteForce(t *testing.T) {
	forSeeds(t, 60, func(t *testing.T, g generator) int {
		return checkAgainstModel(t, g, g.rules(12), g.stream(30+g.IntN(50), 3+g.IntN(6), 0))
	})
}

// Long streams wrap the ring, and free and reuse the numbers of nodes.
func TestLongStreamsAgreeWithBruteForce(t *testing.T) {
	forSeeds(t, 2, func(t *testing.T, g generator) int {
		models := g.rules(4)
		for _, model := range models {
			model.within = min(model.within, 5)
		}
		return checkAgainstModel(t, g, models, g.stream(9000, 4, 10))
	})
}

// Long windows make groups large enough to be kept rather than gathered afresh.
func TestLargeGroupsAgreeWithBruteForce(t *testing.T) {
	forSeeds(t, 12, func(t *testing.T, g generator) int {
		model := g.rule("r")
		for model.having == nil || len(model.links) > 2 || model.links[0].max*model.links[len(model.links)-1].max > 2 {
			model = g.rule("r")
		}
		if model.within = 150 / len(model.links); len(model.links) == 2 && g.chance(70) {
			model.by = []string{"a"}
		}
		return checkAgainstModel(t, g, []*modelRule{model}, g.stream(220, 3, 0))
	})
}

// Long windows over hubs make chains long, and let nodes gain and lose the neighbours
// that an index asks of them.
func TestHubsAgreeWithBruteForce(t *testing.T) {
	forSeeds(t, 24, func(t *testing.T, g generator) int {
		models := []*modelRule{g.wedge("w0"), g.wedge("w1")}
		for len(models) < 5 {
			model, hops := g.rule(fmt.Sprint("r", len(models))), 0
			for _, link := range model.links {
				hops += link.max
			}
			if model.within = 20 + g.IntN(20); 2 <= hops && hops <= 3 {
				models = append(models, model)
			}
		}
		log := g.stream(160, 8+g.IntN(20), 0)
		for i := range log {
			if end := pick(g, &log[i].src, &log[i].dst); g.chance(70) {
				*end = pick(g, "n0", "n0", "n1", "n3")
			}
		}
		return checkAgainstModel(t, g, models, log)
	})
}

// Deep cycles take enough steps to be pruned by what can be reached.
func TestDeepCyclesAgreeWithBruteForce(t *testing.T) {
	forSeeds(t, 4, func(t *testing.T, g generator) int {
		model := &modelRule{
			name: "r", links: []modelLink{{name: "p", src: "a", dst: "a", min: 2 + g.IntN(4), max: 6 + g.IntN(3), isPath: true}},
			order: pick(g, "strict", "loose", "arrival", "any"), within: 45,
		}
		if g.chance(50) {
			model.where = []predicate{g.pathTerm("p", model.links[0], "a")}
		}
		return checkAgainstModel(t, g, []*modelRule{model}, g.stream(50, 10, 0))
	})
}

// heavy returns rules and edges that keep several workers busy, and reach limits.
func heavy(tb testing.TB, g generator) ([]*detector.Rule, []window.Edge) {
	tb.Helper()
	text := "lists: {hubs: [n0, n3]}\nrules:\n"
	for _, model := range g.rules(8) {
		model.within *= 8
		text += strings.Replace(model.yaml(), "alerts: 1000000, edges: 1000000", "alerts: 3, edges: 5, steps: 2000", 1)
	}
	rules := compile(tb, text)
	detector.SetPatience(rules, pick(g, 1, 12))
	return rules, g.deliver(g.stream(700, 12, 2))
}

func TestOutputDoesNotDependOnBatchesOrWorkers(t *testing.T) {
	forSeeds(t, 4, func(t *testing.T, g generator) int {
		rules, edges := heavy(t, g)
		maxEdges := pick(g, 0, 30)
		want := record(rules, detector.Options{MaxEdges: maxEdges}).feed(t, edges, 1)
		got := record(rules, detector.Options{MaxEdges: maxEdges, Workers: 3, Parallel: cores.Run}).feed(t, edges, 100+g.IntN(200))
		if !slices.Equal(summarise(want), summarise(got)) {
			t.Fatalf("output differs (-one +three workers)\n%s", cmp.Diff(summarise(want), summarise(got)))
		}
		return len(got.alerts)
	})
}

func summarise(r *recorder) (lines []string) {
	for _, a := range r.alerts {
		lines = append(lines, fmt.Sprint(a.ID, a.Rule.Name, a.Nodes, a.Values, a.Edges))
	}
	for _, n := range r.notices {
		lines = append(lines, fmt.Sprint(n.Kind, n.Edge, n.Message))
	}
	return lines
}

func alertIDs(alerts []detector.Alert) (ids []string) {
	for _, a := range alerts {
		ids = append(ids, a.ID)
	}
	slices.Sort(ids)
	return ids
}

func TestSharesAddUpToTheWhole(t *testing.T) {
	forSeeds(t, 20, func(t *testing.T, g generator) int {
		const shares = 3
		rules, edges := compileModels(t, g, g.rules(10)), g.deliver(g.stream(150, 6, 0))
		var parts []detector.Alert
		for own := range shares {
			r := record(rules, detector.Options{Shares: shares})
			for _, rule := range rules {
				for share := range shares {
					r.SetActive(rule.Name, share, share == own)
				}
			}
			for _, a := range r.feed(t, edges, 64).alerts {
				if parts = append(parts, a); a.Share != own {
					t.Fatalf("the owner of share %d raised an alert of share %d", own, a.Share)
				}
			}
		}
		whole := record(rules, detector.Options{}).feed(t, edges, 64).alerts
		if diff := cmp.Diff(alertIDs(whole), alertIDs(parts)); diff != "" {
			t.Fatalf("alerts differ (-whole +shares)\n%s", diff)
		}
		return len(whole)
	})
}

// A rule that is loaded or made active late must alert, from then on, as if it had
// been there all along.
func TestLateRulesSeeTheWindow(t *testing.T) {
	forSeeds(t, 20, func(t *testing.T, g generator) int {
		models := g.rules(10)
		for _, model := range models {
			model.oncePer, model.againIf, model.unless = 0, nil, slices.DeleteFunc(model.unless, func(u modelUnless) bool { return u.after > 0 })
		}
		rules, edges := compileModels(t, g, models), g.deliver(g.stream(150, 5, 0))
		options := detector.Options{Keep: []string{"amount", "kind"}}
		always := record(rules, options).feed(t, edges[:80], 7)
		reloaded := record(compile(t, "rules: [{name: old, match: (a)-->(b), within: 1m}]"), options).feed(t, edges[:80], 7)
		if !reloaded.Reload(rules) {
			t.Fatal("the reload was refused")
		}
		resumed := record(rules, options).feed(t, edges[:60], 7)
		for _, active := range []bool{false, true} {
			for _, rule := range rules {
				resumed.SetActive(rule.Name, 0, active)
			}
			if !active {
				resumed.feed(t, edges[60:80], 7)
			}
		}
		for _, r := range []*recorder{always, reloaded, resumed} {
			r.alerts = nil
			if diff := cmp.Diff(summarise(always), summarise(r.feed(t, edges[80:], 7))); r != always && diff != "" {
				t.Fatalf("alerts differ (-always there +late)\n%s", diff)
			}
		}
		return len(always.alerts)
	})
}
