package cond

import (
	"strconv"
	"strings"

	"github.com/expr-lang/expr/ast"

	"github.com/weir/weir/detector/internal/decimal"
	"github.com/weir/weir/detector/internal/syntax"
)

// A kind is the type of an expression, as far as it is known beforehand.
type kind uint8

const (
	faulty kind = iota // already reported
	condition
	number    // the result of arithmetic
	literal   // a number or a text
	attribute // a number, a text, or missing
	nodeName  // always a text
	null
)

// An operand is a compiled expression, in each of the forms that its kind allows.
// A text of "" is missing.
type operand struct {
	kind     kind
	node     ast.Node
	test     test
	number   func(*Env) decimal.Number
	text     func(*Env) string
	spelling string // of a literal
	// verbatim marks a text that keeps its spelling even where that is a number's.
	verbatim bool
	// usedAsNumber tells an attribute's scope that text will not do.
	usedAsNumber func()
}

func (o *operand) isMissing(e *Env) bool {
	return (o.kind == nodeName || !o.number(e).Known()) && o.text(e) == ""
}

// names resolves what differs between where, having and a filter.
type names interface {
	// reference compiles a name, with the dotted path after it if any.
	reference(node, owner ast.Node, path string) operand
	// aggregate compiles a call such as count(p) or sum(p.amount).
	aggregate(node ast.Node, fn Function, arg ast.Node) operand
}

type compiler struct {
	source source
	scope  *Scope
	names  names
	faults []*syntax.Error
	failed bool // in the current term

	// constants gathers the literals that attributes are compared with. opaque is set once
	// the term's truth may depend on more than those comparisons, so that it cannot be a
	// [Gate]. Every operator that computes something must set it; calls set it by themselves.
	constants []string
	opaque    bool
}

// fail reports a fault, unless the term already has one.
func (c *compiler) fail(node ast.Node, hint, format string, args ...any) operand {
	if !c.failed {
		fault := syntax.Errorf(c.source.offset(start(node)), format, args...)
		fault.Hint = hint
		c.faults, c.failed = append(c.faults, fault), true
	}
	return operand{node: node}
}

func (c *compiler) term(node ast.Node) (t test, ok bool) {
	c.failed, c.constants, c.opaque = false, nil, false
	t = c.asTest(c.compile(node))
	return t, !c.failed
}

func (c *compiler) compile(node ast.Node) operand {
	o := c.dispatch(node)
	o.node = node
	return o
}

func (c *compiler) dispatch(node ast.Node) operand {
	switch n := node.(type) {
	case *ast.StringNode:
		return constant(n.Value)
	case *ast.BoolNode:
		return operand{kind: condition, test: func(*Env) truth { return truthOf(n.Value) }}
	case *ast.NilNode:
		return operand{kind: null}
	case *ast.UnaryNode:
		return c.unary(n)
	case *ast.BinaryNode:
		return c.binary(n)
	case *ast.ConditionalNode:
		return c.conditional(n)
	case *ast.SliceNode:
		return c.slice(n)
	case *ast.ArrayNode:
		return c.fail(node, "test for a member with in", "a list is not a value")
	case *ast.IdentifierNode:
		if strings.ContainsAny(n.Value[:1], ".0123456789") {
			return c.numeral(n)
		}
	}
	if parts, ok := c.tableParts(node); ok {
		return c.cell(node, parts)
	}
	if name, args, ok := call(node); ok {
		return c.function(node, name, args)
	}
	if owner, path := member(node); path != "" || identifier(owner) != "" {
		return c.names.reference(node, owner, path)
	}
	return c.fail(node, "conditions have && || not, comparisons, + - * / %, in and functions such as abs", "this kind of expression is not supported")
}

func constant(spelling string) operand {
	value := decimal.Parse(spelling)
	return operand{
		kind: literal, spelling: spelling,
		number: func(*Env) decimal.Number { return value },
		text:   func(*Env) string { return spelling },
	}
}

func (c *compiler) numeral(n *ast.IdentifierNode) operand {
	spelling := strings.TrimSuffix(strings.ReplaceAll(n.Value, "_", ""), ".")
	if strings.HasPrefix(spelling, ".") {
		spelling = "0" + spelling
	}
	if !decimal.Parse(spelling).Known() {
		return c.fail(n, "if it is text, write "+strconv.Quote(n.Value), "%s is not a decimal number", n.Value)
	}
	return constant(spelling)
}

func (c *compiler) unary(n *ast.UnaryNode) operand {
	inner := c.compile(n.Node)
	if n.Operator == "!" || n.Operator == "not" {
		return not(c.asTest(inner))
	}
	value := c.asNumber(inner)
	switch {
	case n.Operator == "+":
		return inner
	case inner.kind == literal && !c.failed:
		return constant(value(nil).Neg().String())
	default:
		return c.numberResult(func(e *Env) decimal.Number { return value(e).Neg() })
	}
}

var arithmetic = map[string]func(a, b decimal.Number) decimal.Number{
	"+": decimal.Number.Add, "-": decimal.Number.Sub, "*": decimal.Number.Mul, "/": decimal.Number.Div, "%": decimal.Number.Rem,
}

func (c *compiler) binary(n *ast.BinaryNode) operand {
	left := c.compile(n.Left)
	if n.Operator == "in" {
		return c.membership(left, n.Right)
	}
	right := c.compile(n.Right)
	switch n.Operator {
	case "&&", "and":
		return junction(c.asTest(left), c.asTest(right), no)
	case "||", "or":
		return junction(c.asTest(left), c.asTest(right), yes)
	case "??":
		return c.coalesce(left, right)
	case "==":
		return c.equality(left, right)
	case "!=":
		return not(c.equality(left, right).test)
	case "<", "<=", ">", ">=":
		return c.ordering(n.Operator, left, right)
	case "contains", "startsWith", "endsWith", "matches":
		return c.textTest(n.Operator, left, right)
	}
	op, ok := arithmetic[n.Operator]
	if !ok {
		return c.fail(n, "the arithmetic operators are + - * / %", "the operator %s is not supported", n.Operator)
	}
	a, b := c.asNumber(left), c.asNumber(right)
	return c.numberResult(func(e *Env) decimal.Number { return op(a(e), b(e)) })
}

func (c *compiler) numberResult(value func(*Env) decimal.Number) operand {
	c.opaque = true
	return operand{kind: number, number: value, text: func(e *Env) string { return value(e).String() }}
}

func (c *compiler) asNumber(o operand) func(*Env) decimal.Number {
	switch {
	case o.kind == nodeName:
		c.fail(o.node, "compare it with ==, != or in", "%s is a node's name, which is text and not a number", o.node)
	case o.kind == literal && !o.number(nil).Known():
		c.fail(o.node, `text compares with ==, != or in; for times there are duration("5m") and date("2026-03-01")`, "%s is not a number", o.node)
	case o.kind == condition || o.kind == null:
		c.fail(o.node, "not binds tightly: write not (a < b)", "expected a number here")
	case o.usedAsNumber != nil:
		o.usedAsNumber()
	}
	return o.number
}

// asValue checks that an operand has a text.
func (c *compiler) asValue(o operand) operand {
	if o.kind == condition || o.kind == null {
		return c.fail(o.node, "", "expected a text or a number here")
	}
	return o
}

func (c *compiler) asTest(o operand) test {
	if o.kind == attribute {
		c.opaque = true
		return func(e *Env) truth { return parseTruth(o.text(e)) }
	}
	if o.kind != condition && o.kind != faulty {
		c.fail(o.node, "compare it with something", "%s is a value, not a condition", o.node)
	}
	return o.test
}
