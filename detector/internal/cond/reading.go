package cond

import (
	"slices"

	"github.com/expr-lang/expr/ast"
)

// A Reading is a part of a term, as written, and its value. That is "" if it is unknown.
type Reading struct {
	Text, Value string
}

// An input is a node, an attribute or an aggregate that a term reads.
type input struct {
	text    string
	operand operand
}

// note records that the term reads a node of its syntax tree, and returns the operand.
func (t *Term) note(node ast.Node, o operand) operand {
	if text := node.String(); !slices.ContainsFunc(t.inputs, func(in input) bool { return in.text == text }) {
		t.inputs = append(t.inputs, input{text, o})
	}
	return o
}

// Readings returns the values in env of all that the term reads.
func (t *Term) Readings(env *Env) (readings []Reading) {
	for _, in := range t.inputs {
		readings = append(readings, Reading{in.text, in.operand.text(env)})
	}
	return readings
}

// IsUnknown reports whether the term is neither true nor false in env.
func (t *Term) IsUnknown(env *Env) bool { return t.test(env) == unknown }
