package service

import (
	"slices"
	"time"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/ingest/kafka"
	"github.com/weir/weir/internal/config"
	"github.com/weir/weir/internal/recovery"
	"github.com/weir/weir/window"
)

// maxSelectedRun bounds the selected edges that pass in a row. They include all that lack an
// attribute, and the detector takes a long run of those for a typo in a rule.
const maxSelectedRun = 100

// A backlogFilter spares the detector the edges of a backlog that no rule can use. The window
// keeps such edges only for drafts and new rules, and only while they are recent, so those
// that are far behind the topic's end would be evicted before the reading got there.
type backlogFilter struct {
	// selector is nil if every edge is needed.
	selector *detector.Selector
	recent   time.Duration
	// leftOut is the time of the newest edge that was left out.
	leftOut int64
	run     int

	// These are reused for each batch.
	unwanted []bool
	ids      map[string]bool
}

func newBacklogFilter(rules *loadedRules, cfg *config.Config) backlogFilter {
	f := backlogFilter{recent: cfg.Recent, leftOut: recovery.Never, ids: make(map[string]bool)}
	if cfg.Recent > 0 && !rules.snapshots { // a snapshot must have the whole window
		f.selector = detector.NewSelector(rules.rules)
	}
	return f
}

// thinBacklog deletes the edges of a batch that the filter leaves out.
func (pl *pipeline) thinBacklog(b *kafka.Batch) {
	if b.Late {
		return
	}
	if unwanted := pl.backlog.unwantedOf(b.Edges, pl.settledAt(pl.reader.Ahead())); unwanted != nil {
		b.Delete(func(i int) bool { return unwanted[i] })
		pl.metrics.Evictions.WithLabelValues("time").Add(float64(len(unwanted) - len(b.Edges)))
	}
}

// unwantedOf marks the edges to leave out, or returns nil for none. The edges are in log order,
// and no late one will come before settled once the backlog has been read.
func (f *backlogFilter) unwantedOf(edges []window.Edge, settled int64) []bool {
	last := len(edges) - 1
	if f.selector == nil || edges[last].Time >= recovery.Minus(settled, f.recent) {
		return nil
	}
	// The edges of the last instant stay, so that the detector's time moves on. So does one
	// that has the id and time of a later selected one, which is then its repeat.
	f.unwanted = slices.Grow(f.unwanted[:0], last+1)[:last+1]
	for i := last; i >= 0; i-- {
		e := &edges[i]
		if len(f.ids) > 0 && (i == last || e.Time != edges[i+1].Time) {
			clear(f.ids)
		}
		f.unwanted[i] = false
		switch {
		case f.selector.Selects(e):
			if f.run++; i > 0 && edges[i-1].Time == e.Time {
				f.ids[e.ID] = true
			}
		case e.Time == edges[last].Time, f.ids[e.ID], f.run >= maxSelectedRun:
			f.run = 0
		default:
			f.unwanted[i], f.leftOut = true, max(f.leftOut, e.Time)
		}
	}
	return f.unwanted
}

// hides reports whether a rule of next that is not among the running ones could have used an
// edge that was left out, if no edge before horizon is matched any more.
func (f *backlogFilter) hides(running, next *loadedRules, horizon int64) bool {
	return f.leftOut != recovery.Never && slices.ContainsFunc(next.rules, func(rule *detector.Rule) bool {
		isNew := !slices.ContainsFunc(running.rules, func(old *detector.Rule) bool { return old.Fingerprint == rule.Fingerprint })
		return isNew && recovery.Minus(horizon, rule.Reach()) <= f.leftOut
	})
}
