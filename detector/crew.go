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
	// maxHeld is the number of alerts after which workers take no more slices until
	// those have been delivered.
	maxHeld = 1 << 14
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

	edges          []candidate // nil unless they are being shared
	nextTask, held atomic.Int64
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
	c.nextTask.Store(0)
	for done := 0; done < len(edges); {
		c.held.Store(0)
		d.options.Parallel(len(d.workers), c.work)
		done = c.sliceStart(c.nextTask.Load())
		c.flush(d, done)
	}
	c.edges = nil
}

// sliceStart returns the index of a task's first edge, which is negative for the
// task of a stateful rule.
func (c *crew) sliceStart(task int64) int { return (int(task) - len(c.stateful)) * sliceLen }

func (c *crew) takeTasks(w *worker) {
	for c.held.Load() < maxHeld || c.sliceStart(c.nextTask.Load()) < 0 {
		task := c.nextTask.Add(1) - 1
		switch first := c.sliceStart(task); {
		case first < 0:
			w.matchAll(c.stateful[task], c.edges)
		case first < len(c.edges):
			w.matchAll(c.stateless, c.edges[first:min(first+sliceLen, len(c.edges))])
		default:
			return
		}
	}
}

// flush delivers the output of the first edges.
func (c *crew) flush(d *Detector, edges int) {
	for i, outbox := range c.outboxes {
		c.merged = append(c.merged, outbox...)
		c.outboxes[i] = slices.Delete(outbox, 0, len(outbox))
	}
	slices.SortStableFunc(c.merged, func(a, b output) int { return cmp.Or(cmp.Compare(a.edge, b.edge), a.rule-b.rule) })
	n := 0
	for ; n < len(c.merged) && (edges >= len(c.edges) || c.merged[n].edge < c.edges[edges].seq); n++ {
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
	c.held.Add(1)
}
