package detector

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/weir/weir/detector/internal/plan"
	"github.com/weir/weir/window"
)

// A block is the edges in hand. They are all appended first, and then matched, each
// search seeing the log as of its own edge.
type block struct {
	first window.Seq
	// index is that of the first edge among the arguments of Append, and repeats
	// holds, for each second delivery, the position of the edge after it.
	index   int
	repeats []window.Seq

	floors     []window.Seq
	candidates []candidate
}

// A candidate is an edge whose shape fits some rule.
type candidate struct {
	seq window.Seq
	// span is the distance to the oldest edge in the window at that point.
	span  int32
	shape plan.Shape
}

// trigger returns an edge's index among the arguments of Append.
func (b *block) trigger(s window.Seq) int {
	dropped, _ := slices.BinarySearch(b.repeats, s+1)
	return b.index + int(s-b.first) + dropped
}

// appendBlock appends edges that start at the given index among Append's arguments.
func (d *Detector) appendBlock(edges []window.Edge, index int) error {
	b := &d.block
	b.first, b.index, b.repeats = d.log.Head(), index, b.repeats[:0]
	for {
		n, err := d.log.Append(edges...)
		switch {
		case err == nil:
			return nil
		case !errors.Is(err, window.ErrDuplicate):
			return fmt.Errorf("edge %q at %s: %w", edges[n].ID, time.Unix(0, edges[n].Time).UTC().Format(time.RFC3339Nano), err)
		}
		d.duplicates++
		b.repeats, edges = append(b.repeats, d.log.Head()), edges[n+1:]
	}
}

// matchBlock sends the notices about an edge itself before that edge's alerts.
func (d *Detector) matchBlock() {
	first, head := d.block.first, d.log.Head()
	candidates := d.selectCandidates()
	if len(d.watches) > 0 || head-d.log.Tail() > d.ceiling {
		for s := first; s < head; s++ {
			for _, notice := range d.inspect(s) {
				earlier, _ := slices.BinarySearchFunc(candidates, s, func(c candidate, s window.Seq) int { return int(c.seq - s) })
				d.crew.match(d, candidates[:earlier])
				notice.Edge, notice.Trigger, candidates = d.edge(s), d.block.trigger(s), candidates[earlier:]
				d.options.OnNotice(notice)
			}
		}
	}
	d.crew.match(d, candidates)
	d.crew.review(d, int64(head-first))
}

func (d *Detector) selectCandidates() []candidate {
	b, head := &d.block, d.log.Head()
	length := int(head - b.first)
	if len(b.floors) < length {
		b.floors, b.candidates = make([]window.Seq, length), make([]candidate, length)
	}
	d.log.Horizons(b.floors[:length], b.first, max(int64(d.longest), 1))
	if head-d.log.Tail() > d.ceiling {
		for i := range length {
			b.floors[i] = max(b.floors[i], b.first+window.Seq(i+1)-d.ceiling)
		}
	}
	n := 0
	for s := b.first; s < head; {
		slots := d.log.Slots(s, head)
		n += sift(b.candidates[n:], slots, b.floors[s-b.first:], s, &d.gates.fits)
		s += window.Seq(len(slots))
	}
	return b.candidates[:n]
}

// sift stores the edges from s on whose shape fits, and returns their number.
// Which they are is unpredictable, so it writes every edge and counts only those.
func sift(dst []candidate, slots []window.Slot, floors []window.Seq, s window.Seq, fits *[plan.Shapes]uint8) (n int) {
	for i, floor := range floors[:len(slots)] {
		slot := &slots[i]
		shape := (plan.Shape(slot.Within(s-floor)) | plan.TieShape(slot)) % plan.Shapes
		dst[n] = candidate{s, int32(s - floor), shape}
		n += int(fits[shape])
		s++
	}
	return n
}
