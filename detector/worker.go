package detector

import (
	"cmp"
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/weir/weir/detector/internal/group"
	"github.com/weir/weir/detector/internal/plan"
	"github.com/weir/weir/detector/internal/search"
	"github.com/weir/weir/window"
)

// A worker matches one rule on one edge at a time.
type worker struct {
	d     *Detector
	index int

	// The rest concerns the search in hand.
	rule     *runner
	lane     *lane
	alerts   int64
	seen     map[string]struct{} // matches, unless the plan is unique
	members  []group.Member
	scratch  []byte
	admitted ruleSet
	search.Searcher
}

func newWorker(d *Detector) *worker {
	w := &worker{d: d, index: len(d.workers)}
	w.Log = d.log
	return w
}

// matchAll runs a set of rules: edge by edge, and for each in the order of the rules.
func (w *worker) matchAll(rules ruleSet, edges []candidate) {
	w.Prepare()
	gates := &w.d.gates
	for e := range edges {
		edge := &edges[e]
		concerned := gates.byShape[edge.shape%plan.Shapes]
		if gates.columns != nil {
			w.admitted = gates.admit(append(w.admitted[:0], concerned...), w.Log, edge.seq)
			concerned = w.admitted
		}
		for i, word := range concerned {
			for word &= rules[i]; word != 0; word &= word - 1 {
				if r := w.d.runners[64*i+bits.TrailingZeros64(word)]; !r.idle {
					w.match(r, edge)
				}
			}
		}
	}
}

func (w *worker) match(r *runner, edge *candidate) {
	if w.rule != r {
		w.rule, w.lane = r, &r.lanes[w.index]
		w.Columns, w.Trace = r.columns, w.lane.tallies
	}
	w.Now, w.Floor, w.Shape, w.Budget, w.alerts = edge.seq, edge.seq-window.Seq(edge.span), edge.shape, r.limits.steps, 0
	if r.Within < w.d.longest && !w.narrow() || r.shared && !r.plan.Stateful && !r.active[w.share()] {
		return
	}
	if r.OncePer > 0 {
		r.alerted.enter(w.Log.Time(w.Now), int64(r.OncePer))
	}
	var exhausted bool
	switch {
	case r.onlyCounts:
		w.Visitor, w.Count = nil, 0
		w.Completed(r.plan)
		w.lane.counts.Alerts += w.Count
	case r.groups != nil:
		var gathering int64
		gathering, exhausted = r.groups.Advance(&w.Searcher, w)
		w.lane.counts.Steps += gathering
	default:
		w.Visitor = w
		w.Completed(r.plan)
		w.forgetMatches()
	}
	if w.lane.counts.Steps += r.limits.steps - w.Budget; exhausted || w.Budget < 0 {
		w.lane.counts.StepLimits++
		w.notifyLimit(StepLimit)
	}
}

// narrow fits the search to a rule that does not reach back over the whole window,
// and reports whether the edge's shape still suits it.
func (w *worker) narrow() bool {
	w.lane.floor = w.d.floor(w.Now, w.rule.Within, max(w.lane.floor, w.Floor))
	w.Floor, w.Shape = w.lane.floor, plan.Shape(w.Log.Slot(w.Now).Within(w.Now-w.lane.floor))|w.Shape&plan.Tie
	return w.rule.shapes>>w.Shape&1 != 0
}

// Wants is part of [search.Visitor] and [group.Host].
func (w *worker) Wants(share, key bool) bool {
	r := w.rule
	if share && r.shared && !r.active[w.share()] {
		return false
	}
	if !key || len(r.alerted.keys) == 0 {
		return true
	}
	_, alerted := r.alerted.keys[string(w.names(r.plan.Key))]
	return !alerted
}

// Match is part of [search.Visitor].
func (w *worker) Match() search.Verdict {
	r := w.rule
	w.members = w.members[:0]
	for i, link := range r.plan.Pattern.Links {
		for _, edge := range w.EdgesOf(i, link.IsPath) {
			w.members = append(w.members, group.Member{Edge: edge, Link: i})
		}
	}
	slices.SortFunc(w.members, func(a, b group.Member) int { return cmp.Compare(a.Edge, b.Edge) })
	if !r.plan.Unique && r.OncePer == 0 && w.isRepeat() {
		return search.Continue
	}
	return w.Alert(func() []group.Member { return w.members })
}

// isRepeat reports whether the new edge has completed these edges under this key before.
func (w *worker) isRepeat() bool {
	w.scratch = w.scratch[:0]
	for _, node := range w.rule.plan.Key {
		w.scratch = binary.AppendUvarint(w.scratch, uint64(w.Nodes[node]))
	}
	for _, m := range w.members {
		w.scratch = binary.AppendUvarint(w.scratch, uint64(w.Now-m.Edge))
	}
	if _, seen := w.seen[string(w.scratch)]; seen {
		return true
	}
	if w.seen == nil {
		w.seen = map[string]struct{}{}
	}
	w.seen[string(w.scratch)] = struct{}{}
	return false
}

func (w *worker) forgetMatches() {
	const mostKept = 64 // clearing a map takes as long as it ever was
	if len(w.seen) > mostKept {
		w.seen = nil
	}
	clear(w.seen)
}

// Alert is part of [group.Host]. It raises an alert, if the limit allows.
func (w *worker) Alert(members func() []group.Member) search.Verdict {
	r := w.rule
	if w.alerts == r.limits.alerts {
		w.lane.counts.AlertLimits++
		w.notifyLimit(AlertLimit)
		return search.Stop
	}
	w.alerts++
	w.lane.counts.Alerts++
	if w.d.options.OnAlert != nil {
		w.d.crew.deliver(w, w.newAlert(members()))
	}
	if r.OncePer == 0 {
		return search.Continue
	}
	r.alerted.add(w.names(r.plan.Key))
	return search.NextKey
}
