package window

import (
	"math/bits"
	"slices"
)

const (
	minSegmentLen = 64
	// A table of up to sparseLen cells fits the caches, so it is kept sparse for
	// short probes. Beyond that, memory counts for more.
	sparseLen = 1 << 15
	// A segment's cells are told by the low segmentBits of a hash, and the segment
	// by the bits above those.
	segmentBits   = 16
	maxSegmentLen = 1 << segmentBits
)

// A table is a hash table of 32-bit values with linear probing. It stores hashes
// but no keys: callers probe, and compare keys where the values lead them.
//
// It stands in for a Go map because its cells hold no pointers, it shrinks, and it
// removes without tombstones, so endless turnover never makes it allocate. It grows
// by splitting one segment at a time, so no insertion waits for a long copy.
type table struct {
	// segments has a length that is a power of two, or is nil if the table is not
	// in use. A segment that has split fewer times than others is in it repeatedly.
	segments []*segment
	count    int
	bytes    int
	// prefetched keeps the compiler from dropping the loads of a prefetch.
	prefetched uint32
}

type segment struct {
	cells []cell // the length is a power of two
	count int
	limit int // of count, before the segment must grow
	// stride is the distance between its places in table.segments.
	stride int
}

// A cell is empty if its hash is 0, which mix never returns.
type cell struct {
	hash, value uint32
}

// mix hashes a word. The seed is random, so that no input can aim at collisions.
func mix(word, seed uint64) uint32 {
	hi, lo := bits.Mul64(word^seed, 0x9e3779b97f4a7c15)
	return uint32(hi^lo>>32) | 1<<31
}

func newTable() table {
	t := table{segments: []*segment{{stride: 1}}}
	t.resize(t.segments[0], minSegmentLen)
	return t
}

func (t *table) segment(hash uint32) *segment {
	return t.segments[int(hash>>segmentBits)&(len(t.segments)-1)]
}

// cells returns the cells in which to probe for a hash, and the mask for their indexes.
func (t *table) cells(hash uint32) (cells []cell, mask uint32) {
	cells = t.segment(hash).cells
	return cells, uint32(len(cells) - 1)
}

func (t *table) isSmall() bool { return t.bytes <= 8*sparseLen }

// prefetch loads the cells at which probes will start, if the table outgrows the
// caches. Probes branch on what they load, so their own misses would not overlap.
func (t *table) prefetch(hashes []uint32) {
	if t.isSmall() {
		return
	}
	sum := uint32(0)
	for _, hash := range hashes {
		cells, mask := t.cells(hash)
		sum += cells[hash&mask].hash
	}
	t.prefetched = sum
}

// add inserts a cell, whether or not there is one like it.
func (t *table) add(c cell) {
	s := t.segment(c.hash)
	s.place(c)
	switch t.count++; {
	case s.count <= s.limit:
	case len(s.cells) < maxSegmentLen || s.stride == 1<<(31-segmentBits):
		t.resize(s, 2*len(s.cells))
	default:
		t.split(s, int(c.hash>>segmentBits)&(s.stride-1))
	}
}

func (s *segment) place(c cell) {
	mask := uint32(len(s.cells) - 1)
	at := c.hash & mask
	for s.cells[at].hash != 0 {
		at = (at + 1) & mask
	}
	s.cells[at] = c
	s.count++
}

// remove deletes c if it is present.
func (t *table) remove(c cell) {
	s := t.segment(c.hash)
	cells, mask := s.cells, uint32(len(s.cells)-1)
	hole := c.hash & mask
	for ; cells[hole] != c; hole = (hole + 1) & mask {
		if cells[hole].hash == 0 {
			return
		}
	}
	// Pull back each later cell that the hole would cut off from its home.
	for at := (hole + 1) & mask; cells[at].hash != 0; at = (at + 1) & mask {
		if (at-cells[at].hash)&mask >= (at-hole)&mask {
			cells[hole], hole = cells[at], at
		}
	}
	cells[hole] = cell{}
	t.count--
	if s.count--; !t.isSmall() && s.count < len(cells)/32 && len(cells) > minSegmentLen {
		t.resize(s, len(cells)/2)
	}
}

// reset empties the table in time proportional to what it held.
func (t *table) reset() {
	s := t.segments[0]
	if len(t.segments) > 1 || s.count < len(s.cells)/64 {
		*t = newTable()
		return
	}
	clear(s.cells)
	s.count, t.count = 0, 0
}

// allocate gives a segment new cells, and returns its old ones.
func (t *table) allocate(s *segment, length int) (old []cell) {
	old, s.cells, s.count, s.limit = s.cells, make([]cell, length), 0, length/4*3
	if t.bytes += 8 * (length - len(old)); t.isSmall() {
		s.limit = length / 8
	}
	return old
}

func (t *table) resize(s *segment, length int) {
	for _, c := range t.allocate(s, length) {
		if c.hash != 0 {
			t.segment(c.hash).place(c)
		}
	}
}

// split halves a segment, given its first place in t.segments.
func (t *table) split(s *segment, first int) {
	if s.stride == len(t.segments) {
		t.segments = slices.Repeat(t.segments, 2)
	}
	sibling := &segment{stride: 2 * s.stride}
	for at := first + s.stride; at < len(t.segments); at += sibling.stride {
		t.segments[at] = sibling
	}
	s.stride = sibling.stride
	t.allocate(sibling, len(s.cells))
	t.resize(s, len(s.cells))
}
