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

// streamed holds an edge until the input has moved on by the lateness.
type streamed struct {
	lateness         time.Duration
	waiting          spill.Heap
	arrivals         int64
	newest, released int64
	batch            *batch

	// late gathers the edges that came after newer ones were released, and oldestLate is their least time.
	allowedLateness time.Duration
	onLate          func([]window.Edge) error
	late            unpacked
	oldestLate      int64
}

func newStreamed(o *Options, b *batch) queue {
	q := &streamed{lateness: o.Lateness, newest: math.MinInt64, released: math.MinInt64, batch: b, onLate: o.OnLate, oldestLate: math.MaxInt64}
	if o.OnLate != nil {
		q.allowedLateness = o.AllowedLateness
	}
	return q
}

// span returns the nanoseconds from one time to a later one, which can be more than 2^63.
func span(from, to int64) uint64 { return uint64(to - from) }

func (q *streamed) admits(t int64) error {
	if t >= q.released || span(t, q.released) <= uint64(q.allowedLateness) {
		return nil
	}
	remedy := "raise --lateness, or leave it out"
	if q.onLate != nil {
		remedy = "raise --allowed-lateness, or leave out --lateness"
	}
	return fmt.Errorf("late: %v older than the newest edge; %s to sort the input", time.Unix(0, q.newest).Sub(time.Unix(0, t)), remedy)
}

func (q *streamed) add(time int64, packed []byte) error {
	if time < q.released {
		q.late.add(time, packed, q.batch.names)
		if q.oldestLate = min(q.oldestLate, time); len(q.late.edges) < maxLateEdges && len(q.late.text) < maxLateBytes {
			return nil
		}
		return q.flush()
	}
	q.arrivals++
	q.newest = max(q.newest, time)
	q.waiting.Push(spill.Item{Key: time, Order: q.arrivals, Record: slices.Clone(packed)})
	return q.release(q.lateness)
}

// release passes on the edges that are at least that much older than the newest.
func (q *streamed) release(age time.Duration) error {
	for len(q.waiting) > 0 && span(q.waiting[0].Key, q.newest) >= uint64(age) {
		item := q.waiting.Pop()
		if allowed := uint64(q.allowedLateness); len(q.late.edges) > 0 && span(q.oldestLate, item.Key) > allowed+allowed/4 {
			if err := q.flush(); err != nil {
				return err
			}
		}
		q.released = item.Key
		if err := q.batch.add(item.Key, item.Record); err != nil {
			return err
		}
	}
	return nil
}

func (q *streamed) flush() error {
	if err := q.batch.flush(); err != nil || len(q.late.edges) == 0 {
		return err
	}
	err := q.onLate(q.late.edges)
	q.late.reset()
	q.oldestLate = math.MaxInt64
	return err
}

func (q *streamed) finish() error {
	if err := q.release(0); err != nil {
		return err
	}
	return q.flush()
}

func (q *streamed) close() {}
