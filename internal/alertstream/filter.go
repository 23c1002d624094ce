package alertstream

import (
	"slices"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/cases"
)

// A Filter selects the alerts that meet all of its fields. An empty field is met by all.
type Filter struct {
	// Rules and Tags each want any one of those listed.
	Rules, Tags []string
	MinSeverity string
}

// Selects reports whether the filter takes an alert.
func (f Filter) Selects(a *detector.Alert) bool {
	return (len(f.Rules) == 0 || slices.Contains(f.Rules, a.Rule.Name)) &&
		(len(f.Tags) == 0 || slices.ContainsFunc(a.Rule.Tags, func(tag string) bool { return slices.Contains(f.Tags, tag) })) &&
		cases.AtLeast(a.Rule.Severity, f.MinSeverity)
}
