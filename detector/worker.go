package detector

import (
	"cmp"
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/weir/weir/detector/internal/group"
	"github.com/weir/weir/detector/internal/search"
	"github.com/weir/weir/window"
)

// A worker matches one rule on one edge at a time.
type worker struct {
	d     *Detector
	index int
	steps int64 // in all

	// The rest concerns the search in hand.
	rule    *runner
	counts  *RuleStats
	trigger int
	alerts  int64
	seen    map[string]struct{} // matches, unless the plan is unique
	members []group.Member
	scratch []byte
	admits  []uint64 // rules, as the gates have it
	search.Searcher
}

func newWorker(d *Detector) *worker {
	w := &worker{d: d, index: len(d.workers)}
	w.Log = d.log
	return w
}

// matchAll runs the rules that an edge may concern, in their order. Those that are
// nil are left out.
func (w *worker) matchAll(edge arrival, runners []*runner) {
	slot := w.Log.Slot(edge.seq)
	if w.d.gates == nil {
		for _, r := range runners {
			if r != nil && w.concerns(r, edge.seq, slot) {
				w.match(r, edge, slot)
			}
		}
		return
	}
	w.admits = w.d.gates.admit(w.admits[:0], w.Log, edge.seq)
	for i, word := range w.admits {
		for ; word != 0; word &= word - 1 {
			if r := runners[64*i+bits.TrailingZeros64(word)]; r != nil && w.concerns(r, edge.seq, slot) {
				w.match(r, edge, slot)
			}
		}
	}
}

// matchEach runs one rule on a block of edges.
func (w *worker) matchEach(r *runner, edges []arrival) {
	for _, edge := range edges {
		slot := w.Log.Slot(edge.seq)
		if w.concerns(r, edge.seq, slot) {
			w.match(r, edge, slot)
		}
	}
}

// concerns dismisses most edges. A stale floor does for that, and is cheaper.
func (w *worker) concerns(r *runner, s window.Seq, slot *window.Slot) bool {
	return !r.idle && search.Possible(r.anchors, s, slot, r.lanes[w.index].floor)
}

func (w *worker) match(r *runner, edge arrival, slot *window.Slot) {
	lane := &r.lanes[w.index]
	lane.floor = w.d.floor(edge.seq, r.Within, lane.floor)
	if !search.Possible(r.anchors, edge.seq, slot, lane.floor) {
		return
	}
	w.rule, w.counts, w.trigger, w.alerts = r, &lane.counts, edge.trigger, 0
	w.Now, w.Floor, w.Budget, w.Columns, w.Trace = edge.seq, lane.floor, r.limits.steps, r.columns, lane.tallies
	if r.shared && !r.plan.Stateful && !r.active[w.share()] {
		return
	}
	if r.OncePer > 0 {
		r.alerted.enter(w.Log.Time(edge.seq), int64(r.OncePer))
	}

	steps, exhausted := w.search()
	steps += r.limits.steps - w.Budget
	w.steps += steps
	w.counts.Steps += steps
	if exhausted || w.Budget < 0 {
		w.counts.StepLimits++
		w.notifyLimit(StepLimit)
	}
}

// search returns what gathering groups cost, and whether that was cut short.
func (w *worker) search() (steps int64, exhausted bool) {
	switch r := w.rule; {
	case r.groups != nil:
		return r.groups.Advance(&w.Searcher, w)
	case w.d.options.OnAlert == nil && r.plan.Unique && r.OncePer == 0:
		w.Visitor, w.Count = nil, 0
		w.Completed(r.plan)
		w.counts.Alerts += w.Count
	default:
		w.Visitor = w
		w.Completed(r.plan)
		w.forgetMatches()
	}
	return 0, false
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
		w.counts.AlertLimits++
		w.notifyLimit(AlertLimit)
		return search.Stop
	}
	w.alerts++
	w.counts.Alerts++
	if w.d.options.OnAlert != nil {
		w.d.crew.deliver(w, w.newAlert(members()))
	}
	if r.OncePer == 0 {
		return search.Continue
	}
	r.alerted.add(w.names(r.plan.Key))
	return search.NextKey
}
