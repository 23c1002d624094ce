package search

import (
	"math"

	"github.com/weir/weir/detector/internal/decimal"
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

// limitInTime narrows the span by a limit on time, whose value is in seconds.
func (sp Span) limitInTime(log *window.Log, limit *plan.Limit, value decimal.Number) Span {
	last, exact := value.Billionths() // the last time that is on the early side of the limit
	if exact && limit.Strict == limit.Upper && last > math.MinInt64 {
		last--
	}
	if sp.Floor >= sp.Ceil || !exact && last == math.MinInt64 {
		return sp
	}
	// The limit mostly lies near the new edge, so look back from there in growing strides.
	from := sp.Ceil
	for stride := window.Seq(1); from > sp.Floor && log.Time(from-1) > last; stride *= 2 {
		from = max(sp.Floor, from-stride)
	}
	if first := min(log.After(last, from), sp.Ceil); limit.Upper {
		sp.Ceil = first
	} else {
		sp.Floor = first
	}
	return sp
}

// start returns where to enter the chain of the edges that have the node at one end of a
// step as their own end as, so as to meet all of them below ceil.
func (m *Searcher) start(step *plan.Step, end, as window.End, ceil window.Seq) window.Seq {
	if beside := step.Beside[end&1]; beside.Known {
		if s := m.Edges[beside.Place]; s >= ceil {
			return s - m.Log.Slot(s).Back(beside.At, as)
		}
	}
	return m.last(m.Nodes[step.Ends[end&1]], as, m.ceil)
}

// last returns the newest edge below ceil that has node at the given end. ceil must not
// be before Now.
func (m *Searcher) last(node window.Node, as window.End, ceil window.Seq) window.Seq {
	// The node is usually an end of the new edge, whose slot is at hand. The node's own entry may
	// be far away in memory, and lead to many newer edges.
	if slot := m.Log.Slot(m.Now); ceil <= m.Now+1 {
		if ceil > m.Now && slot.Node(as) == node {
			return m.Now
		}
		for at := range window.End(2) {
			if slot.Node(at) == node {
				return m.Now - slot.Back(at, as)
			}
		}
	}
	s := m.Log.Last(node, as)
	if s < ceil {
		return s
	}
	return m.below(chain{kind: chainKind(as), node: node}, s, ceil)
}

// lastPair is last for the edges from src to dst.
func (m *Searcher) lastPair(src, dst window.Node, ceil window.Seq) window.Seq {
	s := m.Log.LastPair(src, dst)
	if s < ceil {
		return s
	}
	return m.below(chain{pairChain, src, dst}, s, ceil)
}
