package merge

import "slices"

// A queue holds items in log order. A partition's edges mostly come in order, and
// those wait in a streak of which only the first is in the heap. So the heap is about
// as large as the number of partitions, plus the edges that are out of order.
type queue struct {
	heap
	streaks []streak // by partition
	length  int
}

// A streak is open while its first item is in the heap. The rest are items[next:].
type streak struct {
	open   bool
	newest int64
	items  []Item
	next   int
}

// push takes an item, whose offset must be the highest of its partition.
func (q *queue) push(it Item) {
	q.length++
	switch r := &q.streaks[it.Partition]; {
	case !r.open:
		r.open, r.newest, it.inStreak = true, it.time, true
		q.heap.push(it)
	case it.time >= r.newest:
		r.newest, it.inStreak = it.time, true
		r.items = append(r.items, it)
	default:
		q.heap.push(it)
	}
}

// pop drops the first item.
func (q *queue) pop() {
	q.length--
	switch r := &q.streaks[q.heap[0].Partition]; {
	case !q.heap[0].inStreak:
		q.heap.pop()
	case r.next == len(r.items):
		r.open = false
		q.heap.pop()
	default:
		q.heap.replaceFirst(r.items[r.next])
		if r.next++; 2*r.next >= len(r.items) {
			r.items, r.next = slices.Delete(r.items, 0, r.next), 0
		}
	}
}
