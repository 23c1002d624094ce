package sink

import (
	"context"
	"maps"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/alertcap"
	"github.com/weir/weir/internal/recovery"
)

// A Message is an alert, a notice or a reject: exactly one of them is set.
type Message struct {
	Alert  *detector.Alert
	Notice *Notice
	Reject *Reject

	// Share is the number of the shard that it belongs to.
	Share int
	// Source and Offset name the record that caused it. Source is a key of
	// [Position.Seen].
	Source string
	Offset int64
	// Known is when that record was first known to exist, if that matters to
	// [StreamOptions.OnStored].
	Known time.Time
}

// A Position is a place in the input that a graph can restart from. A restart there produces no
// message for an edge before Time, and rejects no record before the offset that Seen has for its
// source. A source is a partition.
type Position struct {
	Time int64
	Seen map[string]int64
	// Graph numbers the graph among those of the group, and stays the same when its
	// sources change.
	Graph int
	// Bookmark is what [Outbox.Bookmark] returned for this position, or "". With it,
	// [Stream.Outbox] can tell whether the stream has lost messages since.
	Bookmark string
}

// An Outbox takes the messages of one graph. Send and Mark are for one goroutine.
type Outbox struct {
	stream *Stream
	graph  string // as in graphHeader
	done   <-chan struct{}
	shards atomic.Pointer[[]int]

	// These belong to the goroutine that publishes.
	registered bool
	after      uint64
	unchecked  bookmark // the bookmark that it resumed from, until checkForLoss has seen it
	ledger     *recovery.Ledger
	sources    []string
	capCounts  alertcap.Counts // of the alerts in the ledger that use up a cap
	horizon    int64           // the Time of the last position
	claims     map[int]uint64  // by shard: the sequence number of our claim
}

// Outbox returns an outbox for a graph that resumes from a position, and after the
// sequence number that [Outbox.Mark] gave for it, or 0. It owns no shard yet. When
// ctx ends, it drops what it has not published.
func (s *Stream) Outbox(ctx context.Context, from Position, after uint64) *Outbox {
	o := &Outbox{
		stream: s, graph: groupToken(s.options.Group) + "." + strconv.Itoa(from.Graph), done: ctx.Done(), after: after, unchecked: parseBookmark(from.Bookmark),
		ledger: recovery.NewLedger(from.Time, from.Seen), sources: slices.Collect(maps.Keys(from.Seen)), capCounts: make(alertcap.Counts), horizon: from.Time, claims: make(map[int]uint64),
	}
	o.Own(nil)
	return o
}

// Own sets the shards whose messages are published. Those of any other are dropped,
// even if they were sent before.
func (o *Outbox) Own(shards []int) { o.shards.Store(&shards) }

// Send queues messages, and blocks while the queue is full. It keeps them, and sets
// Capped on the alerts that are over their rule's cap.
func (o *Outbox) Send(messages []Message) { o.queue(submission{outbox: o, messages: messages}) }

// Mark says that all messages up to a position have been sent. Once they are stored,
// done is called, on another goroutine that it must not block, with the sequence
// number to resume after.
func (o *Outbox) Mark(p Position, done func(after uint64)) {
	o.queue(submission{outbox: o, position: &p, done: done})
}

func (o *Outbox) queue(p submission) {
	select {
	case o.stream.submissions <- p:
	case <-o.done:
	}
}

func (o *Outbox) owns(shard int) bool { return slices.Contains(*o.shards.Load(), shard) }

// remember puts a message of the stream in the ledger, and warns the first time that it is full.
func (o *Outbox) remember(key xxh3.Uint128, m recovery.Published) {
	warned := o.ledger.Overflowed()
	if o.ledger.Add(key, m); o.ledger.Overflowed() && !warned {
		o.stream.options.Logger.Warn("the stream holds too many alerts that could be raised again, so some may be repeated", "limit", recovery.MaxLedger)
	}
}

// advance drops from the ledger what a restart from the position cannot produce again. It returns a
// sequence number before all that is left, from which that restart must read the stream.
func (o *Outbox) advance(to Position) uint64 {
	o.horizon = to.Time
	o.capCounts.ForgetBefore(to.Time)
	return o.ledger.Advance(to.Time, to.Seen)
}

func (o *Outbox) ended() bool {
	select {
	case <-o.done:
		return true
	default:
		return false
	}
}
