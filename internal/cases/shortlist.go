package cases

import (
	"iter"
	"slices"
)

// A shortlist keeps the first few, in some order, of the many items that it is
// offered. Most offers cost one comparison.
type shortlist[T any] struct {
	limit   int // 0 keeps all
	compare func(a, b T) int

	items []T
	// full says that items starts with limit items in order.
	full bool
}

// wants is false for an item that cannot be among the first.
func (s *shortlist[T]) wants(item T) bool {
	return !s.full || s.compare(item, s.items[s.limit-1]) <= 0
}

func (s *shortlist[T]) offer(item T) {
	if !s.wants(item) {
		return
	}
	if s.items = append(s.items, item); len(s.items) == 2*s.limit {
		s.items, s.full = s.sorted(), true
	}
}

func (s *shortlist[T]) sorted() []T {
	slices.SortFunc(s.items, s.compare)
	if s.limit > 0 && len(s.items) > s.limit {
		return s.items[:s.limit]
	}
	return s.items
}

// firstInOrder sorts items and returns the first limit of them, or all if limit is 0.
func firstInOrder[T any](items iter.Seq[T], limit int, compare func(a, b T) int) []T {
	s := shortlist[T]{limit: limit, compare: compare}
	for item := range items {
		s.offer(item)
	}
	return s.sorted()
}
