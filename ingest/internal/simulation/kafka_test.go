package simulation

import (
	"slices"

	"github.com/weir/weir/internal/recovery"
	"github.com/weir/weir/window"
)

// An edge is a window.Edge with what the model detector needs. Edges with one key match.
type edge struct {
	window.Edge
	serial, key      int
	partition, index int
	offset           int64
}

type record struct {
	serial int
	epoch  int32
	stamp  int64
	edges  []*edge // none in a record that cannot be read
}

// A partition holds records[first:], of which consumers see those before watermark.
type partition struct {
	records          []record
	first, watermark int64
	stalledUntil     int64
	epoch            int32
	cutAt            int64 // where epoch 0 ends, once epoch is 1
}

func (p *partition) end() int64 { return int64(len(p.records)) }

// cut answers as a leader does when asked where an epoch ends.
func (p *partition) cut(seen int64, epoch int32) *recovery.Cut {
	if epoch == recovery.NoEpoch || epoch == p.epoch {
		return nil
	}
	return recovery.CutOf(seen, epoch, epoch, p.cutAt)
}

func (p *partition) sampler() recovery.Sampler {
	return recovery.Sampler{First: p.first, End: p.watermark, Sample: func(offset, end int64) (times []int64, _ error) {
		for _, r := range p.records[max(offset, p.first):max(end, p.first, offset)] {
			for _, e := range r.edges {
				times = append(times, e.Time)
			}
		}
		return times[:min(len(times), recovery.SampleEdges)], nil
	}}
}

// produce writes a record, with up to three edges of different times.
func (w *world) produce() {
	id := w.IntN(len(w.partitions))
	p := w.partitions[id]
	w.serial++
	r := record{serial: w.serial, epoch: p.epoch, stamp: w.clock}
	for index := range []int{0, 1, 1, 1, 1, 1, 1, 1, 2, 3}[w.IntN(10)] {
		w.serial++
		e := &edge{serial: w.serial, key: w.IntN(keys), partition: id, offset: p.end(), index: index}
		switch w.IntN(20) {
		case 0:
			e.Time = w.clock + w.Int64N(maxFuture+10)
		case 1, 2:
			e.Time = w.clock - w.Int64N(w.maxDelay+1)
		default:
			e.Time = w.clock - w.Int64N(int64(w.options.Lateness)+1)
		}
		e.Time -= e.Time % w.tick
		r.edges, w.edges[&e.Edge] = append(r.edges, e), e
	}
	if p.records = append(p.records, r); w.clock >= p.stalledUntil {
		p.watermark = p.end()
	}
}

// electUnclean makes a partition lose its last records. It happens once to each.
func (w *world) electUnclean() {
	p := w.partitions[w.IntN(len(w.partitions))]
	if p.epoch > 0 {
		return
	}
	p.epoch, p.cutAt = 1, max(p.first, p.end()-w.Int64N(15))
	p.records, p.watermark = slices.Clone(p.records[:p.cutAt]), min(p.watermark, p.cutAt)
}

// deleteOld removes all that the group's checkpoint says it can do without.
func (w *world) deleteOld() {
	for id, e := range w.committed() {
		p := w.partitions[id]
		p.first = max(p.first, min(e.Start, p.watermark))
	}
}
