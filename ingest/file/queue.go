package file

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/weir/weir/ingest/file/internal/spill"
	"github.com/weir/weir/ingest/internal/assemble"
	"github.com/weir/weir/window"
)

// A queue takes edges in the order of the input, and passes them to a batch in log order.
type queue interface {
	// admits says why an edge of that time comes too late, or returns nil.
	admits(time int64) error
	add(e *window.Edge) error
	finish() error
	close()
}

// sorted holds all edges until the input ends.
type sorted struct {
	sorter *spill.Sorter
	batch  *batch
}

func newSorted(budget int, b *batch) queue { return &sorted{spill.NewSorter(budget), b} }

func (q *sorted) admits(int64) error       { return nil }
func (q *sorted) add(e *window.Edge) error { return q.sorter.Add(e.Time, q.batch.pack(e)) }
func (q *sorted) close()                   { q.sorter.Close() }

func (q *sorted) finish() error {
	if err := q.sorter.Drain(q.batch.add); err != nil {
		return err
	}
	return q.batch.flush()
}

// streamed holds an edge until the input has moved on by the lateness.
type streamed struct {
	lateness         time.Duration
	waiting          spill.Heap
	arrivals         int64
	newest, released int64
	batch            *batch
}

func newStreamed(lateness time.Duration, b *batch) queue {
	return &streamed{lateness: lateness, newest: math.MinInt64, released: math.MinInt64, batch: b}
}

func (q *streamed) admits(t int64) error {
	if t >= q.released {
		return nil
	}
	return fmt.Errorf("late: %v older than the newest edge; raise --lateness, or leave it out to sort the input", time.Unix(0, q.newest).Sub(time.Unix(0, t)))
}

func (q *streamed) add(e *window.Edge) error {
	q.arrivals++
	q.newest = max(q.newest, e.Time)
	q.waiting.Push(spill.Item{Key: e.Time, Order: q.arrivals, Record: slices.Clone(q.batch.pack(e))})
	return q.release(q.lateness)
}

// release passes on the edges that are at least that much older than the newest.
func (q *streamed) release(age time.Duration) error {
	// Unsigned, since two times can be more than 2^63 apart.
	for len(q.waiting) > 0 && uint64(q.newest-q.waiting[0].Key) >= uint64(age) {
		item := q.waiting.Pop()
		q.released = item.Key
		if err := q.batch.add(item.Key, item.Record); err != nil {
			return err
		}
	}
	return nil
}

func (q *streamed) finish() error {
	if err := q.release(0); err != nil {
		return err
	}
	return q.batch.flush()
}

func (q *streamed) close() {}

// A batch is full at the number of edges that the detector is fastest with, or at this many bytes.
const batchEdges, batchBytes = 1024, 1 << 20

// A batch packs edges into records for a queue, and unpacks them for delivery.
type batch struct {
	deliver func([]window.Edge) error

	// A packed attribute has the number of its name.
	names   []string
	numbers map[string]uint64
	packed  []byte

	edges []window.Edge
	attrs []window.Attr
	text  []byte
}

// pack returns all of an edge but its time, in memory that the next call reuses.
func (b *batch) pack(e *window.Edge) []byte {
	packed := appendText(appendText(appendText(b.packed[:0], e.ID), e.Src), e.Dst)
	for _, a := range e.Attrs {
		packed = appendText(binary.AppendUvarint(packed, b.number(a.Name)), a.Value)
	}
	b.packed = packed
	return packed
}

func (b *batch) number(name string) uint64 {
	n, ok := b.numbers[name]
	if !ok {
		if b.numbers == nil {
			b.numbers = map[string]uint64{}
		}
		n = uint64(len(b.names))
		b.numbers[name], b.names = n, append(b.names, name)
	}
	return n
}

func (b *batch) add(time int64, record []byte) error {
	b.text = append(b.text, record...)
	packed := b.text[len(b.text)-len(record):]
	b.edges = append(b.edges, window.Edge{Time: time})
	e := &b.edges[len(b.edges)-1]
	e.ID, packed = cutText(packed)
	e.Src, packed = cutText(packed)
	e.Dst, packed = cutText(packed)
	for first := len(b.attrs); len(packed) > 0; {
		number, size := binary.Uvarint(packed)
		a := window.Attr{Name: b.names[number]}
		a.Value, packed = cutText(packed[size:])
		b.attrs = append(b.attrs, a)
		e.Attrs = slices.Clip(b.attrs[first:])
	}
	if len(b.edges) < batchEdges && len(b.text) < batchBytes {
		return nil
	}
	return b.flush()
}

func (b *batch) flush() error {
	if len(b.edges) == 0 {
		return nil
	}
	err := b.deliver(b.edges)
	b.edges, b.attrs, b.text = b.edges[:0], b.attrs[:0], b.text[:0]
	return err
}

func appendText(dst []byte, text string) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(text))), text...)
}

// cutText undoes appendText. The text points into packed.
func cutText(packed []byte) (text string, rest []byte) {
	length, size := uint64(packed[0]), 1
	if length >= 0x80 {
		length, size = binary.Uvarint(packed)
	}
	packed = packed[size:]
	return assemble.View(packed[:length]), packed[length:]
}
