package cond

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/expr-lang/expr/ast"

	"github.com/weir/weir/detector/internal/decimal"
	"github.com/weir/weir/internal/spelling"
)

// A List is a set of values, in which a look-up takes constant time.
type List struct {
	texts   map[string]struct{}
	numbers map[decimal.Key]struct{}
	// Digest is equal for lists with the same values, in whatever order.
	Digest func() []byte
}

// NewList returns the set of the given values.
func NewList(values []string) *List {
	l := &List{texts: make(map[string]struct{}, len(values)), numbers: map[decimal.Key]struct{}{}}
	for _, value := range values {
		l.texts[value] = struct{}{}
		if n := decimal.Parse(value); n.Known() {
			l.numbers[n.Key()] = struct{}{}
		}
	}
	l.Digest = sync.OnceValue(func() []byte {
		h := sha256.New()
		for _, value := range l.values() {
			fmt.Fprintf(h, "%d:%s", len(value), value)
		}
		return h.Sum(nil)
	})
	return l
}

func (l *List) values() []string { return slices.Sorted(maps.Keys(l.texts)) }

func (l *List) has(o operand) operand {
	return tested(func(e *Env) truth {
		if o.kind != nodeName {
			if n := o.number(e); n.Known() {
				_, found := l.numbers[n.Key()]
				return truthOf(found)
			}
		}
		text := o.text(e)
		if text == "" {
			return unknown
		}
		_, found := l.texts[text]
		return truthOf(found)
	})
}

func (c *compiler) membership(value operand, right ast.Node) operand {
	if value.text == nil {
		return c.fail(value.node, `write "x not in list" or "not (x in list)"`, "in needs a value on its left")
	}
	if array, ok := right.(*ast.ArrayNode); ok {
		return c.inArray(value, array)
	}
	if parts, ok := c.tableParts(right); ok {
		return c.hasRow(value, right, parts)
	}
	owner, name := member(right)
	if identifier(owner) != "lists" || name == "" {
		return c.fail(right, `write ["wire", "cash"], or lists.name for one under lists`, "in needs a list on its right")
	}
	list := c.list(right, name)
	if list == nil {
		return operand{}
	}
	if len(list.texts) > maxGateConstants {
		c.opaque = true
	} else {
		c.constants = append(c.constants, list.values()...)
	}
	return list.has(value)
}

// list resolves the name of a list, or returns nil.
func (c *compiler) list(node ast.Node, name string) *List {
	list := c.scope.Lists[name]
	if list == nil {
		c.fail(node, spelling.Suggest(name, "lists that this file can use", slices.Sorted(maps.Keys(c.scope.Lists))), "unknown list %q", name)
	} else if !slices.Contains(c.scope.ListsUsed, name) {
		c.scope.ListsUsed = append(c.scope.ListsUsed, name)
	}
	return list
}

// inArray looks the literals up at once, and tests the other items one by one.
func (c *compiler) inArray(value operand, array *ast.ArrayNode) operand {
	var literals []string
	var others []test
	for _, node := range array.Nodes {
		if item := c.compile(node); item.kind == literal {
			literals = append(literals, item.spelling)
		} else {
			others = append(others, c.equality(value, item).test)
		}
	}
	c.constants = append(c.constants, literals...)
	result := NewList(literals).has(value)
	for _, other := range others {
		result = junction(result.test, other, yes)
	}
	return result
}

// excludesNothing reports whether a term that has compiled says only that a node is not
// in an empty list. It is always true, so the search need not know of it.
func (c *compiler) excludesNothing(term ast.Node) bool {
	negation, ok := term.(*ast.UnaryNode)
	if !ok {
		return false
	}
	in, ok := negation.Node.(*ast.BinaryNode)
	if !ok || in.Operator != "in" || negation.Operator == "+" {
		return false
	}
	lists, name := member(in.Right)
	if list := c.scope.Lists[name]; identifier(lists) != "lists" || list == nil || len(list.texts) > 0 {
		return false
	}
	owner, path := member(in.Left)
	pattern, subject := c.scope.Pattern, identifier(owner)
	return path == "" && pattern.Node(subject) >= 0 || (path == "src" || path == "dst") && pattern.Link(subject) >= 0
}
