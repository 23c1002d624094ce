// Package merge puts the edges of several partitions into log order: by time, then
// partition, offset and place in the record.
//
// An edge is released once no partition can still deliver an older one. That is so of a partition
// whose edges have passed its time by the lateness. It is also so of a quiet one: a request, sent
// at least the lateness after the edge was known to exist, found no more records there.
//
// An edge that arrives after newer ones have been released is late, and is handed over separately.
// A [recovery.Tracker] decides which edges are accepted, and which are replays: edges from before
// the checkpoint, which only refill the window.
//
// A Merge is a pure state machine: it has no clock and does no I/O. An edge costs
// O(log n) in the number of partitions and of edges held back out of order.
package merge

import (
	"math"
	"time"

	"github.com/weir/weir/internal/recovery"
	"github.com/weir/weir/window"
)

// readAhead is how many edges a partition may have waiting before it is paused,
// unless the oldest edge of all is waiting for it.
const readAhead = 2048

// An Instant is a reading of the caller's monotonic clock. It is positive.
type Instant = time.Duration

// A Clock is the present, on the monotonic clock and as an event time.
type Clock struct {
	Now  Instant
	Wall int64
}

// Options are the settings of a [Merge].
type Options struct {
	recovery.Options
	// MaxFuture is how far an edge may be ahead of its record's timestamp and of
	// the wall clock.
	MaxFuture time.Duration
	// MaxHeld limits the edges held back. Beyond it, the oldest go early.
	MaxHeld int
	// MaxLate is how many late edges may gather before they must be taken.
	MaxLate int
}

// Ahead reports whether t is more than MaxFuture past the wall clock, or past its record's
// timestamp. stamp is 0 if the record has none.
func (o *Options) Ahead(t, stamp, wall int64) bool {
	t = recovery.Minus(t, o.MaxFuture)
	return t > wall || stamp > 0 && t > stamp
}

// An Item is an edge with its place in the input.
type Item struct {
	Edge *window.Edge
	// Offset is that of its record, and Index its place among the record's edges.
	Offset    int64
	Partition int32
	Index     int32
	// Known is when the edge was first known to exist. For one that is dated ahead of
	// the wall clock, it is when the clock gets there.
	Known Instant
	time  int64 // Edge.Time, here so that the heap stays in the cache
	inRun bool
}

// A Merge orders the edges of partitions that are numbered from 0.
type Merge struct {
	Options
	// The caller may query Tracker, but only the merge changes it.
	Tracker *recovery.Tracker

	parts []partition
	held  queue
	last  Item // the last released in log order; its Edge is nil
	due   dueBound
	early int64

	late, lateReplays lateEdges
}

// A dueBound caches the last answer of isDue, so that not every edge asks every partition: an edge
// is due if it is before time, and was known by known.
type dueBound struct {
	time  int64
	known Instant
}

// New returns a merge that resumes a checkpoint. The caller reads each partition from
// [recovery.Tracker.Next].
func New(o Options, from []recovery.Progress) *Merge {
	m := &Merge{Options: o, Tracker: recovery.NewTracker(o.Options, from), parts: make([]partition, len(from))}
	m.last.time, m.due.time, m.held.runs = recovery.Never, recovery.Never, make([]run, len(from))
	for p := range from {
		m.parts[p] = partition{end: from[p].Seen, reached: recovery.Never}
	}
	return m
}

// Resume moves a standby on to a later checkpoint: see [recovery.Tracker.Resume].
func (m *Merge) Resume(from []recovery.Progress, standby bool) bool {
	if !m.Tracker.Resume(from, standby) {
		return false
	}
	for p := range from {
		part := &m.parts[p]
		if part.end = max(part.end, from[p].Seen); m.Tracker.Next(p) < from[p].Seen {
			part.quiet, part.logEnds = 0, nil // it is not quiet: the checkpoint has seen records that we have not
		}
	}
	m.due = dueBound{time: recovery.Never}
	return true
}

// ObserveWatermark notes that the records before end could be read at an instant.
func (m *Merge) ObserveWatermark(p int, end int64, at Instant) {
	m.parts[p].observeWatermark(end, at)
}

// ObserveLogEnd notes that a request sent at an instant found no record from end on, not
// even one that still waited to be replicated.
func (m *Merge) ObserveLogEnd(p int, end int64, sent Instant) {
	m.parts[p].observeLogEnd(end, sent)
	m.parts[p].advance(m.Tracker.Next(p))
}

// Add takes an edge of the record at an offset below an observed watermark. A partition's
// edges must come in order of offset and index, and all of a record's before the next call
// of another method. stamp is as for [Options.Ahead].
func (m *Merge) Add(p int, offset int64, index int, e *window.Edge, stamp int64, clock Clock) recovery.Class {
	if m.Ahead(e.Time, stamp, clock.Wall) {
		if !m.Ahead(e.Time, stamp, math.MaxInt64) {
			m.Tracker.NoteFuture(p, e.Time)
		}
		return recovery.Future
	}
	part := &m.parts[p]
	it := Item{Edge: e, Partition: int32(p), Offset: offset, Index: int32(index), Known: part.knownAt(offset), time: e.Time}
	class := m.Tracker.Admit(p, offset, e.Time, e.Time == m.last.time && it.Before(&m.last))
	switch class {
	case recovery.OnTime:
		// An edge dated in the future advances its partition only to the wall clock and its timestamp.
		reached := min(e.Time, clock.Wall)
		if stamp > 0 {
			reached = min(reached, stamp+int64(time.Millisecond)) // Kafka rounds it down
		}
		if e.Time > clock.Wall {
			it.Known = max(it.Known, clock.Now+min(recovery.Between(clock.Wall, e.Time), math.MaxInt64/2))
		}
		part.reached = max(part.reached, reached)
		part.held++
		m.held.push(it)
	case recovery.Late:
		m.late.add(it)
	case recovery.LateReplay:
		m.lateReplays.add(it)
	}
	return class
}

// Advance notes that every record of a partition before next has been added, or is not
// an edge. epoch is the leader epoch of the last of them.
func (m *Merge) Advance(p int, next int64, epoch int32) {
	m.Tracker.Advance(p, next, epoch)
	m.parts[p].advance(m.Tracker.Next(p))
}

// Next releases the oldest edge that is on time, if nothing can precede it any more. It
// releases none while [Merge.LateIsUrgent].
func (m *Merge) Next() (it Item, replay, ok bool) {
	if m.held.length == 0 {
		return Item{}, false, false
	}
	it = m.held.heap[0]
	p := int(it.Partition)
	if m.Tracker.Withholds(p, it.time) || m.HasLate() && m.LateIsUrgent() {
		return Item{}, false, false
	}
	if !m.isDue(&it) {
		if m.held.length <= m.MaxHeld {
			return Item{}, false, false
		}
		m.early++
	}
	m.held.pop()
	m.parts[p].held--
	replay = m.Tracker.IsReplay(p, it.Offset, it.time)
	m.release(it, replay)
	return it, replay, true
}

func (m *Merge) release(it Item, replay bool) {
	m.Tracker.Release(it.time, replay)
	if m.last.Before(&it) {
		m.last, m.last.Edge = it, nil
	}
}

// isDue reports whether every partition has passed the edge or is quiet.
func (m *Merge) isDue(it *Item) bool {
	if it.time < m.due.time && it.Known <= m.due.known {
		return true
	}
	next := dueBound{time: math.MaxInt64, known: math.MaxInt64}
	for p := range m.parts {
		switch quiet := m.parts[p].quiet - m.Lateness; {
		case quiet >= it.Known:
			next.known = min(next.known, quiet)
		case m.passed(p, it):
			next.time = min(next.time, m.frontier(p))
		default:
			return false
		}
	}
	m.due = next
	return true
}

func (m *Merge) frontier(p int) int64 { return m.Tracker.Frontier(p, m.parts[p].reached) }

// passed reports whether every edge that a partition can still deliver on time comes after the item.
func (m *Merge) passed(p int, it *Item) bool {
	frontier := m.frontier(p)
	return frontier > it.time || frontier == it.time && p >= int(it.Partition)
}

// Wants returns the offset up to which a partition should be read for now. It is
// 0 for a partition that is paused.
func (m *Merge) Wants(p int) int64 {
	switch {
	case len(m.late.items) >= m.MaxLate:
		return m.Tracker.Seen(p) // the late edges cannot be taken until the replay has been read
	case m.parts[p].held >= readAhead && m.passed(p, &m.held.heap[0]):
		return 0
	case m.Tracker.Standby():
		return m.Tracker.Seen(p)
	default:
		return math.MaxInt64
	}
}

// NextPoll returns when to ask where the partitions' logs end, since an answer could then release
// the oldest edge. It returns false if only more records can release it.
func (m *Merge) NextPoll() (Instant, bool) {
	if m.held.length == 0 || m.Tracker.Withholds(int(m.held.heap[0].Partition), m.held.heap[0].time) {
		return 0, false
	}
	it := &m.held.heap[0]
	for p := range m.parts {
		part := &m.parts[p]
		if m.Tracker.Next(p) >= part.end && part.quiet-m.Lateness < it.Known && !m.passed(p, it) {
			return it.Known + m.Lateness, true
		}
	}
	return 0, false
}

// Checkpoint returns the progress of each partition, or false while late edges wait:
// a checkpoint has no way to say that they have not been matched.
func (m *Merge) Checkpoint() ([]recovery.Progress, bool) {
	if m.HasLate() {
		return nil, false
	}
	waiting := make([]int64, len(m.parts))
	for p := range waiting {
		waiting[p] = math.MaxInt64
	}
	for i := range m.held.heap { // a run's first item has its lowest offset
		it := &m.held.heap[i]
		waiting[it.Partition] = min(waiting[it.Partition], it.Offset)
	}
	return m.Tracker.Checkpoint(waiting), true
}

// Early counts the edges that were released early because of MaxHeld.
func (m *Merge) Early() int64 { return m.early }
