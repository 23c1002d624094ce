package group

import (
	"github.com/weir/weir/detector/internal/plan"
	"github.com/weir/weir/window"
)

// The search leaves out matches whose key cannot pass for now. A kept group would then be
// incomplete later, so the search finds the groups that it affects through this file.

// A keyNode is a node in one place of the key.
type keyNode struct {
	place plan.Var
	node  window.Node
}

// prunes reports whether the search may leave out matches.
func (d *Aggregation) prunes() bool { return d.plan.AtLeast != nil && !d.isFan && !d.IsStar() }

func (t *Table) list(g *group) {
	for i := 0; i < len(t.plan.Key) && t.prunes(); i++ {
		at := keyNode{plan.Var(t.plan.Key[i]), g.key.nodes[i]}
		g.places[i], t.byNode[at] = len(t.byNode[at]), append(t.byNode[at], g)
	}
}

func (t *Table) unlist(g *group) {
	for i := 0; i < len(t.plan.Key) && t.prunes(); i++ {
		at := keyNode{plan.Var(t.plan.Key[i]), g.key.nodes[i]}
		groups := t.byNode[at]
		last := len(groups) - 1
		groups[last].places[i] = g.places[i]
		groups[g.places[i]] = groups[last]
		if groups[last], t.byNode[at] = nil, groups[:last]; last == 0 {
			delete(t.byNode, at)
		}
	}
}

// Drop is part of [search.Groups].
func (t *Table) Drop(place plan.Var, node window.Node) {
	for at := (keyNode{place, node}); len(t.byNode[at]) > 0; {
		t.drop(t.byNode[at][0])
	}
}

// AppendKept is part of [search.Groups].
func (t *Table) AppendKept(dst []window.Node, place plan.Var, node window.Node, index int) []window.Node {
	for _, g := range t.byNode[keyNode{place, node}] {
		dst = append(dst, g.key.nodes[index])
	}
	return dst
}

// Saturated is part of [search.Groups].
func (t *Table) Saturated(link int) bool {
	saturated := t.saturated>>link&1 != 0
	t.saturated = 0
	return saturated
}
