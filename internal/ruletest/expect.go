package ruletest

import (
	"fmt"
	"math/big"
	"slices"
	"strings"
	"time"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/units"
)

// An expectation describes an alert. What it leaves out may be anything.
type expectation struct {
	rule               string
	at                 *int64
	key, nodes, values []detector.Binding
	attrs              []detector.Binding // of the last edge
	edges              []string           // ids in any order; nil if not stated
}

func expectationOf(a *detector.Alert) expectation {
	e := expectation{rule: a.Rule.Name, at: &a.End, key: a.Key, values: a.Values}
	if len(a.Values) == 0 { // with having, the nodes are the key again
		e.nodes = a.Nodes
	}
	for _, attr := range lastAttrs(a) {
		if slices.ContainsFunc(a.Rule.Computed, func(c *detector.Computed) bool { return c.Name == attr.Name }) {
			e.attrs = append(e.attrs, attr)
		}
	}
	for _, edge := range a.Edges {
		e.edges = append(e.edges, edge.ID)
	}
	return e
}

func lastAttrs(a *detector.Alert) (attrs []detector.Binding) {
	for _, attr := range a.Edges[len(a.Edges)-1].Attrs {
		attrs = append(attrs, detector.Binding(attr))
	}
	return attrs
}

func expectsRule(expected []expectation, rule *detector.Rule) bool {
	return slices.ContainsFunc(expected, func(e expectation) bool { return e.rule == rule.Name })
}

func (e expectation) describes(a *detector.Alert) bool {
	sameText := func(a, b string) bool { return a == b }
	sorted := func(ids []string) []string { return slices.Sorted(slices.Values(ids)) }
	return e.rule == a.Rule.Name && (e.at == nil || *e.at == a.End) &&
		holdsAll(a.Key, e.key, sameText) && holdsAll(a.Nodes, e.nodes, sameText) && holdsAll(a.Values, e.values, sameNumber) &&
		holdsAll(lastAttrs(a), e.attrs, sameNumber) &&
		(e.edges == nil || slices.Equal(sorted(e.edges), sorted(expectationOf(a).edges)))
}

func holdsAll(have, want []detector.Binding, same func(a, b string) bool) bool {
	for _, w := range want {
		if !slices.ContainsFunc(have, func(h detector.Binding) bool { return h.Name == w.Name && same(h.Value, w.Value) }) {
			return false
		}
	}
	return true
}

func sameNumber(a, b string) bool {
	x, okX := new(big.Rat).SetString(a)
	y, okY := new(big.Rat).SetString(b)
	return a == b || okX && okY && x.Cmp(y) == 0
}

// String writes the expectation as a test file would.
func (e expectation) String() string {
	parts := []string{"rule: " + e.rule}
	if e.at != nil {
		parts = append(parts, "at: "+spellTime(*e.at))
	}
	for i, bindings := range [][]detector.Binding{e.key, e.nodes, e.values, e.attrs} {
		var pairs []string
		for _, b := range bindings {
			pairs = append(pairs, b.Name+": "+b.Value)
		}
		if len(pairs) > 0 {
			parts = append(parts, fmt.Sprintf("%s: {%s}", []string{"key", "nodes", "values", "attrs"}[i], strings.Join(pairs, ", ")))
		}
	}
	if e.edges != nil {
		parts = append(parts, "edges: ["+strings.Join(e.edges, ", ")+"]")
	}
	return "{" + strings.Join(parts, ", ") + "}"
}

// spellTime writes a time in the first year of the epoch as an offset, since
// that is how it will have been given.
func spellTime(t int64) string {
	if offset := time.Duration(t); offset >= 0 && offset < 365*24*time.Hour {
		return units.FormatDuration(offset)
	}
	return units.FormatTime(t)
}

// pairOff pairs as many expectations as it can with alerts, and returns the rest
// of each. It is a bipartite matching: an expectation that fits several alerts moves to
// another, if that frees the only one that fits a stricter expectation.
func pairOff(expected []expectation, raised []detector.Alert) (missing []expectation, extra []detector.Alert) {
	partners := make([]*expectation, len(raised))
	var pair func(e *expectation, tried []bool) bool
	pair = func(e *expectation, tried []bool) bool {
		for i := range raised {
			if tried[i] || !e.describes(&raised[i]) {
				continue
			}
			if tried[i] = true; partners[i] == nil || pair(partners[i], tried) {
				partners[i] = e
				return true
			}
		}
		return false
	}
	for i := range expected {
		if !pair(&expected[i], make([]bool, len(raised))) {
			missing = append(missing, expected[i])
		}
	}
	for i, partner := range partners {
		if partner == nil {
			extra = append(extra, raised[i])
		}
	}
	return missing, extra
}
