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

// parcelMessages is how many messages may gather before the matching hands them on.
const parcelMessages = 256

// A lane matches one graph. Its goroutine stands between two others, with a short
// queue on each side: the reader's and the publisher's.
type lane struct {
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

	// The member sets these, and the lane takes them up before its next batch.
	wantedRules  atomic.Pointer[ruleSet]
	wantedShares atomic.Pointer[[]int]
	// confirmed is the latest checkpoint whose alerts are all in the stream.
	confirmed atomic.Pointer[kafka.Checkpoint]
	report    atomic.Pointer[report]

	// The rest belongs to the lane's goroutine.
	detector *detector.Detector
	running  *ruleSet
	owned    []int
	live     []int // the shares that the detector is matching
	warm     bool  // the window has been replayed
	batch    *kafka.Batch
	sources  map[kafka.Partition]string
	parcel   []sink.Message

	throttles   throttles
	unsent      []unsentNotice
	firstReject firstReject
}

func (m *member) startLane(ctx context.Context, graph int, from *kafka.Checkpoint, shares []int) *lane {
	ctx, abort := context.WithCancel(ctx)
	rules := m.rules.current()
	l := &lane{
		Service: m.Service, client: m.client, graph: graph, abort: abort, calls: make(chan func()), done: make(chan struct{}),
		running: rules, sources: make(map[kafka.Partition]string), throttles: make(throttles),
	}
	for p := range from.Partitions() {
		l.sources[p] = p.String()
	}
	l.detector = detector.New(rules.rules, detector.Options{
		OnAlert: l.onAlert, OnNotice: l.onNotice, Keep: m.config.Keep, MaxEdges: m.config.MaxEdges, Shares: m.config.Shards,
		Workers: runtime.GOMAXPROCS(0), Parallel: cores.Run,
	})
	l.activate(nil)
	l.wantedRules.Store(rules)
	l.report.Store(&report{checkpoint: from, stats: l.detector.Stats()})
	m.metrics.Replays.Inc()

	l.outbox = m.stream.Outbox(ctx, l.position(from), from.Output)
	l.own(shares)
	l.reader = m.client.Read(ctx, from, kafka.ReadOptions{
		Lateness: m.config.Lateness, MaxFuture: m.config.MaxFuture, Window: rules.window, Standby: len(shares) == 0,
		NewDecoder: func(topic string) (*ingest.Decoder, error) { return m.newDecoder(topic, rules) },
	})
	go func() {
		l.err = l.run(ctx)
		l.endedAt = time.Now()
		close(l.done)
		select {
		case m.laneEnded <- struct{}{}:
		default:
		}
	}()
	return l
}

func (l *lane) own(shares []int) {
	l.outbox.Own(shares)
	l.wantedShares.Store(&shares)
}

func (l *lane) shares() []int { return *l.wantedShares.Load() }

func (l *lane) ended() bool {
	select {
	case <-l.done:
		return true
	default:
		return false
	}
}

// run returns when the reader has ended and its last checkpoint is confirmed.
func (l *lane) run(ctx context.Context) error {
	l.outbox.Send(nil) // so that the stream is read back during the replay
	var confirmed <-chan struct{}
	for ctx.Err() == nil {
		select {
		case call := <-l.calls:
			call()
		case b, open := <-l.reader.Batches():
			if !open {
				return l.finish(ctx, confirmed)
			}
			if err := l.match(ctx, b); err != nil {
				return err
			}
			if b.Checkpoint != nil {
				confirmed = l.mark(b)
			}
			b.Release()
		}
	}
	return nil
}

func (l *lane) finish(ctx context.Context, confirmed <-chan struct{}) error {
	if confirmed != nil {
		select {
		case <-confirmed:
		case <-ctx.Done():
		}
	}
	return l.reader.Err()
}

func (l *lane) match(ctx context.Context, b *kafka.Batch) error {
	l.batch = b
	if err := l.follow(ctx); err != nil {
		return err
	}
	for i := range b.Gaps {
		l.onGap(&b.Gaps[i])
	}
	for i := range b.Rejects {
		l.onReject(&b.Rejects[i])
	}
	l.metrics.Skipped.Add(float64(b.Skipped))

	counter, live := l.metrics.Edges, l.owned
	if b.Replay {
		counter, live = l.metrics.Replayed, nil
	}
	if len(b.Edges) > 0 && !slices.Equal(live, l.live) {
		l.activate(live)
	}
	if err := l.detector.Append(b.Edges...); err != nil {
		return fmt.Errorf("matching graph %d: %w", l.graph, err)
	}
	counter.Add(float64(len(b.Edges)))
	l.flush()
	return nil
}

// follow takes up the rules and shares that the member wants.
func (l *lane) follow(ctx context.Context) error {
	if rules := l.wantedRules.Load(); rules != l.running {
		l.publishReport(l.report.Load().checkpoint) // a changed rule's counters start again
		if !l.detector.Reload(rules.rules) {
			return kafka.ErrChanged
		}
		l.running = rules
		l.activate(l.live)
	}
	standby := len(l.owned) == 0
	if l.owned = l.shares(); standby && len(l.owned) > 0 {
		l.sendNotices()
		l.checkRetention(ctx)
	}
	return nil
}

// activate makes the detector match these shares, and only keep the window for the rest.
func (l *lane) activate(live []int) {
	l.live = live
	for share := range l.config.Shards {
		active := slices.Contains(live, l.groupShare(share))
		for _, rule := range l.running.rules {
			l.detector.SetActive(rule.Name, share, active)
		}
	}
}

// groupShare returns the group's number for a share of the detector. Either there is
// one graph, numbered 0, or each has only share 0.
func (l *lane) groupShare(share int) int { return l.graph + share }

func (l *lane) onAlert(a detector.Alert) {
	origin := l.batch.Origin(a.Trigger)
	l.send(sink.Message{Alert: &a, Share: l.groupShare(a.Share), Source: l.sources[origin.Partition], Offset: origin.Offset, Known: origin.Known})
}

func (l *lane) send(m sink.Message) {
	if l.parcel = append(l.parcel, m); len(l.parcel) == parcelMessages {
		l.flush()
	}
}

func (l *lane) flush() {
	if len(l.parcel) > 0 {
		l.outbox.Send(l.parcel)
		l.parcel = nil
	}
}

// mark passes a checkpoint through the outbox, behind the messages that it covers. The
// channel is closed when it has come out.
func (l *lane) mark(b *kafka.Batch) <-chan struct{} {
	l.warm = l.warm || b.CaughtUp
	l.publishReport(b.Checkpoint)
	l.checkUnreadable(b.Checkpoint)

	checkpoint, ours, confirmed := *b.Checkpoint, !b.Standby, make(chan struct{})
	l.outbox.Mark(l.position(&checkpoint), func(after uint64) {
		if checkpoint.Output = after; ours {
			l.confirmed.Store(&checkpoint)
		}
		close(confirmed)
	})
	return confirmed
}

func (l *lane) position(c *kafka.Checkpoint) sink.Position {
	position := sink.Position{Time: c.Time(), Seen: make(map[string]int64, len(l.sources))}
	for p, offsets := range c.Partitions() {
		position.Seen[l.sources[p]] = offsets.Seen
	}
	return position
}
