package cond

import (
	"math"
	"sort"

	"github.com/expr-lang/expr/ast"

	"github.com/weir/weir/detector/internal/decimal"
	"github.com/weir/weir/window"
)

// A threshold is a term such as e.amount >= 5000. Searches test such terms on most edges
// that they look at, and this way takes two comparisons of integers.
type threshold struct {
	place Place
	field Field
	// ranks holds the numbers that pass. digits holds the same for each number of decimal places.
	ranks  interval
	digits [maxPlaces + 1]interval
}

// maxPlaces and maxDigits bound what [window.Value.Decimal] returns.
const (
	maxPlaces = 18
	maxDigits = 1 << 58
)

type interval struct{ least, most int64 }

func (i interval) has(n int64) bool { return i.least <= n && n <= i.most }

// threshold returns the threshold that a term is, or nil.
func (c *compiler) threshold(node ast.Node) *threshold {
	comparison, ok := node.(*ast.BinaryNode)
	if !ok {
		return nil
	}
	outcomes, ok := orderings[comparison.Operator]
	if !ok {
		return nil
	}
	attribute, bound := c.quantity(comparison.Left), c.quantity(comparison.Right)
	if attribute.isConstant() {
		attribute, bound, outcomes[0], outcomes[2] = bound, attribute, outcomes[2], outcomes[0]
	}
	if !attribute.IsField || attribute.Field < 0 || !bound.isConstant() {
		return nil
	}
	rank := bound.Number(nil).Rank()
	if rank == decimal.NoRank || rank%2 != 0 { // only an even rank stands for one number
		return nil
	}
	margin := int64(1)
	if outcomes[1] == yes {
		margin = 0
	}
	t := &threshold{place: attribute.Place, field: attribute.Field, ranks: interval{rank + margin, math.MaxInt64}}
	isUpper := outcomes[0] == yes
	if isUpper {
		t.ranks = interval{decimal.NoRank + 1, rank - margin}
	}
	for places := range t.digits {
		// The answer changes once as the digits rise.
		turn := int64(sort.Search(2*maxDigits, func(i int) bool { return t.ranks.has(decimal.New(int64(i)-maxDigits, places).Rank()) != isUpper })) - maxDigits
		if t.digits[places] = (interval{turn, math.MaxInt64}); isUpper {
			t.digits[places] = interval{math.MinInt64, turn - 1}
		}
	}
	return t
}

func (t *threshold) admits(env *Env, edge window.Seq) bool {
	v := env.Log.Value(edge, env.Columns[t.field])
	if digits, places, ok := v.Decimal(); ok {
		return t.digits[places].has(digits)
	}
	return t.ranks.has(ValueNumber(env.Log, v).Rank())
}

// Rank returns the [decimal.Number.Rank] of an attribute of the edge at s.
func (e *Env) Rank(s window.Seq, attribute Field) int64 {
	v := e.Log.Value(s, e.Columns[attribute])
	if digits, places, ok := v.Decimal(); ok {
		if rank, ok := decimal.QuickRank(digits, places); ok {
			return rank
		}
	}
	return ValueNumber(e.Log, v).Rank()
}
