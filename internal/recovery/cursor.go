package recovery

import "time"

// A replay overshoots the window by one part in marksPerWindow, however slow the
// partition: what is older may have been deleted.
const marksPerWindow = 64

// A cursor follows the reading of one partition.
type cursor struct {
	from  Progress // of the checkpoint that is resumed
	next  int64    // the first offset not yet read
	epoch int32    // of the record before next

	newest int64 // the greatest time accepted
	// newestReplayable also covers edges that only the wall clock refused. A replay
	// comes later and may accept them, so disorder is measured against it.
	newestReplayable int64

	marks []mark // never empty; the first is where a replay starts
	// boundaries is like marks, for the replay that follows a snapshot.
	boundaries []mark
	// disorder is the most that any edge was out of order.
	disorder time.Duration
}

// A mark is a place where a replay could start.
type mark struct {
	offset   int64
	reach    int64         // no edge before offset is later than this
	disorder time.Duration // the most that an edge up to the next mark was out of order
}

func newCursor(from Progress) cursor {
	return cursor{
		from: from, next: from.Start, epoch: NoEpoch, newest: Never, newestReplayable: Never,
		marks: []mark{{offset: from.Start, reach: from.Reach}}, boundaries: []mark{{offset: from.Start, reach: from.Reach}},
	}
}

// accept notes an edge that a replay must accept again. Marks are spacing apart in time.
func (c *cursor) accept(offset, t int64, spacing time.Duration) {
	last := &c.marks[len(c.marks)-1]
	if newest := max(c.newest, t); offset > last.offset && newest > last.reach && Between(last.reach, newest) >= spacing {
		c.marks = append(c.marks, mark{offset: offset, reach: max(c.newest, last.reach)})
		last = &c.marks[len(c.marks)-1]
	}
	if t < c.newestReplayable {
		last.disorder = max(last.disorder, Between(t, c.newestReplayable))
		c.disorder = max(c.disorder, last.disorder)
	}
	c.newest, c.newestReplayable = max(c.newest, t), max(c.newestReplayable, t)
}

// trim drops the marks that no replay back to reach needs.
func (c *cursor) trim(reach int64) {
	if newest := max(c.newest, c.marks[len(c.marks)-1].reach); newest <= reach {
		c.marks = append(c.marks[:0], mark{offset: c.next, reach: newest})
	}
	for len(c.marks) > 1 && c.marks[1].reach <= reach {
		c.marks = c.marks[1:]
	}
}

// progress returns the partition's part of a checkpoint, given the offset of its first
// edge that still waits, and the checkpoint's times.
func (c *cursor) progress(waiting, last, horizon int64) Progress {
	p := c.from
	p.Start, p.Reach = c.marks[0].offset, c.marks[0].reach
	p.Offset, p.Time, p.Horizon = max(p.Offset, min(waiting, c.next)), max(p.Time, last), horizon
	if c.next > p.Seen || c.next == p.Seen && p.Epoch == NoEpoch {
		p.Epoch = c.epoch
	}
	if c.next >= p.Seen {
		p.Seen, p.Newest, p.Disorder = c.next, max(c.newest, c.marks[len(c.marks)-1].reach), 0
	}
	for _, mark := range c.marks {
		p.Disorder = max(p.Disorder, mark.disorder)
	}
	return p
}
