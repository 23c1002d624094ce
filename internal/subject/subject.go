// Package subject compares NATS subjects that may hold the wildcards * and >.
package subject

import (
	"slices"
	"strings"
)

// Covered reports whether one of the filters takes every subject that pattern matches.
func Covered(pattern string, filters []string) bool {
	return slices.ContainsFunc(filters, func(filter string) bool { return match(filter, pattern, false) })
}

// Overlaps reports whether one of the filters takes some subject that pattern matches.
func Overlaps(pattern string, filters []string) bool {
	return slices.ContainsFunc(filters, func(filter string) bool { return match(filter, pattern, true) })
}

// match compares token by token. If partly is set, a wildcard in the pattern is met by
// any token of the filter.
func match(filter, pattern string, partly bool) bool {
	for {
		have, filterRest, filterGoesOn := strings.Cut(filter, ".")
		want, patternRest, patternGoesOn := strings.Cut(pattern, ".")
		switch {
		case have == ">" || want == ">":
			return have == ">" || partly
		case have != want && have != "*" && (want != "*" || !partly):
			return false
		case !filterGoesOn || !patternGoesOn:
			return filterGoesOn == patternGoesOn
		}
		filter, pattern = filterRest, patternRest
	}
}
