package file

import (
	"context"
	"slices"

	"github.com/weir/weir/ingest/file/internal/spill"
	"github.com/weir/weir/window"
)

const (
	// A batch is full at the number of edges that the detector is fastest with, or at this many bytes.
	batchEdges, batchBytes = 1024, 128 << 10
	// queuedBatches is how many batches may wait for delivery while the input is still being read.
	// Once it has been, batches come at an even pace, and steadyBatches is enough.
	queuedBatches, steadyBatches = 256, 8
)

// A delivery is a batch, and the function that gets its edges.
type delivery struct {
	batch batch
	to    func([]window.Edge) error
}

// An output takes packed edges in log order, and delivers them in batches.
type output struct {
	ctx     context.Context
	codec   *codec
	deliver func([]window.Edge) error
	batch   batch
	// dropsRepeats is set with [Options.Select]. The receiver cannot spot repeats itself then,
	// since the first copy may not have been delivered.
	dropsRepeats bool
	progress

	// If queue is not nil, batches are delivered on another goroutine, which returns them
	// through free. made counts the batches that exist.
	queue chan delivery
	free  chan batch
	made  int
}

// A progress is what an output knows of the edges that it has taken.
type progress struct {
	taken, repeats int64
	first, last    int64
	// newest has the identities of the edges whose time is last.
	newest identitySet
}

func (o *output) add(time int64, packed []byte) error {
	o.take(time, packed)
	return o.flushIfFull()
}

// fill takes packed edges until the batch is full, and returns the rest.
func (o *output) fill(edges []byte) (rest []byte) {
	for len(edges) > 0 && !o.isFull() {
		time, packed, rest := spill.CutRecord(edges)
		o.take(time, packed)
		edges = rest
	}
	return edges
}

func (o *output) take(time int64, packed []byte) {
	if o.taken++; o.taken == 1 {
		o.first = time
	}
	isNewer := time != o.last
	if o.last = time; o.dropsRepeats {
		if isNewer {
			o.newest.clear()
		}
		if !o.newest.add(packedIdentity(packed)) {
			o.repeats++
			return
		}
	}
	if !isUnused(packed) {
		o.batch.add(time, packed)
	}
}

func (o *output) isFull() bool {
	return o.batch.edges >= batchEdges || len(o.batch.bytes) >= batchBytes
}

func (o *output) flushIfFull() error {
	if !o.isFull() {
		return nil
	}
	return o.flush()
}

func (o *output) flush() error {
	if o.batch.edges == 0 {
		return nil
	}
	return o.send(&o.batch, o.deliver)
}

// send has the edges of a batch passed to a function, and leaves the batch empty.
func (o *output) send(b *batch, to func([]window.Edge) error) error {
	if err := o.ctx.Err(); err != nil {
		return err
	}
	if o.queue == nil {
		defer b.reset()
		return to(o.codec.unpack(b))
	}
	o.reserve(steadyBatches)
	o.queue <- delivery{*b, to}
	*b = <-o.free
	return nil
}

// reserve reports whether a batch is free, so that send will not block. It makes one if under limit.
func (o *output) reserve(limit int) bool {
	if len(o.free) == 0 && o.made < limit {
		o.made++
		o.free <- batch{bytes: make([]byte, 0, min(cap(o.batch.bytes), batchBytes))}
	}
	return len(o.free) > 0
}

// deliverWhile runs produce on another goroutine, and delivers on this one what that
// adds to the output. If a delivery fails, it calls stop, which must end o.ctx.
func (o *output) deliverWhile(produce func() error, stop func()) (err error) {
	const room = queuedBatches + 2 // with the two that the producer starts with
	o.queue, o.free = make(chan delivery, room), make(chan batch, room)
	var produceErr error
	go func() {
		defer close(o.queue)
		produceErr = produce()
	}()
	for d := range o.queue {
		if err == nil {
			err = o.ctx.Err()
		}
		if err == nil {
			err = d.to(o.codec.unpack(&d.batch))
		}
		if err != nil {
			stop()
		}
		d.batch.reset()
		o.free <- d.batch
	}
	if err != nil {
		return err
	}
	return produceErr
}

// An identitySet holds the identities of the edges of one time: the first few in a slice, for speed.
type identitySet struct {
	few  []uint64
	many map[uint64]struct{}
}

// add reports whether the identity is new.
func (s *identitySet) add(identity uint64) bool {
	const maxFew = 16
	if slices.Contains(s.few, identity) {
		return false
	}
	if len(s.few) < maxFew {
		s.few = append(s.few, identity)
		return true
	}
	if s.many == nil {
		s.many = map[uint64]struct{}{}
	}
	before := len(s.many)
	s.many[identity] = struct{}{}
	return len(s.many) > before
}

func (s *identitySet) clear() {
	const maxReused = 1 << 10 // clearing a map takes as long as its largest size
	switch s.few = s.few[:0]; {
	case len(s.many) > maxReused:
		s.many = nil
	case len(s.many) > 0:
		clear(s.many)
	}
}
