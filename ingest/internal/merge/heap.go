package merge

// A heap keeps the first item in log order at index 0. container/heap would
// allocate for each edge.
type heap []Item

func (a *Item) before(b *Item) bool {
	if a.time != b.time {
		return a.time < b.time
	}
	if a.Partition != b.Partition {
		return a.Partition < b.Partition
	}
	if a.Offset != b.Offset {
		return a.Offset < b.Offset
	}
	return a.Index < b.Index
}

func (h *heap) push(it Item) {
	*h = append(*h, it)
	h.raise(len(*h)-1, it)
}

func (h *heap) pop() {
	s, n := *h, len(*h)-1
	last := s[n]
	s[n] = Item{}
	if *h = s[:n]; n > 0 {
		h.replaceFirst(last)
	}
}

// replaceFirst sinks the hole to a leaf and raises the item from there. It is among
// the newest, so this takes half the comparisons of sinking it.
func (h *heap) replaceFirst(it Item) {
	s, n, hole := *h, len(*h), 0
	for child := 1; child < n; child = 2*hole + 1 {
		if child+1 < n && s[child+1].before(&s[child]) {
			child++
		}
		s[hole], hole = s[child], child
	}
	h.raise(hole, it)
}

// raise puts it at the hole or above.
func (h *heap) raise(hole int, it Item) {
	s := *h
	for hole > 0 && it.before(&s[(hole-1)/2]) {
		s[hole], hole = s[(hole-1)/2], (hole-1)/2
	}
	s[hole] = it
}
