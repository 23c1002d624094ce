package spill

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
)

// Keys are mostly times in nanoseconds that are whole seconds or milliseconds apart.
const second, millisecond = 1e9, 1e6

// A keyRange describes the keys in memory. From their range and their common unit, narrow
// maps them to small numbers, which take fewer passes to sort.
type keyRange struct {
	least, greatest int64
	// unit divides every key.
	unit uint64
}

func describeKeys(blocks [][]byte) keyRange {
	k := keyRange{least: math.MaxInt64, greatest: math.MinInt64, unit: second}
	for _, block := range blocks {
		for len(block) > 0 {
			key, _, rest := CutRecord(block)
			k.least, k.greatest, block = min(k.least, key), max(k.greatest, key), rest
			if k.unit == second && key%second != 0 {
				k.unit = millisecond
			}
			if k.unit == millisecond && key%millisecond != 0 {
				k.unit = 1
			}
		}
	}
	return k
}

// narrow maps a key to a small number, and keeps the order. It divides by constants, which is faster.
func (k *keyRange) narrow(key int64) uint64 {
	switch distance := uint64(key - k.least); k.unit {
	case second:
		return distance / second
	case millisecond:
		return distance / millisecond
	default:
		return distance
	}
}

// sortedIndex returns an entry for each record in memory, in order. An entry has
// as many of the narrowed key's high bits as fit, then the block, then the offset.
func (s *Sorter) sortedIndex() []uint64 {
	if s.index == nil {
		s.index, s.scratch = make([]uint64, s.count), make([]uint64, s.count)
	}
	keys := describeKeys(s.blocks[:s.filled])
	placeBits := offsetBits + bits.Len(uint(s.filled))
	keyBits := bits.Len64(keys.narrow(keys.greatest))
	lostBits := max(0, placeBits+keyBits-64)
	s.placeMask = 1<<placeBits - 1

	index := s.index[:0]
	for i, block := range s.blocks[:s.filled] {
		for offset := 0; offset < len(block); {
			key, size := readHeader(block[offset:])
			index = append(index, keys.narrow(key)>>lostBits<<placeBits|uint64(i)<<offsetBits|uint64(offset))
			offset += headerBytes + size
		}
	}
	index = radixSort(index, s.scratch[:len(index)], placeBits, placeBits+keyBits-lostBits)
	if lostBits > 0 {
		s.sortNearTies(index)
	}
	return index
}

// sortNearTies orders the entries whose keys differ only in the bits that did not fit.
func (s *Sorter) sortNearTies(index []uint64) {
	byKey := func(a, b uint64) int {
		keyA, _ := s.record(a)
		keyB, _ := s.record(b)
		return cmp.Or(cmp.Compare(keyA, keyB), cmp.Compare(a, b))
	}
	for len(index) > 0 {
		n := 1
		for n < len(index) && index[n]^index[0] <= s.placeMask {
			n++
		}
		if n > 1 {
			slices.SortFunc(index[:n], byKey)
		}
		index = index[n:]
	}
}

func (s *Sorter) record(entry uint64) (key int64, record []byte) {
	key, record, _ = CutRecord(s.blocks[entry&s.placeMask>>offsetBits][entry%maxBlockBytes:])
	return key, record
}

// radixSort sorts by the bits from low up to high, and returns whichever slice ends up with the result.
func radixSort(from, to []uint64, low, high int) []uint64 {
	const digitBits = 11
	const mask = 1<<digitBits - 1
	for shift := uint(low); shift < uint(high); shift += digitBits {
		var next [mask + 1]int
		for _, entry := range from {
			next[entry>>(shift%64)&mask]++
		}
		start := 0
		for digit, count := range &next {
			next[digit], start = start, start+count
		}
		for _, entry := range from {
			digit := entry >> (shift % 64) & mask
			to[next[digit]] = entry
			next[digit]++
		}
		from, to = to, from
	}
	return from
}
