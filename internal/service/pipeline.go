package service

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync/atomic"
	"time"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/ingest"
	"github.com/weir/weir/ingest/kafka"
	"github.com/weir/weir/internal/cores"
	"github.com/weir/weir/sink"
)

// maxPendingMessages is how many messages may gather before the matching hands them on.
const maxPendingMessages = 256

// A pipeline matches one graph. Its goroutine stands between two others, with a short
// queue on each side: the reader's and the publisher's.
type pipeline struct {
	*Service
	client *kafka.Client
	graph  int
	reader *kafka.Reader
	outbox *sink.Outbox
	abort  context.CancelFunc
	calls  chan func()
	done   chan struct{}
	// These are set before done is closed.
	err     error
	endedAt time.Time

	// The supervisor sets these, and the pipeline takes them up before its next batch.
	wantedRules  atomic.Pointer[loadedRules]
	wantedShards atomic.Pointer[[]int]
	// confirmed is the latest checkpoint whose alerts are all in the stream.
	confirmed atomic.Pointer[kafka.Checkpoint]
	report    atomic.Pointer[report]

	// The rest belongs to the pipeline's goroutine.
	detector *detector.Detector
	running  *loadedRules
	owned    []int
	live     []int // the shards that the detector is matching
	warm     bool  // the window has been replayed
	batch    *kafka.Batch
	sources  map[kafka.Partition]string
	pending  []sink.Message

	throttles   throttles
	unsent      []unsentNotice
	firstReject firstReject
}

func (sv *supervisor) startPipeline(ctx context.Context, graph int, from *kafka.Checkpoint, shards []int) *pipeline {
	ctx, abort := context.WithCancel(ctx)
	rules := sv.rules.current()
	pl := &pipeline{
		Service: sv.Service, client: sv.client, graph: graph, abort: abort, calls: make(chan func()), done: make(chan struct{}),
		running: rules, sources: make(map[kafka.Partition]string), throttles: make(throttles),
	}
	for p := range from.Partitions() {
		pl.sources[p] = p.String()
	}
	pl.detector = detector.New(rules.rules, detector.Options{
		OnAlert: pl.onAlert, OnNotice: pl.onNotice, Keep: sv.config.Keep, MaxEdges: sv.config.MaxEdges, Shares: sv.config.Shards,
		Workers: runtime.GOMAXPROCS(0), Parallel: cores.Run,
	})
	pl.activate(nil)
	pl.wantedRules.Store(rules)
	pl.report.Store(&report{checkpoint: from, stats: pl.detector.Stats()})
	sv.metrics.Replays.Inc()

	pl.outbox = sv.stream.Outbox(ctx, pl.position(from), from.Output)
	pl.own(shards)
	pl.reader = sv.client.Read(ctx, from, kafka.ReadOptions{
		Lateness: sv.config.Lateness, MaxFuture: sv.config.MaxFuture, Window: rules.window, Standby: len(shards) == 0,
		NewDecoder: func(topic string) (*ingest.Decoder, error) { return sv.newDecoder(topic, rules) },
	})
	go func() {
		pl.err = pl.run(ctx)
		pl.endedAt = time.Now()
		close(pl.done)
		select {
		case sv.pipelineEnded <- struct{}{}:
		default:
		}
	}()
	return pl
}

func (pl *pipeline) own(shards []int) {
	pl.outbox.Own(shards)
	pl.wantedShards.Store(&shards)
}

func (pl *pipeline) shards() []int { return *pl.wantedShards.Load() }

func (pl *pipeline) ended() bool {
	select {
	case <-pl.done:
		return true
	default:
		return false
	}
}

// run returns when the reader has ended and its last checkpoint is confirmed.
func (pl *pipeline) run(ctx context.Context) error {
	pl.outbox.Send(nil) // so that the stream is read back during the replay
	var confirmed <-chan struct{}
	for ctx.Err() == nil {
		select {
		case call := <-pl.calls:
			call()
		case b, open := <-pl.reader.Batches():
			if !open {
				return pl.finish(ctx, confirmed)
			}
			if err := pl.match(ctx, b); err != nil {
				return err
			}
			if b.Checkpoint != nil {
				confirmed = pl.mark(b)
			}
			b.Release()
		}
	}
	return nil
}

func (pl *pipeline) finish(ctx context.Context, confirmed <-chan struct{}) error {
	if confirmed != nil {
		select {
		case <-confirmed:
		case <-ctx.Done():
		}
	}
	return pl.reader.Err()
}

func (pl *pipeline) match(ctx context.Context, b *kafka.Batch) error {
	pl.batch = b
	if err := pl.follow(ctx); err != nil {
		return err
	}
	for i := range b.Gaps {
		pl.onGap(&b.Gaps[i])
	}
	for i := range b.Rejects {
		pl.onReject(&b.Rejects[i])
	}
	pl.metrics.Skipped.Add(float64(b.Skipped))

	counter, live := pl.metrics.Edges, pl.owned
	if b.Replay {
		counter, live = pl.metrics.Replayed, nil
	}
	if len(b.Edges) > 0 && !slices.Equal(live, pl.live) {
		pl.activate(live)
	}
	if err := pl.detector.Append(b.Edges...); err != nil {
		return fmt.Errorf("matching graph %d: %w", pl.graph, err)
	}
	counter.Add(float64(len(b.Edges)))
	pl.flush()
	return nil
}

// follow takes up the rules and shards that the supervisor wants.
func (pl *pipeline) follow(ctx context.Context) error {
	if rules := pl.wantedRules.Load(); rules != pl.running {
		pl.publishReport(pl.report.Load().checkpoint) // a changed rule's counters start again
		if !pl.detector.Reload(rules.rules) {
			return kafka.ErrChanged
		}
		pl.running = rules
		pl.activate(pl.live)
	}
	standby := len(pl.owned) == 0
	if pl.owned = pl.shards(); standby && len(pl.owned) > 0 {
		pl.sendNotices()
		pl.checkRetention(ctx)
	}
	return nil
}

// activate makes the detector match these shards, and only keep the window for the rest.
func (pl *pipeline) activate(live []int) {
	pl.live = live
	for shard := range pl.config.Shards {
		active := slices.Contains(live, pl.groupShard(shard))
		for _, rule := range pl.running.rules {
			pl.detector.SetActive(rule.Name, shard, active)
		}
	}
}

// groupShard returns the group's number for a shard of the detector. Either there is
// one graph, numbered 0, or each has only shard 0.
func (pl *pipeline) groupShard(shard int) int { return pl.graph + shard }

func (pl *pipeline) onAlert(a detector.Alert) {
	origin := pl.batch.Origin(a.Trigger)
	pl.send(sink.Message{Alert: &a, Share: pl.groupShard(a.Share), Source: pl.sources[origin.Partition], Offset: origin.Offset, Known: origin.Known})
}

func (pl *pipeline) send(m sink.Message) {
	if pl.pending = append(pl.pending, m); len(pl.pending) == maxPendingMessages {
		pl.flush()
	}
}

func (pl *pipeline) flush() {
	if len(pl.pending) > 0 {
		pl.outbox.Send(pl.pending)
		pl.pending = nil
	}
}

// mark passes a checkpoint through the outbox, behind the messages that it covers. The
// channel is closed when it has come out.
func (pl *pipeline) mark(b *kafka.Batch) <-chan struct{} {
	pl.warm = pl.warm || b.CaughtUp
	pl.publishReport(b.Checkpoint)
	pl.checkUnreadable(b.Checkpoint)

	checkpoint, ours, confirmed := *b.Checkpoint, !b.Standby, make(chan struct{})
	pl.outbox.Mark(pl.position(&checkpoint), func(after uint64) {
		if checkpoint.Output = after; ours {
			pl.confirmed.Store(&checkpoint)
		}
		close(confirmed)
	})
	return confirmed
}

func (pl *pipeline) position(c *kafka.Checkpoint) sink.Position {
	position := sink.Position{Time: c.Horizon(), Seen: make(map[string]int64, len(pl.sources))}
	for p, offsets := range c.Partitions() {
		position.Seen[pl.sources[p]] = offsets.Seen
	}
	return position
}
