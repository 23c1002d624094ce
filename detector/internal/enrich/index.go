package enrich

import (
	"encoding/binary"
	"math/bits"
)

const (
	bucketLen  = 12
	segmentLen = 256 // buckets
	// maxSegmentKeys is the load at which a segment splits.
	maxSegmentKeys = 21 * segmentLen / 2
)

// An index is a hash table from keys to slots. It takes about 9 bytes for each key,
// where a Go map takes about 30, because it leaves the keys in their records. It grows by
// splitting one small segment at a time, so it never pauses and leaves no garbage.
type index struct {
	// directory has 1<<depth places. A segment of lesser depth fills several in a row.
	directory []*segment
	depth     uint8
}

type segment struct {
	buckets *[segmentLen]bucket
	keys    int
	depth   uint8
}

// A bucket fills one cache line.
type bucket struct {
	tags [bucketLen]byte // 0 where there is no key
	// overflowed counts the keys that found this bucket full and went on to the next. It
	// has four classes of key, so that fewer searches need go on.
	overflowed [4]uint8
	slots      [bucketLen]slot
}

func newIndex() index { return index{directory: []*segment{{buckets: new([segmentLen]bucket)}}} }

// prefix returns the bits whose top ones choose a key's segment. They are skewed, so that
// some segments fill twice as fast as others. Otherwise all would split at once, and
// the table's size would jump.
func (k key) prefix() uint64 {
	u := uint64(k.b)
	return (2*u + u*u>>32) / 3
}

func (k key) bucket() uint8 { return uint8(k.c) }

func (k key) tag() byte { return max(byte(k.c>>8), 1) }

func (k key) class() uint32 { return k.c >> 16 & 3 }

func (x *index) place(k key) uint64 { return k.prefix() >> (32 - x.depth) }

// A home is where the search for a key starts.
type home struct {
	buckets *[segmentLen]bucket
	at      uint8
}

func (x *index) home(k key) home { return home{x.directory[x.place(k)].buckets, k.bucket()} }

// prefetchHomes loads each home's bucket, and then the next one if a search may have to go on
// to it. It returns a sum of what it read.
func prefetchHomes(homes []home) (sum uint32) {
	for _, h := range homes {
		sum += uint32(h.buckets[h.at].tags[0])
	}
	for _, h := range homes {
		// A bucket fills from the start, so one whose last place is taken is likely to be full.
		sum += uint32(h.buckets[h.at+min(h.buckets[h.at].tags[bucketLen-1], 1)].tags[0])
	}
	return sum
}

// matches returns a bit for each of the bucket's tags that equals tag.
func (b *bucket) matches(tag byte) uint {
	const ones, lows = 0x0101010101010101, 0x7f7f7f7f7f7f7f7f
	equal := func(word uint64) uint {
		word ^= ones * uint64(tag)
		zeros := ^(word&lows + lows | word | lows) // the top bit of each byte that is 0
		return uint(zeros >> 7 * 0x0102040810204080 >> 56)
	}
	return equal(binary.LittleEndian.Uint64(b.tags[:8])) | equal(binary.LittleEndian.Uint64(b.tags[4:]))<<4
}

// guess returns the first slot whose tag is the key's. If that is noSlot, the key is absent.
func (h home) guess(k key) slot {
	for probe := range segmentLen {
		b := &h.buckets[h.at+uint8(probe)]
		if m := b.matches(k.tag()); m != 0 {
			return b.slots[bits.TrailingZeros(m)]
		}
		if b.overflowed[k.class()] == 0 {
			break
		}
	}
	return noSlot
}

func (x *index) find(k key, records pages[record]) slot {
	buckets := x.directory[x.place(k)].buckets
	for probe := range segmentLen {
		b := &buckets[k.bucket()+uint8(probe)]
		for m := b.matches(k.tag()); m != 0; m &= m - 1 {
			if s := b.slots[bits.TrailingZeros(m)]; records.at(s).key == k {
				return s
			}
		}
		if b.overflowed[k.class()] == 0 {
			break
		}
	}
	return noSlot
}

// add enters a key that is not in the index.
func (x *index) add(k key, s slot, records pages[record]) {
	for x.directory[x.place(k)].keys >= maxSegmentKeys {
		x.split(k, records)
	}
	x.directory[x.place(k)].add(k, s)
}

func (g *segment) add(k key, s slot) {
	g.keys++
	for at := k.bucket(); ; at++ {
		b := &g.buckets[at]
		if empty := b.matches(0); empty != 0 {
			i := bits.TrailingZeros(empty)
			b.tags[i], b.slots[i] = k.tag(), s
			return
		}
		b.overflowed[k.class()]++
	}
}

// remove takes out a key that is in the index.
func (x *index) remove(k key, s slot) {
	g := x.directory[x.place(k)]
	g.keys--
	for at := k.bucket(); ; at++ {
		b := &g.buckets[at]
		for m := b.matches(k.tag()); m != 0; m &= m - 1 {
			if i := bits.TrailingZeros(m); b.slots[i] == s {
				b.tags[i] = 0
				return
			}
		}
		b.overflowed[k.class()]--
	}
}

// split divides the segment that a key belongs to.
func (x *index) split(k key, records pages[record]) {
	old := x.directory[x.place(k)]
	if old.depth == x.depth {
		doubled := make([]*segment, 2*len(x.directory))
		for i := range doubled {
			doubled[i] = x.directory[i/2]
		}
		x.directory, x.depth = doubled, x.depth+1
	}
	var slots [maxSegmentKeys]slot
	n := 0
	for i := range old.buckets {
		b := &old.buckets[i]
		for used := ^b.matches(0) & (1<<bucketLen - 1); used != 0; used &= used - 1 {
			slots[n] = b.slots[bits.TrailingZeros(used)]
			n++
		}
	}
	var keys [maxSegmentKeys]key
	for i, s := range slots[:n] { // a loop of its own, so that the cache misses overlap
		keys[i] = records.at(s).key
	}

	old.depth++
	old.keys, *old.buckets = 0, [segmentLen]bucket{}
	sibling, half := &segment{buckets: new([segmentLen]bucket), depth: old.depth}, uint64(1)<<(x.depth-old.depth)
	for i := range half {
		x.directory[(x.place(k)&^(half-1)|half)+i] = sibling
	}
	for i, s := range slots[:n] {
		x.directory[x.place(keys[i])].add(keys[i], s)
	}
}
