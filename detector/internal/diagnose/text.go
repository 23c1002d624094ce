package diagnose

import (
	"cmp"
	"strconv"
	"strings"
	"unicode"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/syntax"
)

// Show quotes a name or a value, unless it is one plain word.
func Show(text string) string {
	if text == "" || strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsGraphic(r) || strings.ContainsRune(` ,;"`, r) }) {
		return strconv.Quote(text)
	}
	return text
}

func linkName(pattern *syntax.Pattern, link int) string {
	return cmp.Or(pattern.Links[link].Name, pattern.LinkLabel(link))
}

func listIDs(edges []*Edge) string {
	var ids []string
	for _, e := range edges {
		ids = append(ids, Show(e.ID))
	}
	return strings.Join(ids, ", ")
}

func listReadings(readings []cond.Reading) string {
	var parts []string
	for _, r := range readings {
		if r.Value == "" {
			parts = append(parts, r.Text+" has no value")
		} else {
			parts = append(parts, r.Text+" is "+Show(r.Value))
		}
	}
	return strings.Join(parts, ", ")
}
