// Package spill sorts records by an integer key within a budget of memory.
//
// The sort is stable. Records are packed into blocks that hold no pointers, and
// ordered by a radix sort of an index, so the cost is linear and the collector
// has nothing to scan. What exceeds the budget goes to a temporary file as sorted
// runs, which are merged in one pass.
package spill

import (
	"encoding/binary"
	"math"
	"math/bits"
)

const (
	maxBlockBytes = 1 << 20
	// entryBytes is what a record costs besides itself: an entry in the index, and one in its scratch copy.
	entryBytes = 32
	// headerBytes is the size of the key and the length that go before a record.
	headerBytes = 12
)

// A Sorter collects records, and then gives them back in order.
type Sorter struct {
	budget int
	// blocks[:filled] hold records. The rest are kept from an earlier run.
	blocks     [][]byte
	filled     int
	blockBytes int // the capacity of all blocks
	count      int
	unsorted   bool
	lastKey    int64

	index, scratch []entry
	runs           runs
}

type entry struct {
	key           uint64
	block, offset uint32
}

// NewSorter returns a sorter that allocates at most budget bytes, or enough for one record.
func NewSorter(budget int) *Sorter {
	// An eighth is left for the buffers of the temporary file.
	return &Sorter{budget: budget - budget/8, runs: runs{budget: budget / 8}, lastKey: math.MinInt64}
}

// Add copies a record in.
func (s *Sorter) Add(key int64, record []byte) error {
	size := headerBytes + len(record)
	if !s.reserve(size) {
		if err := s.spill(); err != nil {
			return err
		}
		s.reserve(size)
	}
	block := &s.blocks[s.filled-1]
	*block = append(appendHeader(*block, key, len(record)), record...)
	s.count++
	s.unsorted, s.lastKey = s.unsorted || key < s.lastKey, key
	return nil
}

func appendHeader(dst []byte, key int64, size int) []byte {
	dst = binary.LittleEndian.AppendUint64(dst, uint64(key))
	return binary.LittleEndian.AppendUint32(dst, uint32(size))
}

func readHeader(b []byte) (key int64, size int) {
	return int64(binary.LittleEndian.Uint64(b)), int(binary.LittleEndian.Uint32(b[8:]))
}

// reserve makes room for a record in the last filled block, unless that would
// exceed the budget. Once an index exists it is reused and not grown, so that
// nothing is left for the collector.
func (s *Sorter) reserve(size int) bool {
	used := s.blockBytes + entryBytes*max(s.count+1, cap(s.index))
	if s.count > 0 && (used > s.budget || s.count == cap(s.index)) {
		return false
	}
	if s.filled > 0 {
		if last := s.blocks[s.filled-1]; cap(last)-len(last) >= size {
			return true
		}
	}
	if s.filled == len(s.blocks) || cap(s.blocks[s.filled]) < size {
		capacity := max(size, min(maxBlockBytes, s.budget/16, 4096<<min(len(s.blocks), 16)))
		if used+capacity > s.budget {
			if s.count > 0 {
				return false
			}
			s.blocks, s.blockBytes = nil, 0 // they are all too small for this record
		}
		s.blocks = append(s.blocks, make([]byte, 0, capacity))
		s.blockBytes += capacity
		last := len(s.blocks) - 1
		s.blocks[s.filled], s.blocks[last] = s.blocks[last], s.blocks[s.filled]
	}
	s.filled++
	return true
}

func (s *Sorter) spill() error {
	if err := s.runs.write(s.each); err != nil {
		return err
	}
	for i := range s.filled {
		s.blocks[i] = s.blocks[i][:0]
	}
	s.filled, s.count, s.unsorted, s.lastKey = 0, 0, false, math.MinInt64
	return nil
}

// A Visitor receives a record, which is valid until it returns.
type Visitor func(key int64, record []byte) error

// Drain visits the records by key, and those of one key in the order added.
// After it, the sorter can only be closed.
func (s *Sorter) Drain(visit Visitor) error {
	if s.runs.file == nil {
		return s.each(visit)
	}
	if err := s.spill(); err != nil {
		return err
	}
	s.blocks, s.index, s.scratch = nil, nil, nil
	return s.runs.merge(visit)
}

// Close removes the temporary file, if there is one.
func (s *Sorter) Close() { s.runs.close() }

// each visits the records that are in memory, in order.
func (s *Sorter) each(visit Visitor) error {
	if !s.unsorted {
		for _, block := range s.blocks[:s.filled] {
			for len(block) > 0 {
				key, size := readHeader(block)
				if err := visit(key, block[headerBytes:headerBytes+size]); err != nil {
					return err
				}
				block = block[headerBytes+size:]
			}
		}
		return nil
	}
	for _, e := range s.sortedIndex() {
		record := s.blocks[e.block][e.offset:]
		key, size := readHeader(record)
		if err := visit(key, record[headerBytes:headerBytes+size]); err != nil {
			return err
		}
	}
	return nil
}

func (s *Sorter) sortedIndex() []entry {
	if s.index == nil {
		s.index, s.scratch = make([]entry, s.count), make([]entry, s.count)
	}
	index := s.index[:0]
	least := uint64(math.MaxUint64)
	for i, block := range s.blocks[:s.filled] {
		for offset := 0; offset < len(block); {
			key, size := readHeader(block[offset:])
			e := entry{uint64(key) ^ 1<<63, uint32(i), uint32(offset)} // the flipped sign keeps the order
			index, least = append(index, e), min(least, e.key)
			offset += headerBytes + size
		}
	}
	return radixSort(index, s.scratch[:len(index)], narrow(index, least))
}

// narrow makes the keys small without changing their order, and returns the
// bits that they need. Times are mostly whole seconds, which saves 30 bits.
func narrow(index []entry, least uint64) (width int) {
	const second, millisecond = 1e9, 1e6
	seconds, milliseconds := true, true
	for i := range index {
		key := index[i].key - least
		index[i].key = key
		if !seconds || key%second != 0 {
			seconds, milliseconds = false, milliseconds && key%millisecond == 0
		}
	}
	var all uint64
	for i := range index {
		if seconds {
			index[i].key /= second
		} else if milliseconds {
			index[i].key /= millisecond
		}
		all |= index[i].key
	}
	return bits.Len64(all)
}

// radixSort sorts by the low width bits of the keys, and returns whichever slice ends up with the result.
func radixSort(from, to []entry, width int) []entry {
	const digitBits = 11
	const mask = 1<<digitBits - 1
	for shift := 0; shift < width; shift += digitBits {
		var next [mask + 1]int
		for _, e := range from {
			next[e.key>>shift&mask]++
		}
		start := 0
		for digit, count := range &next {
			next[digit], start = start, start+count
		}
		for _, e := range from {
			digit := e.key >> shift & mask
			to[next[digit]] = e
			next[digit]++
		}
		from, to = to, from
	}
	return from
}
