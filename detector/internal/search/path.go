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

	// found holds the hops of both sides, in the order found.
	found []window.Seq

	foundRoom [syntax.MaxHops]window.Seq
	sideRoom  [2][syntax.MaxHops]window.Seq
	wholeRoom [syntax.MaxHops]window.Seq
}

func (p *path) length() int { return len(p.found) }

// push adds a hop to one side, which then ends at node.
func (p *path) push(side window.End, hop window.Seq, node window.Node) {
	p.sides[side&1], p.tips[side&1], p.found = append(p.sides[side&1], hop), node, append(p.found, hop)
}

// pop undoes push, given where the side ended before.
func (p *path) pop(side window.End, tip window.Node) {
	p.sides[side&1], p.tips[side&1], p.found = p.sides[side&1][:len(p.sides[side&1])-1], tip, p.found[:len(p.found)-1]
}

// beginPath makes the new edge a hop of its path, and reports whether it may be one.
func (m *Searcher) beginPath(a *plan.Anchor) bool {
	m.firstHop[0] = m.Now
	m.Hops[a.Link] = m.firstHop[:]
	return m.holdsAlone(a.HopTerms, m.Now)
}

// findPaths runs a Walk or a Bridge.
func (m *Searcher) findPaths(step *plan.Step, sp Span) {
	p := &m.paths[step.Path.Scratch]
	p.Path, p.step, p.found = step.Path, step, p.foundRoom[:0]
	for end := range p.sides {
		p.sides[end], p.tips[end] = p.sideRoom[end][:0], m.Nodes[step.Ends[end]]
	}
	if p.Begun {
		side := p.sides[p.BegunAt]
		side, p.found = append(side, m.Hops[step.Link]...), append(p.found, m.Hops[step.Link]...)
		if p.BegunAt == window.Dst {
			slices.Reverse(side)
		}
		p.sides[p.BegunAt] = side
		sp = m.inward(p, p.BegunAt, side[len(side)-1], sp)
	}
	begun := m.Hops[step.Link]
	switch {
	case p.length() >= p.MaxHops || m.cannotMend(p):
	case step.Kind == plan.Walk:
		m.grow(p, step.From, sp)
	default:
		m.bridgeAfresh(p, sp)
	}
	m.Hops[step.Link] = begun
}

// inward narrows a span to the hops that can follow hop, as seen from one side.
func (m *Searcher) inward(p *path, side window.End, hop window.Seq, sp Span) Span {
	if side == window.Src {
		return sp.After(m.Log, hop, p.Relation)
	}
	return sp.Before(m.Log, hop, p.Relation)
}

// entrance returns where to enter the chain of the edges that have one side's tip at
// the given end.
func (m *Searcher) entrance(p *path, side, as window.End, sp Span) window.Seq {
	switch hops := p.sides[side&1]; {
	case len(hops) == 0:
		return m.start(p.step, side, as, sp.Ceil)
	case hops[len(hops)-1] >= sp.Ceil && !p.step.Undirected:
		hop := hops[len(hops)-1]
		return hop - m.Log.Slot(hop).Back(side.Other(), as)
	default:
		return m.last(p.tips[side&1], as, m.ceil)
	}
}

// openHops sets a cursor to the candidates for one side's next hop, of which there
// must be the given number more.
func (m *Searcher) openHops(c *cursor, p *path, side window.End, following int, along chain, s window.Seq, sp Span) {
	if c.probe, c.chain, c.at, c.Span = p.Probes[side&1][min(following, plan.MaxPredecessors)], along, s, sp; c.probe.IsPlain() {
		return
	}
	hops := p.sides[side&1]
	if m.Hops[p.step.Link] = p.found; len(hops) > 0 {
		m.Edges[cond.Hop], m.Edges[cond.PrevHop] = hops[len(hops)-1], hops[len(hops)-1]
	}
	m.narrow(c, len(hops) > 0)
}

// openSide sets a cursor to the hops from one side's tip to a further node.
func (m *Searcher) openSide(c *cursor, p *path, side, as window.End, s window.Seq, sp Span) {
	following := max(p.MinHops-p.length()-1, 0)
	switch {
	case p.step.Kind == plan.Walk:
	case p.tips[window.Src] == p.tips[window.Dst] && side == window.Dst:
		following = 0 // predecessors keep away from the tip, which this path must come back to
	default:
		following = max(following, 1)
	}
	m.openHops(c, p, side, following, chain{kind: chainKind(as), node: p.tips[side&1]}, s, sp)
	c.distinct = p.step.Kind == plan.Bridge || !p.step.Free[side.Other()&1]
}

// bridge closes the gap between two bound sides, with one hop and then with more.
// It grows the side that has fewer candidates.
func (m *Searcher) bridge(p *path, sp Span) {
	starts := [2]position{{m.entrance(p, window.Src, window.Src, sp), sp, window.Src, 1}, {m.entrance(p, window.Dst, window.Dst, sp), sp, window.Dst, 1}}
	if min(starts[0].at, starts[1].at) < sp.Floor && !p.step.Undirected {
		return
	}
	if src, dst := p.tips[window.Src], p.tips[window.Dst]; p.length()+1 >= p.MinHops {
		if m.closeGap(p, src, dst, sp); p.step.Undirected && src != dst {
			m.closeGap(p, dst, src, sp)
		}
	}
	if p.length()+2 > p.MaxHops {
		return
	}
	starts[0], starts[1] = starts[1], starts[0] // of equals take the backward side, where predecessors prune
	best := -1
	if p.Probes[window.Dst][0].Key == nil { // else the lengths of the chains say little
		best = m.shortestChain(starts[:], p.Probes[window.Dst][0].IsPlain())
	}
	if best < 0 {
		var cursors [2]cursor
		for i, start := range starts {
			m.openSide(&cursors[i], p, start.as, start.as, start.at, sp)
		}
		var hasEdges bool
		if best, hasEdges = m.race(cursors[:]); !hasEdges && !p.step.Undirected {
			return
		}
	}
	m.growFrom(p, starts[best&1].as, starts[best&1].at, sp)
}

func (m *Searcher) closeGap(p *path, src, dst window.Node, sp Span) {
	s := m.lastPair(src, dst, m.ceil)
	if s < sp.Floor || m.action != Continue {
		return
	}
	narrowing := window.Dst
	if len(p.sides[narrowing]) == 0 {
		narrowing = window.Src
	}
	var c cursor
	m.openHops(&c, p, narrowing, 0, chain{pairChain, src, dst}, s, sp)
	for hop, slot := m.next(&c); m.spend(0) && slot != nil; hop, slot = m.next(&c) {
		if m.isTwin(p.step, hop) || !m.holdsAlone(p.HopTerms, hop) || !m.holdsBeside(p, window.Src, hop) || !m.holdsBeside(p, window.Dst, hop) {
			continue
		}
		side := p.sides[window.Src]
		p.sides[window.Src] = append(side, hop)
		m.finish(p)
		p.sides[window.Src] = side
	}
	m.close(&c)
}

// grow tries each hop from one side's tip to a further node.
func (m *Searcher) grow(p *path, side window.End, sp Span) {
	m.growFrom(p, side, m.entrance(p, side, side, sp), sp)
}

// growFrom is grow, given the entrance for the hops that point along the path.
func (m *Searcher) growFrom(p *path, side window.End, s window.Seq, sp Span) {
	if p.Plain && s >= sp.Floor {
		s = m.growPlain(p, side&1, s, sp)
	}
	if s >= sp.Floor && m.action == Continue {
		m.growAlong(p, side&1, side, s, sp)
	}
	if p.step.Undirected && m.action == Continue {
		m.growAlong(p, side&1, side.Other(), m.entrance(p, side, side.Other(), sp), sp)
	}
}

func (m *Searcher) growAlong(p *path, side, as window.End, s window.Seq, sp Span) {
	var c cursor
	if m.openSide(&c, p, side, as, s, sp); p.Plain {
		c.lookAheadAt = -1 // growPlain has given up
	}
	tip := p.tips[side&1]
	for hop, slot := m.next(&c); m.spend(0) && slot != nil; hop, slot = m.next(&c) {
		node := slot.Node(as.Other())
		if !m.holdsAlone(p.HopTerms, hop) || !m.holdsBeside(p, side, hop) || m.cannotReach(p, side, hop, node) {
			continue
		}
		p.push(side, hop, node)
		if len(p.Falling) == 0 || !m.cannotMend(p) {
			m.arrive(p, side, m.inward(p, side, hop, sp))
		}
		if p.pop(side, tip); m.action != Continue {
			break
		}
	}
	m.close(&c)
}

// cannotMend reports whether the hops so far already fail a term on the whole path.
func (m *Searcher) cannotMend(p *path) bool {
	m.Hops[p.step.Link] = p.found
	for _, q := range p.Falling {
		if q.Fails(&m.Env) {
			return true
		}
	}
	return false
}

// arrive goes on from the node that a side has just reached.
func (m *Searcher) arrive(p *path, side window.End, sp Span) {
	node, end := p.tips[side&1], side.Other()&1
	if p.step.Kind == plan.Walk && p.length() >= p.MinHops {
		m.Nodes[p.step.Ends[end]] = node
		m.mark(node, p.step.Free[end], true)
		m.finish(p)
		m.mark(node, p.step.Free[end], false)
	}
	if m.used[node] || p.length() == p.MaxHops || m.action != Continue { // only a free end can be a node of the match
		return
	}
	if m.used[node] = true; p.step.Kind == plan.Walk {
		m.grow(p, side, sp)
	} else {
		m.bridge(p, sp)
	}
	m.used[node] = false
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
	m.proceed(&p.step.Stage)
}
