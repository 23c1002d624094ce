package cond

import (
	"slices"

	"github.com/expr-lang/expr/ast"

	"github.com/weir/weir/detector/internal/decimal"
)

// The planner narrows a search by what a term says of sums: y.amount >= 0.9 * x.amount bounds
// the amount of y once x is bound. This file takes terms apart into such inequalities.

// maxAnalysed is the length of the longest term that is taken apart for the planner.
const maxAnalysed = 512

// A Linear is a constant plus multiples of quantities.
type Linear struct {
	Summands []Summand
	Constant decimal.Number
}

// A Summand is a multiple of a quantity. Its factor is not 0.
type Summand struct {
	Factor decimal.Number
	*Quantity
}

// Rises reports whether the sum grows with the quantity.
func (s Summand) Rises() bool { return s.Factor.Cmp(decimal.Int(0)) > 0 }

// Value returns the sum, which is unknown if any quantity is.
func (l *Linear) Value(env *Env) decimal.Number {
	sum := l.Constant
	for i := range l.Summands {
		s := &l.Summands[i]
		if part := s.Number(env).Mul(s.Factor); i == 0 && sum == decimal.Int(0) {
			sum = part
		} else {
			sum = sum.Add(part)
		}
	}
	return sum
}

// plus returns l + factor × other.
func (l Linear) plus(factor decimal.Number, other Linear) Linear {
	sum := Linear{slices.Clone(l.Summands), reduced(l.Constant.Add(factor.Mul(other.Constant)))}
	for _, s := range other.Summands {
		at := slices.IndexFunc(sum.Summands, func(own Summand) bool { return own.Text == s.Text })
		if at < 0 {
			at, sum.Summands = len(sum.Summands), append(sum.Summands, Summand{decimal.Int(0), s.Quantity})
		}
		sum.Summands[at].Factor = reduced(sum.Summands[at].Factor.Add(factor.Mul(s.Factor)))
	}
	sum.Summands = slices.DeleteFunc(sum.Summands, func(s Summand) bool { return s.Factor == decimal.Int(0) })
	return sum
}

func (l Linear) times(factor decimal.Number) Linear {
	return Linear{Constant: decimal.Int(0)}.plus(factor, l)
}

func (l Linear) minus(other Linear) Linear { return l.plus(decimal.Int(-1), other) }

// isUnsound reports whether some factor is not a number, or has outgrown exact arithmetic.
func isUnsound(q Inequality) bool {
	return !q.Constant.Known() || slices.ContainsFunc(q.Summands, func(s Summand) bool { return !s.Factor.Known() })
}

// reduced cancels a fraction, which keeps what is computed with it in machine words.
func reduced(n decimal.Number) decimal.Number {
	if !n.Known() {
		return n
	}
	if key := n.Key(); key.Large == "" {
		return decimal.New(key.Num, 0).Div(decimal.New(key.Den, 0))
	}
	return n
}

// An Inequality says that a sum is not negative, or if Strict that it is positive.
type Inequality struct {
	Linear
	Strict bool
	// IfPositive, if set, is a divisor that has been multiplied out. The inequality then
	// follows from its term only where that is positive.
	IfPositive *Quantity
}

// Fails reports whether the inequality is false, rather than true or unknown.
func (q *Inequality) Fails(env *Env) bool {
	sum := q.Value(env)
	if !sum.Known() {
		return false
	}
	order := sum.Cmp(decimal.Int(0))
	return order < 0 || order == 0 && q.Strict
}

// Solve returns the limit that the inequality puts on one of its quantities: a lower
// one if that [Summand.Rises], and otherwise an upper one.
func (q *Inequality) Solve(summand int) Linear {
	rest := Linear{slices.Delete(slices.Clone(q.Summands), summand, summand+1), q.Constant}
	return rest.times(decimal.Int(-1).Div(q.Summands[summand].Factor))
}

// analyse notes what a term implies for the values that it compares.
func (c *compiler) analyse(node ast.Node, term *Term) {
	comparison, ok := node.(*ast.BinaryNode)
	if !ok || len(term.Text) > maxAnalysed {
		return
	}
	left, right := comparison.Left, comparison.Right
	switch comparison.Operator {
	case "<", "<=":
		term.Inequalities = c.atMost(left, right, comparison.Operator == "<")
	case ">", ">=":
		term.Inequalities = c.atMost(right, left, comparison.Operator == ">")
	case "==":
		c.analyseEquality(left, right, term)
	}
	term.Inequalities = slices.DeleteFunc(term.Inequalities, isUnsound)
}

func (c *compiler) analyseEquality(left, right ast.Node, term *Term) {
	a, b := c.quantity(left), c.quantity(right)
	if a.operand.text == nil || b.operand.text == nil {
		return
	}
	if !a.isConstant() && !b.isConstant() {
		term.Equal = []*Quantity{a, b}
	}
	if a.operand.number == nil || b.operand.number == nil || a.operand.kind == nodeName || b.operand.kind == nodeName {
		return
	}
	isNumber := func(q *Quantity) bool { return q.operand.kind == number || q.operand.kind == literal }
	both := slices.DeleteFunc(slices.Concat(c.atMost(left, right, false), c.atMost(right, left, false)), isUnsound)
	if isNumber(a) || isNumber(b) {
		term.Inequalities = both
	} else {
		term.ifNumbers = both
	}
}

// atMost returns what follows from small <= large, or from small < large.
func (c *compiler) atMost(small, large ast.Node, strict bool) []Inequality {
	upper := c.linear(large)
	if name, args, isCall := call(small); isCall && name == "abs" && len(args) == 1 {
		inner := c.linear(args[0])
		if num, divisor := c.ratio(args[0]); divisor != nil && len(upper.Summands) == 0 {
			return multipliedOut(num, divisor, upper.Constant.Neg(), upper.Constant, strict)
		}
		return []Inequality{{Linear: upper.minus(inner), Strict: strict}, {Linear: upper.plus(decimal.Int(1), inner), Strict: strict}}
	}
	lower := c.linear(small)
	if num, divisor := c.ratio(small); divisor != nil && len(upper.Summands) == 0 {
		return multipliedOut(num, divisor, decimal.Number{}, upper.Constant, strict)
	}
	if num, divisor := c.ratio(large); divisor != nil && len(lower.Summands) == 0 {
		return multipliedOut(num, divisor, lower.Constant, decimal.Number{}, strict)
	}
	return []Inequality{{Linear: upper.minus(lower), Strict: strict}}
}

// ratio takes apart a division by one quantity.
func (c *compiler) ratio(node ast.Node) (num Linear, divisor *Quantity) {
	division, ok := node.(*ast.BinaryNode)
	if !ok || division.Operator != "/" {
		return Linear{}, nil
	}
	if divisor = c.quantity(division.Right); divisor.isConstant() {
		return Linear{}, nil
	}
	return c.linear(division.Left), divisor
}

// multipliedOut turns limits on num / divisor into least × divisor <= num <= most × divisor.
// For a limit that is unknown it gives an inequality that [Linear.isUnsound] discards.
func multipliedOut(num Linear, divisor *Quantity, least, most decimal.Number, strict bool) []Inequality {
	return []Inequality{
		{Linear: num.minus(just(divisor).times(least)), Strict: strict, IfPositive: divisor},
		{Linear: just(divisor).times(most).minus(num), Strict: strict, IfPositive: divisor},
	}
}

func just(q *Quantity) Linear { return Linear{[]Summand{{decimal.Int(1), q}}, decimal.Int(0)} }

// linear rewrites an expression as a [Linear]. A part that is not linear, such as
// x.amount * y.rate, becomes one quantity.
func (c *compiler) linear(node ast.Node) Linear {
	switch n := node.(type) {
	case *ast.UnaryNode:
		if n.Operator == "-" {
			return c.linear(n.Node).times(decimal.Int(-1))
		}
	case *ast.BinaryNode:
		if sum, ok := c.arithmetic(n); ok {
			return sum
		}
	}
	q := c.quantity(node)
	if q.isConstant() {
		return Linear{Constant: q.Number(nil)}
	}
	return just(q)
}

func (c *compiler) arithmetic(n *ast.BinaryNode) (sum Linear, ok bool) {
	if !slices.Contains([]string{"+", "-", "*", "/"}, n.Operator) {
		return sum, false
	}
	switch left, right := c.linear(n.Left), c.linear(n.Right); {
	case n.Operator == "+":
		return left.plus(decimal.Int(1), right), true
	case n.Operator == "-":
		return left.minus(right), true
	case n.Operator == "/":
		return left.times(decimal.Int(1).Div(right.Constant)), len(right.Summands) == 0
	case len(left.Summands) == 0:
		return right.times(left.Constant), true
	default:
		return left.times(right.Constant), len(right.Summands) == 0
	}
}
