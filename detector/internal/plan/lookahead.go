package plan

import (
	"slices"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/syntax"
	"github.com/weir/weir/window"
)

const (
	// MaxPredecessors is how many edges deep a probe looks beyond its far node.
	MaxPredecessors = 3
	// MaxNeighbours is the most neighbours that a MinDegree asks for.
	MaxNeighbours = 5
)

// A Predecessor is an older edge that must go on from the far node of the edge before it. An
// edge that has no such continuation never gains one, so an index can drop it for good.
type Predecessor struct {
	// As is the end that it has at that node, and Relation how it precedes that edge.
	As       window.End
	Relation syntax.Relation
	// Distinct is set if its own far node must differ from all nodes before it.
	Distinct bool
	// Probe finds it, and has the predecessors that follow.
	Probe *Probe
	// Terms relate it, at Place, to the edges before it, of which the last is at Beside.
	Terms         []*cond.Term
	Place, Beside cond.Place
}

// A MinDegree is a number of different neighbours that a node must have. A node that lacks
// them may gain them later.
type MinDegree struct {
	Node Var
	// As is the end that the edges to them have at the node, and Probe selects those.
	As      window.End
	Probe   *Probe
	AtLeast int
	// Counted is set if having asks for them. Matches may then exist without them.
	Counted bool
}

// A Detour avoids a hub that lies between two nodes of by, as m does in (a)-->(m)<--(b). If
// having needs AtLeast different m, then every b that can alert is also found through
// the other neighbours of a.
type Detour struct {
	AtLeast int
	// Known is the known node, KnownAt and SoughtAt the places of the two in the key, and
	// As the end that the known node's edges have at it.
	Known             Var
	KnownAt, SoughtAt int
	As                window.End
	// Out selects the edges of the known node, and Onward those that go on from their far nodes.
	Out, Onward *Probe
	// Close finds the step's edges once both of their nodes are known.
	Close *Probe
}

// edgeProbe returns the probe for a step that finds a single edge.
func (b *builder) edgeProbe(step *Step, bound cond.Needs) *Probe {
	p := b.probe(b.termsFor(step.Link), target{link: step.Link, bound: bound})
	if step.Kind != Extend {
		return b.register(p)
	}
	p.Far = step.Ends[step.From.Other()]
	local := cond.Needs{Nodes: 1 << p.Far, Tips: 1 << cond.Tip(step.Link, window.Src)}
	p.FarTerms = b.terms(func(t *cond.Term) bool { return t.Path < 0 && t.Needs.Nodes != 0 && t.Needs.Within(local) })
	p.Predecessors = b.predecessors(step.Link, int(p.Far), bound, MaxPredecessors)
	p.MinDegrees = slices.Concat(b.shapeMinDegrees(step.Link, p.Far), b.countMinDegrees(1<<p.Far))
	return b.register(p)
}

// selectionProbe returns a probe for the edges that pass the given terms.
func (b *builder) selectionProbe(terms []*cond.Term) *Probe {
	return b.register(&Probe{Filter: Filter{Selection: terms}})
}

// predecessors follows links that must be ever older, away from one node of a link.
func (b *builder) predecessors(last, node int, bound cond.Needs, most int) (predecessors []Predecessor) {
	seen, tips := nodeSet(b.Pattern.Links[last].Ends[:]), uint64(1)<<cond.Tip(last, window.Src)
	for len(predecessors) < most {
		next := b.olderLink(last, node)
		if next < 0 {
			break
		}
		link, as := b.Pattern.Links[next], endAt(b.Pattern.Links[next], node)
		predecessor := Predecessor{As: as, Relation: b.Order.Before[next][last], Place: cond.Tip(next, window.Src), Beside: cond.Tip(last, window.Src)}
		if link.IsPath {
			predecessor.Probe = b.selectionProbe(b.selection(next))
			return append(predecessors, predecessor)
		}
		last, node = next, link.Ends[as.Other()]
		before := cond.Needs{Tips: tips}
		tips |= 1 << predecessor.Place
		predecessor.Terms = b.terms(func(t *cond.Term) bool {
			return t.Path < 0 && t.Needs.Tips&(1<<predecessor.Place) != 0 && t.Needs.Tips != 1<<predecessor.Place && t.Needs.Within(cond.Needs{Tips: tips})
		})
		predecessor.Distinct = seen&(1<<node) == 0 && b.Pattern.Free == 0
		closes := (seen|bound.Nodes)&(1<<node) != 0
		probe := b.probe(slices.Concat(b.selection(next), predecessor.Terms), target{link: next, bound: before})
		if !closes {
			probe.Predecessors = b.predecessors(next, node, bound, most-len(predecessors)-1)
		}
		predecessor.Probe = b.register(probe)
		if predecessors = append(predecessors, predecessor); closes {
			break
		}
		seen |= 1 << node
	}
	return predecessors
}

// olderLink returns a directed link at a node that must precede another link, or -1.
func (b *builder) olderLink(than, node int) int {
	for i, link := range b.Pattern.Links {
		if b.wants(i) && !link.Undirected && slices.Contains(link.Ends[:], node) && b.Order.Before[i][than] >= syntax.Precedes {
			return i
		}
	}
	return -1
}

// endAt returns the end that a link has at one of its nodes.
func endAt(link syntax.Link, node int) window.End {
	if link.Ends[window.Src] == node {
		return window.Src
	}
	return window.Dst
}

// shapeMinDegrees returns the neighbours that the pattern gives a node, beyond the edge by
// which a link arrives there.
func (b *builder) shapeMinDegrees(arrival int, node Var) (degrees []MinDegree) {
	for _, as := range bothEnds {
		var links []int
		neighbours := uint64(0)
		for i, link := range b.Pattern.Links {
			if b.wants(i) && !link.Undirected && Var(link.Ends[as]) == node {
				links = append(links, i)
				if far := link.Ends[as.Other()]; !link.IsPath && !b.Pattern.IsFree(far) {
					neighbours |= 1 << far
				}
			}
		}
		if len(links) == 0 || len(links) == 1 && links[0] == arrival {
			continue
		}
		common := b.selection(links[0])
		for _, link := range links[1:] {
			common = slices.DeleteFunc(common, func(t *cond.Term) bool {
				return !slices.ContainsFunc(b.selection(link), func(other *cond.Term) bool { return other.Shape == t.Shape })
			})
		}
		degrees = append(degrees, MinDegree{Node: node, As: as, Probe: b.selectionProbe(common), AtLeast: min(max(countOf(neighbours), 1), MaxNeighbours)})
	}
	return degrees
}

// countMinDegrees returns the neighbours that having asks of the key's nodes in a set. A
// fan needs none, since it has no search that they could spare.
func (b *builder) countMinDegrees(nodes uint64) (degrees []MinDegree) {
	if b.newest == nil || len(b.Pattern.Links) == 1 {
		return nil
	}
	for i, link := range b.Pattern.Links {
		for _, as := range bothEnds {
			node, atLeast := link.Ends[as], b.atLeast(link.Ends[as.Other()])
			if nodes&nodeSet(b.Key)&(1<<node) != 0 && atLeast > 1 && !link.IsPath && !link.Undirected {
				degrees = append(degrees, MinDegree{Node: Var(node), As: as, Probe: b.selectionProbe(b.selection(i)), AtLeast: min(atLeast, MaxNeighbours), Counted: true})
			}
		}
	}
	return degrees
}

func (b *builder) atLeast(node int) int {
	if b.AtLeast == nil {
		return 0
	}
	return b.AtLeast[node]
}

// detour returns the detour for an Extend from a counted node to a node of the key, or nil.
func (b *builder) detour(step *Step, bound cond.Needs) *Detour {
	hub, sought := int(step.Ends[step.From]), slices.Index(b.Key, int(step.Ends[step.From.Other()]))
	if b.newest == nil || b.atLeast(hub) < 2 || sought < 0 || !b.Pattern.IsPlain() {
		return nil
	}
	for i, link := range b.Pattern.Links {
		as := endAt(link, hub).Other()
		if known := slices.Index(b.Key, link.Ends[as]); known >= 0 && bound.Paths&(1<<i) != 0 && !link.IsPath && link.Ends[as.Other()] == hub {
			b.UsesPairs = true
			return &Detour{
				AtLeast: b.atLeast(hub), Known: Var(link.Ends[as]), KnownAt: known, SoughtAt: sought, As: as,
				Out: b.selectionProbe(b.selection(i)), Onward: b.selectionProbe(b.selection(step.Link)),
				Close: b.register(b.probe(b.Terms, target{link: step.Link, bound: bound})),
			}
		}
	}
	return nil
}

// hopProbes returns the probes for the next hop on one side of a path, by the number of
// hops that must follow it.
func (b *builder) hopProbes(link int, side window.End, bound cond.Needs) (probes [MaxPredecessors + 1]*Probe) {
	base := b.probe(b.Terms, target{link: link, side: side, bound: bound})
	for following := range probes {
		p := *base
		switch {
		case following == 0 || b.Pattern.Links[link].Undirected:
		case side == window.Dst && b.Order.Hops >= syntax.Precedes:
			p.Predecessors = b.hopPredecessors(link, following)
		default:
			p.MinDegrees = []MinDegree{{As: side, Probe: b.selectionProbe(base.Selection), AtLeast: 1}}
		}
		probes[following] = b.register(&p)
	}
	return probes
}

// hopPredecessors returns the predecessors for a hop that must have the given number of older hops before it.
func (b *builder) hopPredecessors(link, count int) []Predecessor {
	if count == 0 {
		return nil
	}
	terms := b.terms(func(t *cond.Term) bool { return t.Path == link && t.UsesPrev && t.Needs == cond.Needs{} })
	probe := b.probe(slices.Concat(b.selection(link), terms), target{link: link, side: window.Dst})
	probe.Predecessors = b.hopPredecessors(link, count-1)
	predecessor := Predecessor{
		As: window.Dst, Relation: b.Order.Hops, Distinct: b.Pattern.Free == 0, Probe: b.register(probe),
		Terms: terms, Place: cond.PrevHop, Beside: cond.Hop,
	}
	return append([]Predecessor{predecessor}, probe.Predecessors...)
}
