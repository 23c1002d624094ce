package detector

import "github.com/weir/weir/detector/internal/plan"

// Stats describes a detector. Its counts run from [New], and a rule's from when it
// was added or last changed.
type Stats struct {
	// Edges counts the edges appended, and Duplicates the second deliveries dropped.
	Edges, Duplicates int64
	// Evicted counts the edges that have left the window, and CapEvicted those of
	// them that the cap pushed out early.
	Evicted, CapEvicted int64

	WindowEdges, WindowNodes int
	WindowBytes              int64
	// Oldest and Newest are the times at the window's ends, or 0 if it is empty.
	Oldest, Newest int64

	Rules []RuleStats
	// Missing counts, for each attribute that a rule reads, the edges that lack it,
	// or that have text in it where a rule needs a number.
	Missing map[string]int64
}

// RuleStats counts what one rule has done.
type RuleStats struct {
	Rule *Rule
	// Alerts counts its alerts, and Steps the edges that its searches have looked at.
	Alerts, Steps int64
	// AlertLimits and StepLimits count the edges that reached a limit, and Truncated
	// the alerts whose list of edges did.
	AlertLimits, StepLimits, Truncated int64
}

// Stats returns the detector's counts. It allocates, so it is not for every edge.
func (d *Detector) Stats() Stats {
	tail, head := d.log.Tail(), d.log.Head()
	s := Stats{
		Edges: int64(head), Duplicates: d.duplicates, Evicted: int64(tail), CapEvicted: d.capEvicted,
		WindowEdges: int(head - tail), Missing: map[string]int64{},
	}
	if s.WindowNodes, s.WindowBytes = d.log.Size(); head > tail {
		s.Oldest, s.Newest = d.log.Time(tail), d.log.Time(head-1)
	}
	for _, r := range d.runners {
		sum := RuleStats{Rule: r.Rule}
		for i := range r.lanes {
			counts := &r.lanes[i].counts
			sum.Alerts += counts.Alerts
			sum.Steps += counts.Steps
			sum.AlertLimits += counts.AlertLimits
			sum.StepLimits += counts.StepLimits
			sum.Truncated += counts.Truncated
		}
		s.Rules = append(s.Rules, sum)
	}
	for _, w := range d.watches {
		s.Missing[w.Name] = w.missing
	}
	return s
}

// Explain is [Rule.Explain] for the named rule, with the steps and the matches so
// far at each stage if [Options.Trace] is set. It returns "" for an unknown rule.
func (d *Detector) Explain(rule string) string {
	for _, r := range d.runners {
		if r.Name != rule {
			continue
		}
		if !d.options.Trace {
			return r.explain(nil)
		}
		tallies := make([]plan.Tally, r.plan.Stages)
		for i := range r.lanes {
			for stage, tally := range r.lanes[i].tallies {
				tallies[stage].Steps += tally.Steps
				tallies[stage].Passed += tally.Passed
			}
		}
		return r.explain(tallies)
	}
	return ""
}
