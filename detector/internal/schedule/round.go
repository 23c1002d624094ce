package schedule

import (
	"math"
	"slices"
	"sync/atomic"

	"github.com/weir/weir/detector/internal/search"
)

const (
	// worthSharing is the number of steps from which waking the other workers pays,
	// provided that they come to minStepsPerEdge: below that, moving the edges to
	// another core costs more than searching them.
	worthSharing    = 4096
	minStepsPerEdge = 4
	// sliceLen is how many candidates a worker takes at a time from a task that several
	// work on. Under pacing it takes one, so as to stop in time.
	sliceLen = 8
)

// A worker is what one core needs to run any task.
type worker struct {
	search.Searcher
	task int // the index of the one in hand
}

func newWorker(poll func(task int) bool) *worker {
	w := &worker{}
	if poll != nil {
		w.Poll = func() bool { return poll(w.task) }
	}
	return w
}

// A round runs each task that can until its queue is empty, its credit is spent, or
// it holds as much output as it may.
type round struct {
	// whole holds the tasks that one worker each takes on, and sliced those that all do.
	whole, sliced []*Task
	taken         atomic.Int64 // of whole
	work          func(worker int)
	// recentSteps and recentEdges are sums that halve with each block of edges.
	recentSteps, recentEdges int64
}

// Busy reports whether the workers should share the searching: because it has lately cost
// more than appending, or because new edges are waiting for a rewind to end.
func (s *Scheduler) Busy() bool {
	return s.Workers > 1 && (s.rewinding || s.round.recentSteps > minStepsPerEdge*s.round.recentEdges)
}

// Stopped reports whether Poll has asked to stop.
func (s *Scheduler) Stopped() bool {
	return slices.ContainsFunc(s.workers, func(w *worker) bool { return w.Stopped })
}

// Run works off the queues, after the given number of edges has been appended.
func (s *Scheduler) Run(edges int) {
	steps := int64(0)
	for first := s.plan(); first != nil && !s.Stopped(); first = s.plan() {
		s.Deliver(first.Waiting()[0].Trigger, first.index)
		steps += s.runRound()
	}
	s.Deliver(math.MaxInt64, math.MaxInt)
	s.round.recentSteps, s.round.recentEdges = s.round.recentSteps/2+steps, s.round.recentEdges/2+int64(edges)
}

// plan lists the tasks that can run, and returns the one whose output comes first.
func (s *Scheduler) plan() (first *Task) {
	s.round.whole, s.round.sliced = s.round.whole[:0], s.round.sliced[:0]
	for _, t := range s.tasks {
		if t.done == len(t.queue) || s.quota(t) <= 0 {
			continue
		}
		if first == nil || t.Waiting()[0].Trigger < first.Waiting()[0].Trigger {
			first = t
		}
		if len(t.Matchers) > 1 && t.stepsPerEdge() >= minStepsPerEdge {
			s.round.sliced = append(s.round.sliced, t)
		} else {
			s.round.whole = append(s.round.whole, t)
		}
	}
	return first
}

// quota returns the steps after which a task starts on no further edge.
func (s *Scheduler) quota(t *Task) int64 {
	if s.Paced {
		return t.Pace.credit
	}
	return search.Unlimited
}

// runRound returns the steps taken.
func (s *Scheduler) runRound() (steps int64) {
	r := &s.round
	if r.taken.Store(0); s.Busy() && (s.rewinding || r.estimate() >= worthSharing) {
		s.Parallel(s.Workers, r.work)
	} else {
		r.whole, r.sliced = append(r.whole, r.sliced...), r.sliced[:0]
		s.work(0)
	}
	for _, tasks := range [...][]*Task{r.whole, r.sliced} {
		for _, t := range tasks {
			spent := t.spent.Swap(0)
			t.finish(min(int(t.claimed.Swap(0)), len(t.Waiting())), spent)
			t.collectGaps()
			steps += spent
		}
	}
	return steps
}

func (r *round) estimate() (steps int64) {
	for _, tasks := range [...][]*Task{r.whole, r.sliced} {
		for _, t := range tasks {
			steps += t.stepsPerEdge() * int64(len(t.Waiting()))
		}
	}
	return steps
}

// work is one worker's part in a round.
func (s *Scheduler) work(index int) {
	r, w := &s.round, s.workers[index]
	for i := r.taken.Add(1) - 1; i < int64(len(r.whole)); i = r.taken.Add(1) - 1 {
		if t := r.whole[i]; !t.Matchers[0].Full() {
			before := w.Steps
			w.task = t.index
			t.claimed.Store(int64(t.Matchers[0].Run(&w.Searcher, t.Waiting(), s.quota(t), t.Pace.Throttle)))
			t.spent.Store(w.Steps - before)
		}
	}
	for _, t := range r.sliced {
		s.workOnSlices(t, index)
	}
}

func (s *Scheduler) workOnSlices(t *Task, index int) {
	w, m, waiting, length := s.workers[index], t.Matchers[index], t.Waiting(), int64(sliceLen)
	if s.Paced {
		length = 1
	}
	w.task = t.index
	before, quota := w.Steps, s.quota(t)/int64(s.Workers)+1
	for !m.Full() && !w.Stopped && w.Steps-before < quota {
		first := t.claimed.Add(length) - length
		if first >= int64(len(waiting)) {
			break
		}
		for slice := waiting[first:min(first+length, int64(len(waiting)))]; len(slice) > 0 && !w.Stopped; {
			slice = slice[m.Run(&w.Searcher, slice, search.Unlimited, t.Pace.Throttle):]
		}
	}
	t.spent.Add(w.Steps - before)
}
