package yamlfile

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A Problem is something wrong in a file, or in a flag or variable that stands for one of its keys.
type Problem struct {
	// File names the file, flag or variable. It is empty for a key that nothing set.
	File string
	// Line and Column count from 1; Column counts characters. Both are 0 outside a file.
	Line, Column int
	// Source is the text of that line, unless the file is secret.
	Source  string
	Message string
	// Hint suggests a fix, or is empty.
	Hint string
}

// Error gives the place and the message, the line with a caret, and the hint.
func (p Problem) Error() string {
	text := p.Message
	if p.Line > 0 {
		text = fmt.Sprintf("%s:%d:%d: %s", p.File, p.Line, p.Column, text)
	} else if p.File != "" {
		text = p.File + ": " + text
	}
	text = printable(text)
	if strings.TrimSpace(p.Source) != "" {
		line, column := excerpt([]rune(printable(p.Source)), p.Column-1)
		text += fmt.Sprintf("\n  %s\n  %*s^", line, column, "")
	}
	if p.Hint != "" {
		text += "\n  hint: " + printable(p.Hint)
	}
	return text
}

// Problems is a list of problems in the order of their files.
type Problems []Problem

// Error gives each problem on lines of its own.
func (p Problems) Error() string {
	texts := make([]string, len(p))
	for i, problem := range p {
		texts[i] = problem.Error()
	}
	return strings.Join(texts, "\n")
}

// printable replaces what a terminal would act on, character for character.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case !unicode.IsPrint(r):
			return utf8.RuneError
		default:
			return r
		}
	}, text)
}

// excerpt cuts a long line down to the part around a column.
func excerpt(line []rune, column int) (text string, at int) {
	const width, ellipsis = 120, "..."
	column = min(max(column, 0), len(line))
	start := max(0, min(column-width/2, len(line)-width))
	end := min(len(line), start+width)
	text, at = string(line[start:end]), column-start
	if start > 0 {
		text, at = ellipsis+text, at+len(ellipsis)
	}
	if end < len(line) {
		text += ellipsis
	}
	return text, at
}
