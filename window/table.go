package window

import "math/bits"

const (
	minTableLen = 64
	// Up to this length a table fits the caches, so it is kept sparse for short
	// probes. Beyond it memory counts for more.
	sparseTableLen = 1 << 15
)

// A table is a hash table of 32-bit values with linear probing. It stores hashes
// but no keys: callers probe, and compare keys where the values lead them.
//
// It stands in for a Go map because it holds no pointers, shrinks, and removes
// without tombstones, so endless turnover never makes it allocate.
type table struct {
	cells []cell // the length is a power of two
	count int
	limit int // of count, before the table must grow
	// prefetched keeps the compiler from dropping the loads of prefetch.
	prefetched uint32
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
	var t table
	t.resize(minTableLen)
	return t
}

func (t *table) mask() uint32 { return uint32(len(t.cells) - 1) }

func (t *table) isSmall() bool { return len(t.cells) <= sparseTableLen }

// prefetch loads the cells at which probes will start, if the table outgrows the
// caches. Probes branch on what they load, so their own misses would not overlap.
func (t *table) prefetch(hashes []uint32) {
	if t.isSmall() {
		return
	}
	cells, mask, sum := t.cells, t.mask(), uint32(0)
	for _, hash := range hashes {
		sum += cells[hash&mask].hash
	}
	t.prefetched = sum
}

// fill uses the empty cell at which a probe ended.
func (t *table) fill(at uint32, c cell) {
	t.cells[at] = c
	if t.count++; t.count > t.limit {
		t.resize(2 * len(t.cells))
	}
}

// remove deletes c if it is present.
func (t *table) remove(c cell) {
	mask := t.mask()
	hole := c.hash & mask
	for ; t.cells[hole] != c; hole = (hole + 1) & mask {
		if t.cells[hole].hash == 0 {
			return
		}
	}
	// Pull back each later cell that the hole would cut off from its home.
	for at := (hole + 1) & mask; t.cells[at].hash != 0; at = (at + 1) & mask {
		if (at-t.cells[at].hash)&mask >= (at-hole)&mask {
			t.cells[hole], hole = t.cells[at], at
		}
	}
	t.cells[hole] = cell{}
	if t.count--; t.count < len(t.cells)/16 && !t.isSmall() {
		t.resize(len(t.cells) / 2)
	}
}

// reset empties the table in time proportional to what it held.
func (t *table) reset() {
	if t.count < len(t.cells)/64 {
		*t = newTable()
		return
	}
	clear(t.cells)
	t.count = 0
}

func (t *table) resize(length int) {
	old := t.cells
	t.cells, t.limit = make([]cell, length), length/4*3
	if t.isSmall() {
		t.limit = length / 8
	}
	mask := t.mask()
	for _, c := range old {
		if c.hash == 0 {
			continue
		}
		at := c.hash & mask
		for t.cells[at].hash != 0 {
			at = (at + 1) & mask
		}
		t.cells[at] = c
	}
}

func (t *table) bytes() int { return 8 * len(t.cells) }
