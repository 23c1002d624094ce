package cond

import (
	"strings"
	"unicode/utf8"

	"github.com/expr-lang/expr/ast"

	"github.com/weir/weir/detector/internal/decimal"
)

// textResult returns a computed text. Like an attribute, it is a number where it spells one,
// unless it comes from a node's name.
func (c *compiler) textResult(from kind, text func(*Env) string) operand {
	if c.opaque = true; from == nodeName {
		return operand{kind: nodeName, text: text}
	}
	return operand{kind: attribute, verbatim: true, text: text, number: func(e *Env) decimal.Number { return decimal.Parse(text(e)) }}
}

// textual makes a builtin of a function of one text.
func textual(f func(string) string) func(*compiler, []ast.Node) operand {
	return func(c *compiler, args []ast.Node) operand {
		value := c.asValue(c.compile(args[0]))
		return c.textResult(value.kind, func(e *Env) string { return f(value.text(e)) })
	}
}

// trim removes white space from both ends, or else any of the given characters.
func (c *compiler) trim(args []ast.Node) operand {
	if len(args) == 1 {
		return textual(strings.TrimSpace)(c, args)
	}
	characters, _ := c.quoted(args[1], `trim(e.account, "0")`)
	return textual(func(text string) string { return strings.Trim(text, characters) })(c, args)
}

// length compiles len, which counts characters.
func (c *compiler) length(args []ast.Node) operand {
	value := c.asValue(c.compile(args[0]))
	return c.numberResult(func(e *Env) decimal.Number {
		if text := value.text(e); text != "" {
			return decimal.Int(utf8.RuneCountInString(text))
		}
		return decimal.Number{}
	})
}

// slice compiles text[from:to]. The bounds count characters, from the end if negative.
func (c *compiler) slice(n *ast.SliceNode) operand {
	value := c.asValue(c.compile(n.Node))
	from, to := c.bound(n.From, 0), c.bound(n.To, 1<<31)
	return c.textResult(value.kind, func(e *Env) string {
		text := value.text(e)
		start, startOK := from(e)
		end, endOK := to(e)
		if !startOK || !endOK {
			return ""
		}
		first := byteOffset(text, start)
		return text[first:max(first, byteOffset(text, end))]
	})
}

func (c *compiler) bound(node ast.Node, fallback int64) func(*Env) (int64, bool) {
	if node == nil {
		return func(*Env) (int64, bool) { return fallback, true }
	}
	o := c.compile(node)
	value := c.asNumber(o)
	whole := func(e *Env) (int64, bool) {
		digits, places, ok := value(e).Digits()
		return digits, ok && places == 0
	}
	if o.kind == literal {
		if _, ok := whole(nil); !ok {
			c.fail(node, "write e.iban[0:2] or e.card[-4:]", "the bounds of a slice are whole numbers")
		}
	}
	return whole
}

// byteOffset returns where a character starts, or the nearer end of the text.
func byteOffset(text string, index int64) int {
	if index < 0 {
		index += int64(utf8.RuneCountInString(text))
	}
	for offset := range text {
		if index--; index < 0 {
			return offset
		}
	}
	return len(text)
}

// quoted returns the text of an argument that must be written out.
func (c *compiler) quoted(node ast.Node, example string) (text string, ok bool) {
	if n, ok := node.(*ast.StringNode); ok {
		return n.Value, true
	}
	c.fail(node, "write "+example, "expected a quoted text")
	return "", false
}
