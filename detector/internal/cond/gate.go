package cond

import (
	"slices"
	"strings"

	"github.com/expr-lang/expr/ast"

	"github.com/weir/weir/detector/internal/decimal"
	"github.com/weir/weir/window"
)

// A term with more constants, or with longer numbers, is not worth a table.
const (
	maxGateConstants = 64
	maxGateDigits    = 64
)

// A Gate is a term that only compares one attribute of one edge with constants, as
// e.amount >= 1000 does. Its truth changes only at those constants, so one table look-up
// can tell which of many rules an edge may concern.
type Gate struct {
	Place     Place
	Field     Field
	Constants []string
	filter    Filter
}

// Admits reports whether the term is true of an edge with this value.
func (g *Gate) Admits(value string) bool { return g.filter.Holds([]string{value}) }

func (m *matchNames) gate(node ast.Node) *Gate {
	if reads := slices.Compact(m.reads); len(reads) != 1 || reads[0].field < 0 || reads[0].place == PrevHop ||
		m.opaque || m.term.Needs.Nodes != 0 || len(m.constants) > maxGateConstants {
		return nil
	}
	if slices.ContainsFunc(m.constants, func(c string) bool { return len(decimal.Parse(c).String()) > maxGateDigits }) {
		return nil
	}
	c := compiler{source: m.source, scope: m.scope}
	c.names = gateNames{recordNames{&c}}
	t, _ := c.term(node) // it compiled a moment ago
	return &Gate{Place: m.reads[0].place, Field: m.reads[0].field, Constants: m.constants, filter: Filter{test: t}}
}

// gateNames takes every name for the only field of a record.
type gateNames struct{ recordNames }

func (gateNames) reference(_, _ ast.Node, _ string) operand { return fieldOperand(0) }

// Classes divides all values into classes that no gate with the given constants
// can tell apart: each constant, each stretch of numbers between two, other text,
// and missing.
type Classes struct {
	// Samples holds a value of each class.
	Samples []string
	numbers []decimal.Number // sorted
	texts   map[string]int
}

const (
	missingClass = iota
	otherTextClass
	firstNumberClass
)

// NewClasses returns the classes for the given constants.
func NewClasses(constants []string) *Classes {
	c := &Classes{texts: map[string]int{}}
	var texts []string
	for _, constant := range constants {
		if n := decimal.Parse(constant); n.Known() {
			c.numbers = append(c.numbers, n)
		} else {
			texts = append(texts, constant)
		}
	}
	slices.SortFunc(c.numbers, decimal.Number.Cmp)
	c.numbers = slices.CompactFunc(c.numbers, func(a, b decimal.Number) bool { return a.Cmp(b) == 0 })

	longerThanAll := "?" + strings.Join(texts, "")
	c.Samples = []string{missingClass: "", otherTextClass: longerThanAll, firstNumberClass: "0"}
	for i, n := range c.numbers {
		if i == 0 {
			c.Samples[firstNumberClass] = n.Sub(decimal.Int(1)).String()
		}
		above := n.Add(decimal.Int(1))
		if i+1 < len(c.numbers) {
			above = n.Add(c.numbers[i+1]).Div(decimal.Int(2))
		}
		c.Samples = append(c.Samples, n.String(), above.String())
	}
	for _, text := range texts {
		if _, seen := c.texts[text]; !seen {
			c.texts[text], c.Samples = len(c.Samples), append(c.Samples, text)
		}
	}
	return c
}

// Of returns the index in Samples of a value's class.
func (c *Classes) Of(log *window.Log, v window.Value) int {
	if v == 0 {
		return missingClass
	}
	n := ValueNumber(log, v)
	if !n.Known() {
		return max(otherTextClass, c.texts[view(log.Text(v))])
	}
	return c.ofNumber(n)
}

// OfText is [Classes.Of] for a value that is not in a log. n is the number that it spells, if any.
func (c *Classes) OfText(text string, n decimal.Number) int {
	switch {
	case n.Known():
		return c.ofNumber(n)
	case text == "":
		return missingClass
	}
	return max(otherTextClass, c.texts[text])
}

func (c *Classes) ofNumber(n decimal.Number) int {
	// This runs for every edge, and slices.BinarySearchFunc would take twice as long.
	low, high := 0, len(c.numbers)
	for low < high {
		middle := (low + high) / 2
		switch c.numbers[middle].Cmp(n) {
		case 0:
			return firstNumberClass + 2*middle + 1
		case -1:
			low = middle + 1
		default:
			high = middle
		}
	}
	return firstNumberClass + 2*low
}
