package search

import (
	"slices"

	"github.com/weir/weir/window"
)

// A chain names a list of edges that the log links from the newest to the oldest.
type chain struct {
	kind        chainKind
	node, other window.Node
}

type chainKind uint32

const (
	outChain  = chainKind(window.Src) // the edges out of node
	inChain   = chainKind(window.Dst) // the edges into node
	pairChain = inChain + 1           // the edges from node to other
	wholeLog  = inChain + 2
)

// previous returns the edge before s in a chain of this kind.
func (k chainKind) previous(s window.Seq, slot *window.Slot) window.Seq {
	switch {
	case k <= inChain:
		return s - slot.Back(window.End(k), window.End(k))
	case k == pairChain:
		return s - slot.PairBack()
	default:
		return s - 1
	}
}

// far returns the end of an edge that is away from the node of its chain.
func (k chainKind) far(slot *window.Slot) window.Node { return slot.Node(window.End(k).Other()) }

// A Cache holds what one rule's searches have learnt about the log's long chains. It
// only saves time: with or without it, a search finds the same matches in the same
// order, and counts the same steps. Its searches must come in log order.
type Cache struct {
	// ahead lists, for each chain that reaches well past the edge being matched, its
	// edges from about there on, the oldest first.
	ahead map[chain][]window.Seq
	// sweepAt is the size of ahead at which it is next rid of what has been passed.
	sweepAt int
	// indexes has an element for each plan.Filter.Index that has been used.
	indexes []*indexes
	// witnesses remembers some nodes that have a MinDegree. It is nil until one is tested.
	witnesses *[1 << witnessBits]degreeWitness
}

const witnessBits = 14

// A degreeWitness says that a node has one kind of MinDegree for as long as an edge is in
// the window. That edge also keeps the node's number from passing to another.
type degreeWitness struct {
	node   window.Node
	kind   uint32 // never 0
	oldest window.Seq
}

// witness returns the one place where a witness for the node can be.
func (c *Cache) witness(kind uint32, node window.Node) *degreeWitness {
	if c.witnesses == nil {
		c.witnesses = new([1 << witnessBits]degreeWitness)
	}
	return &c.witnesses[(uint32(node)+kind*0x9e3779b9)*0x9e3779b9>>(32-witnessBits)]
}

// Reset empties the cache. That is needed when the log has been cut.
func (c *Cache) Reset() { *c = Cache{} }

func (c *Cache) indexesOf(filter int) *indexes {
	for len(c.indexes) <= filter {
		c.indexes = append(c.indexes, &indexes{})
	}
	return c.indexes[filter]
}

// Expire drops the indexes that no search has used since the given edge.
func (c *Cache) Expire(oldest window.Seq) {
	for _, all := range c.indexes {
		if all.watched < oldest {
			*all = indexes{}
		}
	}
}

// below returns the newest edge under ceil in a chain whose newest of all is s. The
// log runs ahead of a search by a block of edges, or by far more if the rule is
// behind, so the way down a long chain is remembered. It costs no steps.
func (m *Searcher) below(c chain, s, ceil window.Seq) window.Seq {
	const shortWay = 8
	newest := s
	for range shortWay {
		if s < ceil {
			return s
		}
		s = c.kind.previous(s, m.Log.Slot(s))
	}
	edges := m.listAhead(c, newest)
	at, _ := slices.BinarySearch(edges, ceil)
	return c.kind.previous(edges[at], m.Log.Slot(edges[at]))
}

// listAhead returns the edges of a chain from Now up to its newest.
func (m *Searcher) listAhead(c chain, newest window.Seq) []window.Seq {
	cache := m.Cache
	if len(cache.ahead) >= cache.sweepAt {
		cache.sweepAhead(m.Now)
	}
	edges := cache.ahead[c]
	passed, _ := slices.BinarySearch(edges, m.Now)
	if edges = edges[passed:]; len(edges) > 0 && edges[len(edges)-1] == newest {
		return edges
	}
	known, floor := len(edges), m.Now
	if known > 0 {
		floor = edges[known-1] + 1
	}
	for s := newest; s >= floor; s = c.kind.previous(s, m.Log.Slot(s)) {
		edges = append(edges, s)
	}
	slices.Reverse(edges[known:])
	cache.ahead[c] = edges
	return edges
}

func (c *Cache) sweepAhead(now window.Seq) {
	kept := map[chain][]window.Seq{}
	for chain, edges := range c.ahead {
		if edges[len(edges)-1] >= now {
			kept[chain] = edges
		}
	}
	c.ahead, c.sweepAt = kept, 2*len(kept)+64
}
