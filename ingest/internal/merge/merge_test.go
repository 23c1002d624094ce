package merge

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/weir/weir/window"
)

const anyClock = math.MaxInt64

func earliest(partitions int) []Progress {
	from := make([]Progress, partitions)
	for p := range from {
		from[p] = At(0)
		from[p].Reach = Never
	}
	return from
}

// A script drives a merge with small whole numbers for times and instants.
type script struct {
	*Merge
	t    *testing.T
	next []int64
}

func newScript(t *testing.T, partitions int, lateness time.Duration) *script {
	o := Options{Lateness: lateness, MaxFuture: 1000, Window: 100, MaxHeld: 1 << 20}
	return &script{New(o, earliest(partitions)), t, make([]int64, partitions)}
}

// fetch delivers edges from a fetch at an instant, which leaves a backlog of more records.
func (s *script) fetch(p int, at Instant, more int64, times ...int64) (verdicts []Verdict) {
	s.Observe(p, s.next[p]+int64(len(times))+more, at, at)
	for _, t := range times {
		verdicts = append(verdicts, s.Add(p, s.next[p], &window.Edge{Time: t}, 0, anyClock))
		s.next[p]++
	}
	s.Advance(p, s.next[p])
	return verdicts
}

func (s *script) expect(times ...int64) {
	s.t.Helper()
	var got []int64
	for it, _, ok := s.Next(); ok; it, _, ok = s.Next() {
		got = append(got, it.Edge.Time)
	}
	if !slices.Equal(got, times) {
		s.t.Fatalf("released %v, want %v", got, times)
	}
}

func TestAnEdgeWaitsUntilEveryPartitionHasPassedIt(t *testing.T) {
	s := newScript(t, 2, 10)
	s.fetch(0, 1, 5, 100, 95, 130)
	s.expect()
	s.fetch(1, 1, 5, 106)
	s.expect(95)
	s.fetch(1, 2, 4, 200)
	s.expect(100, 106)
}

func TestAnEmptyPartitionStallsNothingAndTheLastEdgeIsReleased(t *testing.T) {
	s := newScript(t, 2, 10)
	s.fetch(0, 1, 0, 100)
	s.fetch(1, 10, 0)
	s.fetch(0, 11, 0)
	s.expect()
	if at, ok := s.ProbeAt(); at != 11 || !ok {
		t.Fatalf("ProbeAt() = %v, %v; want the lateness after the edge was known", at, ok)
	}
	s.fetch(1, 11, 0)
	s.expect(100)
}

func TestAPartitionWithABacklogIsNeverQuiet(t *testing.T) {
	s := newScript(t, 2, 10)
	s.fetch(0, 1, 0, 100, 500)
	s.fetch(0, 900, 0)
	s.fetch(1, 900, 1) // an open transaction looks like this too
	s.expect()
	if _, ok := s.ProbeAt(); ok {
		t.Fatal("a probe is asked for, though only records can help")
	}
	s.fetch(1, 901, 0, 50)
	s.fetch(0, 910, 0)
	s.fetch(1, 910, 0)
	s.expect(50, 100, 500)
}

func TestABacklogWaitsOnce(t *testing.T) {
	s := newScript(t, 2, 10)
	s.fetch(0, 1, 3, 100)
	s.fetch(1, 11, 0)
	s.fetch(0, 12, 1, 200, 300) // known since instant 1
	s.expect(100, 200)
}

func TestLateEdgesAreRefusedAndTiesAreNot(t *testing.T) {
	s := newScript(t, 1, 0)
	s.fetch(0, 1, 0, 100)
	s.expect(100)
	if got := s.fetch(0, 2, 0, 99, 100); !slices.Equal(got, []Verdict{Late, Accepted}) {
		t.Fatalf("verdicts %v", got)
	}
	s.expect(100)
}

func TestAnEdgeFromTheFutureMovesNothing(t *testing.T) {
	s := newScript(t, 1, 0)
	s.Observe(0, 9, 1, 1)
	for i, c := range []struct {
		time, stamp, now int64
		want             Verdict
	}{{5000, 3999, anyClock, Future}, {5000, 0, 3999, Future}, {5000, 5000, 3999, Future}, {100, 0, 100, Accepted}, {1100, 100, 100, Accepted}} {
		if got := s.Add(0, int64(i), &window.Edge{Time: c.time}, c.stamp, c.now); got != c.want {
			t.Errorf("%+v: verdict %v", c, got)
		}
	}
	s.expect(100, 1100)
}

func TestAReplayKeepsTheNeighboursOfAnEdgeThatIsNoLongerInTheFuture(t *testing.T) {
	o := Options{MaxFuture: 5, Window: 100, MaxHeld: 100}
	run := func(from []Progress, clock func(t int64) int64) (m *Merge, released []int64) {
		m = New(o, from)
		m.Observe(0, 6, 1, 1)
		for i, time := range []int64{10, 50, 11, 900, 12, 60} {
			m.Add(0, int64(i), &window.Edge{Time: time}, 0, clock(time))
			m.Advance(0, int64(i+1))
			for it, _, ok := m.Next(); ok; it, _, ok = m.Next() {
				released = append(released, it.Edge.Time)
			}
		}
		return m, released
	}
	first, _ := run(earliest(1), func(t int64) int64 { return map[bool]int64{true: 60, false: 12}[t == 60] })
	_, got := run(first.Progress(), func(int64) int64 { return anyClock })
	if want := []int64{10, 11, 12, 50, 60}; !slices.Equal(got, want) {
		t.Errorf("the replay released %v, want %v", got, want)
	}
}

func TestAPartitionThatRunsAheadIsPaused(t *testing.T) {
	s := newScript(t, 2, 0)
	times := make([]int64, readAhead)
	for i := range times {
		times[i] = int64(100 + i)
	}
	s.fetch(0, 1, 9, times...)
	s.fetch(1, 1, 9, 1)
	s.expect(1)
	if s.Wants(0) != 0 || s.Wants(1) == 0 {
		t.Fatalf("wants %d and %d; only the slow partition should be read", s.Wants(0), s.Wants(1))
	}
}

func TestTheLimitOnHeldEdgesReleasesTheOldest(t *testing.T) {
	s := newScript(t, 1, 1000)
	s.MaxHeld = 2
	s.fetch(0, 1, 9, 3, 1, 2, 4)
	s.expect(1, 2)
	if s.Early() != 2 {
		t.Errorf("Early() = %d", s.Early())
	}
}

func TestTimesAtTheEndsOfTheRangeDoNotWrap(t *testing.T) {
	s := newScript(t, 1, time.Hour)
	s.fetch(0, 1, 1, math.MinInt64+1)
	s.expect()
	s.fetch(0, 2, 1, math.MaxInt64, math.MinInt64+2)
	s.expect(math.MinInt64+1, math.MinInt64+2)
	if got := s.Progress()[0].Disorder; got != math.MaxInt64 {
		t.Errorf("disorder %v", got)
	}
}

func TestAReplayStartsNearTheWindow(t *testing.T) {
	s := newScript(t, 2, 0)
	s.Window = 10_000
	s.fetch(1, 1, 0, 5)
	s.fetch(1, anyClock, 0)
	for i := range int64(100_000) {
		s.fetch(0, 1, 0, 10+i)
		for more := true; more; {
			_, _, more = s.Next()
		}
	}
	got := s.Progress()
	if start := got[0].Start; start > 90_000 || start < 90_000-10_000/marksPerWindow {
		t.Errorf("the busy partition starts at %d, want just before 90000", start)
	}
	if got[1].Start != 1 {
		t.Errorf("the idle partition starts at %d, want its end", got[1].Start)
	}
}

func TestASlowPartitionStartsAtItsFirstEdgeInTheWindow(t *testing.T) {
	for _, old := range [][]int64{{100, 20_000, 40_000}, {100, 101, 102}, {100, 100, 100}} {
		s := newScript(t, 1, 0)
		s.Window = 10_000
		times := slices.Concat(old, []int64{95_000, 100_000})
		s.fetch(0, 1, 0, times...)
		s.expect(times...)
		if got := s.Progress()[0]; got.Start != 3 || got.Reach != old[2] {
			t.Errorf("after %v: %+v", old, got)
		}
	}
}

func BenchmarkMerge(b *testing.B) {
	const partitions, chunk = 4, 4096
	m := New(Options{Lateness: 1000, Window: time.Hour, MaxHeld: 1 << 20}, earliest(partitions))
	edges := make([]window.Edge, 1)
	for i := int64(0); b.Loop(); i++ {
		p, offset := int(i/chunk%partitions), i/chunk/partitions*chunk+i%chunk
		if i%chunk == 0 {
			m.Observe(p, offset+2*chunk, 1, 1)
		}
		edges[0].Time = offset*partitions + int64(p)
		m.Add(p, offset, &edges[0], 0, anyClock)
		m.Next()
	}
}
