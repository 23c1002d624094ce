package search

import (
	"github.com/weir/weir/detector/internal/plan"
	"github.com/weir/weir/detector/internal/syntax"
	"github.com/weir/weir/window"
)

// The loops in this file do for a plain step what a cursor would, without calls, so that
// they stay in registers. Like a cursor, they turn to an index after too many misses.

// extendPlain tries each edge of a chain, from s on.
func (m *Searcher) extendPlain(step *plan.Step, s window.Seq, sp Span) {
	if step.RunsOut && m.Visitor == nil && m.Trace == nil {
		before := m.Count
		m.count(step, s, sp.Floor, sp.Ceil)
		m.matches += m.Count - before
		return
	}
	// An edge is in vain if the search does not get past the next stage with it.
	var futile nodeSet
	for vain := 0; s >= sp.Floor; {
		edge, slot := m.nextPlain(step, s, sp, m.Patience*plainPatienceFactor-vain)
		if slot == nil {
			if edge >= sp.Floor && m.action == Continue {
				var c cursor
				m.open(&c, step, step.From, edge, sp)
				c.turn()
				m.extendAlong(step, &c)
			}
			return
		}
		s = edge - slot.Back(step.From, step.From)
		matches, node := m.matches, slot.Node(step.From.Other())
		if m.bind(step.Link, edge); step.Straight && m.Trace == nil {
			m.Nodes[step.Ends[step.From.Other()&1]], m.used[node] = node, true
			m.descend(&step.Stage, edge, slot)
			m.used[node] = false
		} else if futile.has(node) {
			vain += 3 // an index would skip all of that node's edges at once
		} else if m.proceedFrom(step, node) {
			futile.add(node)
		}
		if vain++; m.matches != matches {
			vain = 0
		}
		if m.action != Continue {
			return
		}
	}
}

// extendShorter is extendShortest for two plain steps, as in a cycle.
func (m *Searcher) extendShorter(stage *plan.Stage) *plan.Step {
	step, other := stage.Next, stage.Others[0]
	sp := m.span(step)
	s := m.start(step, step.From, step.From, sp.Ceil)
	if s < sp.Floor {
		return step
	}
	otherSpan := m.span(other)
	o := m.start(other, other.From, other.From, otherSpan.Ceil)
	for x, y, left := s, o, maxComparedFactor*plainPatienceFactor*m.Patience; x >= sp.Floor; left-- {
		if y < otherSpan.Floor {
			step, sp, s = other, otherSpan, o
			break
		}
		if left == 0 {
			return m.extendShortest(stage, true)
		}
		x, y = x-m.Log.Slot(x).Back(step.From, step.From), y-m.Log.Slot(y).Back(other.From, other.From)
		m.Steps++
	}
	m.extendPlain(step, s, sp)
	return step
}

// connectPlain tries the edges of a pair from s on. It returns the one at which it has given
// up because too many were too new, or else a position before the span.
func (m *Searcher) connectPlain(step *plan.Step, s window.Seq, sp Span) window.Seq {
	for tooNew := 0; s >= sp.Floor && tooNew < m.Patience && m.spend(1); s -= m.Log.Slot(s).PairBack() {
		if s >= sp.Ceil {
			tooNew++
		} else if !m.isTwin(step, s) {
			if m.bind(step.Link, s); m.proceedAfter(step) {
				return sp.Floor - 1
			}
		}
	}
	return s
}

// nextPlain returns the first edge from s on that the step can take. If there is none
// among the next few, it returns where it stopped, and a nil slot.
func (m *Searcher) nextPlain(step *plan.Step, s window.Seq, sp Span, patience int) (window.Seq, *window.Slot) {
	from, to := step.From, step.From.Other()
	for ; s >= sp.Floor && patience > 0; patience-- {
		if m.Steps++; m.Steps > m.checkAt && !m.check() {
			break
		}
		slot := m.Log.Slot(s)
		if s < sp.Ceil && (!step.Narrows || slot.Back(to, step.Onward) <= s-m.Floor) && !m.used[slot.Node(to)] {
			return s, slot
		}
		s -= slot.Back(from, from)
	}
	return s, nil
}

// growPlain is growAlong for a plain path. It returns the hop at which it has given up
// because too many steps were in vain, or else a position before the span.
func (m *Searcher) growPlain(p *path, side window.End, s window.Seq, sp Span) window.Seq {
	tip, far := p.tips[side&1], side.Other()
	isWalk, patience := p.step.Kind == plan.Walk, int64(m.Patience*plainPatienceFactor)
	if isWalk && p.length()+1 == p.MaxHops && p.step.RunsOut && m.Visitor == nil && m.Trace == nil {
		return m.countHops(side, s, sp)
	}
	// The next node is of no use without an older edge into it.
	narrows := side == window.Dst && p.Relation >= syntax.Precedes && (!isWalk || p.length()+1 < p.MinHops)
	for matches, giveUpAt := m.matches, m.Steps+patience; s >= sp.Floor && m.Steps < giveUpAt && m.spend(1); {
		hop, slot := s, m.Log.Slot(s)
		s -= slot.Back(side, side)
		node := slot.Node(far)
		if hop >= sp.Ceil || narrows && slot.Back(far, side) > hop-sp.Floor || m.used[node] || !isWalk && m.cannotReach(p, side, hop, node) {
			continue
		}
		p.push(side, hop, node)
		if m.arrive(p, side, m.inward(p, side, hop, sp)); m.matches != matches {
			matches, giveUpAt = m.matches, m.Steps+patience
		}
		p.pop(side, tip)
	}
	return s
}

// countHops is growPlain for the hop that completes a match, when matches are only counted.
func (m *Searcher) countHops(side window.End, s window.Seq, sp Span) window.Seq {
	for before := int64(-1); s >= sp.Floor && m.Count != before && m.spend(0); m.matches += m.Count - before {
		before = m.Count
		s = m.countLast(side, s, sp.Floor, sp.Ceil)
	}
	return s
}

// descend is proceed for a Straight stage, which has just bound the given edge.
func (m *Searcher) descend(stage *plan.Stage, edge window.Seq, slot *window.Slot) {
	s, ceil := onward(stage, edge, slot)
	m.extendPlain(stage.Next, s, Span{m.Floor, ceil})
}

// onward returns where a Straight stage goes on from an edge, and below which position.
func onward(stage *plan.Stage, edge window.Seq, slot *window.Slot) (s, ceil window.Seq) {
	if ceil = edge; stage.SkipsTies {
		ceil -= slot.TieBack()
	}
	return edge - slot.Back(stage.Via, stage.Next.From), ceil
}

// count is extendPlain for a step that runs straight to the end, when matches are only
// counted. Nothing need be bound then.
func (m *Searcher) count(step *plan.Step, s, floor, ceil window.Seq) {
	from := step.From
	for s >= floor && m.spend(0) {
		before := m.Count
		if step.Next == nil {
			s = m.countLast(from, s, floor, ceil)
		} else {
			s = m.countInner(step, s, floor, ceil)
		}
		if s >= floor && m.Count == before {
			m.countIndexed(step, s, Span{floor, ceil})
			return
		}
	}
}

// countInner and countLast take some edges of a chain, and return the next.
func (m *Searcher) countInner(step *plan.Step, s, floor, ceil window.Seq) window.Seq {
	from := step.From
	for left := m.Patience * plainPatienceFactor; s >= floor && left > 0; left-- {
		m.Steps++
		edge, slot := s, m.Log.Slot(s)
		s -= slot.Back(from, from)
		next, nextCeil := onward(&step.Stage, edge, slot)
		if used := &m.used[slot.Node(from.Other())]; next >= m.Floor && edge < ceil && !*used {
			if *used = true; step.Next.Next == nil { // most chains end at once, which spares a call
				next = m.countLast(step.Next.From, next, m.Floor, nextCeil)
			}
			if next >= m.Floor {
				m.count(step.Next, next, m.Floor, nextCeil)
			}
			*used = false
		}
	}
	return s
}

func (m *Searcher) countLast(from window.End, s, floor, ceil window.Seq) window.Seq {
	log, used, steps, taken, most := m.Log, m.used, int64(0), int64(0), int64(m.Patience*plainPatienceFactor)
	for ; s >= floor && steps < most; steps++ {
		slot := log.Slot(s)
		skip := int64(ceil-1-s) >> 63 & 1 // unpredictable, so without a branch
		if used[slot.Node(from.Other())] {
			skip = 1
		}
		taken += skip
		s -= slot.Back(from, from)
	}
	m.Count += steps - taken
	m.Steps += steps
	return s
}

func (m *Searcher) countIndexed(step *plan.Step, s window.Seq, sp Span) {
	c := cursor{probe: step.Probe, chain: chain{kind: chainKind(step.From), node: m.Log.Slot(s).Node(step.From)}, at: s, Span: sp, distinct: true}
	c.turn()
	for edge, slot := m.next(&c); m.spend(0) && slot != nil; edge, slot = m.next(&c) {
		if step.Next == nil {
			m.Count++
			continue
		}
		node := slot.Node(step.From.Other())
		next, nextCeil := onward(&step.Stage, edge, slot)
		m.used[node] = true
		m.count(step.Next, next, m.Floor, nextCeil)
		m.used[node] = false
	}
	m.close(&c)
}
