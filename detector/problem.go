package detector

import "github.com/weir/weir/internal/yamlfile"

// A Problem is a fault in a rule file.
type Problem struct {
	File string
	// Line and Column count from 1; Column counts characters.
	Line, Column int
	// Source is the text of that line.
	Source  string
	Message string
	// Hint suggests a fix, or is empty.
	Hint string
}

// Error gives the place and the message, the line with a caret, and the hint.
func (p Problem) Error() string { return yamlfile.Problem(p).Error() }

// Problems is a list of faults in the order of their files.
type Problems []Problem

// Error gives each problem on lines of its own.
func (p Problems) Error() string {
	inner := make(yamlfile.Problems, len(p))
	for i := range p {
		inner[i] = yamlfile.Problem(p[i])
	}
	return inner.Error()
}
