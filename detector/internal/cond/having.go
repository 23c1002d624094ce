package cond

import (
	"slices"
	"strconv"

	"github.com/expr-lang/expr/ast"

	"github.com/weir/weir/detector/internal/decimal"
	"github.com/weir/weir/detector/internal/syntax"
	"github.com/weir/weir/internal/spelling"
)

// maxAggregates bounds the running state of one group.
const maxAggregates = 32

// A Having is a condition on all the matches that share a key.
type Having struct {
	Aggregates []Aggregate
	// Terms holds the parts that && joins. They have only a text and a test.
	Terms []*Term
	again []test // the conditions of again_if
}

// Holds reports whether the condition is true of the key and the aggregates in env.
func (h *Having) Holds(env *Env) bool {
	for _, t := range h.Terms {
		if !t.Holds(env) {
			return false
		}
	}
	return true
}

// Levels returns the number of conditions that [Scope.AgainIf] has added.
func (h *Having) Levels() int { return len(h.again) }

// Level returns the position, from 1, of the last of those conditions that is true, or 0.
func (h *Having) Level(env *Env) int {
	level := len(h.again)
	for level > 0 && h.again[level-1](env) != yes {
		level--
	}
	return level
}

// AgainIf adds a condition of again_if to h, and its aggregates to those of h.
func (s *Scope) AgainIf(h *Having, text string) []*syntax.Error {
	tree, err := parse(text)
	if err != nil {
		return []*syntax.Error{err}
	}
	c := compiler{source: source(text), scope: s}
	c.names = &groupNames{&c, h, new(Term)}
	t, _ := c.term(tree)
	h.again = append(h.again, t)
	return c.faults
}

// Having compiles the text of having. It reports the first fault of each term.
func (s *Scope) Having(text string) (*Having, []*syntax.Error) {
	tree, err := parse(text)
	if err != nil {
		return nil, []*syntax.Error{err}
	}
	c := compiler{source: source(text), scope: s}
	names := &groupNames{compiler: &c, Having: new(Having)}
	c.names = names
	for _, node := range conjuncts(tree, nil) {
		names.current = &Term{Text: node.String(), Path: -1}
		if t, ok := c.term(node); ok {
			names.current.test, names.Terms = t, append(names.Terms, names.current)
			names.noteLowerBound(node)
		}
	}
	return names.Having, c.faults
}

// groupNames resolves the names in having.
type groupNames struct {
	*compiler
	*Having
	current *Term
}

func (g *groupNames) reference(node, owner ast.Node, path string) operand {
	if path != "" {
		if _, _, isCall := call(owner); !isCall && g.link(owner) < 0 {
			return operand{}
		}
		return g.fail(node, "aggregate it, as in sum(e.amount), or test each match in where", "in having, %s has many values", node)
	}
	index := g.node(node)
	if index >= 0 && !slices.Contains(g.scope.Key, index) {
		return g.fail(node, "write count("+identifier(node)+"), add it to by, or test it in where", "in having, %s stands for many nodes", node)
	}
	return g.current.note(node, nodeOperand(index))
}

func (g *groupNames) aggregate(node ast.Node, fn Function, arg ast.Node) operand {
	owner, path := member(arg)
	pattern := g.scope.Pattern
	a, ok := Aggregate{Function: CountNodes, Of: pattern.Node(identifier(owner))}, true
	if name := identifier(arg); name != "" && a.Of < 0 && pattern.Link(name) < 0 {
		known := slices.Concat(pattern.NodeNames(), pattern.LinkNames())
		return g.fail(arg, spelling.Suggest(name, "names", known), "match has no node or edge named %q", name)
	}
	if a.Of < 0 || fn != CountEdges || path != "" {
		a, ok = g.edgeAggregate(node, fn, owner, path)
	}
	if !ok {
		return operand{}
	}
	a.Text, a.Offset = node.String(), g.source.offset(node.Location())
	index := g.find(node)
	if index < 0 {
		index, g.Aggregates = len(g.Aggregates), append(g.Aggregates, a)
	}
	if index == maxAggregates {
		return g.fail(node, "split the rule", "having has at most %d different aggregates", maxAggregates)
	}
	return g.current.note(node, g.numberResult(func(e *Env) decimal.Number { return e.Aggregates[index] }))
}

func (g *groupNames) find(node ast.Node) int {
	text := node.String()
	return slices.IndexFunc(g.Aggregates, func(a Aggregate) bool { return a.Text == text })
}

// noteLowerBound recognises a term such as count(x) >= 3, which lets small groups
// be dismissed unseen.
func (g *groupNames) noteLowerBound(node ast.Node) {
	comparison, ok := node.(*ast.BinaryNode)
	if !ok {
		return
	}
	count, bound := comparison.Left, comparison.Right
	switch comparison.Operator {
	case "<", "<=":
		count, bound = bound, count
	case ">", ">=", "==":
	default:
		return
	}
	index := g.find(count)
	atLeast, err := strconv.ParseInt(identifier(bound), 10, 31)
	if err != nil || index < 0 || g.Aggregates[index].Function > CountValues {
		return
	}
	if comparison.Operator == "<" || comparison.Operator == ">" {
		atLeast++
	}
	g.Aggregates[index].AtLeast = max(g.Aggregates[index].AtLeast, int(atLeast))
}
