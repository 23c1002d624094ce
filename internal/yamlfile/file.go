// Package yamlfile reads the YAML that people write for Weir: rules, rule tests and the
// configuration. It collects all the problems of a file, each with its place.
//
// It walks the parser's nodes because decoding into structs gives no columns, stops at
// some errors, quotes values that may be secret, and turns 007 into 7.
package yamlfile

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// MaxProblems is the number of problems after which a file is read no further.
const MaxProblems = 100

// ReadFile is [os.ReadFile] with a limit, which is a whole number of MiB.
func ReadFile(path string, maxBytes int) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	text, err := io.ReadAll(io.LimitReader(f, int64(maxBytes)+1))
	if len(text) > maxBytes {
		return nil, fmt.Errorf("%s is larger than the limit of %d MiB", path, maxBytes>>20)
	}
	return text, err
}

// A File is a file that is being read.
type File struct {
	// Name is how problems refer to the file.
	Name string
	// Secret keeps the file's lines out of its problems, since they may hold passwords.
	Secret bool
	// Problems is in the order found.
	Problems Problems

	lines []string
}

// Report adds a problem at a node. The hint may be empty.
func (f *File) Report(at *yaml.Node, hint, format string, args ...any) {
	f.Add(f.problem(at.Line, at.Column, fmt.Sprintf(format, args...), hint))
}

// Add adds a problem, unless there are too many.
func (f *File) Add(p Problem) {
	if !f.Full() {
		f.Problems = append(f.Problems, p)
	}
}

// Full reports whether there are too many problems to go on.
func (f *File) Full() bool { return len(f.Problems) > MaxProblems }

// Sorted returns the problems in the order of the file, each once.
func (f *File) Sorted() Problems {
	problems := slices.SortedStableFunc(slices.Values(f.Problems), func(a, b Problem) int { return cmp.Or(a.Line-b.Line, a.Column-b.Column) })
	if f.Full() {
		last := &problems[MaxProblems]
		last.Source, last.Message, last.Hint = "", "too many faults; the rest of the file was not checked", ""
	}
	return slices.Compact(problems)
}

func (f *File) problem(line, column int, message, hint string) Problem {
	p := Problem{File: f.Name, Line: line, Column: column, Message: message, Hint: hint}
	if !f.Secret && 0 < line && line <= len(f.lines) {
		p.Source = f.lines[line-1]
	}
	return p
}

// StartsWithBang reports whether a lone ! stands before a value. The parser drops that
// without a trace, which would turn a condition into its opposite.
func (f *File) StartsWithBang(node *yaml.Node) bool {
	line := f.lines[min(node.Line, len(f.lines))-1]
	if !strings.Contains(line, "! ") {
		return false
	}
	runes := []rune(line)
	return strings.HasPrefix(string(runes[min(node.Column-1, len(runes)):]), "! ")
}
