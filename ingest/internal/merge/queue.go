package merge

import (
	"slices"

	"github.com/weir/weir/ingest/internal/heap"
)

// A queue holds items in log order. A partition's edges mostly come in order, and
// those wait in a run of which only the first is in the heap. So the heap is about
// as large as the number of partitions, plus the edges that are out of order.
type queue struct {
	heap   heap.Heap[Item, *Item]
	runs   []run // by partition
	length int
}

// A run is open while its first item is in the heap. The rest are items[next:].
type run struct {
	open   bool
	newest int64
	items  []Item
	next   int
}

// Before reports whether a comes first in log order.
func (a *Item) Before(b *Item) bool {
	switch {
	case a.time != b.time:
		return a.time < b.time
	case a.Partition != b.Partition:
		return a.Partition < b.Partition
	case a.Offset != b.Offset:
		return a.Offset < b.Offset
	}
	return a.Index < b.Index
}

// push takes an item, which must be the last of its partition by offset and index.
func (q *queue) push(it Item) {
	q.length++
	switch r := &q.runs[it.Partition]; {
	case !r.open:
		r.open, r.newest, it.inRun = true, it.time, true
		q.heap.Push(it)
	case it.time >= r.newest:
		r.newest, it.inRun = it.time, true
		r.items = append(r.items, it)
	default:
		q.heap.Push(it)
	}
}

// pop drops the first item.
func (q *queue) pop() {
	q.length--
	switch r := &q.runs[q.heap[0].Partition]; {
	case !q.heap[0].inRun:
		q.heap.Pop()
	case r.next == len(r.items):
		r.open = false
		q.heap.Pop()
	default:
		q.heap.ReplaceFirst(r.items[r.next])
		if r.next++; 2*r.next >= len(r.items) {
			r.items, r.next = slices.Delete(r.items, 0, r.next), 0
		}
	}
}
