package detector

import (
	"cmp"
	"slices"
	"sync/atomic"

	"github.com/weir/weir/window"
)

const (
	// Edges are appended, matched and evicted in blocks. Short ones stay in the
	// caches, and long ones are worth waking other cores for.
	soloBlockLen   = 256
	sharedBlockLen = 4096
	// worthSharing is the number of steps from which waking the other workers pays,
	// provided that they come to stepsPerEdge: below that, moving the edges to
	// another core costs more than searching them.
	worthSharing = 4096
	stepsPerEdge = 4
	// sliceLen is how many edges a worker takes at a time.
	sliceLen = 8
	// maxHeld ends a round of work, so that its output can be delivered. It counts
	// alerts and the edges that they list.
	maxHeld = 1 << 16
)

// A crew spreads the searches for a block of edges over the workers, if recent
// blocks have shown that to be worth it.
//
// The workers share the window. A stateful rule is one task for the whole block, and
// the other rules are a task for each slice of it. Output is held, and delivered in
// the order that a single worker would have produced it.
type crew struct {
	all, stateless ruleSet
	stateful       []ruleSet // of one rule each
	// recentSteps and recentEdges are sums that halve with each block.
	recentSteps, recentEdges int64
	totalSteps               int64

	edges []candidate // nil unless they are being shared
	// These count the edges that each stateful rule has matched, that the others
	// have, and whose output has been delivered.
	reached   []int
	sliced    atomic.Int64
	delivered int

	// The rest concerns one round.
	slicesDue      bool
	nextRule, held atomic.Int64
	outboxes       [][]output // by worker
	merged         []output
	work           func(worker int)
}

// An output is an alert, or a notice if that is set.
type output struct {
	edge   window.Seq
	rule   int
	alert  Alert
	notice *Notice
}

func (c *crew) assign(runners []*runner) {
	c.all, c.stateful = newRuleSet(runners, everyRule), nil
	c.stateless = newRuleSet(runners, func(r *runner) bool { return !r.plan.Stateful })
	for _, r := range runners {
		if r.plan.Stateful {
			c.stateful = append(c.stateful, newRuleSet(runners, func(other *runner) bool { return other == r }))
		}
	}
	c.reached = make([]int, len(c.stateful))
}

func (c *crew) isBusy() bool { return c.recentSteps > stepsPerEdge*c.recentEdges }

func (c *crew) blockLen() int {
	if c.isBusy() {
		return sharedBlockLen
	}
	return soloBlockLen
}

// review notes what a block of the given length has cost.
func (c *crew) review(d *Detector, edges int64) {
	if len(d.workers) == 1 {
		return
	}
	total := int64(0)
	for _, r := range d.runners {
		for i := range r.lanes {
			total += r.lanes[i].counts.Steps
		}
	}
	c.recentSteps, c.recentEdges = c.recentSteps/2+max(0, total-c.totalSteps), c.recentEdges/2+edges
	c.totalSteps = total
}

func (c *crew) match(d *Detector, edges []candidate) {
	if len(edges) <= sliceLen || !c.isBusy() || c.recentSteps/max(c.recentEdges, 1)*int64(len(edges)) < worthSharing {
		d.workers[0].matchAll(c.all, edges)
		return
	}
	if c.work == nil {
		c.work = func(i int) { c.takeTasks(d.workers[i]) }
	}
	c.edges = edges
	clear(c.reached)
	c.sliced.Store(0)
	for c.delivered = 0; c.delivered < len(edges); {
		c.held.Store(0)
		c.nextRule.Store(0)
		c.slicesDue = int(c.sliced.Load()) == c.delivered
		d.options.Parallel(len(d.workers), c.work)
		c.delivered = int(c.sliced.Load())
		for _, reached := range c.reached {
			c.delivered = min(c.delivered, reached)
		}
		c.flush(d)
	}
	c.edges = nil
}

// takeTasks is one worker's part in a round. A task that still has output waiting
// sits the round out, and any other gets at least one slice further.
func (c *crew) takeTasks(w *worker) {
	for rule := int(c.nextRule.Add(1)) - 1; rule < len(c.stateful); rule = int(c.nextRule.Add(1)) - 1 {
		first := c.reached[rule]
		for more := first == c.delivered; more; first += sliceLen {
			more = c.matchSlice(w, c.stateful[rule], first)
		}
		c.reached[rule] = first
	}
	for more := c.slicesDue; more; {
		more = c.matchSlice(w, c.stateless, int(c.sliced.Add(sliceLen))-sliceLen)
	}
}

// matchSlice reports whether the round has room for another.
func (c *crew) matchSlice(w *worker, rules ruleSet, first int) (more bool) {
	end := min(first+sliceLen, len(c.edges))
	w.matchAll(rules, c.edges[min(first, end):end])
	return end < len(c.edges) && c.held.Load() < maxHeld
}

// flush hands over the output of the edges that now count as delivered.
func (c *crew) flush(d *Detector) {
	for i, outbox := range c.outboxes {
		c.merged = append(c.merged, outbox...)
		c.outboxes[i] = slices.Delete(outbox, 0, len(outbox))
	}
	slices.SortStableFunc(c.merged, func(a, b output) int { return cmp.Or(cmp.Compare(a.edge, b.edge), a.rule-b.rule) })
	n := 0
	for ; n < len(c.merged) && (c.delivered >= len(c.edges) || c.merged[n].edge < c.edges[c.delivered].seq); n++ {
		if out := &c.merged[n]; out.notice != nil {
			d.options.OnNotice(*out.notice)
		} else {
			d.options.OnAlert(out.alert)
		}
	}
	c.merged = slices.Delete(c.merged, 0, n)
}

func (c *crew) deliver(w *worker, a Alert) {
	if c.edges == nil {
		w.d.options.OnAlert(a)
		return
	}
	c.hold(w, output{alert: a})
}

func (c *crew) notify(w *worker, n Notice) {
	if c.edges == nil {
		w.d.options.OnNotice(n)
		return
	}
	c.hold(w, output{notice: &n})
}

func (c *crew) hold(w *worker, out output) {
	out.edge, out.rule = w.Now, w.rule.index
	c.outboxes[w.index] = append(c.outboxes[w.index], out)
	c.held.Add(int64(1 + len(out.alert.Edges)))
}
