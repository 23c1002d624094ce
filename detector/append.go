package detector

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/weir/weir/internal/units"
	"github.com/weir/weir/window"
)

const (
	// Edges are appended, matched and evicted in blocks. Short ones stay in the
	// caches, and long ones are worth waking other cores for.
	shortBlock = 256
	longBlock  = 4096
	// headroom is the room above the cap on the window, for a block and for the edges
	// that a rule is behind by.
	headroom = 1 << 22
)

// An Origin says where an edge came from, such as a record of a Kafka partition.
// Edges with the same time are in log order by Source, Offset and Index.
type Origin struct {
	// Source numbers the partition or file, and Index the edges of one record.
	Source, Index uint32
	Offset        int64
}

func (o Origin) compare(other Origin) int {
	return cmp.Or(cmp.Compare(o.Source, other.Source), cmp.Compare(o.Offset, other.Offset), cmp.Compare(o.Index, other.Index))
}

// A call relates the arguments of the Append in progress to positions in the log.
type call struct {
	inProgress bool
	first      window.Seq
	// repeats holds, for each second delivery, the position of the edge after it.
	repeats []window.Seq
}

// trigger returns an edge's index among the arguments, or -1 if it is not one of them.
func (c *call) trigger(s window.Seq) int {
	if !c.inProgress || s < c.first {
		return -1
	}
	dropped, _ := slices.BinarySearch(c.repeats, s+1)
	return int(s-c.first) + dropped
}

// Append adds edges to the window, and reports the matches that each completes.
// Batches of about a thousand are the fastest.
//
// The edges must be in time order. Append stops at one that is not, with an error
// that wraps [window.ErrOutOfOrder]; [Detector.Insert] takes those. A second delivery
// of an edge is dropped and counted while its time is still the newest.
func (d *Detector) Append(edges ...window.Edge) error { return d.AppendFrom(edges, nil) }

// AppendFrom is [Detector.Append] with an origin for each edge, which its alerts and
// notices carry. origins may be nil.
func (d *Detector) AppendFrom(edges []window.Edge, origins []Origin) (err error) {
	if err := checkOrigins(edges, origins); err != nil {
		return err
	}
	d.call = call{inProgress: true, first: d.main.Head(), repeats: d.call.repeats[:0]}
	for done := 0; done < len(edges) && err == nil; {
		first, end := d.main.Head(), min(len(edges), done+d.blockLen())
		for done < end && err == nil {
			var n int
			n, err = d.appendToMain(edges[done:end], origins[min(done, len(origins)):])
			done += n
		}
		d.inspect(first)
		err = cmp.Or(err, d.match(first))
		d.evict()
	}
	d.call.inProgress = false
	return err
}

func checkOrigins(edges []window.Edge, origins []Origin) error {
	if origins != nil && len(origins) != len(edges) {
		return fmt.Errorf("%d edges have %d origins", len(edges), len(origins))
	}
	return nil
}

func (d *Detector) blockLen() int {
	if d.scheduler.Busy() || d.enricher.Busy() {
		return longBlock
	}
	return shortBlock
}

// appendToMain returns how many edges it has dealt with: up to the first repeat.
func (d *Detector) appendToMain(edges []window.Edge, origins []Origin) (int, error) {
	first := d.main.Head()
	n, err := d.main.Append(edges...)
	d.noteOrigins(first, origins[:min(n, len(origins))])
	switch {
	case err == nil:
		return n, nil
	case errors.Is(err, window.ErrDuplicate):
		d.duplicates++
		d.call.repeats = append(d.call.repeats, d.main.Head())
		return n + 1, nil
	default:
		return n, refusal(&edges[n], err)
	}
}

func refusal(e *window.Edge, err error) error {
	return fmt.Errorf("edge %q at %s: %w", e.ID, units.FormatTime(e.Time), err)
}

// noteOrigins stores the origins of the edges from first on. Edges without one take no
// room until an edge with one follows.
func (d *Detector) noteOrigins(first window.Seq, origins []Origin) {
	for len(origins) > 0 && d.origins.Head() < first {
		d.origins.Append(Origin{})
	}
	d.origins.Append(origins...)
}

// match runs the rules on the edges of the main log from first on.
func (d *Detector) match(first window.Seq) error {
	d.enrich(first)
	if err := d.store.Select(first); err != nil {
		return err
	}
	for _, log := range d.store.Logs {
		d.inspectCap(log, log.FirstFrom(first))
	}
	d.scheduler.Route()
	if d.scheduler.Run(int(d.main.Head() - first)); d.scheduler.Stopped() {
		return ErrStopped
	}
	return nil
}
