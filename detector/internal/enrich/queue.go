package enrich

import (
	"bytes"
	"encoding/binary"
)

// An entry is what a history remembers of one edge.
type entry struct {
	time  int64
	group slot
	// pair stands for the group together with the node or value that is counted. Only
	// a distinct count has it.
	pair  slot
	value value
}

const blockLen = 256

// A queue holds entries in the order of their edges, numbered from 0. Each full block
// is packed into bytes that never change, so a snapshot can share them.
type queue struct {
	layout
	// packed holds the blocks from number firstBlock on, and open the entries after them.
	packed     fifo[[]byte]
	firstBlock int64
	open       [blockLen]entry
	end        int64

	// unpacked is a copy of block number unpackedBlock-1, or of none if that is 0.
	unpacked      [blockLen]entry
	unpackedBlock int64
	scratch       []byte
}

// at returns entry number n. The pointer holds until the next call of any method.
func (q *queue) at(n int64) *entry {
	block := n / blockLen
	if block+1 != q.unpackedBlock {
		if block == q.end/blockLen {
			return &q.open[n%blockLen]
		}
		q.unpack(q.packed.items()[block-q.firstBlock], q.unpacked[:])
		q.unpackedBlock = block + 1
	}
	return &q.unpacked[n%blockLen]
}

// push appends an entry, and returns it on the same terms as at.
func (q *queue) push(e entry) *entry {
	stored := &q.open[q.end%blockLen]
	*stored = e
	if q.end++; q.end%blockLen == 0 {
		q.scratch = q.pack(q.scratch[:0], q.open[:])
		q.packed.push(bytes.Clone(q.scratch))
	}
	return stored
}

// pop removes the newest entry, and returns it on the same terms as at.
func (q *queue) pop() *entry {
	if q.end%blockLen == 0 {
		last := len(q.packed.items()) - 1
		q.unpack(q.packed.items()[last], q.open[:])
		q.packed.truncate(last)
		q.unpackedBlock = 0
	}
	q.end--
	return &q.open[q.end%blockLen]
}

// release frees the blocks that lie wholly before entry number n.
func (q *queue) release(n int64) {
	for ; q.firstBlock < n/blockLen; q.firstBlock++ {
		q.packed.pop()
	}
}

// A layout says which parts of an entry a history uses. Snapshots hold packed blocks,
// so the encoding must not change.
//
// A block is a unit of time and then its entries, all in varints. An entry's time and
// slots are differences from the entry before it. A value is the number of its places
// and its digits, or textTag plus its length and its text.
type layout struct{ hasPair, hasValue bool }

const textTag = 19

func (l layout) pack(dst []byte, entries []entry) []byte {
	unit := timeUnit(entries)
	dst = binary.AppendUvarint(dst, uint64(unit))
	var ticks int64
	var group, pair slot
	for i := range entries {
		e := &entries[i]
		now := inUnits(e.time, unit)
		dst = binary.AppendUvarint(dst, uint64(now-ticks))
		dst = binary.AppendVarint(dst, int64(e.group)-int64(group))
		if l.hasPair {
			dst = binary.AppendVarint(dst, int64(e.pair)-int64(pair))
		}
		switch {
		case !l.hasValue:
		case e.value.isDecimal:
			dst = binary.AppendVarint(append(dst, e.value.places), e.value.digits)
		default:
			dst = append(binary.AppendUvarint(dst, textTag+uint64(len(e.value.text))), e.value.text...)
		}
		ticks, group, pair = now, e.group, e.pair
	}
	return dst
}

// timeUnit returns the coarsest of s, ms, us and ns in which all the times are whole.
func timeUnit(entries []entry) int64 {
	unit := int64(1e9)
	for i := 0; i < len(entries) && unit > 1; {
		if t := entries[i].time; inUnits(t, unit)*unit == t {
			i++
		} else {
			unit /= 1000
		}
	}
	return unit
}

// inUnits divides by constants, which is several times faster than by a variable.
func inUnits(time, unit int64) int64 {
	switch unit {
	case 1e9:
		return time / 1e9
	case 1e6:
		return time / 1e6
	case 1e3:
		return time / 1e3
	default:
		return time
	}
}

// unpack fills entries from the start of a block, and reports whether it held so many.
func (l layout) unpack(block []byte, entries []entry) bool {
	r := varints{rest: block}
	unit := int64(r.unsigned())
	var e entry
	for i := range entries {
		e.time += int64(r.unsigned()) * unit
		e.group += slot(r.signed())
		if l.hasPair {
			e.pair += slot(r.signed())
		}
		if l.hasValue {
			if tag := r.unsigned(); tag < textTag {
				e.value = decimalValue(r.signed(), int(tag))
			} else {
				e.value = value{text: string(r.bytes(tag - textTag))}
			}
		}
		entries[i] = e
	}
	return !r.failed
}

// varints reads from bytes. Past their end it gives zeros, and notes the failure.
type varints struct {
	rest   []byte
	failed bool
}

func (r *varints) unsigned() uint64 {
	x, n := binary.Uvarint(r.rest)
	if n <= 0 {
		r.failed = true
		return 0
	}
	r.rest = r.rest[n:]
	return x
}

func (r *varints) signed() int64 {
	x := r.unsigned()
	return int64(x>>1) ^ -int64(x&1)
}

func (r *varints) bytes(n uint64) (b []byte) {
	if n > uint64(len(r.rest)) {
		r.failed = true
		return nil
	}
	b, r.rest = r.rest[:n], r.rest[n:]
	return b
}
