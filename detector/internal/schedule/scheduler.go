// Package schedule decides which rule is matched on which edge, when, and on which
// core.
//
// Each rule is a [Task] with a queue of the edges that concern it. [Scheduler.Run] works
// off the queues in rounds, and has the output delivered by edge and then by rule,
// however the work was divided. When it is paced, a task that has used up its credit
// of steps keeps its queue for later, so that it falls behind and the others do not.
package schedule

import (
	"math"
	"slices"
	"time"

	"github.com/weir/weir/detector/internal/match"
	"github.com/weir/weir/detector/internal/store"
	"github.com/weir/weir/window"
)

// Options configures a [Scheduler].
type Options struct {
	// Parallel calls work(0) to work(n-1) concurrently. It is not used for one worker.
	Workers  int
	Parallel func(n int, work func(worker int))
	// Paced lets a costly task fall behind.
	Paced bool
	// Ceiling is the most edges that a search reaches back over.
	Ceiling window.Seq
	// Lateness is how much older than the newest edge a late one may be.
	Lateness time.Duration
	// Poll, if set, is called now and then with the index of the task in hand. If it
	// returns true, the scheduler stops for good.
	Poll func(task int) (stop bool)
	// Deliver is told that all output is complete up to that of the given task for the
	// given trigger.
	Deliver func(trigger window.Seq, task int)
}

// A Scheduler runs the tasks of one store.
type Scheduler struct {
	Options
	store   *store.Store
	tasks   []*Task
	routers []*router
	workers []*worker
	round   round
	// appended is the head of the main log when it was last routed.
	appended window.Seq
	// turn is the task that CatchUp looks at first.
	turn int
	// rewinding is set from Rewind to EndRewind.
	rewinding bool
}

// New returns a scheduler with no tasks.
func New(s *store.Store, options Options) *Scheduler {
	scheduler := &Scheduler{Options: options, store: s}
	for range options.Workers {
		scheduler.workers = append(scheduler.workers, newWorker(options.Poll))
	}
	scheduler.round.work = scheduler.work
	return scheduler
}

// NewTask returns a task that is offered the edges appended from now on. reporter
// gives the receiver of each matcher's output.
func (s *Scheduler) NewTask(setup *match.Setup, reporter func() match.Reporter) *Task {
	t := &Task{Setup: setup, Since: math.MinInt64, routed: setup.Log.Head(), lateUntil: math.MinInt64, Pace: Pace{credit: maxCredit}}
	if main := s.store.Main; main.Head() > main.Tail() {
		t.Since = main.Time(main.Head() - 1)
	}
	for len(t.Matchers) == 0 || len(t.Matchers) < s.Workers && !setup.Plan.Stateful {
		t.Matchers = append(t.Matchers, match.NewMatcher(setup, reporter()))
	}
	if setup.UsesPairs {
		setup.Log.IndexPairs()
	}
	return t
}

// Install replaces the tasks. Those that stay keep their queues.
func (s *Scheduler) Install(tasks []*Task) {
	s.tasks, s.routers, s.turn = tasks, newRouters(tasks), 0
	for i, t := range tasks {
		t.index = i
		if len(t.Waiting()) > 0 { // their spans were worked out among other rules
			t.SpansFit = false
		}
	}
}

// Route queues the edges that have been appended to the store since the last call.
func (s *Scheduler) Route() {
	main := s.store.Main
	if main.Head() == s.appended {
		return
	}
	for _, r := range s.routers {
		r.route(main, s.Ceiling)
	}
	for _, t := range s.tasks {
		t.Pace.earn(int64(main.Head() - s.appended))
		if t.lateUntil != math.MinInt64 {
			s.markLate(t)
		}
	}
	s.appended = main.Head()
}

// markLate deals with the candidates just queued, some of which the task has had before.
func (s *Scheduler) markLate(t *Task) {
	main, first := s.store.Main, len(t.queue)
	for ; first > t.done && t.queue[first-1].Trigger >= s.appended; first-- {
		c := &t.queue[first-1]
		c.Late = main.Time(c.Trigger) <= t.lateUntil
	}
	kept := slices.DeleteFunc(t.queue[first:], func(c match.Candidate) bool { return t.Log.Time(c.Seq) < t.Since })
	t.queue = t.queue[:first+len(kept)]
}

// Rewind cuts the store at a position of the main log, to make room for a late edge of
// the given time. The tasks get the edges again as those are appended anew, until
// [Scheduler.EndRewind].
func (s *Scheduler) Rewind(cut window.Seq, late int64) {
	main := s.store.Main
	newest := main.Time(main.Head() - 1)
	for _, t := range s.tasks {
		t.lateUntil = newest
		if waiting := t.Waiting(); len(waiting) > 0 { // what it has not matched yet will not be late
			t.lateUntil = max(min(newest, t.Log.Time(waiting[0].Seq)+int64(t.Delay)-1), math.MinInt64+1)
		}
	}
	s.cutLogs(cut)
	for _, t := range s.tasks {
		if t.routed = min(t.routed, t.Log.Head()); t.Delay > 0 {
			t.routed = min(t.routed, t.Log.From(late, t.Delay, 0))
		}
		kept := slices.DeleteFunc(t.Waiting(), func(c match.Candidate) bool { return c.Seq >= t.routed })
		for i := range kept {
			kept[i].Trigger = min(kept[i].Trigger, cut-1)
		}
		t.queue = t.queue[:t.done+len(kept)]
		t.reset()
	}
	s.appended, s.rewinding = cut, true
}

func (s *Scheduler) cutLogs(position window.Seq) {
	logs := s.store.Logs
	workers := min(s.Workers, len(logs))
	cut := func(worker int) {
		for i := worker; i < len(logs); i += workers {
			logs[i].CutAt(position)
		}
	}
	if workers == 1 {
		cut(0)
	} else {
		s.Parallel(workers, cut)
	}
}

// EndRewind says that the edges from here on are on time.
func (s *Scheduler) EndRewind() {
	s.store.EndCut()
	s.rewinding = false
	for _, t := range s.tasks {
		t.lateUntil = math.MinInt64
	}
}

// Matched returns the position in the main log before which all output is delivered.
func (s *Scheduler) Matched() window.Seq {
	matched := s.appended
	for _, t := range s.tasks {
		if waiting := t.Waiting(); len(waiting) > 0 {
			matched = min(matched, waiting[0].Trigger)
		}
		if gap := t.Pace.unreported; gap.Edges > 0 {
			matched = min(matched, gap.Trigger)
		}
	}
	return matched
}

// Evict drops from each log what no task can use any more, even after a late edge. It
// returns the time of the oldest trigger that a task has yet to deal with, or else now.
func (s *Scheduler) Evict(now int64) (oldestDue int64) {
	oldestDue = now
	for _, log := range s.store.Logs {
		floor := max(log.From(now, match.Plus(max(log.Reach, 1), s.slack()), 0), log.Head()-s.Ceiling)
		for _, t := range s.tasks {
			if next := t.next(); t.Log == log && next < log.Head() {
				floor = min(floor, max(log.From(log.Time(next), t.Lookback, 0), next+1-s.Ceiling))
			}
		}
		for _, t := range s.tasks {
			if t.Log != log {
				continue
			}
			due := now
			if waiting := t.Waiting(); len(waiting) > 0 {
				due = log.Time(waiting[0].Seq)
				oldestDue = min(oldestDue, due+int64(t.Delay))
			}
			for _, m := range t.Matchers {
				m.Expire(&s.workers[0].Searcher, due, floor)
			}
		}
		log.Evict(floor)
	}
	return oldestDue
}

// slack is how much longer than the rules need them edges are kept. An edge that is
// exactly as late as allowed may tie with others, so those are kept too.
func (s *Scheduler) slack() time.Duration {
	if s.Lateness == 0 {
		return 0
	}
	return match.Plus(s.Lateness, 1)
}
