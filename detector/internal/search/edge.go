package search

import (
	"slices"

	"github.com/weir/weir/detector/internal/plan"
	"github.com/weir/weir/window"
)

// take runs the next step, and returns the one that it chose.
func (m *Searcher) take(stage *plan.Stage) *plan.Step {
	step := stage.Next
	if stage.OffersPlainPair {
		return m.extendShorter(stage)
	}
	if len(stage.Others) > 0 {
		return m.extendShortest(stage, false)
	}
	switch sp := m.span(step); step.Kind {
	case plan.Extend:
		if s := m.start(step, step.From, step.From, sp.Ceil); step.Plain {
			m.extendPlain(step, s, sp)
		} else if s >= sp.Floor || step.Undirected {
			var c cursor
			m.open(&c, step, step.From, s, sp)
			m.extend(step, &c)
		}
	case plan.Close:
		m.connect(step, step.Probe, sp)
	case plan.Scan:
		m.scan(step, sp)
	case plan.Pick:
		m.pick(step, sp)
	case plan.Walk, plan.Bridge:
		m.findPaths(step, sp)
	}
	return step
}

// open sets a new cursor to the edges from s on that have the bound node of an Extend
// at the given end.
func (m *Searcher) open(c *cursor, step *plan.Step, as window.End, s window.Seq, sp Span) {
	c.probe, c.chain, c.at, c.Span = step.Probe, chain{kind: chainKind(as), node: m.Nodes[step.Ends[step.From&1]]}, s, sp
	if c.distinct = !step.Free[step.From.Other()&1]; !step.Plain {
		m.narrow(c, false)
	}
}

// extendShortest runs the Extend that has the fewest edges to try. allLong says that each of
// their chains is already known to be long.
func (m *Searcher) extendShortest(stage *plan.Stage, allLong bool) *plan.Step {
	var steps [plan.MaxChoices]*plan.Step
	var starts [plan.MaxChoices]position
	steps[0] = stage.Next
	n := 1 + copy(steps[1:], stage.Others)
	for i, step := range steps[:n] {
		sp := m.span(step)
		starts[i] = position{m.start(step, step.From, step.From, sp.Ceil), sp, step.From, step.Discount()}
		if starts[i].at < sp.Floor && !step.Undirected {
			return step
		}
	}
	best := -1
	if !allLong {
		best = m.shortestChain(starts[:n], steps[0].Plain)
	}
	if best < 0 {
		var cursors [plan.MaxChoices]cursor
		for i, step := range steps[:n] {
			m.open(&cursors[i], step, step.From, starts[i].at, starts[i].Span)
			cursors[i].oncePerNode = step.Key || step.NewestSuffices
		}
		var hasEdges bool
		if best, hasEdges = m.race(cursors[:n]); !hasEdges && !steps[best].Undirected && steps[best].Detour == nil {
			return steps[best]
		}
	}
	if step, start := steps[best], starts[best]; step.Plain {
		m.extendPlain(step, start.at, start.Span)
	} else {
		var c cursor
		m.open(&c, step, step.From, start.at, start.Span)
		m.extend(step, &c)
	}
	return steps[best]
}

// extend runs an Extend, given a cursor over the edges that point along its link.
func (m *Searcher) extend(step *plan.Step, c *cursor) {
	if step.Detour == nil || !m.detour(step, c) {
		m.extendAlong(step, c)
	}
	if step.Undirected && m.action == Continue {
		as, sp := step.From.Other(), m.span(step)
		*c = cursor{}
		m.open(c, step, as, m.start(step, step.From, as, sp.Ceil), sp)
		m.extendAlong(step, c)
	}
}

func (m *Searcher) extendAlong(step *plan.Step, c *cursor) {
	const mostFutile = 64
	futile := m.futile[step.Link][:0]
	for edge, slot := m.next(c); m.spend(0) && slot != nil; edge, slot = m.next(c) {
		node := c.chain.kind.far(slot)
		if slices.Contains(futile, node) {
			continue
		}
		if m.bind(step.Link, edge); m.proceedFrom(step, node) {
			if c.skipFrom(node); len(futile) < mostFutile {
				futile = append(futile, node)
			}
		}
		if m.action != Continue {
			break
		}
	}
	m.futile[step.Link] = futile
	m.close(c)
}

// proceedFrom binds the far node of an Extend and goes on. It reports whether older
// edges to that node would be in vain.
func (m *Searcher) proceedFrom(step *plan.Step, node window.Node) (futile bool) {
	to := step.From.Other() & 1
	m.Nodes[step.Ends[to]] = node
	m.mark(node, step.Free[to], true)
	futile = m.proceedAfter(step)
	m.mark(node, step.Free[to], false)
	return futile
}

// proceedAfter goes on from the single edge that a step has bound. It reports whether
// older edges between the same nodes would be in vain.
func (m *Searcher) proceedAfter(step *plan.Step) (futile bool) {
	if !step.Saturates {
		return m.proceed(&step.Stage)
	}
	m.Groups.Saturated(step.Link) // forgets what came before
	return m.proceed(&step.Stage) || m.Groups.Saturated(step.Link)
}

// connect runs a Close, or an Extend whose far node has been chosen.
func (m *Searcher) connect(step *plan.Step, probe *plan.Probe, sp Span) {
	src, dst := m.Nodes[step.Ends[window.Src]], m.Nodes[step.Ends[window.Dst]]
	if m.connectAlong(step, probe, src, dst, sp); step.Undirected && src != dst {
		m.connectAlong(step, probe, dst, src, sp)
	}
}

func (m *Searcher) connectAlong(step *plan.Step, probe *plan.Probe, src, dst window.Node, sp Span) {
	s := m.lastPair(src, dst, m.ceil)
	if s >= sp.Floor && probe.IsPlain() && m.action == Continue {
		s = m.connectPlain(step, s, sp)
	}
	if s < sp.Floor || m.action != Continue {
		return
	}
	c := cursor{probe: probe, chain: chain{pairChain, src, dst}, at: s, Span: sp}
	m.narrow(&c, false)
	for edge, slot := m.next(&c); m.spend(0) && slot != nil; edge, slot = m.next(&c) {
		if m.isTwin(step, edge) {
			continue
		}
		m.bind(step.Link, edge)
		if m.proceedAfter(step) || m.action != Continue {
			break
		}
	}
	m.close(&c)
}

func (m *Searcher) isTwin(step *plan.Step, s window.Seq) bool {
	for _, twin := range step.Twins {
		if m.Edges[twin] == s {
			return true
		}
	}
	return false
}

func (m *Searcher) scan(step *plan.Step, sp Span) {
	c := cursor{probe: step.Probe, chain: chain{kind: wholeLog}, at: sp.Ceil - 1, Span: sp}
	m.narrow(&c, false)
	for edge, slot := m.next(&c); m.spend(0) && slot != nil; edge, slot = m.next(&c) {
		src, dst := slot.Node(window.Src), slot.Node(window.Dst)
		if m.lay(step, edge, src, dst); step.Undirected && src != dst && m.action == Continue {
			m.lay(step, edge, dst, src)
		}
	}
	m.close(&c)
}

// lay binds an edge that touches no bound node, with its ends in the order of the link.
func (m *Searcher) lay(step *plan.Step, edge window.Seq, src, dst window.Node) {
	if !canJoin(step.Ends, step.Free, src, dst) || !step.Free[window.Src] && m.used[src] || !step.Free[window.Dst] && m.used[dst] {
		return
	}
	m.bind(step.Link, edge)
	m.Nodes[step.Ends[window.Src]], m.Nodes[step.Ends[window.Dst]] = src, dst
	m.markEnds(step.Free, src, dst, true)
	m.proceed(&step.Stage)
	m.markEnds(step.Free, src, dst, false)
}

// canJoin reports whether two nodes can stand for the two ends of a link.
func canJoin(ends [2]plan.Var, free [2]bool, src, dst window.Node) bool {
	if ends[window.Src] == ends[window.Dst] {
		return src == dst
	}
	return src != dst || free[window.Src] || free[window.Dst]
}

// pick tries each node at which a path can end, once: at its oldest such edge in the span.
func (m *Searcher) pick(step *plan.Step, sp Span) {
	for s := sp.Ceil - 1; s >= sp.Floor && m.spend(1); s-- {
		slot := m.Log.Slot(s)
		isOldest := func(at window.End) bool {
			return s-slot.Back(at, window.Dst) < sp.Floor && (!step.Undirected || s-slot.Back(at, window.Src) < sp.Floor)
		}
		if isOldest(window.Dst) {
			m.pickNode(step, slot.Node(window.Dst))
		}
		if step.Undirected && slot.Node(window.Src) != slot.Node(window.Dst) && isOldest(window.Src) && m.action == Continue {
			m.pickNode(step, slot.Node(window.Src))
		}
	}
}

func (m *Searcher) pickNode(step *plan.Step, node window.Node) {
	if free := step.Free[window.Dst]; free || !m.used[node] {
		m.Nodes[step.Ends[window.Dst]] = node
		m.mark(node, free, true)
		m.proceed(&step.Stage)
		m.mark(node, free, false)
	}
}
