package merge

import "time"

const (
	// A replay overshoots the window by one part in marksPerWindow, however slow
	// the partition: what is older may have been deleted.
	marksPerWindow = 64
	// maxSightings limits the ends remembered ahead of the reading. Beyond it,
	// records count as known later than they were, which only delays them.
	maxSightings = 1024
)

// A partition is what the merge knows of one input.
type partition struct {
	from Progress
	next int64 // the first offset not yet read
	held int   // edges waiting in the heap

	newest int64 // the greatest time accepted
	// wildest also covers edges that only the wall clock refused. A replay comes
	// later and may accept them, so disorder is measured against it.
	wildest int64

	end       int64   // the highest watermark observed
	asked     Instant // when the latest answered request was sent
	quiet     Instant // asked, as of the last time that the reading reached end
	sightings []sighting

	marks []mark // never empty; the first is where a replay starts
}

// A sighting says when the records before an offset were first known to exist.
type sighting struct {
	end int64
	at  Instant
}

// A mark is a place where a replay could start.
type mark struct {
	offset   int64
	reach    int64         // no edge before offset is later than this
	disorder time.Duration // the most that an edge up to the next mark was out of order
}

func newPartition(from Progress) partition {
	return partition{
		from: from, next: from.Start, end: from.Seen, newest: Never, wildest: Never,
		marks: []mark{{offset: from.Start, reach: from.Reach}},
	}
}

func (p *partition) observe(end int64, sent, answered Instant) {
	if n := len(p.sightings); n == 0 || end > p.sightings[n-1].end {
		p.sightings = append(p.sightings[:min(n, maxSightings-1)], sighting{end, answered})
	}
	p.end, p.asked = max(p.end, end), max(p.asked, sent)
	p.advance(p.next)
}

func (p *partition) advance(next int64) {
	p.next = max(p.next, next)
	p.knownAt(p.next)
	if p.next >= p.end {
		p.quiet = p.asked
	}
}

// knownAt returns when an offset was first seen below an end, and forgets the
// offsets before it.
func (p *partition) knownAt(offset int64) Instant {
	for len(p.sightings) > 1 && p.sightings[0].end <= offset {
		p.sightings = p.sightings[1:]
	}
	if len(p.sightings) == 0 {
		return 0
	}
	return p.sightings[0].at
}

func (p *partition) accept(offset, t int64, window time.Duration) {
	last := &p.marks[len(p.marks)-1]
	if newest := max(p.newest, t); offset > last.offset && newest > last.reach && between(last.reach, newest) >= window/marksPerWindow {
		p.marks = append(p.marks, mark{offset: offset, reach: max(p.newest, last.reach)})
		last = &p.marks[len(p.marks)-1]
	}
	if t < p.wildest {
		last.disorder = max(last.disorder, between(t, p.wildest))
	}
	p.newest, p.wildest = max(p.newest, t), max(p.wildest, t)
	p.held++
}

// noteFuture allows for a replay that accepts an edge which is refused now. One
// that is more than a window ahead will have left the window by then.
func (p *partition) noteFuture(t int64, window time.Duration) {
	if p.newest != Never && minus(t, window) <= p.newest {
		p.wildest = max(p.wildest, t)
	}
}

// frontier returns the time before which the partition has nothing more that is
// on time.
func (p *partition) frontier(lateness time.Duration) int64 {
	if p.next < p.from.Seen {
		// What was accepted before must be again, even if it was luck.
		return minus(p.newest, max(lateness, p.from.Disorder))
	}
	return max(minus(p.newest, lateness), p.from.Time)
}

// trim drops the marks that no replay back to reach needs.
func (p *partition) trim(reach int64) {
	if newest := max(p.newest, p.marks[len(p.marks)-1].reach); newest <= reach {
		p.marks = append(p.marks[:0], mark{offset: p.next, reach: newest})
	}
	for len(p.marks) > 1 && p.marks[1].reach <= reach {
		p.marks = p.marks[1:]
	}
}
