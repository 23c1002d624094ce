package file

import (
	"errors"

	"github.com/weir/weir/ingest/file/internal/spill"
	"github.com/weir/weir/window"
)

// An edgeWriter takes edges in the order of the input.
type edgeWriter interface {
	// admits says why an edge of that time comes too late, or returns nil.
	admits(time int64) error
	// add takes an edge as a batch has packed it.
	add(time int64, packed []byte) error
}

// A queue passes the edges that it takes to a batch, in log order.
type queue interface {
	edgeWriter
	// flush delivers what is ready, when the input stalls.
	flush() error
	finish() error
	close()
}

// sorted holds all edges until the input ends.
type sorted struct {
	sorter *spill.Sorter
	batch  *batch
	// ahead is set if the next batch is unpacked while one is being delivered.
	ahead bool
}

func newSorted(budget int, b *batch, ahead bool) queue {
	return &sorted{spill.NewSorter(budget), b, ahead}
}

func (q *sorted) admits(int64) error                  { return nil }
func (q *sorted) add(time int64, packed []byte) error { return q.sorter.Add(time, packed) }
func (q *sorted) flush() error                        { return nil }
func (q *sorted) close()                              { q.sorter.Close() }

func (q *sorted) finish() error {
	if !q.ahead {
		return q.drain()
	}
	// With many batches in flight, neither side waits for the other to wake.
	const inFlight = 8
	full, free := make(chan unpacked, inFlight), make(chan unpacked, inFlight)
	for range inFlight - 1 {
		free <- unpacked{}
	}
	deliver := q.batch.deliver
	q.batch.deliver = func([]window.Edge) error {
		full <- q.batch.unpacked
		var open bool
		if q.batch.unpacked, open = <-free; !open {
			return errStopped
		}
		return nil
	}
	var drainErr error
	go func() {
		defer close(full)
		drainErr = q.drain()
	}()
	for u := range full {
		if err := deliver(u.edges); err != nil {
			close(free)
			for range full { // waits for the goroutine
			}
			return err
		}
		free <- u
	}
	return drainErr
}

var errStopped = errors.New("delivery has stopped")

func (q *sorted) drain() error {
	if err := q.sorter.Drain(q.batch.add); err != nil {
		return err
	}
	return q.batch.flush()
}
