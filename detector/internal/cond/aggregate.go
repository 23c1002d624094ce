package cond

import (
	"slices"

	"github.com/expr-lang/expr/ast"

	"github.com/weir/weir/detector/internal/decimal"
	"github.com/weir/weir/detector/internal/syntax"
	"github.com/weir/weir/window"
)

// A Function is a way to aggregate.
type Function uint8

// The aggregate functions. The three counts are all spelled count.
const (
	CountEdges Function = iota
	CountNodes
	CountValues
	Sum
	Avg
	Min
	Max
	Stddev
	// First and Last are only for histories.
	First
	Last
)

var aggregateFunctions = map[string]Function{"count": CountEdges, "sum": Sum, "avg": Avg, "min": Min, "max": Max, "stddev": Stddev}

func (f Function) String() string {
	return [...]string{"count", "count", "count", "sum", "avg", "min", "max", "stddev", "first", "last"}[f]
}

// An Aggregate is one call of an aggregate function.
type Aggregate struct {
	// Text is the call, spelled in a standard way.
	Text     string
	Offset   int
	Function Function
	// Of is a node for CountNodes, and otherwise a link.
	Of    int
	Field Field
	// AtLeast is a count below which the condition cannot hold, or 0.
	AtLeast int
}

func (c *compiler) edgeAggregate(node ast.Node, fn Function, owner ast.Node, path string) (Aggregate, bool) {
	link := c.link(owner)
	if link < 0 {
		return Aggregate{}, false
	}
	a, ok := c.fieldAggregate(node, fn, owner, path)
	a.Of = link
	return a, ok
}

// fieldAggregate compiles an aggregate of edges, or of one of their fields.
func (c *compiler) fieldAggregate(node ast.Node, fn Function, owner ast.Node, path string) (Aggregate, bool) {
	a := Aggregate{Function: fn}
	switch {
	case path == "" && fn != CountEdges:
		c.fail(node, "write "+fn.String()+"("+identifier(owner)+".amount)", "%s needs an attribute", fn)
		return a, false
	case path == "":
		return a, true
	}
	a.Field = c.field(path)
	if fn == CountEdges {
		a.Function = CountValues
	} else if a.Field >= 0 {
		c.scope.Attributes[a.Field].Numeric = true
	}
	return a, true
}

// over aggregates the hops of one path.
func (a *Aggregate) over(e *Env, hops []window.Seq) decimal.Number {
	switch a.Function {
	case CountEdges:
		return decimal.Int(len(hops))
	case CountValues:
		seen := make([]Identity, 0, syntax.MaxHops)
		for _, hop := range hops {
			if id, present := e.Identity(hop, a.Field); present && !slices.Contains(seen, id) {
				seen = append(seen, id)
			}
		}
		return decimal.Int(len(seen))
	case Stddev:
		var spread decimal.Spread
		for _, hop := range hops {
			if n := e.Number(hop, a.Field); n.Known() {
				spread.Change(n, +1)
			}
		}
		return spread.Deviation()
	default:
		return a.fold(e, hops)
	}
}

func (a *Aggregate) fold(e *Env, hops []window.Seq) decimal.Number {
	var result decimal.Number
	count := 0
	for _, hop := range hops {
		n := e.Number(hop, a.Field)
		if !n.Known() {
			continue
		}
		switch count++; {
		case count == 1, a.Function == Min && n.Cmp(result) < 0, a.Function == Max && n.Cmp(result) > 0:
			result = n
		case a.Function == Sum || a.Function == Avg:
			result = result.Add(n)
		}
	}
	if a.Function == Avg {
		return result.Div(decimal.Int(count))
	}
	return result
}
