package recovery

import "time"

// NoOffset stands for a partition that a snapshot knows nothing of.
const NoOffset = -1

// A Boundary divides a graph's edges by time, for a snapshot. Those before Time have all
// been accepted, and no more will be. The rest are in the records from Offsets on.
type Boundary struct {
	Time    int64
	Offsets []int64 // by partition
}

// A Snapshot is one that a start has loaded.
type Snapshot struct {
	Boundary
	// HasWindow is false if the window is replayed all the same.
	HasWindow bool
}

// Follows reports whether a start can do without the edges before a snapshot's time: none
// of them can raise another alert.
func (p *Progress) Follows(snapshot int64) bool { return snapshot <= max(p.Horizon, p.From) }

// adjust makes a partition in which nothing has been matched begin at the snapshot, since
// histories cannot be taken back. s may be nil.
func (s *Snapshot) adjust(p Progress) Progress {
	if s != nil && p.Time == Never {
		p.From = max(p.From, s.Time)
	}
	return p
}

// moveStartToSnapshot makes p reach back to the snapshot, and without its window to reach too.
func (s Sampler) moveStartToSnapshot(p *Progress, offset, reach int64, o Options) (err error) {
	before := Minus(o.Restored.Time, 1)
	if o.Restored.HasWindow {
		reach = before
	}
	switch {
	case offset == NoOffset, p.Diverged:
		return s.moveStart(p, min(reach, before), o)
	case !o.Restored.HasWindow:
		err = s.moveStart(p, reach, o)
	}
	if p.Reach > before {
		p.Start, p.Reach = min(offset, p.Offset), before
	}
	return err
}

// restore skips what a snapshot's window holds. Even if the window is replayed, the next
// snapshot needs no record that this one did not.
func (t *Tracker) restore(s *Snapshot) {
	for p, offset := range s.Offsets {
		c := &t.cursors[p]
		boundary := mark{offset: max(c.next, min(offset, c.from.Offset)), reach: Minus(s.Time, 1)}
		if c.boundaries[0] = boundary; s.HasWindow {
			t.restored, c.next, c.newest = s.Time, boundary.offset, boundary.reach
		}
	}
}

// boundaryTime is as far back as a late edge can still be inserted.
func (t *Tracker) boundaryTime() int64 { return Minus(t.last, InsertDepth(t.options.AllowedLateness)) }

// markBoundary notes where a partition has got to at a checkpoint.
func (t *Tracker) markBoundary(c *cursor, p *Progress) {
	until, last := t.boundaryTime(), c.boundaries[len(c.boundaries)-1]
	here := mark{offset: max(c.next, last.offset), reach: max(c.newest, last.reach)}
	spacing := max(InsertDepth(t.options.AllowedLateness)/marksPerWindow, time.Nanosecond)
	if here.reach < until || Between(last.reach, here.reach) >= spacing {
		c.boundaries = append(c.boundaries, here)
	}
	for len(c.boundaries) > 1 && c.boundaries[1].reach < until {
		c.boundaries = c.boundaries[1:]
	}
	// A replay from an old snapshot passes edges that the marks have forgotten. It takes
	// those within the allowed lateness as late edges, and must wait for the rest.
	if c.disorder > t.options.AllowedLateness {
		p.Disorder = max(p.Disorder, c.disorder)
	}
}

// Boundary returns where a snapshot can be taken, straight after [Tracker.Checkpoint]. It
// returns false until the reading has got beyond its own start and the checkpoint.
func (t *Tracker) Boundary() (Boundary, bool) {
	b := Boundary{Time: t.boundaryTime()}
	if s := t.options.Restored; !t.options.Snapshots || !t.CaughtUp() || s != nil && b.Time <= s.Time {
		return b, false
	}
	for p := range t.cursors {
		first := t.cursors[p].boundaries[0]
		if first.reach >= b.Time {
			return b, false
		}
		b.Offsets = append(b.Offsets, first.offset)
	}
	return b, true
}
