package cond

import (
	"math"

	"github.com/expr-lang/expr/ast"

	"github.com/weir/weir/detector/internal/decimal"
	"github.com/weir/weir/window"
)

// A threshold is a term such as e.amount >= 5000, as a range of ranks. Searches test such
// terms on most edges that they look at, and this way takes no call and no division.
type threshold struct {
	place       Place
	field       Field
	least, most int64
}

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
	if outcomes[0] == yes {
		return &threshold{attribute.Place, attribute.Field, decimal.NoRank + 1, rank - margin}
	}
	return &threshold{attribute.Place, attribute.Field, rank + margin, math.MaxInt64}
}

func (t *threshold) admits(env *Env, edge window.Seq) bool {
	rank := env.Rank(edge, t.field)
	return t.least <= rank && rank <= t.most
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
