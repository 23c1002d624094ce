package merge

import (
	"math"
	"time"
)

// Unknown stands for a Reach or Newest that could be any time.
const Unknown = math.MaxInt64

// Progress says how far one partition has been merged, and how to merge it
// again up to there. Offsets rise from Start over Offset to Seen.
type Progress struct {
	// Start is where a replay begins. No edge before it is later than Reach.
	Start int64 `json:"start"`
	Reach int64 `json:"reach"`
	// Every record before Offset has been released or refused.
	Offset int64 `json:"offset"`
	// Every record before Seen has been accepted or refused.
	Seen int64 `json:"seen"`
	// Time is that of the last edge released from any partition. Every accepted
	// edge that is older has been released.
	Time int64 `json:"time"`
	// Edges before From count as replays, though nobody has released them.
	From int64 `json:"from"`
	// Newest is the greatest time accepted before Seen, and Disorder the most
	// that such an edge was behind an earlier record.
	Newest   int64         `json:"newest"`
	Disorder time.Duration `json:"disorder"`
}

// At returns the progress of a partition of which only an offset is known.
func At(offset int64) Progress {
	return Progress{Start: offset, Reach: Unknown, Offset: offset, Seen: offset, Time: Never, From: Never, Newest: Unknown}
}

// Least returns a progress that is ahead of neither p nor q.
func (p Progress) Least(q Progress) Progress {
	return Progress{
		Start: min(p.Start, q.Start), Reach: min(p.Reach, q.Reach),
		Offset: min(p.Offset, q.Offset), Seen: min(p.Seen, q.Seen),
		Time: min(p.Time, q.Time), From: min(p.From, q.From),
		Newest: max(p.Newest, q.Newest), Disorder: max(p.Disorder, q.Disorder),
	}
}

// WindowStart returns the latest time that a window has lost when it ends at t.
func WindowStart(t int64, window time.Duration) int64 { return minus(t, window) }

// Progress returns the state of each partition. It is never behind the one that
// the merge resumes, and costs O(n) in the number of partitions and of edges held back
// out of order.
func (m *Merge) Progress() []Progress {
	waiting := make([]int64, len(m.parts))
	for p := range m.parts {
		waiting[p] = m.parts[p].next
	}
	for i := range m.held.heap { // a streak's first item has its lowest offset
		it := &m.held.heap[i]
		waiting[it.Partition] = min(waiting[it.Partition], it.Offset)
	}
	all := make([]Progress, len(m.parts))
	for p := range m.parts {
		part := &m.parts[p]
		part.trim(minus(m.last, m.Window))
		all[p] = part.progress(waiting[p], m.last)
	}
	return all
}

func (p *partition) progress(waiting, last int64) Progress {
	now := Progress{
		Start: p.marks[0].offset, Reach: p.marks[0].reach,
		Offset: max(p.from.Offset, waiting), Seen: max(p.from.Seen, p.next),
		Time: max(p.from.Time, last), From: p.from.From,
		Newest: max(p.newest, p.marks[len(p.marks)-1].reach),
	}
	if p.next < p.from.Seen {
		now.Newest, now.Disorder = p.from.Newest, p.from.Disorder
	}
	for _, mark := range p.marks {
		now.Disorder = max(now.Disorder, mark.disorder)
	}
	return now
}

// Resume replaces the progress that the merge resumes with a later one. While it
// follows, the merge releases only replays and stays able to resume again: that
// is how a standby keeps its window warm. Resume returns false, and changes
// nothing, if the merge is already beyond from, or from is behind the progress that
// it resumes: the caller may have forgotten what came before that.
func (m *Merge) Resume(from []Progress, follow bool) bool {
	for p, f := range from {
		part := &m.parts[p]
		if max(part.next, part.from.Seen) > f.Seen || part.from.Time > f.Time || m.last != Never && m.last >= f.Time {
			return false
		}
	}
	for p, f := range from {
		part := &m.parts[p]
		part.from, part.end = f, max(part.end, f.Seen)
		if part.next < f.Seen {
			part.quiet = 0 // the other merge waited for what has come since
		}
	}
	m.following, m.pass = follow, pass{time: Never}
	return true
}

// Seen reports whether the merge that this one resumes had read an offset, and so
// had reported the record if it refused it.
func (m *Merge) Seen(p int, offset int64) bool { return offset < m.parts[p].from.Seen }

// CaughtUp reports whether every partition has been read as far as it had been by
// the merge that this one resumes.
func (m *Merge) CaughtUp() bool {
	for p := range m.parts {
		if m.parts[p].next < m.parts[p].from.Seen {
			return false
		}
	}
	return true
}

// Done reports whether the merge that this one resumes had finished with an offset.
func (m *Merge) Done(p int, offset int64) bool { return offset < m.parts[p].from.Offset }
