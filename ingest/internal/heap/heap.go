// Package heap is a binary min-heap. Unlike container/heap, it allocates nothing for an item.
package heap

// Ordered is a pointer to an item that can be compared with another.
type Ordered[T any] interface {
	*T
	Before(other *T) bool
}

// A Heap has its first item at index 0. The zero value is empty.
type Heap[T any, P Ordered[T]] []T

// Push adds an item.
func (h *Heap[T, P]) Push(item T) {
	*h = append(*h, item)
	h.raise(len(*h) - 1)
}

// Pop removes the first item, and returns it.
func (h *Heap[T, P]) Pop() T {
	items, n := *h, len(*h)-1
	first, last := items[0], items[n]
	clear(items[n:])
	if *h = items[:n]; n > 0 {
		h.ReplaceFirst(last)
	}
	return first
}

// ReplaceFirst is Pop and then Push, in one step.
func (h *Heap[T, P]) ReplaceFirst(item T) {
	// A new item mostly belongs near the bottom. So the gap at the root is moved down to a leaf,
	// and the item raised from there, which takes half the comparisons of sifting it down.
	items, gap := *h, 0
	for child := 1; child < len(items); child = 2*gap + 1 {
		if child+1 < len(items) && P(&items[child+1]).Before(&items[child]) {
			child++
		}
		items[gap], gap = items[child], child
	}
	items[gap] = item
	h.raise(gap)
}

func (h *Heap[T, P]) raise(at int) {
	for items := *h; at > 0 && P(&items[at]).Before(&items[(at-1)/2]); at = (at - 1) / 2 {
		items[at], items[(at-1)/2] = items[(at-1)/2], items[at]
	}
}
