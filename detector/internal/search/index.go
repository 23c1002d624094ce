package search

import (
	"slices"

	"github.com/weir/weir/detector/internal/decimal"
	"github.com/weir/weir/detector/internal/plan"
	"github.com/weir/weir/window"
)

// An index holds the edges of one long chain that pass a filter. It is built when a
// search first needs it, and brought up to date each time, so each edge enters it once.
// It has each edge of the window at most once, and is dropped after a window unused.
type index struct {
	tree
	// listed is the newest edge of the chain that has been looked at.
	listed window.Seq
	// pending holds the newest of those, oldest first, as long as no search has asked for
	// them. So a run of equal times stays out of the way of the searches within it.
	pending []window.Seq
	// sweepAt is the newest edge when expired edges were last dropped.
	sweepAt window.Seq
}

// indexes holds the indexes of one filter.
type indexes struct {
	byChain map[chain]*index
	// lacking marks the nodes whose edges are left out because they fail the filter's
	// MinDegrees. Edges up to watched have been checked for bringing such a node back.
	lacking nodeBits
	watched window.Seq
	// sweepAt is the newest edge when unused indexes were last dropped.
	sweepAt window.Seq
}

type nodeBits []uint64

func (b nodeBits) has(n window.Node) bool { return int(n/64) < len(b) && b[n/64]>>(n%64)&1 != 0 }
func (b nodeBits) unset(n window.Node)    { b[n/64] &^= 1 << (n % 64) }

func (b *nodeBits) set(n window.Node) {
	if lacking := int(n/64) + 1 - len(*b); lacking > 0 {
		*b = append(*b, make([]uint64, lacking)...)
	}
	(*b)[n/64] |= 1 << (n % 64)
}

// indexOf returns the index for a cursor, complete for all that the cursor has yet to pass.
func (m *Searcher) indexOf(c *cursor) *index {
	all := m.Cache.indexesOf(c.probe.Index)
	if all.byChain == nil || all.watched < m.Oldest {
		*all = indexes{byChain: map[chain]*index{}, watched: m.Now, sweepAt: m.Now}
	}
	if all.sweepAt < m.Oldest {
		all.sweep(m.Oldest, m.Now)
	}
	m.revive(all, &c.probe.Filter)
	x := all.byChain[c.chain]
	if x == nil {
		x = &index{listed: -1, sweepAt: m.Now}
		all.byChain[c.chain] = x
	}
	if x.sweepAt < m.Oldest || x.size > 0 && x.root.newest < m.Oldest {
		x.dropBefore(m.Oldest)
		x.sweepAt = m.Now
	}
	known := len(x.pending)
	for s := c.at; s > x.listed && s >= m.Oldest; s = c.chain.kind.previous(s, m.Log.Slot(s)) {
		x.pending = append(x.pending, s)
	}
	slices.Reverse(x.pending[known:])
	x.listed = max(x.listed, c.at)
	due, _ := slices.BinarySearch(x.pending, c.Ceil)
	for _, edge := range x.pending[:due] {
		m.enter(all, x, &c.probe.Filter, c.chain.kind, edge)
	}
	if due > 0 {
		x.pending = append(x.pending[:0:min(cap(x.pending), 4*(len(x.pending)-due)+fanout)], x.pending[due:]...)
	}
	return x
}

func (all *indexes) sweep(oldest, now window.Seq) {
	kept := map[chain]*index{}
	for chain, x := range all.byChain {
		if x.listed >= oldest {
			kept[chain] = x
		}
	}
	all.byChain, all.sweepAt = kept, now
}

// enter adds an edge to an index if it passes the filter.
func (m *Searcher) enter(all *indexes, x *index, f *plan.Filter, kind chainKind, edge window.Seq) {
	if edge < m.Oldest {
		return
	}
	e := entry{edge: edge, far: kind.far(m.Log.Slot(edge))}
	if !m.selects(f, edge, e.far) {
		return
	}
	if e.key = m.keyOf(f, edge); f.Hashed && e.key == decimal.NoRank {
		return
	}
	if m.staysIndexed(all, f, kind, edge) {
		x.insert(e)
	}
}

// staysIndexed reports whether an edge belongs in an index. It marks a far node that may yet meet
// the MinDegrees.
func (m *Searcher) staysIndexed(all *indexes, f *plan.Filter, kind chainKind, edge window.Seq) bool {
	if !m.hasPredecessors(f, kind, edge) {
		return false
	}
	far := kind.far(m.Log.Slot(edge))
	meets := m.meetsAll(f.MinDegrees, far)
	if !meets {
		all.lacking.set(far)
	}
	return meets
}

// revive puts back the edges of the nodes that have come to meet the filter's MinDegrees.
func (m *Searcher) revive(all *indexes, f *plan.Filter) {
	for s := all.watched + 1; s <= m.Now && len(all.lacking) > 0; s++ {
		for end := range window.End(2) {
			if node := m.Log.Slot(s).Node(end); all.lacking.has(node) && m.meetsAll(f.MinDegrees, node) {
				all.lacking.unset(node)
				m.reenter(all, f, node)
			}
		}
	}
	all.watched = m.Now
}

// reenter offers each edge of a node to the index of the node at its other end.
func (m *Searcher) reenter(all *indexes, f *plan.Filter, node window.Node) {
	for as := range window.End(2) {
		for s := m.last(node, as, m.Now+1); s >= m.Oldest; s -= m.Log.Slot(s).Back(as, as) {
			c := chain{kind: chainKind(as.Other()), node: m.Log.Slot(s).Node(as.Other())}
			if x := all.byChain[c]; x != nil && s <= x.listed {
				m.enter(all, x, f, c.kind, s)
			}
		}
	}
}
