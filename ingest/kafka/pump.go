package kafka

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/weir/weir/ingest"
	"github.com/weir/weir/ingest/internal/merge"
)

// Probes are a tenth of the lateness apart, within these bounds.
const (
	minProbeGap = 2 * time.Millisecond
	maxProbeGap = 100 * time.Millisecond
)

// A pump is the loop of a [Reader] around its merge. Each partition's goroutine
// hands it one chunk at a time, and meanwhile fetches and decodes the next.
type pump struct {
	*Reader
	sending context.Context //nolint:containedctx // the pump lives for one call of Reader.run
	from    *Checkpoint
	merge   *merge.Merge
	batch   *Batch
	standby bool

	chunks   chan *chunk
	failures chan error
	turns    []chan struct{} // by partition: its last chunk has been used up
	unread   []*chunk        // by partition

	probes      chan struct{}
	sightings   chan sighting
	probing     bool
	probeAfter  merge.Instant
	warnedEarly bool
}

// A sighting is the answer to a probe: the partitions' high watermarks.
type sighting struct {
	ends           map[Partition]int64
	sent, answered merge.Instant
}

func newPump(ctx context.Context, r *Reader, from *Checkpoint, progress []merge.Progress) *pump {
	n := len(progress)
	p := &pump{
		Reader: r, sending: ctx, from: from, merge: merge.New(r.options.merge(), progress), batch: newBatch(from.partitions), standby: r.options.Standby,
		chunks: make(chan *chunk, n), failures: make(chan error, n), unread: make([]*chunk, n),
		probes: make(chan struct{}, 1), sightings: make(chan sighting, 1),
	}
	for range n {
		turn := make(chan struct{}, 1)
		turn <- struct{}{}
		p.turns = append(p.turns, turn)
	}
	p.merge.Resume(progress, r.options.Standby)
	p.batch.Gaps = from.replaced
	return p
}

// fetch is the goroutine of one partition.
func (p *pump) fetch(ctx context.Context, partition int, f *fetcher, offset int64) {
	size := min(max(fetchBudget/len(p.client.layout.Load().partitions), minFetchBytes), maxFetchBytes)
	for {
		c, err := f.read(ctx, offset, int32(size))
		if err != nil {
			p.failures <- err
			return
		}
		c.partition, offset = partition, c.next
		select {
		case <-p.turns[partition]:
			p.chunks <- c
		case <-ctx.Done():
			return
		}
	}
}

// probe is the goroutine that asks for evidence that partitions are quiet. A fetch
// gives the same evidence, but only after fetchWait.
func (p *pump) probe(ctx context.Context) {
	for {
		select {
		case <-p.probes:
		case <-ctx.Done():
			return
		}
		sent := now()
		ends, err := p.client.listOffsets(ctx, p.from.partitions, latestOffset)
		answered := now()
		if err != nil {
			pause(ctx, maxProbeGap) // the partition's fetcher reports the cause
		}
		p.sightings <- sighting{ends, sent, answered}
	}
}

func (p *pump) run(ctx context.Context) (err error) {
	checkpoints := time.NewTicker(CheckpointInterval)
	defer checkpoints.Stop()
	probeDue := time.NewTimer(CheckpointInterval)
	defer probeDue.Stop()
	for announced := false; err == nil; {
		select {
		case c := <-p.chunks:
			p.receive(c)
		case s := <-p.sightings:
			p.observe(s)
		case r := <-p.resumes:
			err = p.resume(r)
		case <-checkpoints.C:
			p.checkpoint()
		case <-probeDue.C:
		case err = <-p.failures:
		case <-ctx.Done():
			err = ctx.Err()
		}
		if p.client.layout.Load().version != p.from.layout.version {
			err = ErrChanged
		}
		if err == nil {
			p.step()
			p.scheduleProbe(probeDue)
		}
		if !announced && p.merge.CaughtUp() {
			announced = true
			p.checkpoint()
		}
	}
	p.checkpoint()
	return err
}

func (p *pump) receive(c *chunk) {
	p.merge.Observe(c.partition, c.end, c.sent, c.answered)
	p.unread[c.partition] = c
}

func (p *pump) observe(s sighting) {
	for i, partition := range p.from.partitions {
		if end, ok := s.ends[partition]; ok {
			p.merge.Observe(i, end, s.sent, s.answered)
		}
	}
	p.probing = false
	p.probeAfter = s.sent + min(max(p.options.Lateness/10, minProbeGap), maxProbeGap)
}

func (p *pump) resume(r resumption) error {
	if r.from.layout.version != p.from.layout.version || len(r.from.replaced) > 0 || !p.merge.Resume(r.from.progress, r.standby) {
		return ErrChanged
	}
	p.standby = r.standby
	return nil
}

func (p *pump) scheduleProbe(due *time.Timer) {
	at, useful := p.merge.ProbeAt()
	if !useful || p.probing {
		return
	}
	if wait := max(at, p.probeAfter) - now(); wait > 0 {
		due.Reset(wait)
		return
	}
	p.probing = true
	p.probes <- struct{}{}
}

// step moves as much as it can from the chunks, through the merge, to the output.
func (p *pump) step() {
	for moved := true; moved; {
		moved = false
		for _, c := range p.unread {
			if c != nil && p.add(c) {
				moved = true
			}
		}
		moved = p.release() || moved
	}
	p.flush()
}

// add gives the merge as much of a chunk as it wants, and reports whether that
// was any.
func (p *pump) add(c *chunk) bool {
	limit, wallClock, n := p.merge.Wants(c.partition), time.Now().UnixNano(), 0
	for ; n < len(c.records) && c.records[n].Offset < limit; n++ {
		p.addRecord(c, n, wallClock)
	}
	c.records, c.edges, c.errs = c.records[n:], c.edges[n:], c.errs[n:]
	p.merge.Advance(c.partition, min(c.next, limit))
	if len(c.records) > 0 || c.next > limit {
		return n > 0
	}
	if c.gap != nil {
		c.gap.Unread = !p.merge.Done(c.partition, c.gap.To-1)
		p.batch.Gaps = append(p.batch.Gaps, *c.gap)
	}
	c.release()
	p.unread[c.partition] = nil
	p.turns[c.partition] <- struct{}{}
	return true
}

func (p *pump) addRecord(c *chunk, i int, wallClock int64) {
	record, err := c.records[i], c.errs[i]
	if err == nil {
		verdict := p.merge.Add(c.partition, record.Offset, &c.edges[i], stamp(record), wallClock)
		if verdict == merge.Accepted {
			return
		}
		err = p.untimely(verdict, c.edges[i].Time)
	}
	if p.merge.Seen(c.partition, record.Offset) {
		return
	}
	rejection, ok := errors.AsType[*ingest.Rejection](err)
	if !ok {
		p.batch.Skipped++
		return
	}
	partition := p.from.partitions[c.partition]
	p.batch.Rejects = append(p.batch.Rejects, Reject{*rejection, ingest.Record{
		Topic: partition.Topic, Partition: partition.ID, Offset: record.Offset,
		Key: record.Key, Value: record.Value, Timestamp: timestamp(record),
	}})
	if len(p.batch.Rejects) == maxBatchRejects {
		p.flush()
	}
}

func (p *pump) untimely(verdict merge.Verdict, t int64) error {
	text := time.Unix(0, t).UTC().Format(time.RFC3339Nano)
	if verdict == merge.Future {
		return &ingest.Rejection{Reason: ingest.Future, Message: fmt.Sprintf(
			"its time, %s, is more than max_future (%v) ahead of the record's timestamp or of the clock", text, p.options.MaxFuture)}
	}
	return &ingest.Rejection{Reason: ingest.Late, Message: fmt.Sprintf(
		"its time, %s, is before that of edges already matched; a lateness above %v would wait longer", text, p.options.Lateness)}
}

// release moves the edges that are due into batches, and reports whether there
// were any.
func (p *pump) release() (moved bool) {
	for {
		it, replay, ok := p.merge.Next()
		if !ok {
			return moved
		}
		if n := len(p.batch.Edges); n == maxBatchEdges || n > 0 && replay != p.batch.Replay {
			p.flush()
		}
		b := p.batch
		b.Edges, b.items, b.Replay, moved = append(b.Edges, *it.Edge), append(b.items, it), replay, true
	}
}

func (p *pump) checkpoint() {
	p.batch.Checkpoint = &Checkpoint{layout: p.from.layout, partitions: p.from.partitions, progress: p.merge.Progress()}
	p.batch.CaughtUp, p.batch.Standby = p.merge.CaughtUp(), p.standby
	p.flush()
	if p.merge.Early() > 0 && !p.warnedEarly {
		p.warnedEarly = true
		p.client.log.Warn("too many edges are waiting out the lateness, so the oldest go early and others may become late",
			"limit", maxHeldEdges, "lateness", p.options.Lateness)
	}
}

func (p *pump) flush() {
	if p.batch.empty() {
		return
	}
	// Once a batch has been dropped, no later one may pass with a checkpoint.
	if p.sending.Err() == nil {
		select {
		case p.batches <- p.batch:
		case <-p.sending.Done():
		}
	}
	p.batch = newBatch(p.from.partitions)
}
