package sink

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"github.com/weir/weir/detector"
)

// A Message is an alert, a notice or a reject: exactly one of them is set.
type Message struct {
	Alert  *detector.Alert
	Notice *Notice
	Reject *Reject

	// Share is the share of the work that it belongs to.
	Share int
	// Source and Offset name the record that caused it. Source is a key of
	// [Position.Seen].
	Source string
	Offset int64
	// Known is when that record was first known to exist, if that matters to
	// [StreamOptions.OnStored].
	Known time.Time
}

// A Position is a place in the input. No restart from there derives a message from
// an edge before Time, or rejects a record before the offset that Seen has for its
// source.
type Position struct {
	Time int64
	Seen map[string]int64
}

// An Outbox takes the messages of one graph. Send and Mark are for one goroutine.
type Outbox struct {
	stream *Stream
	done   <-chan struct{}
	shares atomic.Pointer[[]int]

	// These belong to the goroutine that publishes.
	registered bool
	after      uint64
	ledger     *ledger
	claims     map[int]uint64 // by share: the sequence number of our claim
}

// Outbox returns an outbox for a graph that resumes from a position, and after the
// sequence number that [Outbox.Mark] gave for it, or 0. It owns no share yet. When
// ctx ends, it drops what it has not published.
func (s *Stream) Outbox(ctx context.Context, from Position, after uint64) *Outbox {
	o := &Outbox{stream: s, done: ctx.Done(), after: after, ledger: newLedger(from, s.options.Logger), claims: make(map[int]uint64)}
	o.Own(nil)
	return o
}

// Own sets the shares whose messages are published. Those of any other are dropped,
// even if they were sent before.
func (o *Outbox) Own(shares []int) { o.shares.Store(&shares) }

// Send queues messages, which it keeps. It blocks while the queue is full.
func (o *Outbox) Send(messages []Message) { o.queue(parcel{outbox: o, messages: messages}) }

// Mark says that all messages up to a position have been sent. Once they are stored,
// done is called, on another goroutine that it must not block, with the sequence
// number to resume after.
func (o *Outbox) Mark(p Position, done func(after uint64)) {
	o.queue(parcel{outbox: o, position: &p, done: done})
}

func (o *Outbox) queue(p parcel) {
	select {
	case o.stream.parcels <- p:
	case <-o.done:
	}
}

func (o *Outbox) owns(share int) bool { return slices.Contains(*o.shares.Load(), share) }

func (o *Outbox) ended() bool {
	select {
	case <-o.done:
		return true
	default:
		return false
	}
}
