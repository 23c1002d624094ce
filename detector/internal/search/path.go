package search

import (
	"slices"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/plan"
	"github.com/weir/weir/detector/internal/syntax"
	"github.com/weir/weir/window"
)

// A path is one under construction. It grows inward from either end, across a gap.
type path struct {
	*plan.Path
	step *plan.Step
	// sides holds the hops found from each end, the outermost first.
	sides [2][]window.Seq
	// tips holds the node at which each side meets the gap.
	tips [2]window.Node

	sideRoom  [2][syntax.MaxHops]window.Seq
	wholeRoom [syntax.MaxHops]window.Seq
}

func (p *path) length() int { return len(p.sides[window.Src]) + len(p.sides[window.Dst]) }

// beginPath makes the new edge a hop of its path, and reports whether it may be one.
func (m *Searcher) beginPath(a *plan.Anchor) bool {
	m.firstHop[0] = m.Now
	m.Hops[a.Link] = m.firstHop[:]
	return m.holdsAlone(a.HopTerms, m.Now)
}

// findPaths runs a Walk or a Bridge.
func (m *Searcher) findPaths(step *plan.Step, sp Span) {
	p := &m.paths[step.Path.Scratch]
	p.Path, p.step = step.Path, step
	for end := range p.sides {
		p.sides[end], p.tips[end] = p.sideRoom[end][:0], m.Nodes[step.Ends[end]]
	}
	if p.Begun {
		side := p.sides[p.BegunAt]
		side = append(side, m.Hops[step.Link]...)
		if p.BegunAt == window.Dst {
			slices.Reverse(side)
		}
		p.sides[p.BegunAt] = side
		sp = m.inward(p, p.BegunAt, side[len(side)-1], sp)
	}
	switch {
	case p.length() >= p.MaxHops:
	case step.Kind == plan.Walk:
		m.walk(p, step.From, sp)
	default:
		m.bridgeAfresh(p, sp)
	}
}

// inward narrows a span to the hops that can follow hop, as seen from one side.
func (m *Searcher) inward(p *path, side window.End, hop window.Seq, sp Span) Span {
	if side == window.Src {
		return sp.After(m.Log, hop, p.Relation)
	}
	return sp.Before(m.Log, hop, p.Relation)
}

// enter returns a cursor over the candidates for one side's next hop.
func (m *Searcher) enter(p *path, side window.End, sp Span) cursor {
	c := cursor{floor: sp.Floor, as: side}
	switch hops := p.sides[side&1]; {
	case len(hops) == 0:
		c.at = m.start(p.step, side, sp.Ceil)
	case hops[len(hops)-1] >= sp.Ceil:
		hop := hops[len(hops)-1]
		c.at = hop - m.Log.Slot(hop).Back(side.Other(), side)
	default:
		c.at = m.last(p.tips[side&1], side, m.ceil)
	}
	return c
}

// walk grows one side toward a free end.
func (m *Searcher) walk(p *path, side window.End, sp Span) {
	m.grow(p, m.enter(p, side, sp), sp)
}

// bridge closes the gap between two bound sides, with one hop and then with more.
// It grows the side that has fewer candidates.
func (m *Searcher) bridge(p *path, sp Span) {
	forward, backward := m.enter(p, window.Src, sp), m.enter(p, window.Dst, sp)
	if min(forward.at, backward.at) < sp.Floor {
		return
	}
	if p.length()+1 >= p.MinHops {
		m.closeGap(p, sp)
	}
	if p.length()+2 > p.MaxHops {
		return
	}
	if m.isShorter(forward, backward) {
		m.grow(p, forward, sp)
	} else {
		m.grow(p, backward, sp)
	}
}

func (m *Searcher) closeGap(p *path, sp Span) {
	s := m.lastPair(p.tips[window.Src], p.tips[window.Dst])
	for ; s >= sp.Floor && m.spend(); s -= m.Log.Slot(s).PairBack() {
		if s >= sp.Ceil || m.isTwin(p.step, s) ||
			!m.holdsAlone(p.HopTerms, s) || !m.holdsBeside(p, window.Src, s) || !m.holdsBeside(p, window.Dst, s) {
			continue
		}
		side := p.sides[window.Src]
		p.sides[window.Src] = append(side, s)
		m.finish(p)
		p.sides[window.Src] = side
	}
}

// grow tries each hop from one side's tip to a node that the match lacks.
func (m *Searcher) grow(p *path, c cursor, sp Span) {
	side, far := c.as&1, c.as.Other()&1
	hops, tip := p.sides[side], p.tips[side]
	for c.at >= sp.Floor && m.spend() {
		hop, slot := c.at, m.Log.Slot(c.at)
		c.at -= slot.Back(side, side)
		node := slot.Node(far)
		if hop >= sp.Ceil || m.used[node] ||
			!m.holdsAlone(p.HopTerms, hop) || !m.holdsBeside(p, side, hop) || m.cannotReach(p, side, hop, node) {
			continue
		}
		p.sides[side], p.tips[side] = append(hops, hop), node
		m.used[node] = true
		m.arrive(p, side, m.inward(p, side, hop, sp))
		m.used[node] = false
		p.sides[side], p.tips[side] = hops, tip
	}
}

// arrive goes on from the node that a side has just reached.
func (m *Searcher) arrive(p *path, side window.End, sp Span) {
	if p.step.Kind == plan.Bridge {
		m.bridge(p, sp)
		return
	}
	if p.length() >= p.MinHops {
		m.Nodes[p.step.Ends[side.Other()]] = p.tips[side]
		m.finish(p)
	}
	if p.length() < p.MaxHops {
		m.walk(p, side, sp)
	}
}

// holdsAlone runs the terms that concern a hop by itself.
func (m *Searcher) holdsAlone(terms []*cond.Term, hop window.Seq) bool {
	m.Edges[cond.Hop] = hop
	for _, term := range terms {
		if !term.UsesPrev && !term.Holds(&m.Env) {
			return false
		}
	}
	return true
}

// holdsBeside runs the terms that relate a hop to the innermost of one side.
func (m *Searcher) holdsBeside(p *path, side window.End, hop window.Seq) bool {
	hops := p.sides[side&1]
	if len(hops) == 0 {
		return true
	}
	earlier, later := hops[len(hops)-1], hop
	if side == window.Dst {
		earlier, later = later, earlier
	}
	m.Edges[cond.PrevHop], m.Edges[cond.Hop] = earlier, later
	for _, term := range p.HopTerms {
		if term.UsesPrev && !term.Holds(&m.Env) {
			return false
		}
	}
	return true
}

// finish binds the link to the hops of both sides, and goes on with the plan.
func (m *Searcher) finish(p *path) {
	hops := append(p.wholeRoom[:0], p.sides[window.Src]...)
	for _, hop := range slices.Backward(p.sides[window.Dst]) {
		hops = append(hops, hop)
	}
	link := p.step.Link
	m.Hops[link] = hops
	m.Edges[cond.Tip(link, window.Src)], m.Edges[cond.Tip(link, window.Dst)] = hops[0], hops[len(hops)-1]
	m.proceed(&p.step.Then)
}
