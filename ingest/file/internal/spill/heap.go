package spill

// An Item is a record with its place: by Key, and then by Order.
type Item struct {
	Key, Order int64
	Record     []byte
}

func (a *Item) before(b *Item) bool { return a.Key < b.Key || a.Key == b.Key && a.Order < b.Order }

// A Heap has its first item at index 0. Unlike container/heap it allocates nothing for an item.
type Heap []Item

// Push adds an item.
func (h *Heap) Push(item Item) {
	*h = append(*h, item)
	items := *h
	i := len(items) - 1
	for ; i > 0 && item.before(&items[(i-1)/2]); i = (i - 1) / 2 {
		items[i] = items[(i-1)/2]
	}
	items[i] = item
}

// Pop removes the first item.
func (h *Heap) Pop() Item {
	items := *h
	n := len(items) - 1
	first, last := items[0], items[n]
	i := 0
	for child := 1; child < n; child = 2*i + 1 {
		if child+1 < n && items[child+1].before(&items[child]) {
			child++
		}
		if !items[child].before(&last) {
			break
		}
		items[i], i = items[child], child
	}
	items[i], items[n] = last, Item{}
	*h = items[:n]
	return first
}
