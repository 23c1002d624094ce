package kafka

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/weir/weir/ingest"
	"github.com/weir/weir/ingest/internal/merge"
	"github.com/weir/weir/internal/recovery"
)

const (
	// CheckpointInterval is how often a [Reader] offers a checkpoint.
	CheckpointInterval = 500 * time.Millisecond
	// maxHeldEdges limits the edges that wait out the lateness.
	maxHeldEdges = 1 << 21
	// maxLateEdges is how many late edges may gather before they are sent without further waiting.
	maxLateEdges = 1 << 18
	// queuedBatches lets the merge run beside the matching.
	queuedBatches = 4
)

// ReadOptions are the settings of a [Reader].
type ReadOptions struct {
	// Lateness is how long an edge waits for older ones.
	Lateness time.Duration
	// AllowedLateness is how much older than the newest edge sent an edge may be, and
	// still come in a [Batch] that is Late. With 0 there are no such batches.
	AllowedLateness time.Duration
	// MaxFuture is how far an edge may be ahead of its record's timestamp and of
	// the wall clock.
	MaxFuture time.Duration
	// Window is how much event time is replayed before the oldest edge that may be matched.
	Window time.Duration
	// Lookback is how much more is replayed, as far as the topic still has it.
	Lookback time.Duration
	// Snapshots makes each batch that has a checkpoint offer a [Boundary] too.
	Snapshots bool
	// Restored, if set, is the boundary of a snapshot that the caller has loaded;
	// [Checkpoint.Follows] must be true of it. The edges before it are not sent, unless
	// ReplayWindow asks for the window and the lookback all the same.
	Restored     *Boundary
	ReplayWindow bool
	// LookAhead makes a reader that starts on a backlog find out [Reader.Ahead].
	LookAhead bool
	// NewDecoder returns a decoder of its own for each partition.
	NewDecoder func(topic string) (*ingest.Decoder, error)
	// Standby makes the reader stay behind its checkpoint until [Reader.Resume]
	// says otherwise. All its batches are replays.
	Standby bool
}

// A Reader turns the partitions of a checkpoint into batches of edges in log
// order.
type Reader struct {
	client  *Client
	options ReadOptions
	batches chan *Batch
	resumes chan resumption
	stop    context.CancelFunc
	err     error
	ahead   atomic.Int64
}

type resumption struct {
	from    *Checkpoint
	standby bool
}

// Read starts a reader. It ends at once when ctx does.
func (c *Client) Read(ctx context.Context, from *Checkpoint, o ReadOptions) *Reader {
	reading, stop := context.WithCancel(ctx)
	r := &Reader{client: c, options: o, batches: make(chan *Batch, queuedBatches), resumes: make(chan resumption, 1), stop: stop}
	r.ahead.Store(recovery.Never)
	go func() {
		defer close(r.batches)
		if err := r.run(ctx, reading, from); !errors.Is(err, context.Canceled) {
			r.err = err
		}
	}()
	return r
}

// Batches returns the reader's output, which is closed when it ends.
func (r *Reader) Batches() <-chan *Batch { return r.batches }

// Err says why the reader ended, once its output is closed. It is nil after
// [Reader.Stop] and the end of its context.
func (r *Reader) Err() error { return r.err }

// Ahead returns the time of an edge near the end of the backlog that the reader started on. It
// is the least int64 while none is known.
func (r *Reader) Ahead() int64 { return r.ahead.Load() }

// Stop ends the reading. The last batch has a checkpoint, if reading had begun.
func (r *Reader) Stop() { r.stop() }

// Resume moves a standby on to a later checkpoint, and says whether it stays one.
// It does not block, and must not be called concurrently.
func (r *Reader) Resume(from *Checkpoint, standby bool) {
	offer(r.resumes, resumption{from, standby})
}

// offer puts a value in a channel of size one, in place of any that is waiting.
// The channel has one sender.
func offer[T any](c chan T, value T) {
	select {
	case <-c:
	default:
	}
	c <- value
}

// run reads until the context reading ends. It can send its last batches until ctx ends.
func (r *Reader) run(ctx, reading context.Context, from *Checkpoint) (err error) {
	var workers sync.WaitGroup
	defer workers.Wait()
	defer r.stop()

	fetchers := make([]*fetcher, len(from.partitions))
	for i := range fetchers {
		if fetchers[i], err = r.newFetcher(from, i); err != nil {
			return err
		}
	}
	options := r.options.merge(from)
	samplers, err := newSamplers(reading, fetchers, from, options)
	if err != nil {
		return err
	}
	progress, err := recovery.FindWindow(from.progress, samplers, options.Options)
	if err != nil {
		return err
	}
	loop, starts := newReadLoop(ctx, r, from, merge.New(options, progress)), make([]int64, len(fetchers))
	loop.merge.Resume(progress, r.options.Standby)
	for i, f := range fetchers {
		starts[i] = loop.merge.Tracker.Next(i)
		workers.Go(func() { loop.fetch(reading, i, f, starts[i]) })
	}
	workers.Go(func() { loop.pollLogEnds(reading) })
	if r.options.LookAhead {
		workers.Go(func() { r.lookAhead(reading, from, samplers, starts, options) })
	}
	return loop.run(reading)
}

func (r *Reader) newFetcher(from *Checkpoint, i int) (*fetcher, error) {
	p := from.partitions[i]
	decoder, err := r.options.NewDecoder(p.Topic)
	return &fetcher{
		client: r.client, partition: p, decoder: decoder, activity: "reading " + p.String(),
		furthest: position{from.progress[i].Seen, from.progress[i].Epoch}, checkedEpoch: recovery.NoEpoch,
	}, err
}

func (o ReadOptions) merge(from *Checkpoint) merge.Options {
	return merge.Options{
		Options: recovery.Options{
			Lateness: o.Lateness, AllowedLateness: o.AllowedLateness, Window: o.Window, Lookback: o.Lookback,
			Snapshots: o.Snapshots, Restored: from.snapshotAt(o.Restored, !o.ReplayWindow),
		},
		MaxFuture: o.MaxFuture, MaxHeld: maxHeldEdges, MaxLate: maxLateEdges,
	}
}
