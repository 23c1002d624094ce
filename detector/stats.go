package detector

import "slices"

// Stats describes a detector. Its counts run from [New], and a rule's from when it
// was added or last changed.
type Stats struct {
	// Edges counts the edges appended, and Duplicates the second deliveries dropped.
	Edges, Duplicates int64
	// Evicted counts the edges that have left the window, and CapEvicted those of
	// them that the cap pushed out early.
	Evicted, CapEvicted int64

	// WindowEdges counts the edges in the window, and RecentEdges those of them in the
	// stretch where all are kept. WindowNodes is that of the largest of its logs.
	WindowEdges, RecentEdges, WindowNodes int
	WindowBytes                           int64
	// Oldest and Newest are the times at the window's ends, or 0 if it is empty.
	Oldest, Newest int64

	Rules     []RuleStats
	Histories []HistoryStats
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

	// Waiting counts the edges that the rule is behind with, under [Options.Pace].
	Waiting int64
	// Throttled is set while it is held to a budget, and Unsearched is what it missed the
	// last time that it was.
	Throttled  bool
	Unsearched Gap
}

// Stats returns the detector's counts. It allocates, so it is not for every edge.
func (d *Detector) Stats() Stats {
	s := Stats{
		Edges: int64(d.main.Head()), Duplicates: d.duplicates, CapEvicted: d.cap.evicted,
		RecentEdges: int(d.main.Head() - d.main.Tail()), Missing: map[string]int64{}, Histories: d.historyStats(),
	}
	d.measureWindow(&s)
	for _, r := range d.rules {
		s.Rules = append(s.Rules, r.stats())
	}
	for _, w := range d.watches {
		s.Missing[w.Name] = w.missing
	}
	return s
}

// measureWindow counts each stretch of time in the log that has the most edges for it.
func (d *Detector) measureWindow(s *Stats) {
	if s.WindowEdges = s.RecentEdges; s.RecentEdges > 0 {
		s.Oldest, s.Newest = d.main.Time(d.main.Tail()), d.newest()
	}
	for _, log := range slices.Backward(d.store.Logs) {
		nodes, bytes := log.Size()
		s.WindowNodes, s.WindowBytes = max(s.WindowNodes, nodes), s.WindowBytes+bytes
		if older := log.From(s.Oldest, 1, 0) - log.Tail(); older > 0 {
			s.WindowEdges, s.Oldest = s.WindowEdges+int(older), log.Time(log.Tail())
		}
	}
	s.Evicted = s.Edges - int64(s.WindowEdges)
}

func (r *activeRule) stats() RuleStats {
	counts := r.task.Counts()
	s := RuleStats{
		Rule: r.Rule, Alerts: counts.Alerts - r.repeats, Steps: counts.Steps, AlertLimits: counts.AlertLimits, StepLimits: counts.StepLimits,
		Waiting: int64(len(r.task.Waiting())), Throttled: r.task.Pace.Throttle > 0, Unsearched: r.unsearched(),
	}
	for _, reporter := range r.reporters {
		s.Truncated += reporter.truncated
	}
	return s
}
