package detector

import (
	"fmt"
	"strings"
	"time"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/group"
	"github.com/weir/weir/detector/internal/plan"
)

// A Rule is a checked and compiled rule. It comes from [Compile], must not be
// changed, and may serve many detectors at once.
type Rule struct {
	Name        string
	Description string
	// Severity is low, medium, high or critical.
	Severity string
	// Shadow marks a rule that is on trial, whose alerts should page nobody.
	Shadow bool

	// Match, Order, Where and Having are as written; Order is never empty.
	Match, Order, Where, Having string
	By                          []string
	Within, OncePer             time.Duration

	// Links lists the edges and paths of Match in the order written.
	Links []Link
	// Attributes names the attributes that the conditions read, sorted.
	Attributes []string
	// Fingerprint is equal for two rules if they raise the same alerts: it covers
	// the name, Shadow, the pattern, the conditions, their lists and the limits.
	Fingerprint string
	// Warnings says where the rule is valid but probably not what was meant.
	Warnings Problems

	limits     limits
	attributes []cond.Attribute // in the order that the conditions number them
	plan       *plan.Plan
	having     *cond.Having  // nil without having
	design     *group.Design // likewise
}

// limits bounds the alerts and search steps that one edge may cause, and the edges
// that one alert lists.
type limits struct {
	alerts, steps, edges int64
}

var defaultLimits = limits{alerts: 1000, steps: 10_000_000, edges: 1000}

// A Link is an edge or a path of a pattern, with its ends along the arrow.
type Link struct {
	// Name is "" for an unnamed link.
	Name string
	// Src and Dst name its nodes. An unnamed one is # and a number.
	Src, Dst string
	// MinHops and MaxHops are both 1 for an edge.
	MinHops, MaxHops int
}

// Explain says in words how the rule is searched for. The wording is for people,
// and may change.
func (r *Rule) Explain() string { return r.explain(nil) }

func (r *Rule) explain(tallies []plan.Tally) string {
	var b strings.Builder
	if r.design != nil && r.design.IsStar() {
		b.WriteString(r.design.Explain(tallies))
	} else {
		b.WriteString(r.plan.Explain(tallies))
	}
	key := strings.Join(r.By, ", ")
	switch {
	case r.design != nil:
		fmt.Fprintf(&b, "Group the matches by %s, and alert when %s.\n", key, r.Having)
	case r.OncePer == 0 && !r.plan.Unique:
		b.WriteString("The same edges can match in several ways, so repeats are dropped.\n")
	}
	if r.OncePer > 0 {
		fmt.Fprintf(&b, "Once %s has alerted in a period of %s, stop where the key is known.\n", key, formatDuration(r.OncePer))
	}
	fmt.Fprintf(&b, "Every edge of a match is less than %s before the new one.\n", formatDuration(r.Within))
	fmt.Fprintf(&b, "One edge may cause %d alerts and %d steps; an alert lists %d edges.\n", r.limits.alerts, r.limits.steps, r.limits.edges)
	return b.String()
}

// formatDuration spells d as a rule would.
func formatDuration(d time.Duration) string {
	const day = 24 * time.Hour
	if d > day && d%day == 0 {
		return fmt.Sprintf("%dd", d/day)
	}
	return strings.NewReplacer("h0m0s", "h", "m0s", "m").Replace(d.String())
}
