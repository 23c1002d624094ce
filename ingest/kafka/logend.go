package kafka

import (
	"context"
	"time"

	"github.com/weir/weir/ingest/internal/merge"
)

// Polls are a tenth of the lateness apart, within these bounds.
const (
	minPollGap = 2 * time.Millisecond
	maxPollGap = 100 * time.Millisecond
)

// A poller asks where the partitions' logs end. That shows which have no more records, so the merge
// need not hold edges back for them.
type poller struct {
	requests chan struct{}
	answers  chan poll
	// These belong to the read loop.
	busy      bool
	notBefore merge.Instant
}

// A poll holds the log ends of the partitions that answered.
type poll struct {
	ends map[Partition]int64
	sent merge.Instant
}

// pollLogEnds is the poller's goroutine.
func (l *readLoop) pollLogEnds(ctx context.Context) {
	for {
		select {
		case <-l.poller.requests:
		case <-ctx.Done():
			return
		}
		sent := now()
		ends, err := l.client.logEnds(ctx, l.from.partitions)
		if err != nil {
			pause(ctx, maxPollGap) // the partition's fetcher reports the cause
		}
		l.poller.answers <- poll{ends, sent}
	}
}

func (l *readLoop) observe(answer poll) {
	for i, partition := range l.from.partitions {
		if end, ok := answer.ends[partition]; ok {
			l.merge.ObserveLogEnd(i, end, answer.sent)
		}
	}
	l.poller.busy = false
	l.poller.notBefore = answer.sent + min(max(l.options.Lateness/10, minPollGap), maxPollGap)
}

// schedulePoll starts a poll if one could release an edge now, or sets the timer.
func (l *readLoop) schedulePoll(due *time.Timer) {
	at, useful := l.merge.NextPoll()
	if !useful || l.poller.busy {
		return
	}
	if wait := max(at, l.poller.notBefore) - now(); wait > 0 {
		due.Reset(wait)
		return
	}
	l.poller.busy = true
	l.poller.requests <- struct{}{}
}
