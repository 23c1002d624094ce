package enrich

import (
	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/decimal"
)

// A change is what happens to an entry at one end of those that a history covers.
type change uint8

const (
	added     change = iota // as the newest
	restored                // as the oldest, by a rewind
	expired                 // as the oldest
	withdrawn               // as the newest, by a rewind
)

func (c change) sign() int {
	if c >= expired {
		return -1
	}
	return 1
}

// An aggregate holds a running value for each group of entries.
type aggregate interface {
	// grow makes room for the slots below bound.
	grow(bound slot)
	prefetch(groups []slot)
	// apply takes in a change to entry number n. oldest is the first entry covered.
	apply(c change, n int64, e *entry, oldest int64)
	// value is that of a group with count entries, which is at least one.
	value(group slot, count int64) value
	// rewind says that the entries from number end on are gone.
	rewind(end int64)
	// settle says that the entries before number end will not be withdrawn.
	settle(end int64)
	// bytes is the size that counts against the memory limit.
	bytes(groups int64) int64
}

// newAggregate returns nil for a count.
func newAggregate(fn cond.Function) aggregate {
	switch fn {
	case cond.Sum, cond.Avg:
		return &sums{mean: fn == cond.Avg}
	case cond.Stddev:
		return &spreads{}
	case cond.Min, cond.Max, cond.First, cond.Last:
		return &candidates{function: fn}
	default:
		return nil
	}
}

// invertible is part of an aggregate whose arithmetic is exact, so that taking a value
// away undoes adding it and a rewind needs no records.
type invertible struct{}

func (invertible) rewind(int64) {}
func (invertible) settle(int64) {}

type sums struct {
	invertible
	totals     pages[decimal.Number] // unknown stands for 0
	mean       bool
	prefetched bool
}

func (s *sums) grow(bound slot) { s.totals.grow(bound) }

func (s *sums) prefetch(groups []slot) {
	odd := false
	for _, group := range groups {
		odd = odd != s.totals.at(group).Known()
	}
	s.prefetched = odd
}

func (s *sums) apply(c change, _ int64, e *entry, _ int64) {
	total, n := s.totals.at(e.group), e.value.number()
	if c.sign() < 0 {
		n = n.Neg()
	}
	if total.Known() {
		n = total.Add(n)
	}
	*total = n
}

func (s *sums) value(group slot, count int64) value {
	if s.mean {
		return numberValue(s.totals.at(group).Div(decimal.New(count, 0)).Finite())
	}
	return numberValue(*s.totals.at(group))
}

func (s *sums) bytes(groups int64) int64 { return 24 * groups }

type spreads struct {
	invertible
	groups pages[decimal.Spread]
}

func (s *spreads) grow(bound slot) { s.groups.grow(bound) }

func (s *spreads) prefetch([]slot) {} // the arithmetic costs more than the cache miss

func (s *spreads) apply(c change, _ int64, e *entry, _ int64) {
	s.groups.at(e.group).Change(e.value.number(), c.sign())
}

func (s *spreads) value(group slot, _ int64) value {
	return numberValue(s.groups.at(group).Deviation())
}

func (s *spreads) bytes(groups int64) int64 { return 144 * groups }
