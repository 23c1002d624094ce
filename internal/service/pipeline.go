package service

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync/atomic"
	"time"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/ingest"
	"github.com/weir/weir/ingest/kafka"
	"github.com/weir/weir/internal/config"
	"github.com/weir/weir/internal/cores"
	"github.com/weir/weir/internal/recovery"
	"github.com/weir/weir/sink"
)

const (
	// stopGrace is how long a pipeline that is told to stop goes on with costly searches.
	// What they leave undone is matched again from the checkpoint.
	stopGrace = 300 * time.Millisecond
	// tickInterval is how often a busy detector is told the time.
	tickInterval = 100 * time.Millisecond
)

// A pipeline matches one graph. Its goroutine stands between two others, with a short
// queue on each side: the reader's and the publisher's.
type pipeline struct {
	*Service
	client        *kafka.Client
	graph         int
	reader        *kafka.Reader
	outbox        *sink.Outbox
	ctx           context.Context //nolint:containedctx // it spans the loading and the running
	abort         context.CancelFunc
	calls         chan func()
	confirmations chan<- confirmation
	// restored is set before prepared is closed.
	restored restoration
	prepared chan struct{}
	done     chan struct{}
	// These are set before done is closed.
	err     error
	endedAt time.Time

	// The supervisor sets these, and the pipeline takes them up between two pieces of work.
	wantedRules  atomic.Pointer[loadedRules]
	wantedShards atomic.Pointer[[]int]
	stopBy       atomic.Pointer[time.Time]
	// confirmed is the latest checkpoint whose alerts are all in the stream.
	confirmed atomic.Pointer[kafka.Checkpoint]
	report    atomic.Pointer[report]
	// saving is set once only the last snapshot keeps the pipeline from ending.
	saving atomic.Bool

	// outdated belongs to the supervisor. It is set if the instance has gained shards while
	// stopping, which the pipeline's checkpoints do not speak for.
	outdated bool

	// The rest belongs to the pipeline's goroutine.
	detector *detector.Detector
	running  *loadedRules
	owned    []int
	live     []int // the shards that the detector is matching
	ticked   time.Time

	partitions []kafka.Partition // by the detector's Origin.Source
	sources    []string          // their names
	batch      *kafka.Batch      // while its edges are being appended
	origins    []detector.Origin // reused
	rematch    rematch
	overlap    overlap
	backlog    backlogFilter
	saver      saver

	checkpoints checkpointQueue
	pending     []sink.Message
	blocked     time.Duration // in all, by a full outbox

	throttles   throttles
	unsent      []unsentNotice
	firstReject firstReject
}

// newPipeline returns a pipeline that has yet to start. If the rules use snapshots, it is
// loading one that fits the checkpoint.
func (sv *supervisor) newPipeline(ctx context.Context, graph int, from *kafka.Checkpoint) *pipeline {
	ctx, abort := context.WithCancel(ctx)
	pl := &pipeline{
		Service: sv.Service, client: sv.client, confirmations: sv.confirmations, graph: graph, ctx: ctx, abort: abort,
		calls: make(chan func()), prepared: make(chan struct{}), done: make(chan struct{}), running: sv.rules.current(), throttles: make(throttles),
	}
	pl.detector = pl.newDetector(ctx)
	if !pl.running.snapshots {
		close(pl.prepared)
		return pl
	}
	go func() {
		pl.restore(ctx, from)
		if close(pl.prepared); pl.restored.err == nil { // a failure is tried again at the next tick
			sv.wakeUp()
		}
	}()
	return pl
}

func detectorOptions(cfg *config.Config) detector.Options {
	return detector.Options{
		Keep: cfg.Keep, MaxEdges: cfg.MaxEdges, Recent: cfg.Recent, Shares: cfg.Shards,
		AllowedLateness: recovery.InsertDepth(cfg.AllowedLateness), Workers: runtime.GOMAXPROCS(0), Parallel: cores.Run,
	}
}

func (pl *pipeline) newDetector(ctx context.Context) *detector.Detector {
	o := detectorOptions(pl.config)
	o.OnAlert, o.OnNotice, o.Pace = pl.onAlert, pl.onNotice, true
	o.Poll = func(*detector.Rule) bool { return ctx.Err() != nil || pl.overdue() }
	return detector.New(pl.running.rules, o)
}

// start runs a pipeline that is prepared.
func (sv *supervisor) start(pl *pipeline, from *kafka.Checkpoint, shards []int) {
	ctx, rules, cfg := pl.ctx, pl.running, sv.config
	for p := range from.Partitions() {
		pl.partitions, pl.sources = append(pl.partitions, p), append(pl.sources, p.String())
	}
	pl.activate(nil)
	pl.wantedRules.Store(rules)
	pl.checkpoints.setMarked(from)
	pl.report.Store(&report{checkpoint: from, stats: pl.detector.Stats()})
	pl.saver, pl.overlap = newSaver(&pl.restored, cfg.Snapshots.Interval), newOverlap(&pl.restored)
	pl.backlog = newBacklogFilter(rules, cfg)
	sv.metrics.Replays.Inc()

	pl.outbox = sv.stream.Outbox(ctx, pl.position(from), from.Output)
	pl.own(shards)
	o := pl.restored.readOptions(rules)
	o.Lateness, o.AllowedLateness, o.MaxFuture, o.Standby = cfg.Lateness, cfg.AllowedLateness, cfg.MaxFuture, len(shards) == 0
	o.LookAhead = pl.backlog.selector != nil
	o.NewDecoder = func(topic string) (*ingest.Decoder, error) {
		return newDecoder(cfg, topic, ingest.Options{Attributes: rules.attributes, Inspector: rules.inspector, Registry: sv.registry, Logger: sv.log})
	}
	pl.reader = sv.client.Read(ctx, from, o)
	if rules.snapshots {
		pl.reportRestoration(from)
	}
	go func() {
		pl.err = pl.run(ctx)
		pl.endedAt = time.Now()
		close(pl.done)
		sv.wakeUp()
	}()
}

func (pl *pipeline) own(shards []int) {
	pl.outbox.Own(shards)
	pl.wantedShards.Store(&shards)
}

func (pl *pipeline) shards() []int { return *pl.wantedShards.Load() }

// stop makes the pipeline finish what has been read, and end.
func (pl *pipeline) stop() {
	pl.stopBy.CompareAndSwap(nil, new(time.Now().Add(stopGrace)))
	pl.reader.Stop()
}

func (pl *pipeline) overdue() bool {
	deadline := pl.stopBy.Load()
	return deadline != nil && time.Now().After(*deadline)
}

func (pl *pipeline) ended() bool { return isClosed(pl.done) }

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// run returns when the reader has ended, the last checkpoint that was matched is confirmed,
// and the last snapshot is saved.
func (pl *pipeline) run(ctx context.Context) error {
	pl.outbox.Send(nil) // so that the stream is read back during the replay
	err := pl.work(ctx)
	if err == nil || errors.Is(err, detector.ErrStopped) {
		pl.checkpoints.awaitConfirmation(ctx)
	}
	if err != nil { // the checkpoint may never pass a snapshot that is being written
		pl.abort()
	}
	pl.saving.Store(pl.running.snapshots)
	pl.saveLast(ctx)
	switch {
	case err != nil && !errors.Is(err, detector.ErrStopped):
		return fmt.Errorf("matching graph %d: %w", pl.graph, err)
	case ctx.Err() != nil:
		return nil
	default:
		return pl.reader.Err()
	}
}

// always is a channel that is always ready.
var always = func() chan struct{} { c := make(chan struct{}); close(c); return c }()

// work matches batches, and gives spare time to the rules that are behind. It returns nil
// only when the reader has ended.
func (pl *pipeline) work(ctx context.Context) (err error) {
	for reading := true; err == nil; pl.afterWork() {
		batches := pl.reader.Batches()
		var spare <-chan struct{}
		switch behind, tooMany := pl.detector.Behind(); {
		case ctx.Err() != nil, behind > 0 && pl.overdue():
			return detector.ErrStopped
		case behind == 0 && !reading:
			return nil
		case tooMany, !reading:
			batches, spare = nil, always
		case behind > 0 && len(batches) == 0:
			spare = always
		}
		select {
		case call := <-pl.calls:
			call()
		case outcome := <-pl.saver.finished:
			pl.endSave(ctx, outcome)
		case <-spare:
			pl.follow(ctx)
			err = pl.detector.CatchUp()
		case b, open := <-batches:
			if reading = open; open {
				pl.follow(ctx)
				if err = pl.match(ctx, b); b != pl.rematch.batch {
					b.Release()
				}
				if pl.saver.boundary != nil && err == nil && pl.stopBy.Load() == nil && time.Now().After(pl.saver.due) {
					pl.beginSave(ctx)
				}
			} else if pl.stopBy.Load() == nil {
				pl.stop() // its successor is waiting
			}
		}
		if err != nil {
			return err
		}
	}
	return err
}

// afterWork passes on what the detector has found, and keeps its clock and the report going.
func (pl *pipeline) afterWork() {
	now := time.Now()
	if now.Sub(pl.ticked) >= tickInterval {
		// No rule is to blame for the time that NATS took.
		pl.ticked = now
		pl.detector.Tick(now.Add(-pl.blocked))
	}
	pl.flush()
	pl.endRematch(now)
	if pl.markMatched() || now.Sub(pl.report.Load().at) >= kafka.CheckpointInterval {
		pl.publishReport()
	}
}

func (pl *pipeline) match(ctx context.Context, b *kafka.Batch) error {
	if len(b.Gaps) > 0 && pl.hasNewerSnapshot(ctx) {
		return kafka.ErrChanged // its successor may not need the records that are gone
	}
	for i := range b.Gaps {
		pl.onGap(&b.Gaps[i])
	}
	for i := range b.Rejects {
		pl.onReject(&b.Rejects[i])
	}
	pl.lateness.observe(b.Delays)
	pl.metrics.Skipped.Add(float64(b.Skipped))
	pl.saver.boundary = b.Boundary
	if pl.overlap.drop(b); len(b.Edges) > 0 {
		if err := pl.matchEdges(b); err != nil {
			return err
		}
	}
	if b.Checkpoint != nil {
		_, appended := pl.detector.Matched()
		pl.checkpoints.push(b, appended)
	}
	return nil
}

func (pl *pipeline) matchEdges(b *kafka.Batch) error {
	counter, live := pl.metrics.Edges, pl.owned
	if b.Replay {
		counter, live = pl.metrics.Replayed, nil
		// A rule that is behind must finish while its shards are still active.
		for behind, _ := pl.detector.Behind(); behind > 0 && len(pl.live) > 0; behind, _ = pl.detector.Behind() {
			if err := pl.detector.CatchUp(); err != nil {
				return err
			}
		}
	}
	if !slices.Equal(live, pl.live) {
		pl.activate(live)
	}
	defer counter.Add(float64(len(b.Edges)))
	pl.thinBacklog(b)

	pl.origins = pl.origins[:0]
	for i := range b.Edges {
		partition, offset, index := b.Place(i)
		pl.origins = append(pl.origins, detector.Origin{Source: uint32(partition), Offset: offset, Index: uint32(index)})
	}
	if b.Late {
		return pl.insert(b)
	}
	pl.batch = b
	defer func() { pl.batch = nil }()
	return pl.detector.AppendFrom(b.Edges, pl.origins)
}

// settledAt returns the time before which no late edge can come, once an edge of the given
// time has been matched.
func (pl *pipeline) settledAt(t int64) int64 {
	return recovery.Minus(t, recovery.InsertDepth(pl.config.AllowedLateness))
}

// follow takes up the rules and shards that the supervisor wants. If the window lacks
// what new rules need, the pipeline finishes under the old ones, and its successor replays.
func (pl *pipeline) follow(ctx context.Context) {
	if rules := pl.wantedRules.Load(); rules != pl.running && pl.stopBy.Load() == nil {
		pl.publishReport() // a changed rule's counters start again
		if !pl.backlog.hides(pl.running, rules, pl.settledAt(pl.report.Load().stats.Newest)) && pl.detector.Reload(rules.rules) {
			pl.running, pl.backlog.selector = rules, newBacklogFilter(rules, pl.config).selector
			pl.activate(pl.live)
		} else {
			pl.log.Info("the new rules need edges or values that were not kept, so the window is read again from Kafka", "graph", pl.graph)
			pl.stop()
		}
	}
	standby := len(pl.owned) == 0
	if pl.owned = pl.shards(); standby && len(pl.owned) > 0 {
		pl.sendNotices()
		pl.checkRetention(ctx)
	}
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
