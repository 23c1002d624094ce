package enrich

import (
	"cmp"
	"slices"
	"sync/atomic"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/window"
)

// maxFillLen is how many edges pass through the rounds together.
const maxFillLen = 4096

// A round is a set of stages that read only those of earlier rounds.
type round struct {
	stages []stage
	// histories has the costliest first, so that workers end at about the same time.
	histories []*history
}

func (r *round) add(h *history) {
	r.histories = append(r.histories, h)
	slices.SortStableFunc(r.histories, func(a, b *history) int { return b.cost() - a.cost() })
}

// cost ranks histories by the time that an edge takes.
func (h *history) cost() int {
	switch h.aggregate.(type) {
	case *spreads:
		return 3
	case *candidates:
		return 1
	}
	if h.distinct {
		return 2
	}
	return 0
}

// Busy reports whether Fill uses several workers, and so is faster with long runs of edges.
func (e *Enricher) Busy() bool { return e.Workers > 1 && len(e.histories) > 1 }

// Fill computes the attributes of the edges from one position up to another. Each call
// must start where the last one ended, or where a rewind went back to.
func (e *Enricher) Fill(from, to window.Seq) (notices []Notice) {
	for first := from; first < to && len(e.stages) > 0; {
		end := e.splitAtReplay(first, min(to, first+maxFillLen))
		e.prepare(first, end)
		for _, r := range e.rounds {
			e.advance(r.histories, first)
			for i := range r.stages {
				e.store(&r.stages[i], first, end)
			}
		}
		first = end
	}
	e.filled = to
	for _, h := range e.histories {
		notices, h.notices = append(notices, h.notices...), nil
	}
	slices.SortStableFunc(notices, func(a, b Notice) int { return cmp.Compare(a.Edge, b.Edge) })
	return notices
}

// prepare hashes the edges' nodes, once for all histories.
func (e *Enricher) prepare(first, end window.Seq) {
	for len(e.batches) < max(e.Workers, 1) {
		e.batches = append(e.batches, &batch{env: cond.Env{Log: e.log}})
	}
	e.ends = e.ends[:0]
	for at := first; at < end && len(e.histories) > 0; at++ {
		edge := e.log.Slot(at)
		e.ends = append(e.ends, [2]key{hash(e.log.Name(edge.Node(window.Src)), e.seed), hash(e.log.Name(edge.Node(window.Dst)), e.seed)})
	}
}

// advance takes the prepared edges into histories. It only reads the log.
func (e *Enricher) advance(histories []*history, first window.Seq) {
	workers := min(e.Workers, len(histories), len(e.ends)/batchLen+1)
	if workers <= 1 {
		for _, h := range histories {
			e.advanceOne(h, e.batches[0], first)
		}
		return
	}
	var taken atomic.Int32
	e.Parallel(workers, func(worker int) {
		for i := int(taken.Add(1)); i <= len(histories); i = int(taken.Add(1)) {
			e.advanceOne(histories[i-1], e.batches[worker], first)
		}
	})
}

func (e *Enricher) advanceOne(h *history, b *batch, first window.Seq) {
	if h = e.acting(h, first); h == nil {
		return
	}
	if e.openSnapshots.Load() == 0 { // a snapshot reads the keys in place
		h.keys.reclaim(h.settled.oldest)
	}
	h.results = [2][]value{h.results[AtSrc][:0], h.results[AtDst][:0]}
	b.env.Columns, b.seed, b.first = h.reads, e.seed, first
	for ends := range slices.Chunk(e.ends, batchLen) {
		b.ends, b.length = ends, len(ends)
		h.advance(b)
		b.first += batchLen
	}
}

// store writes a stage's column.
func (e *Enricher) store(s *stage, first, end window.Seq) {
	if s.Model != nil {
		e.score(s, first, end)
		return
	}
	b := e.batches[0]
	b.env.Columns = s.reads
	if s.Derive != nil {
		for at := first; at < end; at++ {
			b.set(at, s.column, derive(s.Derive, &b.env, at))
		}
		return
	}
	h := e.acting(s.history, first)
	if h != nil {
		e.storeResults(s, h, first)
	}
	if h != s.history {
		e.storeRecalled(s, first, end)
	}
}

func (e *Enricher) storeResults(s *stage, h *history, first window.Seq) {
	b := e.batches[0]
	for i, v := range h.results[s.History.Account()] {
		at := first + window.Seq(i)
		if s.History.WarmUp > 0 && h.isWarmingUp(e.log.Time(at), s.History.WarmUp) {
			v = value{}
		}
		b.set(at, s.column, v)
	}
}

func derive(x *cond.Expression, env *cond.Env, at window.Seq) value {
	n, text := x.Value(env, at)
	if n.Known() {
		return numberValue(n.Finite())
	}
	return value{text: text}
}
