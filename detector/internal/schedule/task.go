package schedule

import (
	"slices"
	"sync/atomic"

	"github.com/weir/weir/detector/internal/match"
	"github.com/weir/weir/window"
)

// A Task is one rule's work: the edges that wait for it, and its matchers.
type Task struct {
	*match.Setup
	// Matchers has one for each worker. A rule that remembers anything between edges has
	// only one, which the workers take in turns.
	Matchers []*match.Matcher
	// Since is the time before which the rule raises no alert.
	Since int64
	Pace  Pace

	index int // among the scheduler's tasks
	// queue holds the candidates, of which those before done have been matched.
	queue []match.Candidate
	done  int
	// routed is the first edge of the log that has not been offered to the task.
	routed window.Seq
	// Candidates that fall due at or before lateUntil are being matched again.
	lateUntil int64

	// recentSteps and recentEdges are sums that halve with each round.
	recentSteps, recentEdges int64
	// In a round that the workers share, claimed counts the candidates that they have
	// taken, and spent their steps.
	claimed, spent atomic.Int64
}

// Waiting returns the candidates that have yet to be matched.
func (t *Task) Waiting() []match.Candidate { return t.queue[t.done:] }

// Counts sums the counts of the matchers.
func (t *Task) Counts() (sum match.Counts) {
	for _, m := range t.Matchers {
		sum.Alerts += m.Counts.Alerts
		sum.Steps += m.Counts.Steps
		sum.AlertLimits += m.Counts.AlertLimits
		sum.StepLimits += m.Counts.StepLimits
	}
	return sum
}

// SetActive says whether one shard of the rule is searched for.
func (t *Task) SetActive(shard int, active bool) {
	if !t.Shards.Set(shard, active) {
		return
	}
	if t.Shards.Idle() {
		t.finish(len(t.Waiting()), 0)
	}
	t.reset()
}

func (t *Task) reset() {
	for _, m := range t.Matchers {
		m.Reset()
	}
}

// finish takes matched candidates off the queue.
func (t *Task) finish(edges int, steps int64) {
	t.recentSteps, t.recentEdges = t.recentSteps/2+steps, t.recentEdges/2+int64(edges)
	t.Pace.credit -= steps
	const mostSpare = 1 << 14
	switch t.done += edges; {
	case t.done < len(t.queue)-t.done:
	case cap(t.queue) > 4*len(t.Waiting())+mostSpare:
		t.queue, t.done = slices.Clone(t.Waiting()), 0
	default:
		t.queue, t.done = append(t.queue[:0], t.Waiting()...), 0
	}
}

// stepsPerEdge estimates the cost of a candidate.
func (t *Task) stepsPerEdge() int64 { return t.recentSteps / max(t.recentEdges, 1) }

// next returns the first edge of the log that the task may still have to match.
func (t *Task) next() window.Seq {
	if waiting := t.Waiting(); len(waiting) > 0 {
		return waiting[0].Seq
	}
	return t.routed
}
