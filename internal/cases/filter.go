package cases

import (
	"slices"

	"github.com/weir/weir/detector"
)

// Severities lists the severities from the lowest to the highest.
var Severities = []string{"low", "medium", "high", "critical"}

// atLeast reports whether a severity is floor or higher. Any is at least "".
func atLeast(severity, floor string) bool {
	return slices.Index(Severities, severity) >= slices.Index(Severities, floor)
}

// A Filter selects the alerts, or the cases, that meet all of its fields. An empty
// field is met by all. A case has the rules, tags and accounts of all its alerts.
type Filter struct {
	// Rules and Tags each want any one of those listed.
	Rules, Tags []string
	// MinSeverity is met by any higher severity too, and Severity only by itself.
	MinSeverity, Severity string
	Account               string
}

// Selects reports whether the filter takes an alert.
func (f Filter) Selects(a *detector.Alert) bool {
	return f.selectsRules([]string{a.Rule.Name}, a.Rule.Tags, a.Rule.Severity) && (f.Account == "" || involves(a, f.Account))
}

func (f Filter) selectsRules(names, tags []string, severity string) bool {
	return wantsOneOf(f.Rules, names) && wantsOneOf(f.Tags, tags) && atLeast(severity, f.MinSeverity) && (f.Severity == "" || f.Severity == severity)
}

func wantsOneOf(wanted, has []string) bool {
	return len(wanted) == 0 || slices.ContainsFunc(wanted, func(name string) bool { return slices.Contains(has, name) })
}

// involves looks at the bound nodes too, since a shortened alert lacks some edges.
func involves(a *detector.Alert, account string) bool {
	return slices.ContainsFunc(a.Nodes, func(b detector.Binding) bool { return b.Value == account }) ||
		slices.ContainsFunc(a.Edges, func(e detector.MatchedEdge) bool { return e.Src == account || e.Dst == account })
}
