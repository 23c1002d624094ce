package detector

import (
	"slices"
	"time"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/window"
)

// HistoryStats describes the state of one history.
type HistoryStats struct {
	Name           string
	Within, WarmUp time.Duration
	// Edges counts what the history covers. An undirected edge may count at both its ends.
	Edges int64
	// Bytes is the size that counts against MaxBytes, its max_memory.
	Bytes, MaxBytes int64
	// Limited is set while that limit makes its values unknown.
	Limited bool
	// Start is the time of the first edge that it saw, if Started is set.
	Started bool
	Start   int64
}

func (d *Detector) historyStats() (stats []HistoryStats) {
	for _, s := range d.enricher.Stats() {
		stats = append(stats, HistoryStats{
			Name: s.Definition.Name, Within: s.Definition.History.Within, WarmUp: s.Definition.History.WarmUp,
			Edges: s.Entries, Bytes: s.Bytes, MaxBytes: s.MaxBytes, Limited: s.Limited, Started: s.Started, Start: s.Start,
		})
	}
	return stats
}

// enrich computes the attributes of the edges of the main log from first on.
func (d *Detector) enrich(first window.Seq) {
	for _, n := range d.enricher.Fill(first, d.main.Head()) {
		reader := slices.IndexFunc(d.rules, func(r *activeRule) bool { return hasComputed(r.Computed, n.Definition.Name) })
		d.notify(n.Edge, Notice{Kind: HistoryLimit, Rule: d.rules[reader].Rule, Message: n.Message})
	}
}

// isComputed reports whether a running rule computes an attribute.
func (d *Detector) isComputed(name string) bool {
	return slices.ContainsFunc(d.rules, func(r *activeRule) bool { return hasComputed(r.Computed, name) })
}

// unread names the computed attributes that a rule's alerts leave out, since they do not
// rest on them.
func (d *Detector) unread(rule *Rule, computed []*Computed) (names []string) {
	var read []*Computed
	for _, a := range rule.Computed {
		if slices.ContainsFunc(rule.attributes, func(b cond.Attribute) bool { return b.Name == a.Name }) {
			read = append(read, a)
		}
	}
	for _, a := range computed {
		if !restsOn(read, a.Name) && !slices.Contains(d.options.Keep, a.Name) {
			names = append(names, a.Name)
		}
	}
	return names
}
