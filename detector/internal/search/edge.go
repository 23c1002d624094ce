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
	if step.RunsOut && m.Visitor == nil && m.Trace == nil {
		m.count(step, s, sp.Floor, sp.Ceil)
		return
	}
	for {
		edge, slot := m.nextEdge(step, s, sp)
		if slot == nil {
			return
		}
		s = edge - slot.Back(step.From, step.From)
		to := step.From.Other()
		node := slot.Node(to)
		m.bind(step.Link, edge)
		m.Nodes[step.Ends[to&1]], m.used[node] = node, true
		if step.Straight && m.Trace == nil {
			m.descend(&step.Then, edge, slot)
		} else {
			m.proceed(&step.Then)
		}
		if m.used[node] = false; m.verdict != Continue || s < sp.Floor {
			return
		}
	}
}

// nextEdge returns the first edge from s on that an Extend can take, or a nil slot.
// Having no calls, its loop stays in registers.
func (m *Searcher) nextEdge(step *plan.Step, s window.Seq, sp Span) (window.Seq, *window.Slot) {
	from, to := step.From, step.From.Other()
	for s >= sp.Floor {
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

// descend is proceed for a Straight stage, which has just bound the given edge.
func (m *Searcher) descend(then *plan.Then, edge window.Seq, slot *window.Slot) {
	s, ceil := onward(then, edge, slot)
	m.extend(then.Next, s, Span{m.Floor, ceil})
}

// onward returns where a Straight stage goes on from an edge, and below which position.
func onward(then *plan.Then, edge window.Seq, slot *window.Slot) (s, ceil window.Seq) {
	if ceil = edge; then.SkipsTies {
		ceil -= slot.TieBack()
	}
	return edge - slot.Back(then.Via, then.Next.From), ceil
}

// count is extend for a step that runs straight to the end, when matches are only
// counted. Nothing need be bound then. A chain's length bounds the work between two
// looks at the budget.
func (m *Searcher) count(step *plan.Step, s, floor, ceil window.Seq) {
	from := step.From
	if step.Next == nil {
		m.countLast(from, s, floor, ceil)
		return
	}
	for s >= floor && m.spend() {
		edge, slot := s, m.Log.Slot(s)
		s -= slot.Back(from, from)
		next, nextCeil := onward(&step.Then, edge, slot)
		if used := &m.used[slot.Node(from.Other())]; next >= m.Floor && edge < ceil && !*used {
			if *used = true; step.Next.Next == nil {
				m.countLast(step.Next.From, next, m.Floor, nextCeil)
			} else {
				m.count(step.Next, next, m.Floor, nextCeil)
			}
			*used = false
		}
	}
}

func (m *Searcher) countLast(from window.End, s, floor, ceil window.Seq) {
	log, used, steps, taken := m.Log, m.used, int64(0), int64(0)
	for ; s >= floor; steps++ {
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
		if (src == dst) != isLoop || m.used[src] || m.used[dst] {
			continue
		}
		m.bind(step.Link, s)
		m.Nodes[step.Ends[window.Src]], m.Nodes[step.Ends[window.Dst]] = src, dst
		m.used[src], m.used[dst] = true, true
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
		if s-slot.Back(window.Dst, window.Dst) >= sp.Floor || m.used[node] {
			continue
		}
		m.Nodes[step.Ends[window.Dst]] = node
		m.used[node] = true
		m.proceed(&step.Then)
		m.used[node] = false
	}
}
