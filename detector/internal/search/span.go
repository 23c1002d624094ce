package search

import (
	"github.com/weir/weir/detector/internal/plan"
	"github.com/weir/weir/detector/internal/syntax"
	"github.com/weir/weir/window"
)

// A Span is the positions from Floor up to, but not including, Ceil. Since the log
// is in time order, every bound on time becomes one on position.
type Span struct {
	Floor, Ceil window.Seq
}

// Before narrows the span to the edges that have relation r to the edge at s.
func (sp Span) Before(log *window.Log, s window.Seq, r syntax.Relation) Span {
	switch r {
	case syntax.Earlier:
		sp.Ceil = min(sp.Ceil, s-log.Slot(s).TieBack())
	case syntax.Precedes:
		sp.Ceil = min(sp.Ceil, s)
	case syntax.NotLater:
		sp.Ceil = min(sp.Ceil, tieEnd(log, s))
	case syntax.Unrelated:
	}
	return sp
}

// After narrows the span to the edges that the edge at s has relation r to.
func (sp Span) After(log *window.Log, s window.Seq, r syntax.Relation) Span {
	switch r {
	case syntax.Earlier:
		sp.Floor = max(sp.Floor, tieEnd(log, s))
	case syntax.Precedes:
		sp.Floor = max(sp.Floor, s+1)
	case syntax.NotLater:
		sp.Floor = max(sp.Floor, s-log.Slot(s).TieBack())
	case syntax.Unrelated:
	}
	return sp
}

// tieEnd returns the first position with a later time than the edge at s.
func tieEnd(log *window.Log, s window.Seq) window.Seq {
	if s+1 == log.Head() || log.Slot(s+1).TieBack() == 0 {
		return s + 1
	}
	return log.After(log.Time(s), s+2)
}

// span returns where a step's candidates lie.
func (m *Searcher) span(step *plan.Step) Span {
	sp := Span{m.Floor, m.ceil}
	for _, bound := range step.Before {
		if s := m.Edges[bound.Place]; bound.Relation == syntax.Earlier { // the usual case, without a call
			sp.Ceil = min(sp.Ceil, s-m.Log.Slot(s).TieBack())
		} else {
			sp = sp.Before(m.Log, s, bound.Relation)
		}
	}
	for _, bound := range step.After {
		sp = sp.After(m.Log, m.Edges[bound.Place], bound.Relation)
	}
	return sp
}

// start returns where to enter the chain of a step's bound end, so as to meet all
// of its edges below ceil.
func (m *Searcher) start(step *plan.Step, end window.End, ceil window.Seq) window.Seq {
	if beside := step.Beside[end&1]; beside.Known {
		if s := m.Edges[beside.Place]; s >= ceil {
			return s - m.Log.Slot(s).Back(beside.At, end)
		}
	}
	return m.last(m.Nodes[step.Ends[end&1]], end, m.ceil)
}

// last returns the newest edge below ceil that has node at the given end. Since ceil
// is Now or just past it, the edges passed over are the rest of the block, and cost
// no steps.
func (m *Searcher) last(node window.Node, as window.End, ceil window.Seq) window.Seq {
	s := m.Log.Last(node, as)
	if s < ceil {
		return s
	}
	// A busy node has many newer edges, but it is usually an end of this one.
	for slot, at := m.Log.Slot(m.Now), window.Src; at <= window.Dst; at++ {
		if slot.Node(at) == node && (ceil == m.Now || slot.Node(as) != node) {
			return m.Now - slot.Back(at, as)
		}
	}
	if m.Log.Slot(m.Now).Node(as) == node {
		return m.Now
	}
	return m.below(chain{kind: chainKind(as), node: node}, s, ceil)
}

// lastPair is last for the edges from src to dst.
func (m *Searcher) lastPair(src, dst window.Node) window.Seq {
	return m.below(chain{kind: pairChain, node: src, other: dst}, m.Log.LastPair(src, dst), m.ceil)
}

// A cursor is a position in the chain of the edges that have one node at one end.
type cursor struct {
	at, floor window.Seq
	as        window.End
}

// isShorter reports whether chain b ends before chain a. Walking the two in step
// costs twice the shorter, however long the other is.
func (m *Searcher) isShorter(b, a cursor) bool {
	for a.at >= a.floor {
		if b.at < b.floor {
			return true
		}
		a.at -= m.Log.Slot(a.at).Back(a.as, a.as)
		b.at -= m.Log.Slot(b.at).Back(b.as, b.as)
		m.Steps++
	}
	return false
}
