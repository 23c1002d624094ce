package cond

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/expr-lang/expr/ast"

	"github.com/weir/weir/detector/internal/decimal"
	"github.com/weir/weir/internal/spelling"
)

// A builtin is a function of the language, other than an aggregate.
type builtin struct {
	// example is a call, for hints.
	example          string
	minArgs, maxArgs int
	compile          func(c *compiler, args []ast.Node) operand
}

// builtins returns the functions by name. It is not a variable, because compiling a
// call leads back to it.
func builtins() map[string]builtin {
	return map[string]builtin{
		"abs":   {"abs(e.amount)", 1, 1, numeric(decimal.Number.Abs)},
		"floor": {"floor(e.amount)", 1, 1, numeric(decimal.Number.Floor)},
		"ceil":  {"ceil(e.amount)", 1, 1, numeric(decimal.Number.Ceil)},
		"round": {"round(e.amount) or round(e.amount, 2)", 1, 2, (*compiler).round},
		"sqrt":  {"sqrt(e.amount)", 1, 1, numeric(sqrt)},
		"log":   {"log(e.amount) or log(e.amount, 10)", 1, 2, (*compiler).log},
		"min":   {"min(x.amount, y.amount) or min(p.amount)", 2, maxArguments, extreme(-1)},
		"max":   {"max(x.amount, y.amount) or max(p.amount)", 2, maxArguments, extreme(+1)},

		"lower": {"lower(e.email)", 1, 1, textual(strings.ToLower)},
		"upper": {"upper(e.currency)", 1, 1, textual(strings.ToUpper)},
		"trim":  {`trim(e.memo) or trim(e.account, "0")`, 1, 2, (*compiler).trim},
		"len":   {"len(e.memo)", 1, 1, (*compiler).length},

		"duration": {`duration("1h30m")`, 1, 1, (*compiler).duration},
		"date":     {`date("2026-03-01") or date("2026-03-01T09:30:00Z")`, 1, 1, (*compiler).date},
		"hour":     {`hour(e.time, "Europe/Berlin")`, 1, 2, onClock(hour)},
		"weekday":  {`weekday(e.time, "Europe/Berlin")`, 1, 2, onClock(weekday)},

		"distance": {"distance(x.lat, x.lon, y.lat, y.lon)", 4, 4, (*compiler).distance},
		"inCIDR":   {`inCIDR(e.ip, "10.0.0.0/8") or inCIDR(e.ip, lists.networks)`, 2, 2, (*compiler).inCIDR},
	}
}

const maxArguments = 16

func (c *compiler) function(node ast.Node, name string, args []ast.Node) operand {
	known := builtins()
	fn, isAggregate := aggregateFunctions[name]
	b, isBuiltin := known[name]
	switch {
	case name == "first" || name == "last" || name == "prev":
		return c.fail(node, "read one of its attributes, as in "+name+"(p).amount", "%s gives an edge, not a value", name)
	case isAggregate && len(args) == 1:
		return c.names.aggregate(node, fn, args[0])
	case isAggregate && !isBuiltin:
		return c.fail(node, "write "+name+"(p.amount)", "%s takes one argument, not %d", name, len(args))
	case !isBuiltin:
		names := slices.Concat(slices.Collect(maps.Keys(known)), slices.Collect(maps.Keys(aggregateFunctions)), []string{"first", "last", "prev"})
		slices.Sort(names)
		return c.fail(node, spelling.Suggest(name, "functions", slices.Compact(names)), "unknown function %q", name)
	case len(args) < b.minArgs || len(args) > b.maxArgs:
		return c.fail(node, "write "+b.example, "%s takes %s, not %d", name, b.arity(), len(args))
	default:
		result := b.compile(c, args)
		c.opaque = c.opaque || result.kind != literal // duration("5m") is a constant like any other
		return result
	}
}

func (b builtin) arity() string {
	switch {
	case b.maxArgs == 1:
		return "one argument"
	case b.minArgs == b.maxArgs:
		return strconv.Itoa(b.maxArgs) + " arguments"
	default:
		return strconv.Itoa(b.minArgs) + " to " + strconv.Itoa(b.maxArgs) + " arguments"
	}
}

// conditional compiles c ? a : b, which is unknown if c is.
func (c *compiler) conditional(n *ast.ConditionalNode) operand {
	test := c.asTest(c.compile(n.Cond))
	a, b := c.compile(n.Exp1), c.compile(n.Exp2)
	return c.either(a, b, test)
}

// coalesce compiles a ?? b, which is b where a is unknown.
func (c *compiler) coalesce(a, b operand) operand {
	if a.kind == null {
		return b
	}
	return c.either(a, b, func(e *Env) truth {
		if a.kind == condition {
			return truthOf(a.test(e) != unknown)
		}
		return truthOf(!a.isMissing(e))
	})
}

// either is a where choose is true, and b where it is false.
func (c *compiler) either(a, b operand, choose test) operand {
	c.opaque = true
	if a.kind == null && b.kind == null {
		return a
	}
	if a.kind == condition || b.kind == condition {
		branches := [...]test{yes: c.branchTest(a), unknown: c.branchTest(operand{kind: null}), no: c.branchTest(b)}
		return tested(func(e *Env) truth { return branches[choose(e)](e) })
	}
	branches := [...]operand{yes: branch(a), unknown: branch(operand{kind: null}), no: branch(b)}
	o := operand{
		kind: attribute, verbatim: a.verbatim || b.verbatim || a.kind == nodeName || b.kind == nodeName,
		number: func(e *Env) decimal.Number { return branches[choose(e)].number(e) },
		text:   func(e *Env) string { return branches[choose(e)].text(e) },
	}
	if (a.kind == nodeName || a.kind == null) && (b.kind == nodeName || b.kind == null) {
		o.kind = nodeName
	}
	return o
}

func (c *compiler) branchTest(o operand) test {
	if o.kind == null {
		return func(*Env) truth { return unknown }
	}
	return c.asTest(o)
}

// branch gives a value both a number and a text.
func branch(o operand) operand {
	if o.number == nil {
		o.number = func(*Env) decimal.Number { return decimal.Number{} }
	}
	if o.text == nil {
		o.text = func(*Env) string { return "" }
	}
	return o
}
