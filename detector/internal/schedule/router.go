package schedule

import (
	"math/bits"
	"slices"
	"time"

	"github.com/weir/weir/detector/internal/match"
	"github.com/weir/weir/detector/internal/plan"
	"github.com/weir/weir/detector/internal/search"
	"github.com/weir/weir/detector/internal/store"
	"github.com/weir/weir/window"
)

// routedAtOnce bounds a router's buffers.
const routedAtOnce = 1024

// A router offers the edges of a log to the tasks that they can concern. A task with a
// delay has a router of its own, which holds each edge back until the delay has passed.
type router struct {
	log           *store.Log
	tasks         []*Task
	within, delay time.Duration // within is the longest of the tasks
	gates         gates

	floors     []window.Seq
	candidates []match.Candidate
	admitted   taskSet
}

func newRouters(tasks []*Task) (routers []*router) {
	byLog := map[*store.Log]*router{}
	for _, t := range tasks {
		r := byLog[t.Log]
		if r == nil || t.Delay > 0 {
			r = &router{log: t.Log, delay: t.Delay, floors: make([]window.Seq, routedAtOnce), candidates: make([]match.Candidate, routedAtOnce)}
			routers = append(routers, r)
		}
		if t.Delay == 0 {
			byLog[t.Log] = r
		}
		r.tasks, r.within = append(r.tasks, t), max(r.within, t.Within)
	}
	for _, r := range routers {
		r.gates = newGates(r.tasks)
		for _, t := range r.tasks {
			t.SpansFit = t.Within == r.within
		}
	}
	return routers
}

// route queues the edges that have fallen due. No search reaches back over more than
// ceiling edges.
func (r *router) route(main *store.Log, ceiling window.Seq) {
	first, end := max(r.tasks[0].routed, r.log.Tail()), r.log.Head()
	if r.delay > 0 {
		end = r.log.From(main.Time(main.Head()-1), r.delay, first)
	}
	idle := true
	for _, t := range r.tasks {
		t.routed, idle = end, idle && t.Shards.Idle()
	}
	for ; first < end && !idle; first += routedAtOnce {
		candidates := r.candidatesIn(first, min(end, first+routedAtOnce), ceiling)
		r.setTriggers(candidates, main)
		r.distribute(candidates)
	}
}

// candidatesIn returns the edges whose shape fits some task.
func (r *router) candidatesIn(first, end, ceiling window.Seq) []match.Candidate {
	floors := r.floors[:end-first]
	r.log.Horizons(floors, first, int64(r.within))
	if end-r.log.Tail() > ceiling {
		for i := range floors {
			floors[i] = max(floors[i], first+window.Seq(i+1)-ceiling)
		}
	}
	n := 0
	for s := first; s < end; {
		slots := r.log.Slots(s, end)
		n += keepFitting(r.candidates[n:], slots, floors[s-first:], s, &r.gates.fits)
		s += window.Seq(len(slots))
	}
	return r.candidates[:n]
}

// keepFitting stores the edges from s on whose shape fits, and returns their number.
// Which they are is unpredictable, so it writes every edge and counts only those.
func keepFitting(dst []match.Candidate, slots []window.Slot, floors []window.Seq, s window.Seq, fits *[plan.Shapes]uint8) (n int) {
	for i, floor := range floors[:len(slots)] {
		slot := &slots[i]
		shape := (plan.Shape(slot.Within(s-floor)) | plan.TieShape(slot)) % plan.Shapes
		dst[n] = match.Candidate{Seq: s, Trigger: s, Span: int32(s - floor), Shape: shape}
		n += int(fits[shape])
		s++
	}
	return n
}

func (r *router) setTriggers(candidates []match.Candidate, main *store.Log) {
	if r.log == main && r.delay == 0 {
		return
	}
	trigger := main.Tail()
	for i := range candidates {
		if c := &candidates[i]; r.delay == 0 {
			c.Trigger = r.log.Position(c.Seq)
		} else {
			trigger = main.After(r.log.Time(c.Seq)+int64(r.delay)-1, trigger)
			c.Trigger = trigger
		}
	}
}

func (r *router) distribute(candidates []match.Candidate) {
	if len(r.tasks) == 1 {
		r.tasks[0].queue = append(r.tasks[0].queue, candidates...)
		return
	}
	for _, c := range candidates {
		concerned := r.gates.byShape[c.Shape%plan.Shapes]
		if r.gates.columns != nil {
			r.admitted = r.gates.admit(append(r.admitted[:0], concerned...), r.log.Log, c.Seq)
			concerned = r.admitted
		}
		for i, word := range concerned {
			for ; word != 0; word &= word - 1 {
				if t := r.tasks[64*i+bits.TrailingZeros64(word)]; !t.Shards.Idle() {
					t.queue = append(t.queue, c)
				}
			}
		}
	}
}

// Undecided counts the alerts that a task would raise if its delay had passed now.
func (s *Scheduler) Undecided(t *Task) int64 {
	if t.Delay == 0 {
		return 0
	}
	setup, r := *t.Setup, s.routers[slices.IndexFunc(s.routers, func(r *router) bool { return r.tasks[0] == t })]
	setup.CountOnly = true
	m, searcher := match.NewMatcher(&setup, match.Discard), &s.workers[0].Searcher
	for first := t.routed; first < t.Log.Head(); first += routedAtOnce {
		m.Run(searcher, r.candidatesIn(first, min(t.Log.Head(), first+routedAtOnce), s.Ceiling), search.Unlimited, 0)
	}
	return m.Counts.Alerts
}
