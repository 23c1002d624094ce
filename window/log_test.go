package window_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/weir/weir/window"
)

func mustAppend(tb testing.TB, log *window.Log, e window.Edge) {
	if _, err := log.Append(e); err != nil {
		tb.Helper()
		tb.Fatalf("appending %v: %v", e, err)
	}
}

// chain follows links from s, and returns the positions that it meets.
func chain(log *window.Log, s window.Seq, back func(*window.Slot) window.Seq) (found []window.Seq) {
	for ; s >= log.Tail(); s -= back(log.Slot(s)) {
		found = append(found, s)
	}
	return found
}

// before lists, newest first, the edges of the window before s that pass a test.
func before(log *window.Log, all []window.Edge, s window.Seq, test func(window.Edge) bool) (found []window.Seq) {
	for s--; s >= log.Tail(); s-- {
		if test(all[s]) {
			found = append(found, s)
		}
	}
	return found
}

func name(e window.Edge, at window.End) string { return []string{e.Src, e.Dst}[at] }

func checkEdge(t *testing.T, log *window.Log, all []window.Edge, s window.Seq) {
	t.Helper()
	e, slot := all[s], log.Slot(s)
	check := func(what string, got, want []window.Seq) {
		t.Helper()
		if !slices.Equal(got, want) {
			t.Fatalf("%s of edge %d is %v, want %v", what, s, got, want)
		}
	}
	if diff := cmp.Diff(e, log.Edge(s)); diff != "" {
		t.Fatalf("edge %d differs (-appended +read)\n%s", s, diff)
	}
	for _, at := range []window.End{window.Src, window.Dst} {
		for _, as := range []window.End{window.Src, window.Dst} {
			back := func(slot *window.Slot) window.Seq { return slot.Back(as, as) }
			touches := func(other window.Edge) bool { return name(other, as) == name(e, at) }
			check("a chain", chain(log, s-slot.Back(at, as), back), before(log, all, s, touches))
			check("a node's chain", chain(log, log.Last(slot.Node(at), as), back), before(log, all, log.Head(), touches))
		}
	}
	check("the pair's chain", chain(log, log.LastPair(slot.Node(window.Src), slot.Node(window.Dst)), (*window.Slot).PairBack),
		before(log, all, log.Head(), func(other window.Edge) bool { return other.Src == e.Src && other.Dst == e.Dst }))
	if first := s - slot.TieBack(); all[first].Time != e.Time || first > 0 && all[first-1].Time == e.Time {
		t.Fatalf("edge %d is said to tie back to %d", s, first)
	}
}

func TestLogAgreesWithASlice(t *testing.T) {
	for seed := range uint64(2) {
		rng := rand.New(rand.NewPCG(seed, 0))
		log, all, now := window.New("note"), []window.Edge(nil), int64(0)
		text := func() string {
			n := len(all)/3 + rng.IntN(40)
			return fmt.Sprint(n) + strings.Repeat("-", n%7*(n%5))
		}
		// The window swells and shrinks, so the ring wraps, grows and is released.
		for round, length := range []int{10, 3000, 100, 70_000, 0, 5000} {
			if round == int(seed) {
				log.IndexPairs()
			}
			for i := range length + 7000 {
				now += int64(rng.IntN(2))
				all = append(all, window.Edge{ID: fmt.Sprint("t", len(all)), Src: text(), Dst: text(), Time: now, Attrs: []window.Attr{{Name: "note", Value: text()}}})
				mustAppend(t, log, all[len(all)-1])
				log.Evict(log.Head() - window.Seq(length+1))
				if round >= int(seed) && i%(length/2+500) == 0 {
					checkEdge(t, log, all, log.Tail()+window.Seq(rng.Int64N(int64(log.Head()-log.Tail()))))
				}
			}
			checkNodeCount(t, log, all[log.Tail():])
		}
	}
}

func TestCutAndCopyAgreeWithASlice(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	log, all, made := window.New("note"), []window.Edge(nil), 0
	log.IndexPairs()
	text := func() string { return fmt.Sprint("name-number-", made/3+rng.IntN(40)) }
	for range 40 {
		fresh := window.New("note")
		for range rng.IntN(3000) {
			made++
			all = append(all, window.Edge{ID: fmt.Sprint("t", made), Src: text(), Dst: text(), Time: int64(len(all) / 3), Attrs: []window.Attr{{Name: "note", Value: text()}}})
			mustAppend(t, fresh, all[len(all)-1])
			if err := log.Copy(fresh, fresh.Head()-1); err != nil {
				t.Fatal(err)
			}
		}
		log.Evict(log.Head() - 4000)
		log.Cut(max(log.Tail()+1, log.Head()-window.Seq(rng.IntN(2500))))
		all = all[:log.Head()]
		checkEdge(t, log, all, log.Head()-1)
		checkEdge(t, log, all, log.Tail()+window.Seq(rng.Int64N(int64(log.Head()-log.Tail()))))
		checkNodeCount(t, log, all[log.Tail():])
	}
	_, full := log.Size()
	for i := range 40_000 { // the texts that were cut must leave with the window
		mustAppend(t, log, window.Edge{Src: "a", Dst: "b", Time: int64(len(all) + i)})
		log.Evict(log.Head() - 1)
	}
	if left := log.Texts(); left != 0 || full <= 0 {
		t.Errorf("%d texts are left, and the full window took %d bytes", left, full)
	}
}

func TestEdgesAreRestoredAroundALateOne(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	log, all, made := window.New("note"), []window.Edge(nil), 0
	log.IndexPairs()
	edge := func(time int64) window.Edge {
		made++
		text := func() string { return fmt.Sprint("name-number-", made/3+rng.IntN(40)) }
		return window.Edge{ID: fmt.Sprint("t", made), Src: text(), Dst: text(), Time: time, Attrs: []window.Attr{{Name: "note", Value: text()}}}
	}
	// The last round reaches into chunks that have been packed.
	for _, length := range []int{1, 1022, 700, 3000, 140_000} {
		for range length {
			all = append(all, edge(int64(made/3)))
			mustAppend(t, log, all[len(all)-1])
		}
		log.Evict(log.Head() - window.Seq(length+500))
		cut, end := log.Head()-window.Seq(length), log.Head()
		taken, middle := log.Cut(cut), cut+window.Seq(rng.IntN(length))
		if err := log.Restore(taken, taken.First, middle); err != nil {
			t.Fatal(err)
		}
		all = slices.Insert(all, int(middle), edge(all[middle].Time))
		mustAppend(t, log, all[middle])
		if err := log.Restore(taken, middle, end); err != nil {
			t.Fatal(err)
		}
		log.Evict(log.Tail())
		for _, s := range []window.Seq{cut, middle, middle + 1, log.Head() - 1, cut + window.Seq(rng.IntN(length))} {
			checkEdge(t, log, all, s)
		}
		checkNodeCount(t, log, all[log.Tail():])
	}
}

func TestARestoredEdgeKeepsTheIDOfItsOldPosition(t *testing.T) {
	log := window.New()
	mustAppend(t, log, window.Edge{Src: "a", Dst: "b", Time: 2})
	taken := log.Cut(0)
	mustAppend(t, log, window.Edge{ID: "late", Src: "b", Dst: "c", Time: 1})
	if err := log.Restore(taken, taken.First, 1); err != nil || string(log.ID(1)) != "1" {
		t.Errorf("its id is %s, with error %v; want 1", log.ID(1), err)
	}
}

func checkNodeCount(t *testing.T, log *window.Log, edges []window.Edge) {
	t.Helper()
	names := map[string]bool{}
	for _, e := range edges {
		names[e.Src], names[e.Dst] = true, true
	}
	if nodes, _ := log.Size(); nodes != len(names) {
		t.Fatalf("the window has %d nodes, want %d", nodes, len(names))
	}
}

func TestAfterFindsTheFirstLaterEdge(t *testing.T) {
	log := window.New()
	for i := range 3000 {
		mustAppend(t, log, window.Edge{Src: "a", Dst: "b", Time: int64(i / 3)})
	}
	log.Evict(100)
	for time := int64(-1); time <= 1000; time++ {
		for _, from := range []window.Seq{0, 150, 2999, 3000} {
			if got, want := log.After(time, from), min(max(window.Seq(3*time+3), from, 100), 3000); got != want {
				t.Fatalf("After(%d, %d) = %d, want %d", time, from, got, want)
			}
		}
	}
}

func TestAnOlderEdgeIsRefused(t *testing.T) {
	log := window.New()
	mustAppend(t, log, window.Edge{Src: "a", Dst: "b", Time: 5})
	if n, err := log.Append(window.Edge{Src: "b", Dst: "a", Time: 5}, window.Edge{Src: "c", Dst: "d", Time: 4}); n != 1 || !errors.Is(err, window.ErrOutOfOrder) {
		t.Errorf("took %d, with %v", n, err)
	}
	checkNodeCount(t, log, []window.Edge{{Src: "a", Dst: "b"}})
}

func TestOnlyASecondDeliveryIsADuplicate(t *testing.T) {
	// Thousands of simultaneous edges into one node outgrow the walk along its chain.
	for _, simultaneous := range []int{1, 5, 3000} {
		log := window.New()
		for time := range int64(3) {
			edge := func(i int) window.Edge {
				return window.Edge{ID: fmt.Sprint(i / 2), Src: fmt.Sprint("s", i%2), Dst: "hub", Time: time}
			}
			for i := range simultaneous {
				mustAppend(t, log, edge(i))
				mustAppend(t, log, window.Edge{Src: "s0", Dst: "hub", Time: time})
			}
			for i := range simultaneous {
				if _, err := log.Append(edge(i)); !errors.Is(err, window.ErrDuplicate) {
					t.Fatalf("%v was taken twice", edge(i))
				}
			}
		}
	}
}

func TestAnEdgeWithoutAnIDIsNumbered(t *testing.T) {
	log := window.New()
	mustAppend(t, log, window.Edge{ID: "x"})
	mustAppend(t, log, window.Edge{})
	if id := log.Edge(1).ID; id != "2" {
		t.Errorf("the id is %q", id)
	}
}

func FuzzValuesKeepTheirSpelling(f *testing.F) {
	for _, value := range []string{
		"0", "-0", "0.0", "-0.05", "120.50", "007", "1.", ".5", "-", "1.2.3", "1e3", "288230376151711743", "288230376151711744",
		"4810125877008405952", "0.000000000000000001", "0.0000000000000000001", "99999999999999999999999", "wire", "a\x00",
	} {
		f.Add(value)
	}
	f.Fuzz(func(t *testing.T, value string) {
		log := window.New("a")
		mustAppend(t, log, window.Edge{Src: value, Dst: value + "\x00", Attrs: []window.Attr{{Name: "other", Value: "1"}, {Name: "a", Value: value}}})
		if e := log.Edge(0); string(log.Text(log.Value(0, 0))) != value || e.Src != value || e.Dst != value+"\x00" {
			t.Errorf("%q came back as %#v", value, e)
		}
	})
}

// turnover returns a function that appends an edge between new nodes, and evicts
// all but the given number.
func turnover(tb testing.TB, log *window.Log) func(keep int) {
	tb.Helper()
	var names []string
	for i := range 200_000 {
		names = append(names, fmt.Sprintf("%0*d", 6+i%3*9, i))
	}
	attrs := []window.Attr{{Name: "note"}}
	return func(keep int) {
		n := int(log.Head())
		attrs[0].Value = names[n%len(names)]
		mustAppend(tb, log, window.Edge{ID: "same", Src: names[n%len(names)], Dst: names[(n+1)%len(names)], Time: int64(n), Attrs: attrs})
		log.Evict(log.Head() - window.Seq(keep))
	}
}

func TestSteadyTurnoverAllocatesNothing(t *testing.T) {
	log := window.New("note")
	log.IndexPairs()
	next := turnover(t, log)
	many := func() {
		for range 100_000 {
			next(5000)
		}
	}
	for range 3 { // buffers find their high-water marks
		many()
	}
	if allocations := testing.AllocsPerRun(1, many); allocations > 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func TestMemoryFollowsTheWindow(t *testing.T) {
	log := window.New("note")
	log.IndexPairs()
	next := turnover(t, log)
	sizeAfter := func(edges, keep int) int64 {
		for range edges {
			next(keep)
		}
		_, bytes := log.Size()
		return bytes
	}
	full, later, small := sizeAfter(200_000, 100_000), sizeAfter(400_000, 100_000), sizeAfter(10_000, 100)
	if later > full*11/10 || small > full/4 {
		t.Errorf("%d bytes when full, %d much later, and %d with 100 edges", full, later, small)
	}
}
