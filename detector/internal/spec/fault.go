package spec

import (
	"fmt"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"

	"github.com/weir/weir/detector/internal/syntax"
)

// A Fault is something wrong at a place in a file. Line and Column count from 1.
type Fault struct {
	Line, Column  int
	Source        string
	Message, Hint string
}

func (f *File) newFault(line, column int, message, hint string) Fault {
	fault := Fault{Line: line, Column: column, Message: message, Hint: hint}
	if 0 < line && line <= len(f.lines) {
		fault.Source = f.lines[line-1]
	}
	return fault
}

func (f *File) faultAt(line, column int, message, hint string) {
	if len(f.Faults) <= MaxFaults {
		f.Faults = append(f.Faults, f.newFault(line, column, message, hint))
	}
}

func (f *File) fault(node *yaml.Node, message, hint string) {
	f.faultAt(node.Line, node.Column, message, hint)
}

func (f *File) faultf(node *yaml.Node, hint, format string, args ...any) {
	f.fault(node, fmt.Sprintf(format, args...), hint)
}

// Locate places an error that was found in a value's text.
//
// Quotes, escapes and folded lines make the source differ from the value. But the
// value's visible characters stand in the source in order, so they are followed
// there one by one.
func (f *File) Locate(v Value, err *syntax.Error) Fault {
	c := sourceCursor{lines: f.lines, line: v.node.Line - 1, column: v.node.Column - 1, escapes: v.node.Style&yaml.DoubleQuotedStyle != 0}
	switch {
	case v.node.Style&(yaml.LiteralStyle|yaml.FoldedStyle) != 0:
		c.line, c.column = c.line+1, 0
	case v.node.Style&(yaml.DoubleQuotedStyle|yaml.SingleQuotedStyle) != 0:
		c.column++
	}
	line, column := v.node.Line-1, v.node.Column-1
	for offset, r := range v.Text {
		if unicode.IsSpace(r) && offset == err.Offset && offset > 0 {
			break
		}
		if unicode.IsSpace(r) {
			continue
		}
		if !c.seek(r) {
			break
		}
		if line, column = c.line, c.column; offset >= err.Offset {
			break
		}
		c.column += c.width
		column = c.column
	}
	return f.newFault(line+1, column+1, err.Message, err.Hint)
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

// Line returns the line on which a value that is present starts.
func (v Value) Line() int { return v.node.Line }

// startsWithBang finds a lone ! before a value. The parser drops it without a
// trace, which would turn a condition into its opposite.
func (f *File) startsWithBang(node *yaml.Node) bool {
	line := f.lines[min(node.Line, len(f.lines))-1]
	if !strings.Contains(line, "! ") {
		return false
	}
	runes := []rune(line)
	return strings.HasPrefix(string(runes[min(node.Column-1, len(runes)):]), "! ")
}
