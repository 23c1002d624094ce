package cond

import (
	"slices"
	"strings"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser/lexer"

	"github.com/weir/weir/detector/internal/decimal"
	"github.com/weir/weir/detector/internal/syntax"
	"github.com/weir/weir/internal/spelling"
	"github.com/weir/weir/window"
)

// matchNames resolves the names in one term of where, and notes what it needs.
type matchNames struct {
	*compiler
	term  *Term
	reads []read
}

type read struct {
	place Place
	field Field
}

func (m *matchNames) reference(node, owner ast.Node, path string) operand {
	if path == "" {
		index := m.node(node)
		if index < 0 {
			return operand{}
		}
		m.term.Needs.Nodes |= 1 << index
		return m.term.note(node, nodeOperand(index))
	}
	place, ok := m.place(owner)
	if !ok {
		return operand{}
	}
	field := m.field(path)
	m.reads, m.term.Fields = append(m.reads, read{place, field}), append(m.term.Fields, field)
	return m.term.note(node, m.fieldAt(place, field))
}

// fieldAt compiles a field of the edge at a place.
func (c *compiler) fieldAt(place Place, field Field) operand {
	o := operand{
		kind:   attribute,
		number: func(e *Env) decimal.Number { return e.Number(e.Edges[place], field) },
		text:   func(e *Env) string { return e.text(e.Edges[place], field) },
	}
	switch {
	case field >= 0:
		scope := c.scope
		o.number = func(e *Env) decimal.Number { return ValueNumber(e.Log, e.Log.Value(e.Edges[place], e.Columns[field])) }
		o.usedAsNumber = func() { scope.Attributes[field].Numeric = true }
	case field == TimeField:
		o.kind = number
	case field != IDField:
		o.kind = nodeName
	}
	return o
}

func nodeOperand(index int) operand {
	return operand{kind: nodeName, text: func(e *Env) string { return view(e.Log.Name(e.Nodes[index])) }}
}

// place resolves e, p, first(p), last(p) or prev(p).
func (m *matchNames) place(owner ast.Node) (Place, bool) {
	selector, args, isCall := call(owner)
	if isCall {
		if len(args) != 1 || selector != "first" && selector != "last" && selector != "prev" {
			m.fail(owner, "the hops of a path p are p, prev(p), first(p) and last(p)", "this has no attributes")
			return 0, false
		}
		owner = args[0]
	}
	link := m.link(owner)
	if link < 0 {
		return 0, false
	}
	switch isPath := m.scope.Pattern.Links[link].IsPath; {
	case isCall && !isPath:
		m.fail(owner, "a path has a length, as in -[p]->{2,6}", "%s needs a path, and %s is a single edge", selector, owner)
		return 0, false
	case selector == "last":
		return m.needTip(Tip(link, window.Dst)), true
	case selector == "first" || !isPath:
		return m.needTip(Tip(link, window.Src)), true
	case m.term.Path >= 0 && m.term.Path != link:
		m.fail(owner, "use first(), last() or an aggregate for one of them", "a term can walk only one path hop by hop")
		return 0, false
	}
	m.term.Path = link
	if selector == "prev" {
		m.term.UsesPrev = true
		return PrevHop, true
	}
	return Hop, true
}

func (m *matchNames) needTip(place Place) Place {
	m.term.Needs.Tips |= 1 << place
	return place
}

func (m *matchNames) aggregate(node ast.Node, fn Function, arg ast.Node) operand {
	owner, path := member(arg)
	pattern := m.scope.Pattern
	link := pattern.Link(identifier(owner))
	if pattern.Node(identifier(owner)) >= 0 || link >= 0 && !pattern.Links[link].IsPath {
		return m.fail(node, "to aggregate over many matches, put it in having, with by", "in where, %s runs only over the hops of a path", fn)
	}
	a, ok := m.edgeAggregate(node, fn, owner, path)
	if !ok {
		return operand{}
	}
	m.term.Needs.Paths |= 1 << link
	return m.term.note(node, m.numberResult(func(e *Env) decimal.Number { return a.over(e, e.Hops[link]) }))
}

// node resolves the name of a node, or returns -1.
func (c *compiler) node(name ast.Node) int {
	pattern := c.scope.Pattern
	index := pattern.Node(identifier(name))
	switch {
	case index >= 0:
	case pattern.Link(identifier(name)) >= 0:
		c.fail(name, "read one of its attributes, as in "+identifier(name)+".amount", "%s is an edge, not a value", name)
	default:
		hint := spelling.Suggest(identifier(name), "nodes", pattern.NodeNames())
		c.fail(name, hint+" (an attribute is written e.amount, and text in quotes)", "match has no node named %q", identifier(name))
	}
	return index
}

// link resolves the name of an edge or a path, or returns -1.
func (c *compiler) link(name ast.Node) int {
	pattern := c.scope.Pattern
	index := pattern.Link(identifier(name))
	switch {
	case index >= 0:
	case identifier(name) == "":
		c.fail(name, "write e.amount, where e names an edge in match", "expected the name of an edge")
	case pattern.Node(identifier(name)) >= 0:
		c.fail(name, "name an edge in match, as in (a)-[e]->(b), and write e.amount", "%s is a node, and only edges have attributes", name)
	case identifier(name) == "lists":
		c.fail(name, "test for a member with in", "a list is not a value")
	default:
		c.fail(name, spelling.Suggest(identifier(name), "named edges", pattern.LinkNames()), "match has no edge named %q", identifier(name))
	}
	return index
}

func (c *compiler) field(name string) Field { return c.scope.Field(name) }

// shape spells a term with a blank for each of the pattern's names.
func shape(text string, pattern *syntax.Pattern) string {
	tokens, err := lexer.Lex(file.NewSource(text))
	if err != nil {
		return text
	}
	names := slices.Concat(pattern.NodeNames(), pattern.LinkNames())
	var b strings.Builder
	for i, token := range tokens {
		isMember := i > 0 && tokens[i-1].Is(lexer.Operator, ".")
		isCalled := i+1 < len(tokens) && tokens[i+1].Is(lexer.Bracket, "(")
		if token.Is(lexer.Identifier) && !isMember && !isCalled && slices.Contains(names, token.Value) {
			token.Value = "_"
		}
		b.WriteString(token.String())
	}
	return b.String()
}
