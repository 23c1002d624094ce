package cases

import (
	"iter"
	"slices"
)

// A topK keeps the limit items that sort first, of the many that it is
// offered. Most offers cost one comparison.
type topK[T any] struct {
	limit   int // 0 keeps all
	compare func(a, b T) int

	items []T
	// full says that items starts with limit items in order.
	full bool
}

// wants is false for an item that cannot be among the first.
func (s *topK[T]) wants(item T) bool {
	return !s.full || s.compare(item, s.items[s.limit-1]) <= 0
}

func (s *topK[T]) offer(item T) {
	if !s.wants(item) {
		return
	}
	if s.items = append(s.items, item); len(s.items) == 2*s.limit {
		s.items, s.full = s.sorted(), true
	}
}

func (s *topK[T]) sorted() []T {
	slices.SortFunc(s.items, s.compare)
	if s.limit > 0 && len(s.items) > s.limit {
		return s.items[:s.limit]
	}
	return s.items
}

// firstInOrder sorts items and returns the first limit of them, or all if limit is 0.
func firstInOrder[T any](items iter.Seq[T], limit int, compare func(a, b T) int) []T {
	s := topK[T]{limit: limit, compare: compare}
	for item := range items {
		s.offer(item)
	}
	return s.sorted()
}
