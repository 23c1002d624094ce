package cond

import (
	"sync"

	"github.com/expr-lang/expr/ast"

	"github.com/weir/weir/detector/internal/decimal"
	"github.com/weir/weir/detector/internal/syntax"
)

// A Filter is a condition on the fields of a single record.
type Filter struct {
	Fields []string
	test   test
}

// envs spares each test of a filter the allocation of an Env.
var envs = sync.Pool{New: func() any { return new(Env) }}

// Holds reports whether the condition is true of the values of Fields, where ""
// is missing. It is safe for concurrent use.
func (f *Filter) Holds(values []string) bool {
	env, _ := envs.Get().(*Env)
	env.fields = values
	holds := f.test(env) == yes
	env.fields = nil
	envs.Put(env)
	return holds
}

// CompileFilter compiles a condition whose names are fields.
func CompileFilter(text string) (*Filter, *syntax.Error) {
	tree, err := parse(text)
	if err != nil {
		return nil, err
	}
	c := compiler{source: source(text), scope: &Scope{}}
	c.names = recordNames{&c}
	t, ok := c.term(tree)
	if !ok {
		return nil, c.faults[0]
	}
	filter := &Filter{test: t}
	for _, field := range c.scope.Attributes {
		filter.Fields = append(filter.Fields, field.Name)
	}
	return filter, nil
}

// recordNames resolves the names in a filter.
type recordNames struct{ *compiler }

func (r recordNames) reference(node, owner ast.Node, path string) operand {
	name := identifier(owner)
	switch {
	case name == "", name == "$env" && path == "":
		return r.fail(node, `write status, payment.status or $env["Payment Status"]`, "expected the name of a field")
	case name == "$env":
		name = path
	case path != "":
		name += "." + path
	}
	return fieldOperand(r.scope.attribute(name))
}

func (r recordNames) aggregate(node ast.Node, fn Function, _ ast.Node) operand {
	return r.fail(node, "aggregate in a rule's having", "a filter sees one record, so it has no %s", fn)
}

func fieldOperand(index Field) operand {
	return operand{
		kind:   attribute,
		number: func(e *Env) decimal.Number { return decimal.Parse(e.fields[index]) },
		text:   func(e *Env) string { return e.fields[index] },
	}
}
