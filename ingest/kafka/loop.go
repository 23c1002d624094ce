package kafka

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/weir/weir/ingest"
	"github.com/weir/weir/ingest/internal/merge"
	"github.com/weir/weir/internal/recovery"
	"github.com/weir/weir/internal/units"
	"github.com/weir/weir/window"
)

// A readLoop drives the merge of a [Reader]. Each partition's goroutine hands it one
// fetch result at a time, and meanwhile fetches and decodes the next.
type readLoop struct {
	*Reader
	sending context.Context //nolint:containedctx // the loop lives for one call of Reader.run
	from    *Checkpoint
	merge   *merge.Merge
	batch   *Batch

	results  chan *fetchResult
	failures chan error
	turns    []chan struct{} // by partition: its last result has been used up
	unread   []*fetchResult  // by partition

	poller poller
	// lateSince is when the late edges that now wait began to, or 0.
	lateSince merge.Instant
	// nextLate is the earliest instant for another late batch. The caller's goroutine sets it.
	nextLate      atomic.Int64
	checkpointDue bool
	warnedEarly   bool
}

func newReadLoop(ctx context.Context, r *Reader, from *Checkpoint, m *merge.Merge) *readLoop {
	n := len(from.partitions)
	l := &readLoop{
		Reader: r, sending: ctx, from: from, merge: m, batch: newBatch(from.partitions),
		results: make(chan *fetchResult, n), failures: make(chan error, n), unread: make([]*fetchResult, n),
		poller: poller{requests: make(chan struct{}, 1), answers: make(chan poll, 1)},
	}
	for range n {
		turn := make(chan struct{}, 1)
		turn <- struct{}{}
		l.turns = append(l.turns, turn)
	}
	l.batch.Gaps = from.replaced
	return l
}

// fetch is the goroutine of one partition.
func (l *readLoop) fetch(ctx context.Context, partition int, f *fetcher, offset int64) {
	size := min(max(fetchBudget/len(l.client.layout.Load().partitions), minFetchBytes), maxFetchBytes)
	for {
		result, err := f.read(ctx, offset, int32(size))
		if err != nil {
			l.failures <- err
			return
		}
		result.partition, offset = partition, result.next
		f.passed(position{result.next, result.epoch})
		select {
		case <-l.turns[partition]:
			l.results <- result
		case <-ctx.Done():
			return
		}
	}
}

func (l *readLoop) run(ctx context.Context) (err error) {
	checkpoints := time.NewTicker(CheckpointInterval)
	defer checkpoints.Stop()
	pollDue, lateDue := time.NewTimer(CheckpointInterval), time.NewTimer(CheckpointInterval)
	defer pollDue.Stop()
	defer lateDue.Stop()
	for caughtUp := false; err == nil; {
		select {
		case result := <-l.results:
			l.receive(result)
		case answer := <-l.poller.answers:
			l.observe(answer)
		case r := <-l.resumes:
			err = l.resume(r)
		case <-checkpoints.C:
			l.checkpointDue = true
		case <-pollDue.C:
		case <-lateDue.C:
		case err = <-l.failures:
		case <-ctx.Done():
			err = ctx.Err()
		}
		if l.client.layout.Load().version != l.from.layout.version {
			err = ErrChanged
		}
		if err == nil {
			l.step()
			l.scheduleLate(lateDue)
			l.schedulePoll(pollDue)
		}
		if !caughtUp && l.merge.Tracker.CaughtUp() {
			caughtUp, l.checkpointDue = true, true
		}
		l.checkpoint()
	}
	l.checkpointDue = true
	l.sendLate()
	l.checkpoint()
	return err
}

func (l *readLoop) receive(result *fetchResult) {
	l.merge.ObserveWatermark(result.partition, result.end, result.answered)
	if result.endsLog {
		l.merge.ObserveLogEnd(result.partition, result.end, result.sent)
	}
	l.unread[result.partition] = result
}

func (l *readLoop) resume(r resumption) error {
	if r.from.layout.version != l.from.layout.version || len(r.from.replaced) > 0 || !l.merge.Resume(r.from.progress, r.standby) {
		return ErrChanged
	}
	return nil
}

// step moves as much as it can from the fetch results, through the merge, to the output.
func (l *readLoop) step() {
	for moved := true; moved; {
		moved = false
		for _, result := range l.unread {
			if result != nil && l.add(result) {
				moved = true
			}
		}
		moved = l.release() || moved
		if l.merge.HasLate() && l.merge.LateIsUrgent() {
			moved = l.sendLate() || moved
		}
	}
	l.flush()
}

// add gives the merge as much of a result as it wants, and reports whether that
// was any.
func (l *readLoop) add(result *fetchResult) (moved bool) {
	p := result.partition
	limit, clock := l.merge.Wants(p), merge.Clock{Now: now(), Wall: time.Now().UnixNano()}
	for len(result.records) > 0 && result.records[0].Offset < limit {
		record, edges, err := result.take()
		if err = l.addEdges(p, record, edges, clock, err); err != nil && record.Offset >= l.merge.Tracker.Seen(p) {
			l.report(p, record, err)
		}
		moved = true
	}
	if len(result.records) > 0 || result.next > limit {
		l.merge.Advance(p, limit, recovery.NoEpoch)
		return moved
	}
	l.merge.Advance(p, result.next, result.epoch)
	if result.gap != nil {
		result.gap.Unread = result.gap.To > l.merge.Tracker.Done(p)
		l.batch.Gaps = append(l.batch.Gaps, *result.gap)
	}
	result.release()
	l.unread[p] = nil
	l.turns[p] <- struct{}{}
	return true
}

// addEdges adds those of one record. A record is reported once, so it returns the
// decoder's error if there is one, or else why the first edge was refused.
func (l *readLoop) addEdges(p int, record *kgo.Record, edges []window.Edge, clock merge.Clock, decoding error) error {
	var (
		first   *ingest.Rejection
		refused int
	)
	for i := range edges {
		e := &edges[i]
		class := l.merge.Add(p, record.Offset, i, e, stamp(record), clock)
		if class == recovery.OnTime {
			continue
		}
		var behind time.Duration
		if class == recovery.Late || class == recovery.TooLate {
			if behind = recovery.Between(e.Time, max(e.Time, l.merge.Tracker.Last(p))); record.Offset >= l.merge.Tracker.Seen(p) {
				l.batch.Delays = append(l.batch.Delays, behind)
			}
		}
		if class == recovery.TooLate || class == recovery.Future {
			if refused++; first == nil {
				first = l.untimely(class, e.Time, behind)
			}
		}
	}
	if first == nil {
		return decoding
	}
	if len(edges) > 1 {
		first.Message = fmt.Sprintf("%d of the record's %d edges were refused; the first: %s", refused, len(edges), first.Message)
	}
	if decoding != nil {
		first.Message += "; also, " + decoding.Error()
	}
	return first
}

func (l *readLoop) untimely(class recovery.Class, t int64, behind time.Duration) *ingest.Rejection {
	text := units.FormatTime(t)
	switch {
	case class == recovery.Future:
		return &ingest.Rejection{Reason: ingest.Future, Message: fmt.Sprintf(
			"its time, %s, is more than max_future (%v) ahead of the record's timestamp or of the clock", text, l.options.MaxFuture)}
	case behind > l.options.AllowedLateness:
		return &ingest.Rejection{Reason: ingest.Late, Message: fmt.Sprintf(
			"its time, %s, is %v before that of edges already matched, and allowed_lateness is %v", text, behind, l.options.AllowedLateness)}
	default:
		return &ingest.Rejection{Reason: ingest.Late, Message: fmt.Sprintf(
			"its time, %s, is %v before that of edges already matched, from before allowed_lateness was raised", text, behind)}
	}
}

// report passes on a record that was refused, and counts one that was skipped.
func (l *readLoop) report(p int, record *kgo.Record, err error) {
	rejection, ok := errors.AsType[*ingest.Rejection](err)
	if !ok {
		l.batch.Skipped++
		return
	}
	partition := l.from.partitions[p]
	l.batch.Rejects = append(l.batch.Rejects, Reject{*rejection, ingest.Record{
		Topic: partition.Topic, Partition: partition.ID, Offset: record.Offset,
		Key: record.Key, Value: record.Value, Timestamp: timestamp(record),
	}})
	if len(l.batch.Rejects) == maxBatchRejects {
		l.flush()
	}
}

// release moves the edges that are due into batches, and reports whether there
// were any.
func (l *readLoop) release() (moved bool) {
	for {
		it, replay, ok := l.merge.Next()
		if !ok {
			return moved
		}
		if n := len(l.batch.Edges); n == maxBatchEdges || n > 0 && replay != l.batch.Replay {
			l.flush()
		}
		b := l.batch
		b.Edges, b.items, b.Replay, moved = append(b.Edges, *it.Edge), append(b.items, it), replay, true
	}
}

// checkpoint sends one if it is due and the merge has one.
func (l *readLoop) checkpoint() {
	if !l.checkpointDue {
		return
	}
	progress, ok := l.merge.Checkpoint()
	if !ok {
		return
	}
	l.checkpointDue = false
	l.batch.Checkpoint = &Checkpoint{layout: l.from.layout, partitions: l.from.partitions, progress: progress}
	if boundary, ok := l.merge.Tracker.Boundary(); ok {
		l.batch.Boundary = l.from.nameBoundary(boundary)
	}
	l.batch.CaughtUp, l.batch.Standby = l.merge.Tracker.CaughtUp(), l.merge.Tracker.Standby()
	l.flush()
	if l.merge.Early() > 0 && !l.warnedEarly {
		l.warnedEarly = true
		l.client.log.Warn("too many edges are waiting out the lateness, so the oldest go early and others may become late",
			"limit", maxHeldEdges, "lateness", l.options.Lateness)
	}
}

func (l *readLoop) flush() {
	if l.batch.empty() {
		return
	}
	// Once a batch has been dropped, no later one may pass with a checkpoint.
	if l.sending.Err() == nil {
		select {
		case l.batches <- l.batch:
		case <-l.sending.Done():
		}
	}
	l.batch = newBatch(l.from.partitions)
}
