package yamlfile

import (
	"fmt"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"
)

// Locate returns a problem at a byte offset in the value of a scalar.
//
// Quotes, escapes and folded lines make the source differ from the value. But the
// value's visible characters stand in the source in order, so they are followed
// there one by one.
func (f *File) Locate(node *yaml.Node, at int, message, hint string) Problem {
	c := sourceCursor{lines: f.lines, line: node.Line - 1, column: node.Column - 1, escapes: node.Style&yaml.DoubleQuotedStyle != 0}
	switch {
	case node.Style&(yaml.LiteralStyle|yaml.FoldedStyle) != 0:
		c.line, c.column = c.line+1, 0
	case node.Style&(yaml.DoubleQuotedStyle|yaml.SingleQuotedStyle) != 0:
		c.column++
	}
	line, column := node.Line-1, node.Column-1
	for offset, r := range node.Value {
		if unicode.IsSpace(r) && offset == at && offset > 0 {
			break
		}
		if unicode.IsSpace(r) {
			continue
		}
		if !c.seek(r) {
			break
		}
		if line, column = c.line, c.column; offset >= at {
			break
		}
		c.column += c.width
		column = c.column
	}
	return f.problem(line+1, column+1, message, hint)
}

// A sourceCursor is a position in a file, counted from 0 and in characters.
type sourceCursor struct {
	lines        []string
	line, column int
	escapes      bool
	width        int    // of what seek last found
	runes        []rune // of the line
}

// seek moves on to the next place that spells r.
func (c *sourceCursor) seek(r rune) bool {
	for ; c.line < len(c.lines); c.line, c.column, c.runes = c.line+1, 0, nil {
		if c.runes == nil {
			c.runes = []rune(c.lines[c.line])
		}
		for ; c.column < len(c.runes); c.column++ {
			if c.width = c.spells(c.runes[c.column:], r); c.width > 0 {
				return true
			}
		}
	}
	return false
}

// spells returns the length of r's spelling at the start of source, or 0.
func (c *sourceCursor) spells(source []rune, r rune) int {
	const escapeLen = len(`\u0000`)
	switch {
	case source[0] == r:
		return 1
	case c.escapes && source[0] == '\\' && len(source) >= escapeLen && strings.EqualFold(string(source[:escapeLen]), fmt.Sprintf(`\u%04x`, r)):
		return escapeLen
	default:
		return 0
	}
}
