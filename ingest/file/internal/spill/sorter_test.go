package spill

import (
	"bytes"
	"cmp"
	"fmt"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
)

func TestSortIsStableAtAnyBudget(t *testing.T) {
	kinds := []func(*rand.Rand, int) int64{
		func(_ *rand.Rand, i int) int64 { return int64(i / 3) },
		func(r *rand.Rand, _ int) int64 { return r.Int64N(50)*second - 25*second },
		func(r *rand.Rand, _ int) int64 { return r.Int64N(1e9) * millisecond },
		func(r *rand.Rand, _ int) int64 { return int64(r.Uint64()) },
		func(r *rand.Rand, _ int) int64 { return r.Int64N(3)<<61 + r.Int64N(100) }, // apart in the bits that an entry drops
	}
	for seed := range 60 {
		random := rand.New(rand.NewPCG(uint64(seed), 0))
		s := NewSorter(1 << (12 + random.IntN(12)))
		var want, got []Item
		for i := range random.IntN(3000) {
			item := Item{Key: kinds[seed%len(kinds)](random, i), Record: fmt.Append(nil, i)}
			if random.IntN(500) == 0 {
				item.Record = append(item.Record, make([]byte, 1<<random.IntN(22))...)
			}
			if want = append(want, item); s.Add(item.Key, item.Record) != nil {
				t.Fatalf("seed %d: adding failed", seed)
			}
		}
		err := s.Drain(func(key int64, record []byte) error {
			got = append(got, Item{Key: key, Record: slices.Clone(record)})
			return nil
		})
		s.Close()
		slices.SortStableFunc(want, func(a, b Item) int { return cmp.Compare(a.Key, b.Key) })
		if err != nil || !slices.EqualFunc(got, want, func(a, b Item) bool { return a.Key == b.Key && bytes.Equal(a.Record, b.Record) }) {
			t.Errorf("seed %d: the order differs (%v)", seed, err)
		}
	}
}

// The sum of all allocations bounds the peak, whenever the collector runs.
func TestTenTimesTheBudgetStaysWithinIt(t *testing.T) {
	const budget = 2 << 20
	folder := t.TempDir()
	t.Setenv("TMPDIR", folder)
	random, record := rand.New(rand.NewPCG(1, 0)), make([]byte, 400)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)

	s, count := NewSorter(budget), 0
	for size := 0; size < 10*budget; count++ {
		n := 20 + size/(2*budget)%2*380 // stretches of short rows and of long ones
		if size += n; s.Add(random.Int64(), record[:n]) != nil {
			t.Fatal("adding failed")
		}
	}
	var last int64
	err := s.Drain(func(key int64, _ []byte) error {
		if key < last {
			return fmt.Errorf("%d follows %d", key, last)
		}
		last, count = key, count-1
		return nil
	})
	runtime.ReadMemStats(&after)
	s.Close()

	if allocated := after.TotalAlloc - before.TotalAlloc; err != nil || count != 0 || allocated > budget {
		t.Errorf("%d bytes allocated with a budget of %d; %d records lost (%v)", allocated, budget, count, err)
	}
	if left, _ := os.ReadDir(folder); len(left) > 0 {
		t.Errorf("%v was left behind", left)
	}
}

func TestNoRoomOnDiskIsExplained(t *testing.T) {
	gone := t.TempDir() + "/gone"
	t.Setenv("TMPDIR", gone)
	t.Setenv("TMP", gone)
	s := NewSorter(4096)
	defer s.Close()
	var err error
	for i := 0; i < 1000 && err == nil; i++ {
		err = s.Add(1, make([]byte, 100))
	}
	if !strings.Contains(fmt.Sprint(err), "TMPDIR") {
		t.Errorf("got %v", err)
	}
}
