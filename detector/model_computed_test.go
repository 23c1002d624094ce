package detector_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/weir/weir/detector"
)

// A modelHistory gives an edge the value, in cents, that some earlier edges come to.
type modelHistory struct {
	of, value string
	fits      func(earlier, now modelEdge) bool
	aggregate func(cents []int) int
}

func (g generator) history() modelHistory {
	h := pick(g,
		modelHistory{of: "(src)-[h]->(*)", fits: func(h, e modelEdge) bool { return h.src == e.src }},
		modelHistory{of: "(dst)-[h]->(*)", fits: func(h, e modelEdge) bool { return h.src == e.dst }},
		modelHistory{of: "(*)-[h]-(dst)", fits: func(h, e modelEdge) bool { return h.src == e.dst || h.dst == e.dst }},
		modelHistory{of: "(dst)-[h]->(src)", fits: func(h, e modelEdge) bool { return h.src == e.dst && h.dst == e.src }})
	h.value = pick(g, "min(h.paid)", "max(h.paid)", "first(h).paid", "last(h).paid")
	h.aggregate = map[string]func([]int) int{
		"min": slices.Min[[]int], "max": slices.Max[[]int], "first": func(c []int) int { return c[0] }, "last": func(c []int) int { return c[len(c)-1] },
	}[strings.Split(h.value, "(")[0]]
	return h
}

// The rules read amount and kind as ever, but here the detector has to work both out: amount
// from a history, and kind from a table. The brute-force model is given them ready made.
func TestRandomRulesOnComputedAttributesAgreeWithBruteForce(t *testing.T) {
	forSeeds(t, 20, func(t *testing.T, g generator) (alerts int) {
		models, log, h, within := g.rules(6), g.stream(120, 5, 0), g.history(), 1+g.IntN(30)
		edges := g.deliver(log)
		for _, e := range edges {
			for i, attr := range e.Attrs {
				e.Attrs[i].Name = strings.NewReplacer("amount", "paid", "kind", "code").Replace(attr.Name)
			}
		}
		for i, now := range slices.Backward(log) {
			var cents []int
			for _, earlier := range log[:i] {
				if now.time-earlier.time < within && earlier.cents != missing && h.fits(earlier, now) {
					cents = append(cents, earlier.cents)
				}
			}
			if cents != nil {
				log[i].cents = h.aggregate(cents)
			}
		}
		rules := "rules:\n"
		for _, model := range models {
			rules += model.yaml()
		}
		set := mustFolder(t, "rules.yaml", rules, "kinds.csv", "code,kind\nCAR,card\nCAS,cash\nWIR,wire\n", "shared.yaml", fmt.Sprintf(`
lists: {hubs: [n0, n3]}
tables: {kinds: kinds.csv}
history: {past: {of: %q, within: %ds, where: h.paid != nil, value: %q}}
derive: {amount: "e.past ?? e.paid", kind: "tables.kinds[upper(e.code[:3])].kind"}`, h.of, within, h.value))
		got := record(set.Rules, detector.Options{}).feed(t, edges, 1+g.IntN(50))
		for _, model := range models {
			if diff := cmp.Diff(model.alerts(log), describeAlerts(model, got.alerts)); diff != "" {
				t.Fatalf("alerts differ (-model +detector) for %s of %s, and\n%s%s", h.value, h.of, model.yaml(), diff)
			}
		}
		return len(got.alerts)
	})
}
