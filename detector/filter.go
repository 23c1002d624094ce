package detector

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/weir/weir/detector/internal/cond"
)

// A Filter is a condition on the fields of one record, in the language of where.
// It is safe for concurrent use.
type Filter struct {
	filter *cond.Filter
}

// CompileFilter compiles a condition such as status == "settled". Its names are
// fields: a plain name, a dotted path, or $env["Any Name"]. The error is a
// [Problem].
func CompileFilter(condition string) (*Filter, error) {
	filter, err := cond.CompileFilter(condition)
	if err == nil {
		return &Filter{filter}, nil
	}
	before := strings.Split(condition[:min(err.Offset, len(condition))], "\n")
	line := len(before)
	return nil, Problem{
		File: "filter", Line: line, Column: utf8.RuneCountInString(before[line-1]) + 1,
		Source: strings.Split(condition, "\n")[line-1], Message: err.Message, Hint: err.Hint,
	}
}

// Fields names the fields that the filter reads.
func (f *Filter) Fields() []string { return slices.Clone(f.filter.Fields) }

// Match reports whether the condition is true of a record, given the value of each
// of [Filter.Fields]. A value of "" is missing.
func (f *Filter) Match(values []string) bool { return f.filter.Holds(values) }
