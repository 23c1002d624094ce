package service

import (
	"context"
	"time"

	"github.com/weir/weir/ingest/kafka"
	"github.com/weir/weir/sink"
)

// maxWaitingCheckpoints bounds a checkpointQueue. Beyond it, each new one replaces the last.
const maxWaitingCheckpoints = 1024

// A checkpointQueue holds the reader's checkpoints until every rule has matched the edges
// that they cover. A costly rule can be behind the others.
type checkpointQueue struct {
	waiting []waitingCheckpoint
	// marked is the last that went to the outbox, or else the one that the pipeline
	// started from, and horizon is its Horizon.
	marked  *kafka.Checkpoint
	horizon int64
	// confirmed is closed when the outbox has answered for marked. It may be nil.
	confirmed chan struct{}
	// caughtUp is set once the window has been replayed.
	caughtUp bool
}

type waitingCheckpoint struct {
	*kafka.Checkpoint
	standby bool  // it is another instance's, and not to be committed
	edges   int64 // how many the detector must have matched
	since   time.Time
}

func (q *checkpointQueue) push(b *kafka.Batch, appended int64) {
	q.caughtUp = q.caughtUp || b.CaughtUp
	q.waiting = append(q.waiting[:min(len(q.waiting), maxWaitingCheckpoints-1)], waitingCheckpoint{b.Checkpoint, b.Standby, appended, time.Now()})
}

// shift allows for late edges, which may have been inserted before those that are waited for.
func (q *checkpointQueue) shift(inserted int64) {
	for i := range q.waiting {
		q.waiting[i].edges += inserted
	}
}

// pop removes the checkpoints that are matched, and returns the last of them.
func (q *checkpointQueue) pop(matched int64) (last waitingCheckpoint, ok bool) {
	for len(q.waiting) > 0 && q.waiting[0].edges <= matched {
		last, ok, q.waiting = q.waiting[0], true, q.waiting[1:]
	}
	return last, ok
}

func (q *checkpointQueue) setMarked(c *kafka.Checkpoint) { q.marked, q.horizon = c, c.Horizon() }

func (q *checkpointQueue) waitingSince() time.Time {
	if len(q.waiting) == 0 {
		return time.Now()
	}
	return q.waiting[0].since
}

func (q *checkpointQueue) awaitConfirmation(ctx context.Context) {
	if q.confirmed != nil {
		select {
		case <-q.confirmed:
		case <-ctx.Done():
		}
	}
}

// markMatched passes the latest checkpoint that has been matched through the outbox, behind
// the messages that it covers. It reports whether there was one.
func (pl *pipeline) markMatched() bool {
	q := &pl.checkpoints
	if len(q.waiting) == 0 {
		return false
	}
	matched, _ := pl.detector.Matched()
	next, ok := q.pop(matched)
	if !ok {
		return false
	}
	checkpoint, confirmed := *next.Checkpoint, make(chan struct{})
	q.setMarked(next.Checkpoint)
	q.confirmed = confirmed
	pl.checkUnreadable(next.Checkpoint)

	defer pl.noteBlocked(time.Now())
	pl.outbox.Mark(pl.position(&checkpoint), func(after uint64) {
		if checkpoint.Output, checkpoint.Bookmark = after, pl.outbox.Bookmark(); !next.standby {
			pl.confirmed.Store(&checkpoint)
		}
		close(confirmed)
	})
	return true
}

func (pl *pipeline) position(c *kafka.Checkpoint) sink.Position {
	position := sink.Position{Time: c.Horizon(), Seen: make(map[string]int64, len(pl.sources)), Graph: pl.graph, Bookmark: c.Bookmark}
	for p, offsets := range c.Partitions() {
		position.Seen[p.String()] = offsets.Seen
	}
	return position
}
