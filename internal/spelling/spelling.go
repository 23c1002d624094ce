// Package spelling finds the word that a typo was meant to be.
package spelling

import (
	"fmt"
	"strings"
)

// longestCompared bounds the work for one word.
const longestCompared = 64

// Suggest words a hint for a name that is not among the known ones: the likely
// spelling, or else what there is to choose from. what is their plural.
func Suggest(name, what string, known []string) string {
	const mostListed = 20
	switch nearest := Nearest(name, known); {
	case nearest != "":
		return fmt.Sprintf("did you mean %q?", nearest)
	case len(known) == 0:
		return "there are no " + what
	case len(known) > mostListed:
		return fmt.Sprintf("the %s include %s", what, strings.Join(known[:mostListed], ", "))
	default:
		return fmt.Sprintf("the %s are %s", what, strings.Join(known, ", "))
	}
}

// Nearest returns the word closest to typo, or "" if none is close. Case, and
// the difference between - and _, count for nothing.
func Nearest(typo string, words []string) string {
	fold := func(s string) []rune { return []rune(strings.ReplaceAll(strings.ToLower(s), "-", "_")) }
	nearest, least := "", min(len(typo)/3+1, 3)
	for _, word := range words {
		if max(len(typo), len(word)) > longestCompared {
			continue
		}
		if d := distance(fold(typo), fold(word)); d < least {
			nearest, least = word, d
		}
	}
	return nearest
}

// distance counts the insertions, deletions, changes and swaps of neighbours
// that turn a into b.
func distance(a, b []rune) int {
	older, previous, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		older, previous, row = previous, row, older
		row[0] = i + 1
		for j := range b {
			change := previous[j]
			if a[i] != b[j] {
				change++
			}
			row[j+1] = min(change, row[j]+1, previous[j+1]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
