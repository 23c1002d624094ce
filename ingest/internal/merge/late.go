package merge

import (
	"math"

	"github.com/weir/weir/internal/recovery"
)

// lateEdges gathers edges that must be inserted behind the newest. An insertion costs the same for
// one edge as for many, so they are batched.
type lateEdges struct {
	items  []Item
	oldest int64
}

func (l *lateEdges) add(it Item) {
	if len(l.items) == 0 || it.time < l.oldest {
		l.oldest = it.time
	}
	l.items = append(l.items, it)
}

// HasLate reports whether any late edge has yet to be taken.
func (m *Merge) HasLate() bool { return len(m.late.items)+len(m.lateReplays.items) > 0 }

// LateIsUrgent reports whether [Merge.TakeLate] must be called before more edges can be
// released. Otherwise the caller chooses when.
func (m *Merge) LateIsUrgent() bool {
	if len(m.lateReplays.items) >= m.MaxLate || len(m.late.items) >= m.MaxLate && !m.replaying() {
		return true
	}
	if m.held.length == 0 {
		return false
	}
	next := &m.held.heap[0]
	if m.Tracker.Withholds(int(next.Partition), next.time) {
		return false
	}
	if len(m.lateReplays.items) > 0 && !m.Tracker.IsReplay(int(next.Partition), next.Offset, next.time) {
		return true // the next edge's matches may need the late replayed edges
	}
	return m.outruns(next, &m.lateReplays) || m.outruns(next, &m.late)
}

// outruns reports whether next is due, and so much newer than the late edges that the detector
// could no longer insert them after it.
func (m *Merge) outruns(next *Item, late *lateEdges) bool {
	return len(late.items) > 0 && late.oldest < recovery.Minus(next.time, recovery.InsertDepth(m.AllowedLateness)) &&
		(m.held.length > m.MaxHeld || m.isDue(next))
}

func (m *Merge) replaying() bool {
	oldest := int64(math.MaxInt64)
	if m.held.length > 0 {
		oldest = m.held.heap[0].time
	}
	return m.Tracker.Replaying(oldest)
}

// TakeLate returns late edges to insert, in no order. replay says that they only refill the window,
// and raise no alerts. Other late edges are held until the replay ends, unless they are urgent.
func (m *Merge) TakeLate() (items []Item, replay bool) {
	switch {
	case len(m.lateReplays.items) > 0:
		items, m.lateReplays.items, replay = m.lateReplays.items, nil, true
	case !m.replaying() || m.LateIsUrgent():
		items, m.late.items = m.late.items, nil
	}
	for _, it := range items {
		m.release(it, replay)
	}
	return items, replay
}
