package match

import "github.com/weir/weir/window"

const (
	// prefetchedTogether is how many candidates have their chains loaded side by side.
	prefetchedTogether = 16
	// A chain is loaded twice as far as the rule's average search goes, and at most to
	// maxPrefetchDepth edges, from where a search turns to an index.
	maxPrefetchDepth = 32
	// A search that reaches back over no more than cachedEdges finds them in the core's own cache.
	cachedEdges = 1 << 15
)

// A walk is a place in a chain that is being loaded.
type walk struct {
	at, floor window.Seq
	as        window.End
}

// prefetch loads the chains at which the searches for some candidates begin. Each edge of a chain
// is found only through the one before, so a search waits for one cache miss after another. Those
// of many chains can be waited for together.
func (m *Matcher) prefetch(candidates []Candidate) {
	if len(candidates) == 1 || candidates[0].Span <= cachedEdges {
		return
	}
	var room [4 * prefetchedTogether]walk
	log, walks := m.Log.Log, room[:0]
	for i := range candidates {
		c := &candidates[i]
		slot, floor := log.Slot(c.Seq), max(m.floor, log.Tail(), c.Seq-window.Seq(c.Span))
		for link := range window.End(4) {
			if s := c.Seq - slot.Back(link>>1, link&1); m.firstChains>>link&1 != 0 && s >= floor {
				walks = append(walks, walk{s, floor, link & 1})
			}
		}
	}
	for depth := min(1+2*m.Counts.Steps/(1+m.matched), maxPrefetchDepth); depth > 0 && len(walks) > 0; depth-- {
		for i := 0; i < len(walks) && len(m.Columns) > 0; i++ {
			m.prefetched += log.Value(walks[i].at, m.Columns[0])
		}
		for i := range walks {
			w := &walks[i]
			w.at -= log.Slot(w.at).Back(w.as, w.as)
		}
		left := 0
		for _, w := range walks { // without a branch, since which chains end is unpredictable
			walks[left] = w
			left += int(uint64(w.floor-1-w.at) >> 63)
		}
		walks = walks[:left]
	}
}
