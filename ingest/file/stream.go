package file

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/weir/weir/ingest/file/internal/spill"
	"github.com/weir/weir/window"
)

// Late edges are passed on once there are this many, or this many bytes of them.
const maxLateEdges, maxLateBytes = 1 << 16, 16 << 20

// A streamer orders a stream: it holds each edge until one that is newer by the lateness has come.
type streamer struct {
	lateness         time.Duration
	waiting          spill.Heap
	arrivals         int64
	newest, released int64
	out              *output

	// late gathers the edges that came after newer ones were released, and oldestLate is their least time.
	allowedLateness time.Duration
	onLate          func([]window.Edge) error
	late            batch
	oldestLate      int64
}

func newStreamer(o *Options, out *output) *streamer {
	s := &streamer{lateness: o.Lateness, newest: math.MinInt64, released: math.MinInt64, out: out, onLate: o.OnLate, oldestLate: math.MaxInt64}
	if o.OnLate != nil {
		s.allowedLateness = o.AllowedLateness
	}
	if o.Overlap != nil {
		o.Overlap.Decide(true) // nothing that is streamed is ever taken back
	}
	return s
}

// span returns the nanoseconds from one time to a later one, which can be more than 2^63.
func span(from, to int64) uint64 { return uint64(to - from) }

func (s *streamer) admits(t int64) error {
	if t >= s.released || span(t, s.released) <= uint64(s.allowedLateness) {
		return nil
	}
	remedy := "raise --lateness, or leave it out"
	if s.onLate != nil {
		remedy = "raise --allowed-lateness, or leave out --lateness"
	}
	return fmt.Errorf("late: %v older than the newest edge; %s to sort the input", time.Unix(0, s.newest).Sub(time.Unix(0, t)), remedy)
}

func (s *streamer) addAll(edges []byte) (err error) {
	for err == nil && len(edges) > 0 {
		time, packed, rest := spill.CutRecord(edges)
		err, edges = s.add(time, packed), rest
	}
	return err
}

func (s *streamer) add(time int64, packed []byte) error {
	if time < s.released {
		s.late.add(time, packed)
		s.out.first = min(s.out.first, time)
		if s.oldestLate = min(s.oldestLate, time); s.late.edges < maxLateEdges && len(s.late.bytes) < maxLateBytes {
			return nil
		}
		return s.flush()
	}
	s.arrivals++
	s.newest = max(s.newest, time)
	if s.lateness == 0 && s.late.edges == 0 { // nothing waits
		s.released = time
		return s.out.add(time, packed)
	}
	s.waiting.Push(spill.Item{Key: time, Order: s.arrivals, Record: slices.Clone(packed)})
	return s.release(s.lateness)
}

// release passes on the edges that are at least that much older than the newest.
func (s *streamer) release(age time.Duration) error {
	for len(s.waiting) > 0 && span(s.waiting[0].Key, s.newest) >= uint64(age) {
		item := s.waiting.Pop()
		if allowed := uint64(s.allowedLateness); s.late.edges > 0 && span(s.oldestLate, item.Key) > allowed+allowed/4 {
			if err := s.flush(); err != nil {
				return err
			}
		}
		s.released = item.Key
		if err := s.out.add(item.Key, item.Record); err != nil {
			return err
		}
	}
	return nil
}

func (s *streamer) flush() error {
	if err := s.out.flush(); err != nil || s.late.edges == 0 {
		return err
	}
	s.oldestLate = math.MaxInt64
	return s.out.send(&s.late, s.onLate)
}

func (s *streamer) finish() error {
	if err := s.release(0); err != nil {
		return err
	}
	return s.flush()
}

func (*streamer) isDelivering() bool { return true }
func (*streamer) close()             {}
