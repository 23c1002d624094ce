package kafka

import (
	"context"
	"time"

	"github.com/weir/weir/ingest/internal/merge"
)

// Probes are a tenth of the lateness apart, within these bounds.
const (
	minProbeGap = 2 * time.Millisecond
	maxProbeGap = 100 * time.Millisecond
)

// A prober asks where the partitions' logs end. That shows which have no more records, so the merge
// need not hold edges back for them.
type prober struct {
	requests chan struct{}
	answers  chan probe
	// These belong to the read loop.
	busy      bool
	notBefore merge.Instant
}

// A probe holds the log ends of the partitions that answered.
type probe struct {
	ends map[Partition]int64
	sent merge.Instant
}

// probe is the prober's goroutine.
func (l *readLoop) probe(ctx context.Context) {
	for {
		select {
		case <-l.prober.requests:
		case <-ctx.Done():
			return
		}
		sent := now()
		ends, err := l.client.logEnds(ctx, l.from.partitions)
		if err != nil {
			pause(ctx, maxProbeGap) // the partition's fetcher reports the cause
		}
		l.prober.answers <- probe{ends, sent}
	}
}

func (l *readLoop) observe(answer probe) {
	for i, partition := range l.from.partitions {
		if end, ok := answer.ends[partition]; ok {
			l.merge.ObserveLogEnd(i, end, answer.sent)
		}
	}
	l.prober.busy = false
	l.prober.notBefore = answer.sent + min(max(l.options.Lateness/10, minProbeGap), maxProbeGap)
}

// scheduleProbe starts a probe if one could release an edge now, or sets the timer.
func (l *readLoop) scheduleProbe(due *time.Timer) {
	at, useful := l.merge.ProbeAt()
	if !useful || l.prober.busy {
		return
	}
	if wait := max(at, l.prober.notBefore) - now(); wait > 0 {
		due.Reset(wait)
		return
	}
	l.prober.busy = true
	l.prober.requests <- struct{}{}
}
