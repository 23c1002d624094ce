package spill

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/weir/weir/ingest/internal/heap"
)

// The bounds of the buffer through which one run is written or read.
const minBufferBytes, maxBufferBytes = 512, 256 << 10

// A TempFile is a temporary file that only its owner can read. Where the system
// allows, it has no name, so that not even a killed process leaves it behind.
type TempFile struct {
	*os.File
	named bool
}

// NewTempFile creates one in the system's folder for them.
func NewTempFile() (*TempFile, error) {
	f, err := os.CreateTemp("", "weir-")
	if err != nil {
		return nil, diskError(err)
	}
	return &TempFile{f, os.Remove(f.Name()) != nil}, nil
}

// Discard closes and removes the file.
func (f *TempFile) Discard() {
	_ = f.Close() // nothing in it is needed any more
	if f.named {
		_ = os.Remove(f.Name())
	}
}

// diskError explains a failure to use a temporary file.
func diskError(err error) error {
	return fmt.Errorf("using a temporary file: %w; set TMPDIR to a folder with room for the input", err)
}

// An Item is a record with its place: by Key, and then by Order.
type Item struct {
	Key, Order int64
	Record     []byte
}

// Before reports whether a comes first.
func (a *Item) Before(b *Item) bool { return a.Key < b.Key || a.Key == b.Key && a.Order < b.Order }

// A Heap has its first item at index 0.
type Heap = heap.Heap[Item, *Item]

// runs are sorted sequences of records, one after another in a temporary file.
type runs struct {
	budget int
	file   *TempFile
	writer *bufio.Writer
	ends   []int64
	size   int64
}

func (r *runs) bufferBytes(buffers int) int {
	return min(max(r.budget/buffers, minBufferBytes), maxBufferBytes)
}

// write adds the run that each visits.
func (r *runs) write(each func(Visitor) error) (err error) {
	if r.file == nil {
		if r.file, err = NewTempFile(); err != nil {
			return err
		}
		r.writer = bufio.NewWriterSize(r.file, r.bufferBytes(4))
	}
	header := make([]byte, 0, headerBytes)
	err = each(func(key int64, record []byte) error {
		r.size += int64(headerBytes + len(record))
		_, _ = r.writer.Write(AppendHeader(header, key, len(record))) // the next call repeats its error
		_, err := r.writer.Write(record)
		return err
	})
	if err == nil {
		err = r.writer.Flush()
	}
	if err != nil {
		return diskError(err)
	}
	r.ends = append(r.ends, r.size)
	return nil
}

func (r *runs) merge(visit Visitor) error {
	readers := make([]*bufio.Reader, len(r.ends))
	var heads Heap
	var start int64
	for i, end := range r.ends {
		readers[i] = bufio.NewReaderSize(io.NewSectionReader(r.file, start, end-start), r.bufferBytes(2*len(r.ends)))
		start = end
		if err := pushNext(&heads, readers[i], Item{Order: int64(i)}); err != nil {
			return err
		}
	}
	for len(heads) > 0 {
		head := heads.Pop()
		if err := visit(head.Key, head.Record); err != nil {
			return err
		}
		if err := pushNext(&heads, readers[head.Order], head); err != nil {
			return err
		}
	}
	return nil
}

// pushNext reads a run's next record, if it has one, into the memory of its last.
func pushNext(heads *Heap, run *bufio.Reader, item Item) error {
	header, err := run.Peek(headerBytes)
	if errors.Is(err, io.EOF) && len(header) == 0 {
		return nil
	}
	if err != nil {
		return diskError(err)
	}
	var size int
	item.Key, size = readHeader(header)
	item.Record = slices.Grow(item.Record[:0], size)[:size]
	_, _ = run.Discard(headerBytes) // they are in the buffer
	if _, err := io.ReadFull(run, item.Record); err != nil {
		return diskError(err)
	}
	heads.Push(item)
	return nil
}

func (r *runs) close() {
	if r.file != nil {
		r.file.Discard()
		r.file = nil
	}
}
