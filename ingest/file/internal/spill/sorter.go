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
	"runtime"
)

const (
	// A record starts within the first maxBlockBytes of its block.
	offsetBits    = 20
	maxBlockBytes = 1 << offsetBits
	// entryBytes is what a record costs besides itself: an entry in the index, and one in its scratch copy.
	entryBytes = 16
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
	count      int // of the records in memory
	one        []byte

	// These describe all records, also those that have been spilled.
	total, lastKey int64
	unordered      bool

	index, scratch []uint64
	// placeMask selects the bits of an entry that say where its record is.
	placeMask uint64
	runs      runs
}

// NewSorter returns a sorter that allocates at most budget bytes, or enough for one record.
func NewSorter(budget int) *Sorter {
	// An eighth is left for the buffers of the temporary file.
	return &Sorter{budget: budget - budget/8, lastKey: math.MinInt64, runs: runs{budget: budget / 8}}
}

// Add copies a record in.
func (s *Sorter) Add(key int64, record []byte) error {
	s.one = append(AppendHeader(s.one[:0], key, len(record)), record...)
	return s.AddAll(s.one)
}

// AddAll copies in a series of records, each after its header.
func (s *Sorter) AddAll(records []byte) error {
	for len(records) > 0 {
		if _, size := readHeader(records); !s.reserve(headerBytes + size) {
			if err := s.spill(); err != nil {
				return err
			}
			s.reserve(headerBytes + size)
		}
		records = records[s.fill(records):]
	}
	return nil
}

// fill copies to the last block the first record, for which room has been reserved, and as
// many more as fit. It returns their size.
func (s *Sorter) fill(records []byte) (taken int) {
	block := &s.blocks[s.filled-1]
	room, maxCount := min(cap(*block), maxBlockBytes)-len(*block), (s.budget-s.blockBytes)/entryBytes
	if s.index != nil {
		maxCount = cap(s.index)
	}
	count, lastKey := s.count, s.lastKey
	for taken < len(records) {
		key, size := readHeader(records[taken:])
		if taken > 0 && (taken+headerBytes+size > room || count >= maxCount) {
			break
		}
		if key < lastKey {
			s.unordered = true
		}
		count, lastKey, taken = count+1, key, taken+headerBytes+size
	}
	s.total, s.count, s.lastKey = s.total+int64(count-s.count), count, lastKey
	*block = append(*block, records[:taken]...)
	return taken
}

// InOrder reports whether the records have been added in the order of their keys.
func (s *Sorter) InOrder() bool { return !s.unordered }

// Len returns the number of records that have been added.
func (s *Sorter) Len() int64 { return s.total }

// AppendHeader appends what goes before a record of that size.
func AppendHeader(dst []byte, key int64, size int) []byte {
	dst = binary.LittleEndian.AppendUint64(dst, uint64(key))
	return binary.LittleEndian.AppendUint32(dst, uint32(size))
}

// SetSize corrects the header of a record that runs to the end of the slice.
func SetSize(record []byte) {
	binary.LittleEndian.PutUint32(record[8:], uint32(len(record)-headerBytes))
}

// CutRecord returns the first of a series of records.
func CutRecord(records []byte) (key int64, record, rest []byte) {
	key, size := readHeader(records)
	return key, records[headerBytes : headerBytes+size], records[headerBytes+size:]
}

func readHeader(b []byte) (key int64, size int) {
	return int64(binary.LittleEndian.Uint64(b)), int(binary.LittleEndian.Uint32(b[8:]))
}

// reserve makes room for a record in the last filled block, and reports false if that would exceed
// the budget. The index of the first run is reused and never grown, so later runs leave no garbage.
func (s *Sorter) reserve(size int) bool {
	used := s.blockBytes + entryBytes*max(s.count+1, cap(s.index))
	if s.count > 0 && (used > s.budget || s.count == cap(s.index)) {
		return false
	}
	if s.filled > 0 {
		if last := s.blocks[s.filled-1]; cap(last)-len(last) >= size && len(last) < maxBlockBytes {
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
	s.filled, s.count = 0, 0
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
	// Collect now. Otherwise the collector's target still counts the blocks, and the heap could double.
	s.blocks, s.index, s.scratch = nil, nil, nil
	runtime.GC()
	return s.runs.merge(visit)
}

// Close removes the temporary file, if there is one.
func (s *Sorter) Close() { s.runs.close() }

// each visits the records that are in memory, in order.
func (s *Sorter) each(visit Visitor) error {
	if !s.unordered {
		for _, block := range s.blocks[:s.filled] {
			for len(block) > 0 {
				key, record, rest := CutRecord(block)
				if err := visit(key, record); err != nil {
					return err
				}
				block = rest
			}
		}
		return nil
	}
	// Finding a group of records before visiting any lets their cache misses overlap.
	var group [64]Item
	for index := s.sortedIndex(); len(index) > 0; {
		n := min(len(index), len(group))
		for i, entry := range index[:n] {
			group[i].Key, group[i].Record = s.record(entry)
		}
		for i := range n {
			if err := visit(group[i].Key, group[i].Record); err != nil {
				return err
			}
		}
		index = index[n:]
	}
	return nil
}
