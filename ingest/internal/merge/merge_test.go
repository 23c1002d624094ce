package merge

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/weir/weir/internal/recovery"
	"github.com/weir/weir/window"
)

const anyClock = math.MaxInt64

func earliest(partitions int) []recovery.Progress {
	from := make([]recovery.Progress, partitions)
	for p := range from {
		from[p] = recovery.Earliest(0)
	}
	return from
}

// A script drives a merge with small whole numbers for times and instants.
type script struct {
	*Merge
	t    *testing.T
	next []int64
	wall int64
}

func newScript(t *testing.T, partitions int, lateness time.Duration) *script {
	return newLateScript(t, partitions, lateness, 0)
}

func newLateScript(t *testing.T, partitions int, lateness, allowed time.Duration) *script {
	o := Options{Options: recovery.Options{Lateness: lateness, AllowedLateness: allowed, Window: 10_000}, MaxFuture: 1000, MaxHeld: 1 << 20, MaxLate: 1 << 20}
	return &script{New(o, earliest(partitions)), t, make([]int64, partitions), anyClock}
}

// fetch delivers edges from a fetch at an instant, which leaves a backlog of more records.
func (s *script) fetch(p int, at Instant, more int64, times ...int64) (classes []recovery.Class) {
	end := s.next[p] + int64(len(times)) + more
	s.ObserveWatermark(p, end, at)
	s.ObserveLogEnd(p, end, at)
	for _, t := range times {
		classes = append(classes, s.Add(p, s.next[p], 0, &window.Edge{Time: t}, 0, Clock{at, s.wall}))
		s.next[p]++
	}
	s.Advance(p, s.next[p], 0)
	return classes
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
	if at, ok := s.NextPoll(); at != 11 || !ok {
		t.Fatalf("NextPoll() = %v, %v; want the lateness after the edge was known", at, ok)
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
	if _, ok := s.NextPoll(); ok {
		t.Fatal("a poll is asked for, though only records can help")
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
	if got := s.fetch(0, 2, 0, 99, 100); !slices.Equal(got, []recovery.Class{recovery.TooLate, recovery.OnTime}) {
		t.Fatalf("classes %v", got)
	}
	s.expect(100)
}

func TestAnEdgeFromTheFutureMovesNothing(t *testing.T) {
	s := newScript(t, 1, 0)
	s.ObserveWatermark(0, 9, 1)
	for i, c := range []struct {
		time, stamp, now int64
		want             recovery.Class
	}{{5000, 3999, anyClock, recovery.Future}, {5000, 0, 3999, recovery.Future}, {5000, 5000, 3999, recovery.Future}, {100, 0, 100, recovery.OnTime}, {1100, 100, 100, recovery.OnTime}} {
		if got := s.Add(0, int64(i), 0, &window.Edge{Time: c.time}, c.stamp, Clock{1, c.now}); got != c.want {
			t.Errorf("%+v: class %v", c, got)
		}
	}
	s.expect(100)
}

func TestAReplayKeepsTheNeighboursOfAnEdgeThatIsNoLongerInTheFuture(t *testing.T) {
	o := Options{Options: recovery.Options{Window: 100}, MaxFuture: 5, MaxHeld: 100, MaxLate: 100}
	run := func(from []recovery.Progress, clock func(t int64) int64) (m *Merge, released []int64) {
		m = New(o, from)
		m.ObserveWatermark(0, 6, 1)
		for i, time := range []int64{10, 50, 11, 900, 12, 60} {
			m.Add(0, int64(i), 0, &window.Edge{Time: time}, 0, Clock{1, clock(time)})
			m.Advance(0, int64(i+1), 0)
			for it, _, ok := m.Next(); ok; it, _, ok = m.Next() {
				released = append(released, it.Edge.Time)
			}
		}
		return m, released
	}
	first, _ := run(earliest(1), func(t int64) int64 { return map[bool]int64{true: 60, false: 12}[t == 60] })
	_, got := run(checkpoint(first), func(int64) int64 { return anyClock })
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
	if got := checkpoint(s.Merge)[0].Disorder; got != math.MaxInt64 {
		t.Errorf("disorder %v", got)
	}
}

func TestAReplayStartsNearTheWindow(t *testing.T) {
	s := newScript(t, 2, 0)
	s.fetch(1, 1, 0, 5)
	s.fetch(1, anyClock, 0)
	for i := range int64(100_000) {
		s.fetch(0, 1, 0, 10+i)
		for more := true; more; {
			_, _, more = s.Next()
		}
	}
	got := checkpoint(s.Merge)
	if start := got[0].Start; start > 90_000 || start < 90_000-10_000/64 {
		t.Errorf("the busy partition starts at %d, want just before 90000", start)
	}
	if got[1].Start != 1 {
		t.Errorf("the idle partition starts at %d, want its end", got[1].Start)
	}
}

func TestASlowPartitionStartsAtItsFirstEdgeInTheWindow(t *testing.T) {
	for _, old := range [][]int64{{100, 20_000, 40_000}, {100, 101, 102}, {100, 100, 100}} {
		s := newScript(t, 1, 0)
		times := slices.Concat(old, []int64{95_000, 100_000})
		s.fetch(0, 1, 0, times...)
		s.expect(times...)
		if got := checkpoint(s.Merge)[0]; got.Start != 3 || got.Reach != old[2] {
			t.Errorf("after %v: %+v", old, got)
		}
	}
}

func checkpoint(m *Merge) []recovery.Progress {
	progress, _ := m.Checkpoint()
	return progress
}

func TestAPartitionWhoseRecordsWaitForAFollowerIsNotQuiet(t *testing.T) {
	s := newScript(t, 2, 10)
	s.fetch(0, 1, 0, 100)
	s.fetch(0, 50, 0)
	s.ObserveWatermark(1, 0, 50)
	s.ObserveLogEnd(1, 2, 50)
	s.expect()
	if _, ok := s.NextPoll(); !ok {
		t.Error("no poll is asked for, though a new leader may drop those records")
	}
	s.ObserveLogEnd(1, 0, 60)
	s.expect(100)
}

func TestAnEdgeAheadOfTheClockWaitsForIt(t *testing.T) {
	s := newScript(t, 1, 10)
	s.wall = 101
	s.fetch(0, 1, 0, 100, 900)
	s.wall = 150
	s.fetch(0, 50, 0, 149)
	s.fetch(0, 60, 0)
	s.expect(100, 149)
	if at, _ := s.NextPoll(); at != 810 {
		t.Errorf("NextPoll() = %d, want the lateness after the clock reaches the edge", at)
	}
	s.fetch(0, 810, 0)
	s.expect(900)
}

func TestInABacklogAnEdgeAheadOfItsRecordMakesNoOtherLate(t *testing.T) {
	const second = int64(time.Second)
	s := newScript(t, 1, time.Second)
	s.MaxFuture = time.Hour
	s.ObserveWatermark(0, 9, 1)
	for i, at := range []int64{10, 250, 12, 20} {
		if class := s.Add(0, int64(i), 0, &window.Edge{Time: at * second}, min(at, 11+5*int64(i))*second, Clock{1, anyClock}); class != recovery.OnTime {
			t.Fatalf("the edge at %d s has class %v", at, class)
		}
		s.Next()
	}
}

func TestLateEdgesWaitToBeTakenAndHoldCheckpointsBack(t *testing.T) {
	s := newLateScript(t, 2, 0, 40)
	s.fetch(0, 1, 0)
	s.fetch(1, 1, 0, 100)
	s.expect(100)
	want := []recovery.Class{recovery.TooLate, recovery.Late, recovery.Late, recovery.OnTime}
	if got := s.fetch(0, 2, 0, 59, 60, 100, 110); !slices.Equal(got, want) {
		t.Fatalf("classes %v, want %v", got, want)
	}
	s.fetch(1, 3, 0, 111)
	s.fetch(0, 3, 0)
	s.expect(110) // 111 would put 60 out of reach
	if _, ok := s.Checkpoint(); ok || !s.LateIsUrgent() {
		t.Fatalf("a checkpoint: %v; urgent: %v", ok, s.LateIsUrgent())
	}
	if items, replay := s.TakeLate(); len(items) != 2 || replay {
		t.Fatalf("took %v, as a replay: %v", items, replay)
	}
	s.expect(111)
	if got := checkpoint(s.Merge)[0]; got.Horizon != 71 || got.Offset != 4 {
		t.Errorf("the checkpoint is %+v", got)
	}
}

func TestAStandbyRefusesACheckpointThatMovedBack(t *testing.T) {
	at := func(seen, time int64) []recovery.Progress {
		return []recovery.Progress{{Offset: seen, Seen: seen, Time: time, Newest: time}}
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

func BenchmarkMerge(b *testing.B) {
	const partitions, fetch = 4, 4096
	m := New(Options{Options: recovery.Options{Lateness: 1000, Window: time.Hour}, MaxHeld: 1 << 20}, earliest(partitions))
	edges := make([]window.Edge, 1)
	for i := int64(0); b.Loop(); i++ {
		p, offset := int(i/fetch%partitions), i/fetch/partitions*fetch+i%fetch
		if i%fetch == 0 {
			m.ObserveWatermark(p, offset+2*fetch, 1)
		}
		edges[0].Time = offset*partitions + int64(p)
		m.Add(p, offset, 0, &edges[0], 0, Clock{1, anyClock})
		m.Next()
	}
}
