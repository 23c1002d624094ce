package group

import (
	"cmp"
	"slices"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/decimal"
	"github.com/weir/weir/window"
)

// An accumulator is the running state of one aggregate. Its arithmetic is exact, so taking
// a value away undoes adding it, and nothing drifts.
type accumulator struct {
	count  int
	sum    decimal.Number
	spread *decimal.Spread // nil until it is needed
	nodes  multiset[window.Node]
	values multiset[cond.Identity]
	// extremes holds each value that will be the minimum or maximum once those
	// before it have expired.
	extremes []extreme
}

type extreme struct {
	expiry window.Seq
	value  decimal.Number
}

type multiset[T comparable] struct{ smallMap[T, int32] }

func (s *multiset[T]) change(item T, by int) {
	if count, _ := s.get(item); count+int32(by) == 0 {
		s.delete(item)
	} else {
		s.set(item, count+int32(by))
	}
}

func (t *accumulator) reset() {
	t.nodes.reset()
	t.values.reset()
	t.count, t.spread, t.extremes = 0, nil, t.extremes[:0]
}

// change adds an edge (by +1) or takes it away (by -1).
func (t *accumulator) change(env *cond.Env, m *measure, edge window.Seq, by int) {
	switch m.Function {
	case cond.CountEdges:
		t.count += by
	case cond.CountNodes:
		t.nodes.change(env.Log.Slot(edge).Node(m.end), by)
	case cond.CountValues:
		if id, present := env.Identity(edge, m.Field); present {
			t.values.change(id, by)
		}
	case cond.Sum, cond.Avg:
		n := env.Number(edge, m.Field)
		switch {
		case !n.Known():
			return
		case t.count == 0:
			t.sum = n
		case by > 0:
			t.sum = t.sum.Add(n)
		default:
			t.sum = t.sum.Sub(n)
		}
		t.count += by
	case cond.Stddev:
		if n := env.Number(edge, m.Field); n.Known() {
			if t.spread == nil {
				t.spread = new(decimal.Spread)
			}
			t.spread.Change(n, by)
		}
	case cond.Min, cond.Max: // extremes expire by themselves
	}
}

// offer enters a value that lasts until expiry in the contest for Min or Max.
func (t *accumulator) offer(fn cond.Function, value decimal.Number, expiry window.Seq) {
	if !value.Known() {
		return
	}
	beats := func(a, b decimal.Number) bool {
		if fn == cond.Min {
			a, b = b, a
		}
		return a.Cmp(b) >= 0
	}
	end, sameExpiry := slices.BinarySearchFunc(t.extremes, expiry, func(e extreme, s window.Seq) int { return cmp.Compare(e.expiry, s) })
	if end < len(t.extremes) && beats(t.extremes[end].value, value) {
		return
	}
	start := end
	for start > 0 && beats(value, t.extremes[start-1].value) {
		start--
	}
	if sameExpiry {
		end++
	}
	t.extremes = slices.Replace(t.extremes, start, end, extreme{expiry, value})
}

func (t *accumulator) value(fn cond.Function, floor window.Seq) decimal.Number {
	switch fn {
	case cond.CountEdges:
		return decimal.Int(t.count)
	case cond.CountNodes:
		return decimal.Int(t.nodes.len())
	case cond.CountValues:
		return decimal.Int(t.values.len())
	case cond.Sum:
		if t.count > 0 {
			return t.sum
		}
	case cond.Avg:
		return t.sum.Div(decimal.Int(t.count))
	case cond.Stddev:
		if t.spread != nil {
			return t.spread.Deviation()
		}
	case cond.Min, cond.Max:
		for ; len(t.extremes) > 0; t.extremes = t.extremes[1:] {
			if t.extremes[0].expiry >= floor {
				return t.extremes[0].value
			}
		}
	}
	return decimal.Number{}
}
