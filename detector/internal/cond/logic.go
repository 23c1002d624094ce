package cond

import (
	"regexp"
	"strings"

	"github.com/expr-lang/expr/ast"
)

// A truth is ordered so that negation is a subtraction.
type truth uint8

const (
	no truth = iota
	unknown
	yes
)

type test func(*Env) truth

func truthOf(b bool) truth {
	if b {
		return yes
	}
	return no
}

func parseTruth(text string) truth {
	switch {
	case text == "true", text == "1": // the usual spellings first, since folding case is slow
		return yes
	case text == "false", text == "0":
		return no
	case strings.EqualFold(text, "true"):
		return yes
	case strings.EqualFold(text, "false"):
		return no
	default:
		return unknown
	}
}

func tested(t test) operand { return operand{kind: condition, test: t} }

func not(t test) operand { return tested(func(e *Env) truth { return yes - t(e) }) }

// junction is "and" if no is decisive, and "or" if yes is.
func junction(left, right test, decisive truth) operand {
	return tested(func(e *Env) truth {
		a := left(e)
		if a == decisive {
			return a
		}
		if b := right(e); b == decisive || b == unknown {
			return b
		}
		return a
	})
}

// noteComparison keeps track of whether the term can be a [Gate].
func (c *compiler) noteComparison(left, right operand) {
	switch {
	case left.kind == literal:
		c.constants = append(c.constants, left.spelling)
	case right.kind == literal:
		c.constants = append(c.constants, right.spelling)
	default:
		c.opaque = true
	}
}

// orderings gives each operator's truth for less, equal and greater.
var orderings = map[string][3]truth{"<": {yes, no, no}, "<=": {yes, yes, no}, ">": {no, no, yes}, ">=": {no, yes, yes}}

func (c *compiler) ordering(operator string, left, right operand) operand {
	c.noteComparison(left, right)
	outcomes := orderings[operator]
	if left.kind == nodeName && right.kind == nodeName {
		return tested(func(e *Env) truth { return outcomes[strings.Compare(left.text(e), right.text(e))+1] })
	}
	a, b := c.asNumber(left), c.asNumber(right)
	return tested(func(e *Env) truth {
		x, y := a(e), b(e)
		if !x.Known() || !y.Known() {
			return unknown
		}
		return outcomes[x.Cmp(y)+1]
	})
}

func (c *compiler) equality(left, right operand) operand {
	c.noteComparison(left, right)
	if left.kind == null || left.kind == literal && right.kind != null {
		left, right = right, left
	}
	switch {
	case c.failed:
		return operand{}
	case right.kind == null:
		return c.missing(left)
	case left.kind == condition || right.kind == condition:
		return sameTruth(c.asTest(left), c.asTest(right))
	case left.kind == nodeName || right.kind == nodeName:
		return sameText(left, right)
	case right.kind == literal && !right.number(nil).Known():
		if left.kind == number {
			c.asNumber(right)
		}
		return sameText(left, right)
	default:
		return sameValue(left, right)
	}
}

func (c *compiler) missing(o operand) operand {
	if o.kind != attribute && o.kind != number {
		return c.fail(o.node, "compare an attribute with nil, as in e.device == nil", "%s is never missing", o.node)
	}
	return tested(func(e *Env) truth { return truthOf(o.isMissing(e)) })
}

func sameTruth(left, right test) operand {
	return tested(func(e *Env) truth {
		a, b := left(e), right(e)
		if a == unknown || b == unknown {
			return unknown
		}
		return truthOf(a == b)
	})
}

func sameText(left, right operand) operand {
	return tested(func(e *Env) truth {
		a, b := left.text(e), right.text(e)
		if a == "" || b == "" && right.kind != literal {
			return unknown
		}
		return truthOf(a == b)
	})
}

// sameValue compares as numbers what spells a number, and the rest as text.
func sameValue(left, right operand) operand {
	texts := sameText(left, right).test
	return tested(func(e *Env) truth {
		a, b := left.number(e), right.number(e)
		switch {
		case a.Known() && b.Known():
			return truthOf(a.Cmp(b) == 0)
		case a.Known() && right.text(e) != "", b.Known() && left.text(e) != "":
			return no
		case a.Known() || b.Known():
			return unknown
		default:
			return texts(e)
		}
	})
}

func (c *compiler) textTest(operator string, left, right operand) operand {
	c.opaque = true
	for _, o := range [...]operand{left, right} {
		if o.text == nil {
			return c.fail(o.node, "", "%s needs text on both sides", operator)
		}
	}
	holds := strings.Contains
	switch operator {
	case "startsWith":
		holds = strings.HasPrefix
	case "endsWith":
		holds = strings.HasSuffix
	case "matches":
		const hint = `write a regular expression in Go's syntax, such as "^DE[0-9]+$"`
		if _, quoted := right.node.(*ast.StringNode); !quoted {
			return c.fail(right.node, hint, "matches takes a quoted text")
		}
		expression, err := regexp.Compile(right.spelling)
		if err != nil {
			return c.fail(right.node, hint, "%v", err)
		}
		holds = func(text, _ string) bool { return expression.MatchString(text) }
	}
	return tested(func(e *Env) truth {
		a, b := left.text(e), right.text(e)
		if a == "" || b == "" && right.kind != literal {
			return unknown
		}
		return truthOf(holds(a, b))
	})
}
