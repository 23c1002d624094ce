// Package merge puts the edges of several partitions into log order: by time,
// then partition, then offset.
//
// An edge is released once every partition has either passed its time by the
// lateness, or was seen at its end by a request sent at least that long after
// the edge was known to exist. A merge that starts from the [Progress] of
// another releases every edge of that one's window again, however differently
// the records arrive.
//
// A Merge is a pure state machine: it has no clock and does no I/O. An edge
// costs O(log n) in the number of partitions and of edges held back out of order.
package merge

import (
	"math"
	"time"

	"github.com/weir/weir/window"
)

// Never is the event time before all others.
const Never = math.MinInt64

// readAhead is how many edges a partition may have waiting before it is paused,
// unless the oldest edge of all is waiting for it.
const readAhead = 2048

// An Instant is a reading of the caller's monotonic clock. It is positive.
type Instant = time.Duration

// Options are the settings of a [Merge].
type Options struct {
	// Lateness is how long an edge waits for older ones.
	Lateness time.Duration
	// MaxFuture is how far an edge may be ahead of its record's timestamp and of
	// the wall clock.
	MaxFuture time.Duration
	// Window is how much history a later merge must be able to replay.
	Window time.Duration
	// MaxHeld limits the edges held back. Beyond it, the oldest go early.
	MaxHeld int
}

// Ahead reports whether a time is too far past a record's timestamp, which is 0
// if it has none, or past the wall clock.
func (o Options) Ahead(t, stamp, now int64) bool {
	t = minus(t, o.MaxFuture)
	return t > now || stamp > 0 && t > stamp
}

// An Item is an edge with its place in the input.
type Item struct {
	Edge      *window.Edge
	Partition int
	Offset    int64
	// Known is when the edge was first known to exist.
	Known    Instant
	time     int64 // Edge.Time, here so that the heap stays in the cache
	inStreak bool
}

// A Verdict says what became of an edge.
type Verdict int

// The verdicts of [Merge.Add].
const (
	Accepted Verdict = iota
	Late             // older than the last edge released
	Future           // ahead by more than MaxFuture
)

// A Merge orders the edges of partitions that are numbered from 0.
type Merge struct {
	Options
	parts []partition
	held  queue
	last  int64 // time of the last edge released
	// following keeps the merge behind the progress of another.
	following bool
	// live is set once an edge has been released that is not a replay.
	live  bool
	pass  pass
	early int64
}

// A pass admits edges without asking every partition again: those before time,
// if they were known by known.
type pass struct {
	time  int64
	known Instant
}

// New returns a merge that resumes from one Progress for each partition. The
// caller reads each from its Start.
func New(o Options, from []Progress) *Merge {
	m := &Merge{Options: o, last: Never, pass: pass{time: Never}, parts: make([]partition, len(from))}
	m.held.streaks = make([]streak, len(from))
	for i, f := range from {
		m.parts[i] = newPartition(f)
	}
	return m
}

// Observe notes the answer to a request that was sent and answered at the given
// instants: the partition's high watermark was end.
func (m *Merge) Observe(p int, end int64, sent, answered Instant) {
	m.parts[p].observe(end, sent, answered)
}

// Add takes the edge at an offset below an observed end. Offsets must rise. stamp
// and now are as for [Options.Ahead].
func (m *Merge) Add(p int, offset int64, e *window.Edge, stamp, now int64) Verdict {
	part := &m.parts[p]
	replayed := offset < part.from.Seen
	switch {
	case m.Ahead(e.Time, stamp, now), replayed && e.Time > part.from.Newest:
		if !m.Ahead(e.Time, stamp, math.MaxInt64) {
			part.noteFuture(e.Time, m.Window)
		}
		return Future
	case e.Time < m.last, !replayed && e.Time < part.from.Time:
		return Late
	}
	part.accept(offset, e.Time, m.Window)
	m.held.push(Item{Edge: e, Partition: p, Offset: offset, Known: part.knownAt(offset), time: e.Time})
	return Accepted
}

// Advance notes that every record of a partition before next has been added, or
// is not an edge.
func (m *Merge) Advance(p int, next int64) {
	m.parts[p].advance(next)
}

// Next releases the oldest edge, if nothing can precede it any more. It is a
// replay if the merge that this one resumes had released it too.
func (m *Merge) Next() (it Item, replay, ok bool) {
	if m.held.length == 0 {
		return Item{}, false, false
	}
	it = m.held.heap[0]
	part := &m.parts[it.Partition]
	if m.following && it.time >= part.from.Time {
		return Item{}, false, false
	}
	if !m.ripe(&it) {
		if m.held.length <= m.MaxHeld {
			return Item{}, false, false
		}
		m.early++
	}
	m.held.pop()
	part.held--
	m.last = it.time

	// Edges of one instant may come in another order than before. So once one of
	// them is new, a match can end at any of the rest.
	tied := m.live && it.time == part.from.Time
	replay = it.time < max(part.from.Time, part.from.From) || it.Offset < part.from.Offset && !tied
	m.live = m.live || !replay
	return it, replay, true
}

// ripe reports whether every partition has passed the edge or is quiet.
func (m *Merge) ripe(it *Item) bool {
	if it.time < m.pass.time && it.Known <= m.pass.known {
		return true
	}
	next := pass{time: math.MaxInt64, known: math.MaxInt64}
	for p := range m.parts {
		switch part := &m.parts[p]; {
		case part.quiet-m.Lateness >= it.Known:
			next.known = min(next.known, part.quiet-m.Lateness)
		case m.passed(p, it):
			next.time = min(next.time, part.frontier(m.Lateness))
		default:
			return false
		}
	}
	m.pass = next
	return true
}

// passed reports whether all that is still on time in a partition follows it in
// log order.
func (m *Merge) passed(p int, it *Item) bool {
	frontier := m.parts[p].frontier(m.Lateness)
	return frontier > it.time || frontier == it.time && p >= it.Partition
}

// Wants returns the offset up to which a partition should be read for now. It is
// 0 for a partition that is paused.
func (m *Merge) Wants(p int) int64 {
	part := &m.parts[p]
	switch {
	case part.held >= readAhead && m.passed(p, &m.held.heap[0]):
		return 0
	case !m.following:
		return math.MaxInt64
	case m.held.length >= m.MaxHeld:
		return 0
	default:
		// Whoever reads a record first must report it if it is refused.
		return part.from.Seen
	}
}

// ProbeAt returns the instant from which an observation of the partitions could
// release the oldest edge. It returns false if only more records can.
func (m *Merge) ProbeAt() (Instant, bool) {
	if m.held.length == 0 || m.following {
		return 0, false
	}
	it := &m.held.heap[0]
	for p := range m.parts {
		part := &m.parts[p]
		if part.next >= part.end && part.quiet-m.Lateness < it.Known && !m.passed(p, it) {
			return it.Known + m.Lateness, true
		}
	}
	return 0, false
}

// Early counts the edges that were released early because of MaxHeld.
func (m *Merge) Early() int64 { return m.early }

// minus subtracts without wrapping around.
func minus(t int64, d time.Duration) int64 {
	if t < Never+int64(d) {
		return Never
	}
	return t - int64(d)
}

// between returns the time from a to b, which is no earlier, without wrapping
// around.
func between(a, b int64) time.Duration {
	return time.Duration(min(uint64(b)-uint64(a), math.MaxInt64))
}
