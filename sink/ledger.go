package sink

import (
	"log/slog"
	"maps"
	"math"

	"github.com/zeebo/xxh3"
)

const (
	// maxRecords bounds a ledger. Beyond it, only the server's duplicate window
	// keeps a message from being repeated.
	maxRecords = 1 << 23
	// sweepRecords is how many records each advance may look at, on average, beyond
	// those added since the last.
	sweepRecords = 1 << 16
	// eventTime is the clock of records that expire by time. The others each follow
	// the offsets of one source.
	eventTime = 0
)

// A ledger holds the messages in the stream that one graph could derive again. That
// includes every once_per alert of a current period, so it is also what keeps a key
// from alerting twice across a restart.
type ledger struct {
	records    map[xxh3.Uint128]record // by the hash of the message's id
	clocks     map[string]int          // by source
	now        []int64                 // by clock
	oldest     uint64                  // no record has a lower sequence number
	credit     int                     // how many records the next sweep may look at
	log        *slog.Logger
	overflowed bool
}

// A record is needed until its clock has passed until.
type record struct {
	seq   uint64
	clock int
	until int64
}

func newLedger(from Position, log *slog.Logger) *ledger {
	l := &ledger{records: make(map[xxh3.Uint128]record), clocks: make(map[string]int), now: []int64{from.Time}, oldest: math.MaxUint64, log: log}
	for source, seen := range from.Seen {
		l.clocks[source], l.now = len(l.now), append(l.now, seen)
	}
	return l
}

func (l *ledger) holds(key xxh3.Uint128) bool {
	_, ok := l.records[key]
	return ok
}

func (l *ledger) add(key xxh3.Uint128, r record) {
	switch {
	case r.until < l.now[r.clock]:
	case len(l.records) < maxRecords:
		l.records[key], l.oldest = r, min(l.oldest, r.seq)
		l.credit++
	case !l.overflowed:
		l.overflowed = true
		l.log.Warn("the stream holds too many alerts that could be raised again, so some may be repeated", "limit", maxRecords)
	}
}

// advance moves the clocks, and returns a sequence number that precedes every
// message which is still needed.
func (l *ledger) advance(to Position) uint64 {
	l.now[eventTime] = to.Time
	for source, seen := range to.Seen {
		l.now[l.clocks[source]] = seen
	}
	if l.credit += sweepRecords; l.credit >= len(l.records) {
		l.sweep()
	}
	return max(l.oldest, 1) - 1
}

func (l *ledger) sweep() {
	before := len(l.records)
	l.oldest, l.credit = math.MaxUint64, 0
	for key, r := range l.records {
		if r.until < l.now[r.clock] {
			delete(l.records, key)
		} else {
			l.oldest = min(l.oldest, r.seq)
		}
	}
	if before > sweepRecords && len(l.records) < before/4 {
		l.records = maps.Collect(maps.All(l.records)) // a map never shrinks by itself
	}
}
