package search

import (
	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/plan"
	"github.com/weir/weir/window"
)

// maxPredecessorTries bounds the edges that are tried as the predecessors of one edge. If that is not
// enough, the edge is taken to have them.
const maxPredecessorTries = 48

// selects runs the terms of a filter on an edge, whose far node is given.
func (m *Searcher) selects(f *plan.Filter, edge window.Seq, far window.Node) bool {
	if !m.passes(f.Selection, edge) {
		return false
	}
	if len(f.FarTerms) == 0 {
		return true
	}
	m.Nodes[f.Far] = far
	m.bind(f.Link, edge)
	return m.allHold(f.FarTerms)
}

func (m *Searcher) passes(selection []*cond.Term, edge window.Seq) bool {
	for _, term := range selection {
		if !term.Selects(&m.Env, edge) {
			return false
		}
	}
	return true
}

func (m *Searcher) allHold(terms []*cond.Term) bool {
	for _, term := range terms {
		if !term.Holds(&m.Env) {
			return false
		}
	}
	return true
}

// keyOf returns what a filter's index sorts an edge by.
func (m *Searcher) keyOf(f *plan.Filter, edge window.Seq) int64 {
	if f.Key == nil {
		return 0
	}
	if f.Key.IsField && f.Key.Field >= 0 && !f.Hashed {
		return m.Rank(edge, f.Key.Field)
	}
	if m.Edges[f.Key.Place] = edge; f.Hashed {
		return f.Key.Hash(&m.Env)
	}
	return f.Key.Number(&m.Env).Rank()
}

// A predecessorSearch is the state of hasPredecessors.
type predecessorSearch struct {
	tries int
	nodes [plan.MaxPredecessors + 2]window.Node
	edges [plan.MaxPredecessors + 1]window.Seq
}

// hasPredecessors reports whether the older edges that must go on from an edge of a chain may exist.
func (m *Searcher) hasPredecessors(f *plan.Filter, kind chainKind, edge window.Seq) bool {
	if len(f.Predecessors) == 0 {
		return true
	}
	slot, far := m.Log.Slot(edge), window.End(kind).Other()
	search := predecessorSearch{tries: maxPredecessorTries, nodes: [plan.MaxPredecessors + 2]window.Node{slot.Node(far.Other()), slot.Node(far)}}
	search.edges[0] = edge
	return m.findPredecessor(f.Predecessors, 0, far, &search)
}

// findPredecessor looks for the predecessor at the given depth, at one end of the edge before it.
func (m *Searcher) findPredecessor(predecessors []plan.Predecessor, depth int, at window.End, search *predecessorSearch) (found bool) {
	predecessor, edge := &predecessors[depth], search.edges[depth]
	start := edge - m.Log.Slot(edge).Back(at, predecessor.As)
	if start < m.Floor {
		return false
	}
	c := cursor{
		probe: predecessor.Probe, chain: chain{kind: chainKind(predecessor.As), node: search.nodes[depth+1]},
		at: start, Span: Span{m.Floor, edge}.Before(m.Log, edge, predecessor.Relation), lookAheadAt: -1,
	}
	for i := 0; i <= depth && predecessor.Distinct; i++ {
		c.skip.add(search.nodes[i])
	}
	m.placePredecessors(predecessors, depth, search)
	m.narrow(&c, true)
	for !found {
		s, slot := m.next(&c)
		if slot == nil {
			break
		}
		m.placePredecessors(predecessors, depth, search)
		m.Edges[predecessor.Place], search.edges[depth+1], search.nodes[depth+2] = s, s, slot.Node(predecessor.As.Other())
		search.tries--
		found = search.tries < 0 || m.allHold(predecessor.Terms) && (depth+1 == len(predecessors) || m.findPredecessor(predecessors, depth+1, predecessor.As.Other(), search))
	}
	m.close(&c)
	return found
}

// placePredecessors puts the edges before a predecessor where its terms and limits read them.
func (m *Searcher) placePredecessors(predecessors []plan.Predecessor, depth int, search *predecessorSearch) {
	for i := range depth + 1 {
		m.Edges[predecessors[i].Beside] = search.edges[i]
	}
}

// meetsAll reports whether a node has the neighbours that each MinDegree asks for.
func (m *Searcher) meetsAll(degrees []plan.MinDegree, node window.Node) bool {
	for i := range degrees {
		if !m.meets(&degrees[i], node) {
			return false
		}
	}
	return true
}

// meets costs one step, whether or not the cache has the answer.
func (m *Searcher) meets(d *plan.MinDegree, node window.Node) bool {
	kind := uint32(d.Probe.Index*(plan.MaxNeighbours+1)+d.AtLeast)<<1 | uint32(d.As)
	steps, witness := m.Steps+1, m.Cache.witness(kind, node)
	if m.Steps = steps; witness.node == node && witness.kind == kind && witness.oldest >= m.Floor {
		return true
	}
	c := cursor{probe: d.Probe, chain: chain{kind: chainKind(d.As), node: node}, at: m.last(node, d.As, m.Now+1), Span: Span{m.Floor, m.Now + 1}}
	found := 0
	for ; found < d.AtLeast && c.at >= c.Floor; found++ {
		edge, slot := m.next(&c)
		if slot == nil {
			break
		}
		if c.skip.add(slot.Node(d.As.Other())); found+1 == d.AtLeast {
			*witness = degreeWitness{node, kind, edge}
		}
	}
	m.close(&c)
	m.Steps = steps
	if found < d.AtLeast && d.Counted {
		m.Groups.Drop(d.Node, node)
	}
	return found == d.AtLeast
}
