package merge

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/weir/weir/window"
)

type place struct {
	partition int
	offset    int64
}

// A world is a topic that grows while merges read it in a random order.
type world struct {
	*rand.Rand
	options Options
	records [][]window.Edge
	ends    []int64
	clock   Instant
}

// newWorld makes records that are up to disorder out of order, with many ties.
func newWorld(seed uint64, lateness, disorder int64) *world {
	w := &world{Rand: rand.New(rand.NewPCG(seed, 0))}
	w.options = Options{Lateness: time.Duration(lateness), Window: 200, MaxHeld: 1 << 20}
	w.records = make([][]window.Edge, 1+w.IntN(4))
	w.ends = make([]int64, len(w.records))
	for i := range int64(3000) {
		p := w.IntN(len(w.records))
		w.records[p] = append(w.records[p], window.Edge{Time: i/3 - w.Int64N(disorder+1)})
	}
	return w
}

func (w *world) produce(most int) {
	for p := range w.ends {
		w.ends[p] = min(w.ends[p]+w.Int64N(int64(most)+1), int64(len(w.records[p])))
	}
}

func (w *world) time(at place) int64 { return w.records[at.partition][at.offset].Time }

// A run is one merge's life.
type run struct {
	*Merge
	next     []int64
	released []place
	matched  map[place]bool // released, and not as a replay
	reported map[place]bool
}

func (w *world) start(from []Progress) *run {
	r := &run{Merge: New(w.options, from), matched: map[place]bool{}, reported: map[place]bool{}}
	for _, f := range from {
		r.next = append(r.next, f.Start)
	}
	return r
}

// step fetches a few records of one partition.
func (w *world) step(r *run) {
	p := w.IntN(len(w.records))
	w.clock += Instant(1 + w.IntN(3))
	r.Observe(p, w.ends[p], w.clock, w.clock)
	for stop := min(r.next[p]+w.Int64N(30), w.ends[p], r.Wants(p)); r.next[p] < stop; r.next[p]++ {
		if r.Add(p, r.next[p], &w.records[p][r.next[p]], 0, anyClock) != Accepted && !r.Seen(p, r.next[p]) {
			r.reported[place{p, r.next[p]}] = true
		}
	}
	r.Advance(p, r.next[p])
	for it, replay, ok := r.Next(); ok; it, replay, ok = r.Next() {
		at := place{it.Partition, it.Offset}
		if r.released = append(r.released, at); !replay {
			r.matched[at] = true
		}
	}
}

func (w *world) finish(r *run) {
	for range 1500 {
		w.produce(100)
		w.step(r)
	}
}

func TestABacklogWithinTheLatenessComesOutInLogOrder(t *testing.T) {
	for seed := range uint64(60) {
		lateness := int64(seed % 3 * 10)
		w := newWorld(seed, lateness, lateness)
		var want []place
		for p, records := range w.records {
			w.ends[p] = int64(len(records))
			for offset := range records {
				want = append(want, place{p, int64(offset)})
			}
		}
		slices.SortStableFunc(want, func(a, b place) int { return cmp.Compare(w.time(a), w.time(b)) })
		r := w.start(earliest(len(w.records)))
		if w.finish(r); !slices.Equal(r.released, want) {
			t.Fatalf("seed %d: %d edges were released and %d refused, or the order is wrong", seed, len(r.released), len(r.reported))
		}
	}
}

// The disorder here is far beyond the lateness, so what is late differs from run to run.
func TestASuccessorRebuildsTheWindowAndMissesNothing(t *testing.T) {
	for seed := range uint64(300) {
		w := newWorld(seed, int64(seed%3*5), int64(seed%5*15))
		handled, accepted := map[place]bool{}, map[place]bool{}
		r := w.start(earliest(len(w.records)))
		for range 4 {
			successor, from := w.runUntilCrash(r, seed%2 == 0)
			w.account(t, seed, r, from, handled, accepted)
			r = successor
		}
		w.finish(r)
		w.account(t, seed, r, r.Progress(), handled, accepted)
		if len(handled) != 3000 {
			t.Fatalf("seed %d: %d of 3000 records were matched or reported", seed, len(handled))
		}
	}
}

// runUntilCrash returns the run that takes over from r, which is a standby if warm.
func (w *world) runUntilCrash(r *run, warm bool) (*run, []Progress) {
	from := r.Progress()
	standby := w.start(from)
	standby.Resume(from, true)
	for range w.IntN(150) {
		w.produce(4)
		w.step(r)
		w.step(standby)
		if w.IntN(10) == 0 && !standby.Resume(r.Progress(), true) {
			panic("the standby got ahead")
		}
	}
	if len(standby.matched)+len(standby.reported) > 0 {
		panic("the standby did more than replay")
	}
	if from = r.Progress(); warm && standby.Resume(from, false) {
		return standby, from
	}
	return w.start(from), from
}

// account checks a run that has ended with a progress, against those before it.
func (w *world) account(t *testing.T, seed uint64, r *run, end []Progress, handled, accepted map[place]bool) {
	t.Helper()
	if !slices.IsSortedFunc(r.released, func(a, b place) int { return cmp.Compare(w.time(a), w.time(b)) }) {
		t.Fatalf("seed %d: time went back", seed)
	}
	released := map[place]bool{}
	for _, at := range r.released {
		released[at] = true
	}
	resumed := r.parts[0].from.Time
	for at := range accepted {
		if time := w.time(at); time > WindowStart(resumed, w.options.Window) && time < r.last && !released[at] {
			t.Fatalf("seed %d: %v at time %d is missing from the window that ends at %d", seed, at, time, resumed)
		}
	}
	for at := range r.matched {
		// Only the edges of the checkpoint's own instant may be matched again.
		if accepted[at] && w.time(at) != resumed {
			t.Fatalf("seed %d: %v was matched twice", seed, at)
		}
		handled[at], accepted[at] = true, true
	}
	for at := range r.reported {
		if handled[at] {
			t.Fatalf("seed %d: %v was reported after it had been handled", seed, at)
		}
		handled[at] = true
	}
	for p, progress := range end {
		for offset := range progress.Offset {
			if !handled[place{p, offset}] {
				t.Fatalf("seed %d: partition %d would commit %d, but %d was not handled", seed, p, progress.Offset, offset)
			}
		}
	}
}

func TestAStandbyRefusesACheckpointThatItHasPassed(t *testing.T) {
	w := newWorld(1, 0, 0)
	r := w.start(earliest(len(w.records)))
	old := r.Progress()
	w.finish(r)
	standby := w.start(r.Progress())
	standby.Resume(r.Progress(), true)
	if w.finish(standby); standby.Resume(old, false) {
		t.Fatal("it resumed")
	}
}

func TestAStandbyThatIsStillReplayingRefusesACheckpointThatMovedBack(t *testing.T) {
	at := func(seen, time int64) []Progress {
		return []Progress{{Reach: Never, Offset: seen, Seen: seen, Time: time, From: Never, Newest: time}}
	}
	for _, c := range []struct {
		seen, time int64
		want       bool
	}{{100, 50, true}, {101, 51, true}, {99, 50, false}, {100, 49, false}} {
		standby := New(Options{}, at(10, 5))
		standby.Resume(at(100, 50), true)
		if got := standby.Resume(at(c.seen, c.time), false); got != c.want {
			t.Errorf("%+v: Resume() = %v", c, got)
		}
	}
}
