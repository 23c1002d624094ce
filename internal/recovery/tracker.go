package recovery

import (
	"math"
	"time"
)

// Options are the settings that decide how much a checkpoint must cover.
type Options struct {
	// Lateness is how long an edge waits for older ones.
	Lateness time.Duration
	// AllowedLateness is how much older than the newest edge matched an edge may be.
	AllowedLateness time.Duration
	// Window is how much history an edge needs to be matched.
	Window time.Duration
	// Lookback is how much further back a start reads, if the topic still has that. Unlike
	// the window, a checkpoint does not keep track of it.
	Lookback time.Duration
	// Snapshots says that a start may read from a [Boundary] before the checkpoint's window.
	Snapshots bool
	// Restored, which may be nil, is the snapshot that this start has loaded.
	Restored *Snapshot
}

// InsertDepth is how far behind its newest edge a detector must be able to insert one.
// It exceeds the allowed lateness, so that an edge at the limit can wait for others.
func InsertDepth(allowedLateness time.Duration) time.Duration {
	return allowedLateness + min(allowedLateness/4, math.MaxInt64-allowedLateness)
}

// horizon returns the time before which a new edge is too late, once an edge of the time
// last has been released.
func (o *Options) horizon(from *Progress, last int64) int64 {
	return max(from.Horizon, Minus(max(last, from.Time), o.AllowedLateness))
}

// A Class says what must be done with an edge that has been read.
type Class int

// The classes of edges.
const (
	// OnTime edges are released in log order, through [Tracker.Release].
	OnTime Class = iota
	// Late edges are inserted behind the newest and matched, after [Tracker.Replaying].
	Late
	// LateReplay edges are inserted without matching, before any edge is matched.
	LateReplay
	// Restored edges are in the snapshot already.
	Restored
	// TooLate and Future edges are refused.
	TooLate
	Future
)

// A Tracker follows the reading of a graph's partitions, which are numbered from 0, from
// one checkpoint to the next. Its caller puts the edges in order.
type Tracker struct {
	options Options
	cursors []cursor
	last    int64 // the time of the newest edge released
	// standby keeps the reading behind the checkpoint.
	standby bool
	// live is set once an edge has been released to be matched.
	live bool
	// restored is the time before which the window came from a snapshot.
	restored int64
}

// NewTracker returns a tracker that resumes a checkpoint.
func NewTracker(o Options, from []Progress) *Tracker {
	t := &Tracker{options: o, last: Never, restored: Never, cursors: make([]cursor, len(from))}
	for p := range from {
		t.cursors[p] = newCursor(o.Restored.adjust(from[p]))
	}
	if o.Restored != nil {
		t.restore(o.Restored)
	}
	return t
}

// Resume replaces the checkpoint with a later one. A standby releases only replays and
// stays able to resume again, which keeps its window warm. Resume returns false, and
// changes nothing, if the reading is already beyond from, or from is behind the
// checkpoint that it replaces: the caller may have forgotten what came before that.
func (t *Tracker) Resume(from []Progress, standby bool) bool {
	for p, f := range from {
		c := &t.cursors[p]
		if max(c.next, c.from.Seen) > f.Seen || c.from.Time > f.Time || c.from.Horizon > f.Horizon || t.last > f.Time || t.live {
			return false
		}
	}
	for p, f := range from {
		t.cursors[p].from = t.options.Restored.adjust(f)
	}
	t.standby = standby
	return true
}

// Admit classifies an edge of the record at an offset. Offsets must not fall. tied says
// that an edge of the same time which follows it in log order has been released.
func (t *Tracker) Admit(p int, offset, at int64, tied bool) Class {
	c := &t.cursors[p]
	seen := offset < c.from.Seen
	class := OnTime
	switch {
	case seen && at > c.from.Newest:
		return Future // it was refused before, and would move time on
	case at < t.restored && (seen || at < c.from.From && t.Last(p) < c.from.From):
		return Restored
	case at < t.restored:
		return TooLate
	case at < t.last, !seen && at < c.from.Time, tied && t.options.AllowedLateness > 0:
		if class = t.classifyLate(c, offset, at); class == TooLate {
			return class
		}
	}
	c.accept(offset, at, t.options.Window/marksPerWindow)
	return class
}

func (t *Tracker) classifyLate(c *cursor, offset, at int64) Class {
	covered := offset < c.from.Seen && at < c.from.Time || offset < c.from.Offset
	switch {
	case covered && !t.live && at >= Minus(t.last, InsertDepth(t.options.AllowedLateness)):
		return LateReplay
	case at >= t.options.horizon(&c.from, t.last):
		return Late
	default:
		return TooLate
	}
}

// NoteFuture notes an edge that only the wall clock refused, since a replay may accept
// it. One that is more than a window ahead will have left the window by then.
func (t *Tracker) NoteFuture(p int, at int64) {
	if c := &t.cursors[p]; c.newest != Never && Minus(Minus(at, t.options.Window), t.options.AllowedLateness) <= c.newest {
		c.newestReplayable = max(c.newestReplayable, at)
	}
}

// Advance notes that every record of a partition before next has been dealt with. epoch
// is the leader epoch of the last of them.
func (t *Tracker) Advance(p int, next int64, epoch int32) {
	if c := &t.cursors[p]; next > c.next {
		c.next, c.epoch = next, epoch
	}
}

// Next returns the offset from which a partition is to be read.
func (t *Tracker) Next(p int) int64 { return t.cursors[p].next }

// Frontier returns the time before which a partition has nothing more that is on time,
// given how far its event time has got.
func (t *Tracker) Frontier(p int, reached int64) int64 {
	c := &t.cursors[p]
	if c.next < c.from.Seen {
		// What was accepted before must be again, even if it was luck.
		return Minus(reached, max(t.options.Lateness, c.from.Disorder))
	}
	return max(Minus(reached, t.options.Lateness), c.from.Time)
}

// Withholds reports whether an edge must wait for a later checkpoint, as on a standby.
func (t *Tracker) Withholds(p int, at int64) bool { return t.standby && at >= t.cursors[p].from.Time }

// IsReplay reports whether the next edge in log order only fills the window.
func (t *Tracker) IsReplay(p int, offset, at int64) bool {
	from := &t.cursors[p].from
	// Edges of one instant may come in another order than before. So once one of them
	// is new, a match can end at any of the rest.
	tied := t.live && at == from.Time
	return at < max(from.Time, from.From) || offset < from.Offset && !tied
}

// Release notes that an edge has been passed on, as a replay or to be matched.
func (t *Tracker) Release(at int64, replay bool) {
	t.last, t.live = max(t.last, at), t.live || !replay
}

// Last returns the time of the newest edge that has been released, here or before the
// checkpoint.
func (t *Tracker) Last(p int) int64 { return max(t.last, t.cursors[p].from.Time) }

// Replaying reports whether edges that the checkpoint covers are still to be released,
// given the time of the oldest edge that waits. A late edge must wait for them, or the
// matches that they complete with it would be missed.
func (t *Tracker) Replaying(oldestWaiting int64) bool {
	if t.standby {
		return true
	}
	for p := range t.cursors {
		c := &t.cursors[p]
		if c.next < c.from.Seen || oldestWaiting < c.from.Time {
			return true
		}
	}
	return false
}

// Standby reports whether the reading stays behind the checkpoint. A standby must not
// read beyond [Tracker.Seen], since whoever reads a record first must report it if it
// is refused.
func (t *Tracker) Standby() bool { return t.standby }

// Seen returns the offset before which refused records were reported before the checkpoint.
func (t *Tracker) Seen(p int) int64 { return t.cursors[p].from.Seen }

// Done returns the offset before which records were finished with before the checkpoint.
func (t *Tracker) Done(p int) int64 { return t.cursors[p].from.Offset }

// CaughtUp reports whether every partition has been read as far as the checkpoint.
func (t *Tracker) CaughtUp() bool {
	for p := range t.cursors {
		if c := &t.cursors[p]; c.next < c.from.Seen {
			return false
		}
	}
	return true
}

// Checkpoint returns the progress of each partition, which is never behind the one that
// is resumed. waiting holds the lowest offset of each partition's edges that are on time
// and not yet released. No late edge may be waiting.
func (t *Tracker) Checkpoint(waiting []int64) []Progress {
	all := make([]Progress, len(t.cursors))
	oldest := t.last
	for p := range t.cursors {
		oldest = min(oldest, t.options.horizon(&t.cursors[p].from, t.last))
	}
	for p := range t.cursors {
		c := &t.cursors[p]
		c.trim(Minus(oldest, t.options.Window))
		all[p] = c.progress(waiting[p], t.last, t.options.horizon(&c.from, t.last))
		if t.options.Snapshots {
			t.markBoundary(c, &all[p])
		}
	}
	return all
}
