// Package syntax parses the small languages of a rule: its pattern, its order
// and its durations. Each parser reads its text once, without recursion.
package syntax

import (
	"fmt"
	"strings"
)

// An Error is a fault at a byte offset in the text that was parsed.
type Error struct {
	Offset  int
	Message string
	Hint    string
}

func (e *Error) Error() string { return e.Message }

// Errorf returns an [Error] without a hint.
func Errorf(offset int, format string, args ...any) *Error {
	return &Error{Offset: offset, Message: fmt.Sprintf(format, args...)}
}

// Hinting sets the hint, and returns e.
func (e *Error) Hinting(format string, args ...any) *Error {
	e.Hint = fmt.Sprintf(format, args...)
	return e
}

// Closest returns the known name that name is a likely misspelling of, or "".
func Closest(name string, known []string) string {
	const longestCompared = 64
	best, bestDistance := "", min(2, len(name)/3)+1
	for _, candidate := range known {
		if max(len(name), len(candidate)) > longestCompared {
			continue
		}
		if d := editDistance(strings.ToLower(name), strings.ToLower(candidate)); d < bestDistance {
			best, bestDistance = candidate, d
		}
	}
	return best
}

// Suggest words a hint for a name that is not among the known ones: the likely
// spelling, or else what there is to choose from. what is their plural.
func Suggest(name, what string, known []string) string {
	const mostListed = 16
	switch best := Closest(name, known); {
	case best != "":
		return fmt.Sprintf("did you mean %q?", best)
	case len(known) == 0:
		return "there are no " + what
	case len(known) > mostListed:
		return fmt.Sprintf("the %s include %s", what, strings.Join(known[:mostListed], ", "))
	default:
		return fmt.Sprintf("the %s are %s", what, strings.Join(known, ", "))
	}
}

// editDistance counts insertions, deletions, changes and swaps of neighbours.
func editDistance(a, b string) int {
	older, old, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		older, old, row = old, row, older
		row[0] = i + 1
		for j := range len(b) {
			change := old[j]
			if a[i] != b[j] {
				change++
			}
			row[j+1] = min(change, old[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
