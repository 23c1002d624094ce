// Package group evaluates having: a condition on all the matches that share a key.
//
// A key's group is always derived from the window. A small one is gathered afresh
// whenever an edge completes one of its matches. One that was costly to gather is
// kept, with running aggregates, so that the next edge costs the same however
// large it has grown. What is kept is only a cache: it leaves with the window, and
// may be dropped at any time without changing an alert.
package group

import (
	"slices"
	"strings"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/plan"
	"github.com/weir/weir/detector/internal/syntax"
	"github.com/weir/weir/window"
)

// MaxKey is the most parts that a key can have.
const MaxKey = 8

// worthKeeping is the number of steps from which gathering a group again would
// cost more than keeping it.
const worthKeeping = 16

// An Aggregation is what all tables of one rule have in common.
type Aggregation struct {
	// BaseWeight is how many edges of groups a table may keep however small the window. Tests lower it.
	BaseWeight int

	plan   *plan.Plan
	having *cond.Having
	// A role is a part that an edge plays in a match. The first are the links.
	// Each of tips adds two, for the edge that has a counted node at either end.
	tips     []tip
	measures []measure // one for each aggregate
	degrees  []degree
	// isFan is set if each match is a single edge.
	isFan bool
	// sides is set if the pattern is a star, and holds the plans of its two links.
	sides []*plan.Plan
}

// A measure says which edges an aggregate runs over.
type measure struct {
	cond.Aggregate
	role int
	end  window.End // for CountNodes
	// reverse, if set, is the measure for the next role, whose edges point the other way.
	reverse *measure
}

func (m *measure) covers(role int) bool {
	return role == m.role || m.reverse != nil && role == m.role+1
}

// in returns the measure for a role that m covers.
func (m *measure) in(role int) *measure {
	if role != m.role {
		return m.reverse
	}
	return m
}

// A tip is the edge at a counted node where no link will do: that of a path, or one that
// may point either way.
type tip struct {
	place cond.Place
	node  int
}

// A degree is a number of edges without which a node of the key cannot alert.
type degree struct {
	key     int // an index into the key
	as      window.End
	atLeast int
}

// NewAggregation prepares the grouping of a plan's matches.
func NewAggregation(p *plan.Plan, having *cond.Having) *Aggregation {
	links := p.Pattern.Links
	d := &Aggregation{BaseWeight: defaultBaseWeight, plan: p, having: having, isFan: len(links) == 1 && !links[0].IsPath && !links[0].Undirected}
	for _, a := range having.Aggregates {
		m := measure{Aggregate: a, role: a.Of}
		if a.Function == cond.CountNodes {
			d.locate(&m)
		}
		d.measures = append(d.measures, m)
		d.addDegrees(a)
	}
	if isStar(p) {
		d.sides = plan.NewParts(p.Query)
	}
	return d
}

// IsStar reports whether the two sides of the pattern are kept apart.
func (d *Aggregation) IsStar() bool { return d.sides != nil }

// Anchors returns the roles in which a new edge concerns the rule. In a star, an
// edge that completes nothing must still wait for a partner.
func (d *Aggregation) Anchors() []*plan.Anchor {
	if d.IsStar() {
		return slices.Concat(d.sides[0].Anchors, d.sides[1].Anchors)
	}
	return d.plan.Anchors
}

// UsesPairs reports whether any search needs the window's chains for pairs.
func (d *Aggregation) UsesPairs() bool { return d.plan.UsesPairs && !d.IsStar() }

// locate gives the measure of a counted node a role whose edges all touch that node.
func (d *Aggregation) locate(m *measure) {
	links, node := d.plan.Pattern.Links, m.Of
	touches := func(l syntax.Link) bool { return slices.Contains(l.Ends[:], node) }
	link := slices.IndexFunc(links, func(l syntax.Link) bool { return touches(l) && !l.IsPath && !l.Undirected })
	if link >= 0 {
		m.role, m.end = link, endAt(links[link], node)
		return
	}
	link = slices.IndexFunc(links, touches)
	m.role, m.end = len(links)+2*len(d.tips), window.Src
	m.reverse = &measure{Aggregate: m.Aggregate, role: m.role + 1, end: window.Dst}
	d.tips = append(d.tips, tip{cond.Tip(link, endAt(links[link], node)), node})
}

// endAt returns the end that a link has at one of its nodes.
func endAt(link syntax.Link, node int) window.End {
	if link.Ends[window.Src] == node {
		return window.Src
	}
	return window.Dst
}

// addDegrees notes that counting n of something next to the key takes n edges there.
func (d *Aggregation) addDegrees(a cond.Aggregate) {
	for i, link := range d.plan.Pattern.Links {
		for _, as := range [...]window.End{window.Src, window.Dst} {
			counted := i
			if a.Function == cond.CountNodes {
				counted = link.Ends[as.Other()]
			}
			if key := slices.Index(d.plan.Key, link.Ends[as]); key >= 0 && !link.IsPath && !link.Undirected && a.Of == counted && a.AtLeast > 1 {
				d.degrees = append(d.degrees, degree{key: key, as: as, atLeast: min(a.AtLeast, 2*worthKeeping)})
			}
		}
	}
}

// Explain puts the plan of a star into words, with each stage's counts if there are
// any.
func (d *Aggregation) Explain(counts []plan.StageCount) string {
	text := d.sides[0].Explain(sideCounts(counts, 0)) + d.sides[1].Explain(sideCounts(counts, 1))
	return strings.ReplaceAll(text, "that is a match", "that is one side of a match") + "Pair the two sides at their hub, without listing the pairs.\n"
}

// sideCounts lends each side of a star, whose search has one stage, one element of counts.
func sideCounts(counts []plan.StageCount, side int) []plan.StageCount {
	if counts == nil {
		return nil
	}
	return counts[side:]
}
