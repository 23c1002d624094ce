package detector

import (
	"cmp"
	"slices"
	"sync/atomic"
)

const (
	// worthSharing is the number of steps in a block from which waking the other
	// workers pays.
	worthSharing = 20_000
	// sliceLen is how many edges a worker takes at a time.
	sliceLen = 8
	// maxHeld is the number of alerts after which workers take no more slices until
	// those have been delivered.
	maxHeld = 1 << 14
)

// A crew spreads the searches for a block of edges over the workers, if the last
// block showed that to be worth it.
//
// The block is appended first, and the workers then share the window, each search
// seeing it as of its own edge. A stateful rule is one task for the whole block.
// The other rules are a task for each slice of it. Output is held, and delivered in
// the order that a single worker would have produced it.
type crew struct {
	together bool
	edges    []arrival
	// stateless is the detector's runners, with nil for each that is in stateful.
	stateless, stateful []*runner
	nextTask, held      atomic.Int64
	outboxes            [][]output // by worker
	merged              []output
	work                func(worker int)

	lastSteps, lastEdges int64 // of the last block
	stepsBefore          int64
}

// An output is an alert, or a notice if that is set.
type output struct {
	trigger, rule int
	alert         Alert
	notice        *Notice
}

// begin reports whether a block is to be matched by the crew, in finish.
func (c *crew) begin(d *Detector, edges int) bool {
	c.together = len(d.workers) > 1 && edges > sliceLen && c.lastSteps*int64(edges) > worthSharing*c.lastEdges
	c.edges, c.lastEdges = c.edges[:0], int64(edges)
	return c.together
}

func (c *crew) finish(d *Detector) {
	if len(d.workers) == 1 {
		return
	}
	if c.together {
		c.match(d)
	}
	total := int64(0)
	for _, w := range d.workers {
		total += w.steps
	}
	c.together, c.lastSteps, c.stepsBefore = false, total-c.stepsBefore, total
}

func (c *crew) match(d *Detector) {
	c.stateless, c.stateful = append(c.stateless[:0], d.runners...), c.stateful[:0]
	for i, r := range d.runners {
		if r.plan.Stateful {
			c.stateless[i], c.stateful = nil, append(c.stateful, r)
		}
	}
	if c.work == nil {
		c.work = func(i int) { c.takeTasks(d.workers[i]) }
	}
	c.nextTask.Store(0)
	for done := 0; done < len(c.edges); {
		c.held.Store(0)
		d.options.Parallel(len(d.workers), c.work)
		done = max(0, int(c.nextTask.Load())-len(c.stateful)) * sliceLen
		c.flush(d, done)
	}
}

func (c *crew) takeTasks(w *worker) {
	for c.held.Load() < maxHeld || c.nextTask.Load() < int64(len(c.stateful)) {
		task := int(c.nextTask.Add(1) - 1)
		if task < len(c.stateful) {
			w.matchEach(c.stateful[task], c.edges)
			continue
		}
		first := (task - len(c.stateful)) * sliceLen
		if first >= len(c.edges) {
			return
		}
		for _, edge := range c.edges[first:min(first+sliceLen, len(c.edges))] {
			w.matchAll(edge, c.stateless)
		}
	}
}

// flush delivers the output of the block's first edges.
func (c *crew) flush(d *Detector, edges int) {
	for i, outbox := range c.outboxes {
		c.merged, c.outboxes[i] = append(c.merged, outbox...), slices.Delete(outbox, 0, len(outbox))
	}
	slices.SortStableFunc(c.merged, func(a, b output) int { return cmp.Or(a.trigger-b.trigger, a.rule-b.rule) })
	n := 0
	for ; n < len(c.merged) && (edges >= len(c.edges) || c.merged[n].trigger < c.edges[edges].trigger); n++ {
		if out := &c.merged[n]; out.notice != nil {
			d.options.OnNotice(*out.notice)
		} else {
			d.options.OnAlert(out.alert)
		}
	}
	c.merged = slices.Delete(c.merged, 0, n)
}

func (c *crew) deliver(w *worker, a Alert) {
	if !c.together {
		w.d.options.OnAlert(a)
		return
	}
	c.outboxes[w.index] = append(c.outboxes[w.index], output{trigger: a.Trigger, rule: w.rule.index, alert: a})
	c.held.Add(1)
}

func (c *crew) notify(w *worker, rule int, n Notice) {
	switch {
	case w.d.options.OnNotice == nil:
	case c.together:
		c.outboxes[w.index] = append(c.outboxes[w.index], output{trigger: n.Trigger, rule: rule, notice: &n})
	default:
		w.d.options.OnNotice(n)
	}
}
