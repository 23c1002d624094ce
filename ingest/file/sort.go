package file

import (
	"github.com/weir/weir/ingest/file/internal/spill"
	"github.com/weir/weir/window"
)

// An edgeWriter takes packed edges in the order of the input.
type edgeWriter interface {
	// admits says why an edge of that time comes too late, or returns nil.
	admits(time int64) error
	// addAll takes the bytes of a batch.
	addAll(edges []byte) error
}

// An orderer passes the edges that it takes to an output, in log order.
type orderer interface {
	edgeWriter
	// isDelivering reports whether edges are passed on as they come.
	isDelivering() bool
	// flush delivers what is ready, when the input stalls.
	flush() error
	finish() error
	close()
}

// A sorter holds all edges until the input ends. With an [Overlap], it also delivers
// them at once, for as long as they are in order and the delivery keeps up.
type sorter struct {
	edges *spill.Sorter
	out   *output

	overlap *Overlap
	// guessing is set until it is known whether the input is in order. early is set while edges are
	// delivered on the guess that it is.
	guessing, early bool
}

func newSorter(budget int, overlap *Overlap, out *output) *sorter {
	return &sorter{edges: spill.NewSorter(budget), out: out, overlap: overlap, guessing: overlap != nil, early: overlap != nil}
}

func (*sorter) admits(int64) error { return nil }
func (*sorter) flush() error       { return nil }

func (s *sorter) isDelivering() bool { return s.guessing && s.early }

func (s *sorter) addAll(edges []byte) (err error) {
	if err := s.edges.AddAll(edges); err != nil || !s.guessing {
		return err
	}
	if !s.edges.InOrder() {
		s.decide(false)
	}
	for s.guessing && s.early && len(edges) > 0 {
		// Reading never waits for a slow delivery, which may itself be waiting for the decision.
		if s.early = s.out.reserve(queuedBatches); s.early {
			edges = s.out.fill(edges)
			err = s.out.flushIfFull()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *sorter) decide(inOrder bool) {
	if s.guessing {
		s.guessing = false
		s.overlap.Decide(inOrder)
	}
}

func (s *sorter) finish() (err error) {
	if s.guessing {
		s.decide(true)
	} else if s.overlap != nil {
		s.out.progress = progress{}
		err = s.out.send(&s.out.batch, func([]window.Edge) error {
			s.overlap.Restart()
			return nil
		})
	}
	delivered := s.out.taken
	if err == nil && delivered < s.edges.Len() {
		err = s.edges.Drain(func(time int64, packed []byte) error {
			if delivered > 0 {
				delivered--
				return nil
			}
			return s.out.add(time, packed)
		})
	}
	if err != nil {
		return err
	}
	return s.out.flush()
}

func (s *sorter) close() {
	s.decide(false) // if nothing has been decided yet, reading has failed
	s.edges.Close()
}
