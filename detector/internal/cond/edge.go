package cond

import (
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/expr-lang/expr/ast"

	"github.com/weir/weir/detector/internal/decimal"
	"github.com/weir/weir/detector/internal/syntax"
	"github.com/weir/weir/internal/spelling"
	"github.com/weir/weir/window"
)

// EdgeNames gives the names that an expression on a single edge may use.
type EdgeNames struct {
	Edge string
	// Nodes maps each name to SrcField or DstField.
	Nodes map[string]Field
	// Undirected is set if a node may be at either end, so that its name cannot be read.
	Undirected bool
}

// An Expression is worked out from one edge.
type Expression struct {
	// Text is the expression, spelled in a standard way.
	Text    string
	operand operand
}

// Holds reports whether a condition is true of the edge at s.
func (x *Expression) Holds(env *Env, s window.Seq) bool {
	env.Edges[Hop] = s
	return x.operand.test(env) == yes
}

// Value returns a number, or else a text, which is "" for unknown. The text holds
// only until the log changes.
func (x *Expression) Value(env *Env, s window.Seq) (decimal.Number, string) {
	env.Edges[Hop] = s
	o := &x.operand
	if o.kind == condition {
		return decimal.Number{}, [...]string{no: "false", unknown: "", yes: "true"}[o.test(env)]
	}
	if o.kind != nodeName && !o.verbatim {
		if n := o.number(env); n.Known() || o.kind == number {
			return n, ""
		}
	}
	return decimal.Number{}, o.text(env)
}

// EdgeCondition compiles a condition on one edge.
func (s *Scope) EdgeCondition(text string, names EdgeNames) (*Expression, *syntax.Error) {
	return s.onEdge(text, names, func(c *compiler, tree ast.Node) operand { return tested(c.asTest(c.compile(tree))) })
}

// EdgeValue compiles an expression of any type on one edge.
func (s *Scope) EdgeValue(text string, names EdgeNames) (*Expression, *syntax.Error) {
	return s.onEdge(text, names, func(c *compiler, tree ast.Node) operand {
		o := c.compile(tree)
		if o.kind == null {
			return c.fail(tree, "", "this is always unknown")
		}
		return o
	})
}

func (s *Scope) onEdge(text string, names EdgeNames, compile func(*compiler, ast.Node) operand) (*Expression, *syntax.Error) {
	tree, err := parse(text)
	if err != nil {
		return nil, err
	}
	c := &compiler{source: source(text), scope: s}
	c.names = edgeNames{c, names}
	if o := compile(c, tree); !c.failed {
		return &Expression{Text: tree.String(), operand: o}, nil
	}
	return nil, c.faults[0]
}

// edgeNames resolves the names in an expression on one edge.
type edgeNames struct {
	*compiler
	EdgeNames
}

func (n edgeNames) reference(node, owner ast.Node, path string) operand {
	name := identifier(owner)
	field, isNode := n.Nodes[name]
	switch {
	case n.isEdge(owner) && path != "":
		return n.fieldAt(Hop, n.field(path))
	case n.isEdge(owner):
		return n.fail(node, "read one of its attributes, as in "+name+".amount", "%s is an edge, not a value", name)
	case isNode && path != "":
		return n.fail(node, "look it up, as in tables.accounts["+name+"]."+path, "%s is a node, and only edges have attributes", name)
	case isNode && n.Undirected:
		return n.fail(node, "read "+n.Edge+".src or "+n.Edge+".dst", "%s may be either end of the edge", name)
	case isNode:
		return n.fieldAt(Hop, field)
	default:
		return n.unknownName(owner)
	}
}

func (n edgeNames) isEdge(node ast.Node) bool { return n.Edge != "" && identifier(node) == n.Edge }

func (n edgeNames) unknownName(node ast.Node) operand {
	if n.Edge == "" {
		return n.fail(node, "name the edge, as in (src)-[h]->(dst)", "unknown name %s", node)
	}
	return n.fail(node, "the edge is "+n.Edge+" here, so an attribute is written "+n.Edge+".amount, and text in quotes", "unknown name %s", node)
}

func (n edgeNames) aggregate(node ast.Node, fn Function, _ ast.Node) operand {
	return n.fail(node, "aggregate in a history's value, or in a rule's having", "this sees one edge, so it has no %s", fn)
}

// Field returns the field of a given name, and notes that it is read.
func (s *Scope) Field(name string) Field {
	if field, ok := builtinFields[name]; ok {
		return field
	}
	return s.attribute(name)
}

// IsBuiltinField reports whether every edge has a field of this name.
func IsBuiltinField(name string) bool {
	_, ok := builtinFields[name]
	return ok
}

// WriteDigests writes a digest of each list and table that has been read.
func (s *Scope) WriteDigests(w io.Writer) {
	for _, name := range s.ListsUsed {
		fmt.Fprintf(w, " %x", s.Lists[name].Digest())
	}
	for _, name := range s.TablesUsed {
		fmt.Fprintf(w, " %x", s.Tables[name].Digest())
	}
}

// HistoryValue compiles the value of a history. For CountNodes, the aggregate's Field
// is the end at which the node is.
func (s *Scope) HistoryValue(text string, names EdgeNames) (Aggregate, *syntax.Error) {
	var a Aggregate
	x, err := s.onEdge(text, names, func(c *compiler, tree ast.Node) operand {
		a = edgeNames{c, names}.historyValue(tree)
		return operand{}
	})
	if err == nil {
		a.Text = x.Text
	}
	return a, err
}

func (n edgeNames) historyValue(tree ast.Node) Aggregate {
	const hint = "write count(h), count(node), count(h.x), sum, min, max, avg or stddev of h.x, first(h).x or last(h).x; put arithmetic under derive"
	owner, selected := member(tree)
	name, args, _ := call(owner)
	fn, isAggregate := aggregateFunctions[name]
	if selects := selected != "" && (name == "first" || name == "last"); len(args) != 1 || !selects && (!isAggregate || selected != "") {
		n.fail(tree, hint, "this is not the value of a history")
		return Aggregate{}
	}
	of, path := member(args[0])
	end, isNode := n.Nodes[identifier(of)]
	switch {
	case isNode && isAggregate && fn == CountEdges && path == "":
		if node := identifier(of); node == "src" || node == "dst" {
			n.fail(of, "count a free node, as in (src)-[h]->(*payee) with count(payee)", "%s is always one node", node)
		}
		return Aggregate{Function: CountNodes, Field: end}
	case identifier(of) == "", isNode, !isAggregate && path != "":
		n.fail(args[0], hint, "%s cannot take this", name)
	case !n.isEdge(of):
		known := slices.DeleteFunc(append(slices.Sorted(maps.Keys(n.Nodes)), n.Edge), func(name string) bool { return name == "" })
		n.fail(of, spelling.Suggest(identifier(of), "names", known), "of has no node or edge named %q", identifier(of))
	case name == "first":
		return Aggregate{Function: First, Field: n.field(selected)}
	case name == "last":
		return Aggregate{Function: Last, Field: n.field(selected)}
	default:
		a, _ := n.fieldAggregate(tree, fn, of, path)
		return a
	}
	return Aggregate{}
}

// Text returns a field of the edge at s as it was spelled, or "" if it is missing.
// It holds only until the log changes.
func (e *Env) Text(s window.Seq, f Field) string { return e.text(s, f) }
