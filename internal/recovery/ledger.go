package recovery

import (
	"maps"
	"math"

	"github.com/zeebo/xxh3"
)

const (
	// MaxLedger bounds the messages in a [Ledger].
	MaxLedger = 1 << 23
	// A sweep for expired messages reads the whole ledger. So a large one is swept only once
	// in as many checkpoints as it has multiples of sweepMessages, or sooner if it grows.
	sweepMessages = 1 << 16
	// EventTime is the clock of messages that expire by time. The other clocks each
	// follow the offsets of one partition.
	EventTime = 0
)

// A Ledger holds the messages in the stream that one graph could derive again, after a
// restart or because of a late edge. That includes every once_per alert of a current
// period, so it is also what keeps a key from alerting twice across a restart.
type Ledger struct {
	messages   map[xxh3.Uint128]Published // by the hash of the message's id
	clocks     map[string]int             // by partition
	now        []int64                    // by clock
	oldest     uint64                     // no message has a lower sequence number
	credit     int                        // how many messages the next sweep may look at
	overflowed bool
}

// Published is a message in the stream. It is needed until its clock has passed Until.
type Published struct {
	Seq   uint64
	Clock int
	Until int64
}

// NewLedger returns an empty ledger for a start from a checkpoint. That start matches no edge
// older than horizon, and rejects no record before the offset that seen has for its partition.
func NewLedger(horizon int64, seen map[string]int64) *Ledger {
	l := &Ledger{messages: make(map[xxh3.Uint128]Published), clocks: make(map[string]int), now: []int64{horizon}, oldest: math.MaxUint64}
	for partition, offset := range seen {
		l.clocks[partition], l.now = len(l.now), append(l.now, offset)
	}
	return l
}

// Clock returns the clock that follows a partition's offsets.
func (l *Ledger) Clock(partition string) int { return l.clocks[partition] }

// Holds reports whether the stream has the message whose id has this hash.
func (l *Ledger) Holds(key xxh3.Uint128) bool {
	_, ok := l.messages[key]
	return ok
}

// Add notes a message that was published or read back, unless it has expired.
func (l *Ledger) Add(key xxh3.Uint128, m Published) {
	switch {
	case m.Until < l.now[m.Clock]:
	case len(l.messages) < MaxLedger:
		l.messages[key], l.oldest = m, min(l.oldest, m.Seq)
		l.credit++
	default:
		l.overflowed = true
	}
}

// Overflowed reports whether a message has ever been dropped for lack of room.
func (l *Ledger) Overflowed() bool { return l.overflowed }

// Advance moves the clocks to a later checkpoint. It returns a sequence number that
// precedes every message which is still needed. The checkpoint's [Entry.Output] is the
// lesser of that and the sequence number up to which the stream has been read.
func (l *Ledger) Advance(horizon int64, seen map[string]int64) uint64 {
	l.now[EventTime] = horizon
	for partition, offset := range seen {
		l.now[l.clocks[partition]] = offset
	}
	if l.credit += sweepMessages; l.credit >= len(l.messages) {
		l.sweep()
	}
	return max(l.oldest, 1) - 1
}

func (l *Ledger) sweep() {
	before := len(l.messages)
	l.oldest, l.credit = math.MaxUint64, 0
	for key, m := range l.messages {
		if m.Until < l.now[m.Clock] {
			delete(l.messages, key)
		} else {
			l.oldest = min(l.oldest, m.Seq)
		}
	}
	if before > sweepMessages && len(l.messages) < before/4 {
		l.messages = maps.Collect(maps.All(l.messages)) // a map never shrinks by itself
	}
}
