package detector_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/window"
)

func TestSelectorFollowsTheRules(t *testing.T) {
	const pair, all = `match: "(a)-[x]->(b)-[y]->(c)", within: 1h, `, "needs all"
	for _, c := range []struct{ definitions, rule, want string }{
		{"", pair + `where: x.amount >= 1000 && y.amount >= 0.9 * x.amount`, "[900 1e3 5000.00 n/a ]"},
		{"", pair + `where: x.amount > 1000 && y.amount < 10`, "[5 5000.00 n/a ]"},
		{"", pair + `where: 'x.amount in [5, 1000] && y.amount == "n/a"'`, "[5 1e3 n/a ]"},
		{"", pair + `where: x.amount >= 1000`, all},
		{"", pair + `where: x.amount > 1000 || y.amount > 1000`, all},
		{"", `match: "(a)-[p]->{2,4}(a)", within: 1h, where: p.amount > 1000`, "[5000.00 n/a ]"},
		{"", `match: "(a)-[p]->{2,4}(a)", within: 1h, where: first(p).amount > 1000`, all},
		{"", `match: "(a)-[x]->(b)", within: 1h, where: x.amount > 1000, unless: [{match: "(b)-[u]->(a)", before: 1h, where: u.amount < 6}]`, "[5 5000.00 n/a ]"},
		{"", `match: "(a)-[x]->(b)", within: 1h, where: x.amount > 1000, unless: [{match: "(b)-->(a)", before: 1h}]`, all},
		{"", `match: "(a)-[x]->(b)", within: 1h, where: x.amount > 1000, unless: [{match: "(b)-[u]->(a)", after: 1h, where: u.amount < 6}]`, all},
		{"derive: {half: e.amount / 2}", `match: "(a)-[x]->(b)", within: 1h, where: x.half < 1 && x.amount > 1000`, "[5000.00 n/a ]"},
		{"derive: {half: e.amount / 2}", `match: "(a)-[x]->(b)", within: 1h, where: x.half > 1000`, all},
		{`history: {paid: {of: "(src)-[h]->(dst)", within: 1d, value: count(h)}}`, `match: "(a)-[x]->(b)", within: 1h, where: x.amount > 1000 && x.paid == 0`, all},
	} {
		got := all
		if selector := detector.NewSelector(compile(t, c.definitions+"\nrules: [{name: r, "+c.rule+"}]")); selector != nil {
			got = fmt.Sprint(slices.DeleteFunc([]string{"5", "899.99", "900", "1e3", "5000.00", "n/a", ""}, func(amount string) bool {
				return !selector.Selects(&window.Edge{Attrs: []window.Attr{{Name: "amount", Value: amount}}})
			}))
		}
		if got != c.want {
			t.Errorf("%s selects %s, want %s", c.rule, got, c.want)
		}
	}
}

// narrow gives each link of a rule a term on its own edges, or one from which such a term follows.
func (g generator) narrow(model *modelRule) {
	for i, link := range model.links {
		term := pick(g, "P.amount > 0.7", "P.amount >= 100", "100.00 == P.amount", "P.amount < 100 && P.amount != 0.1", `P.kind == "wire"`,
			`P.kind not in ["wire", "card"]`, `(P.amount <= 0.8 || P.amount > 100)`, `P.amount in [0.70, "100.0"]`)
		if first := model.links[0]; i > 0 && !first.isPath && g.chance(40) {
			term = fmt.Sprintf("%[1]s.amount >= 100 && P.amount >= 0.9009 * %[1]s.amount", first.name)
		}
		model.where = append(model.where, onHops(term, link.name, nil))
	}
	model.within *= 4
}

func TestLeavingOutUnselectedEdgesChangesNothing(t *testing.T) {
	forSeeds(t, 150, func(t *testing.T, g generator) int {
		models := g.rules(pick(g, 1, 1, 2, 3))
		for _, model := range models {
			g.narrow(model)
		}
		rules := compileModels(t, g, models)
		edges := slices.CompactFunc(g.deliver(g.stream(400, 5, 1)), func(a, b window.Edge) bool { return a.ID == b.ID })
		selector := detector.NewSelector(rules)
		if selector == nil {
			return 0
		}
		selected := slices.DeleteFunc(slices.Clone(edges), func(e window.Edge) bool { return !selector.Selects(&e) })
		want, got := record(rules, detector.Options{}).feed(t, edges, 64), record(rules, detector.Options{}).feed(t, selected, 64)
		if diff := cmp.Diff(alertIDs(want.alerts), alertIDs(got.alerts)); diff != "" {
			t.Fatalf("alerts differ (-all edges +the selected)\n%s", diff)
		}
		if diff := cmp.Diff(want.Stats().Missing, got.Stats().Missing); diff != "" {
			t.Fatalf("the counts of missing values differ (-all edges +the selected)\n%s", diff)
		}
		if len(selected) == len(edges) {
			return 0
		}
		return len(got.alerts)
	})
}
