package search

import (
	"github.com/weir/weir/detector/internal/plan"
	"github.com/weir/weir/window"
)

// take runs the next step, and returns the one that it chose.
func (m *Searcher) take(then *plan.Then) *plan.Step {
	step := then.Next
	sp := m.span(step)
	switch step.Kind {
	case plan.Extend:
		s := m.start(step, step.From, sp.Ceil)
		if other := then.Other; other != nil && s >= sp.Floor {
			otherSpan := m.span(other)
			o := m.start(other, other.From, otherSpan.Ceil)
			if m.isShorter(cursor{o, otherSpan.Floor, other.From}, cursor{s, sp.Floor, step.From}) {
				step, sp, s = other, otherSpan, o
			}
		}
		m.extend(step, s, sp)
	case plan.Close:
		m.close(step, sp)
	case plan.Scan:
		m.scan(step, sp)
	case plan.Pick:
		m.pick(step, sp)
	case plan.Walk, plan.Bridge:
		m.findPaths(step, sp)
	}
	return step
}

// extend tries each edge of a chain, from s on.
func (m *Searcher) extend(step *plan.Step, s window.Seq, sp Span) {
	if step.IsEnd() && m.Visitor == nil && m.Trace == nil {
		m.count(step.From, s, sp)
		return
	}
	from, to := step.From, step.From.Other()
	for s >= sp.Floor && m.spend() {
		edge, slot := s, m.Log.Slot(s)
		s -= slot.Back(from, from)
		node := slot.Node(to)
		if edge >= sp.Ceil || step.Narrows && slot.Back(to, step.Onward) > edge-m.Floor || m.isUsed(node) {
			continue
		}
		m.bind(step.Link, edge)
		m.Nodes[step.Ends[to&1]] = node
		m.mark(node)
		if step.Straight && m.Trace == nil {
			m.descend(&step.Then, edge, slot)
		} else {
			m.proceed(&step.Then)
		}
		m.used[node] = false
	}
}

// descend is proceed for a Straight stage, which has just bound the given edge.
func (m *Searcher) descend(then *plan.Then, edge window.Seq, slot *window.Slot) {
	next, ceil := then.Next, edge
	if then.SkipsTies {
		ceil -= slot.TieBack()
	}
	m.extend(next, edge-slot.Back(next.Beside[next.From&1].At, next.From), Span{m.Floor, ceil})
}

// count is extend for the last step, when matches are only counted. Its loop has no
// branch that depends on the edges.
func (m *Searcher) count(from window.End, s window.Seq, sp Span) {
	var matches, steps int64
	for log := m.Log; s >= sp.Floor; steps++ {
		slot := log.Slot(s)
		matches += int64(bit(s < sp.Ceil) &^ bit(m.isUsed(slot.Node(from.Other()))))
		s -= slot.Back(from, from)
	}
	m.Count += matches
	m.Budget -= steps
}

func (m *Searcher) close(step *plan.Step, sp Span) {
	s := m.lastPair(m.Nodes[step.Ends[window.Src]], m.Nodes[step.Ends[window.Dst]])
	for ; s >= sp.Floor && m.spend(); s -= m.Log.Slot(s).PairBack() {
		if s < sp.Ceil && !m.isTwin(step, s) {
			m.bind(step.Link, s)
			m.proceed(&step.Then)
		}
	}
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
	isLoop := step.Ends[window.Src] == step.Ends[window.Dst]
	for s := sp.Ceil - 1; s >= sp.Floor && m.spend(); s-- {
		slot := m.Log.Slot(s)
		src, dst := slot.Node(window.Src), slot.Node(window.Dst)
		if (src == dst) != isLoop || m.isUsed(src) || m.isUsed(dst) {
			continue
		}
		m.bind(step.Link, s)
		m.Nodes[step.Ends[window.Src]], m.Nodes[step.Ends[window.Dst]] = src, dst
		m.mark(src)
		m.mark(dst)
		m.proceed(&step.Then)
		m.used[src], m.used[dst] = false, false
	}
}

// pick tries each node that an edge in the span arrives at, once: at the oldest
// such edge.
func (m *Searcher) pick(step *plan.Step, sp Span) {
	for s := sp.Ceil - 1; s >= sp.Floor && m.spend(); s-- {
		slot := m.Log.Slot(s)
		node := slot.Node(window.Dst)
		if s-slot.Back(window.Dst, window.Dst) >= sp.Floor || m.isUsed(node) {
			continue
		}
		m.Nodes[step.Ends[window.Dst]] = node
		m.mark(node)
		m.proceed(&step.Then)
		m.used[node] = false
	}
}
