package plan

import (
	"time"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/syntax"
	"github.com/weir/weir/window"
)

// An Unless describes the edges that cancel a match.
type Unless struct {
	// Pattern is the rule's, with the entry's edge as one more link. If that has an end
	// that may be any node, it is one more node.
	Pattern *syntax.Pattern
	Terms   []*cond.Term
	// The edge lies between those of two links, unless Before or After is set.
	Between       [2]int
	Before, After time.Duration
}

// Link returns the index of the entry's edge in its pattern.
func (u *Unless) Link() int { return len(u.Pattern.Links) - 1 }

// An Absence looks for an edge that would cancel a complete match.
type Absence struct {
	Unless
	// Step is a Close, or an Extend to any node. Only its ends and its probe are set.
	Step
}

func (b *builder) absence(u Unless) *Absence {
	link, bound := u.Pattern.Links[u.Link()], cond.Needs{}
	for i := range b.Pattern.Links {
		bound = b.with(bound, i)
	}
	a := &Absence{Unless: u, Step: Step{Kind: Close, Link: u.Link(), Undirected: link.Undirected}}
	for _, end := range bothEnds {
		if a.Ends[end] = Var(link.Ends[end]); link.Ends[end] >= len(b.Pattern.Nodes) {
			a.Kind, a.From = Extend, end.Other()
		}
	}
	b.UsesPairs = b.UsesPairs || a.Kind == Close
	// The entry's edge has no place in the order, so it is planned as in a rule with none.
	entry := builder{Plan: &Plan{Query: Query{Pattern: u.Pattern, Order: &syntax.Order{}, Attributes: b.Attributes}}, indexes: b.indexes}
	a.Probe = b.register(entry.probe(u.Terms, target{link: u.Link(), side: window.Src, bound: bound}))
	return a
}
