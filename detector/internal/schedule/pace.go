package schedule

import (
	"time"

	"github.com/weir/weir/detector/internal/match"
)

const (
	// A task earns creditPerEdge steps for each edge appended, and can save up maxCredit.
	// So it slows the others by a bounded factor. Time that is left over goes to CatchUp,
	// catchUpCredit steps at a time.
	creditPerEdge = 128
	maxCredit     = 1 << 20
	catchUpCredit = 1 << 19

	// At maxBehind edges, the window has grown enough that appending should wait.
	maxBehind = 1 << 21

	// A task that is behind is judged at each reviewInterval. It is throttled if most of
	// its steps go to edges that reach the limit anyway, of which there must be minCuts,
	// or if it is slower than real time at maxBehind or after patience.
	reviewInterval = 2 * time.Second
	minCuts        = 3
	patience       = time.Minute

	// A throttled task gets about throttledSteps for all the edges that wait, and at most
	// maxThrottle for one. The throttle is lifted once it has cut nothing for calm, and to
	// try again after maxThrottled. Meanwhile its gap is reported at each reportInterval.
	throttledSteps = 1 << 24
	maxThrottle    = 1 << 20
	minThrottle    = 4
	calm           = 3 * time.Second
	maxThrottled   = time.Minute
	reportInterval = 10 * time.Second
)

// Pace holds a task to its part of the machine.
type Pace struct {
	// Throttle is the limit on the steps for one edge while the task is throttled, or 0.
	Throttle int64
	// Gap is what was not searched in full when the task was last throttled, with the
	// edges that led to that.
	Gap match.Gap

	credit int64
	// cut gathers the edges that were cut short since the task fell behind, and
	// unreported those of them that no notice has told of.
	cut, unreported match.Gap
	last            reading
	// The times at which it fell behind, was throttled, was last cut short and last reported.
	behindAt, throttledAt, cutAt, reportedAt time.Time
}

// A reading is the state of a task that is behind, at a review.
type reading struct {
	at          time.Time
	eventTime   int64
	waiting     int
	steps, cuts int64
}

func (p *Pace) earn(edges int64) { p.credit = min(p.credit+creditPerEdge*edges, maxCredit) }

func (t *Task) collectGaps() {
	for _, m := range t.Matchers {
		if t.Pace.cut.Add(m.Cut); t.Pace.Throttle > 0 {
			t.Pace.unreported.Add(m.Cut)
		}
		m.Cut = match.Gap{}
	}
}

// CatchUp gives some steps to as many of the tasks that are behind as there are workers.
func (s *Scheduler) CatchUp() {
	for tried, given := 0, 0; tried < len(s.tasks) && given < s.Workers; tried++ {
		if t := s.tasks[s.turn]; len(t.Waiting()) > 0 {
			t.Pace.credit = catchUpCredit
			given++
		}
		s.turn = (s.turn + 1) % len(s.tasks)
	}
	s.Run(0)
	for _, t := range s.tasks {
		if len(t.Waiting()) == 0 { // the time was spare, so it owes nothing
			t.Pace.credit = max(t.Pace.credit, 0)
		}
	}
}

// Behind returns the most edges that any task is behind by, and whether that is so
// many that appending should wait for CatchUp.
func (s *Scheduler) Behind() (edges int64, tooMany bool) {
	for _, t := range s.tasks {
		edges = max(edges, s.behind(t))
	}
	return edges, edges >= maxBehind
}

func (s *Scheduler) behind(t *Task) int64 {
	if waiting := t.Waiting(); len(waiting) > 0 {
		return int64(s.appended - waiting[0].Trigger)
	}
	return 0
}

// Review throttles the task if it cannot keep up, or lifts its throttle. It reports
// whether users should now be told of Pace.Gap.
func (s *Scheduler) Review(t *Task, now time.Time) (report bool) {
	p := &t.Pace
	if p.Throttle == 0 {
		if !s.isRunaway(t, now) {
			return false
		}
		p.throttledAt, p.cutAt, p.reportedAt = now, now, time.Time{}
	}
	if p.cut != p.Gap {
		p.Gap, p.cutAt = p.cut, now
	}
	waiting := int64(len(t.Waiting()))
	if p.Throttle == 0 || waiting == 0 {
		p.Throttle = maxThrottle
	}
	p.Throttle = min(p.Throttle, max(throttledSteps/max(waiting, 1), minThrottle))
	if now.Sub(p.cutAt) >= calm || now.Sub(p.throttledAt) >= maxThrottled {
		p.Throttle, p.cut, p.last = 0, match.Gap{}, reading{}
	}
	// The first report waits a little for the backlog to clear, so as to name its whole span.
	due := now.Sub(p.reportedAt) >= reportInterval && (waiting == 0 || now.Sub(p.throttledAt) >= reviewInterval)
	if report = p.unreported.Edges > 0 && (due || p.Throttle == 0); report {
		p.unreported, p.reportedAt = match.Gap{}, now
	}
	return report
}

// isRunaway reports whether a task is behind with no prospect of a complete search.
// One that is faster than real time is only working off a backlog.
func (s *Scheduler) isRunaway(t *Task, now time.Time) bool {
	p, waiting := &t.Pace, t.Waiting()
	if len(waiting) == 0 {
		p.cut, p.last = match.Gap{}, reading{}
		return false
	}
	last, elapsed := p.last, now.Sub(p.last.at)
	if !last.at.IsZero() && elapsed < reviewInterval {
		return false
	}
	p.last = reading{now, t.Log.Time(waiting[0].Seq), len(waiting), t.Counts().Steps, p.cut.Edges}
	if last.at.IsZero() {
		p.behindAt = now
		return false
	}
	cuts, steps := p.last.cuts-last.cuts, p.last.steps-last.steps
	if cuts > 0 && p.cut.Edges >= minCuts && steps/cuts/2 <= t.Limits.Steps {
		return true
	}
	slow := time.Duration(p.last.eventTime-last.eventTime) < elapsed
	return slow && (s.behind(t) >= maxBehind || now.Sub(p.behindAt) >= patience && len(waiting) > last.waiting)
}
