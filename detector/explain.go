package detector

import (
	"fmt"
	"slices"
	"strings"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/plan"
	"github.com/weir/weir/internal/units"
)

// Explain says in words how the rule is searched for. The wording is for people,
// and may change.
func (r *Rule) Explain() string { return r.explain(nil) }

// Explain is [Rule.Explain] for the named rule, with the steps and the matches so
// far at each stage if [Options.Trace] is set. It returns "" for an unknown rule.
func (d *Detector) Explain(rule string) string {
	at := slices.IndexFunc(d.rules, func(r *activeRule) bool { return r.Name == rule })
	if at < 0 {
		return ""
	}
	r := d.rules[at]
	if !d.options.Trace {
		return r.explain(nil)
	}
	counts := make([]plan.StageCount, r.plan.Stages)
	for _, m := range r.task.Matchers {
		for stage, count := range m.StageCounts {
			counts[stage].Steps += count.Steps
			counts[stage].Passed += count.Passed
		}
	}
	return r.explain(counts)
}

func (r *Rule) explain(counts []plan.StageCount) string {
	var b strings.Builder
	if r.program.Aggregation != nil && r.program.Aggregation.IsStar() {
		b.WriteString(r.program.Aggregation.Explain(counts))
	} else {
		b.WriteString(r.plan.Explain(counts))
	}
	key := strings.Join(r.By, ", ")
	switch {
	case r.program.Aggregation != nil:
		fmt.Fprintf(&b, "Group the matches by %s, and alert when %s.\n", key, r.Having)
	case r.OncePer == 0 && !r.plan.Unique:
		b.WriteString("The same edges can match in several ways, so repeats are dropped.\n")
	}
	if len(r.AgainIf) > 0 {
		fmt.Fprintf(&b, "Let %s alert once in a period of %s, and again for each of: %s.\n", key, units.FormatDuration(r.OncePer), strings.Join(r.AgainIf, "; "))
	} else if r.OncePer > 0 {
		fmt.Fprintf(&b, "Once %s has alerted in a period of %s, stop where the key is known.\n", key, units.FormatDuration(r.OncePer))
	}
	fmt.Fprintf(&b, "Every edge of a match is less than %s before the new one.\n", units.FormatDuration(r.Within))
	if r.Reach() > r.Within {
		fmt.Fprintf(&b, "With unless, the rule reaches back %s.\n", units.FormatDuration(r.Reach()))
	}
	if slices.ContainsFunc(r.plan.Selections(), func(terms []*cond.Term) bool { return len(terms) == 0 }) {
		b.WriteString("The rule can use any edge, so the window keeps them all for that long.\n")
	} else {
		b.WriteString("The window need keep for this rule only the edges that pass its terms on a single edge.\n")
	}
	fmt.Fprintf(&b, "One edge may cause %d alerts and %d steps; an alert lists %d edges.\n", r.limits.alerts, r.limits.steps, r.limits.edges)
	return b.String()
}
