package search

import (
	"github.com/weir/weir/detector/internal/syntax"
	"github.com/weir/weir/window"
)

// firstExplorationAfter is how many steps a bridge takes before it explores. Most end
// sooner, and then an exploration would be all cost.
const firstExplorationAfter = 128

// A reach prunes a long bridge by what each of its two ends can get to in time,
// after 2SCENT (Kumar and Calders, 2018). Listing paths takes time exponential in
// their length, but an exploration, which visits the nodes breadth first, is polynomial, and a side
// need not step onto a node that the other end cannot reach in the hops left.
//
// An exploration may take as many steps as the bridge has so far, and is carried further
// each time those double. So a bridge near a hub pays at most a constant factor.
type reach struct {
	owner *path // only the outermost bridge under way is explored
	span  Span
	tips  [2]window.Node
	// begun holds the number of hops that each side had at the start.
	begun [2]int
	// spentAt is the count of steps at the start, and due the one at the next exploration.
	spentAt, due int64
	explorations [2]exploration
}

// An exploration holds the nodes that can be reached from one end.
type exploration struct {
	labels map[window.Node]label
	// frontier holds the nodes whose labels improved in the last round.
	frontier, next []window.Node
	// depth is the number of hops up to which labels is complete.
	depth int
}

// A label bounds all the ways to a node, though no one way need meet both bounds.
type label struct {
	// best is the earliest hop by which the node is reached forward, or the latest
	// by which it is reached backward.
	best window.Seq
	hops uint8
	// queued is the last round that put the node on the frontier.
	queued uint8
}

// bridgeAfresh starts a bridge.
func (m *Searcher) bridgeAfresh(p *path, sp Span) {
	r := &m.reach
	const shortestPruned = 4
	if r.owner != nil || !m.plan.Pattern.IsPlain() || p.MaxHops-p.length() < shortestPruned {
		m.bridge(p, sp)
		return
	}
	r.owner, r.span, r.tips = p, sp, p.tips
	r.spentAt, r.due = m.Steps, m.Steps+firstExplorationAfter
	for side := range r.explorations {
		r.begun[side], r.explorations[side].depth = len(p.sides[side]), 0
	}
	m.bridge(p, sp)
	r.owner = nil
}

// cannotReach reports whether the far end surely has no way to a node that one
// side would step onto by hop.
func (m *Searcher) cannotReach(p *path, side window.End, hop window.Seq, node window.Node) bool {
	r := &m.reach
	if r.owner != p {
		return false
	}
	if m.Steps > r.due {
		allowance := (m.Steps - r.spentAt) / 2
		m.deepen(window.Src, allowance)
		m.deepen(window.Dst, allowance)
		r.due = 2*m.Steps - r.spentAt
	}
	far := side.Other() & 1
	hopsLeft := p.MaxHops - r.begun[far] - len(p.sides[side&1]) - 1
	s := &r.explorations[far]
	if s.depth < hopsLeft {
		return false
	}
	l, reached := s.labels[node]
	if !reached || int(l.hops) > hopsLeft {
		return true
	}
	open := m.inward(p, far, l.best, r.span)
	return hop < open.Floor || hop >= open.Ceil
}

// deepen adds rounds to one end's exploration until it is complete or the allowance is
// spent. A round that is cut short is done again the next time.
func (m *Searcher) deepen(side window.End, allowance int64) {
	r := &m.reach
	s := &r.explorations[side&1]
	if s.depth == 0 {
		const mostKept = 1024 // clearing a map takes as long as it ever was
		if s.labels == nil || len(s.labels) > mostKept {
			s.labels = map[window.Node]label{}
		}
		clear(s.labels)
		s.frontier, s.next = append(s.frontier[:0], r.tips[side&1]), s.next[:0]
	}
	for limit := m.Steps + allowance; s.depth < r.owner.MaxHops-r.begun[0]-r.begun[1]-1; s.depth++ {
		for _, node := range s.frontier {
			if !m.spread(s, side, node, limit) {
				return
			}
		}
		s.frontier, s.next = s.next, s.frontier[:0]
		if len(s.frontier) == 0 {
			break
		}
	}
	s.frontier, s.depth = s.frontier[:0], syntax.MaxHops
}

// spread labels the nodes one hop on from node, unless the steps come to limit.
func (m *Searcher) spread(s *exploration, side window.End, node window.Node, limit int64) bool {
	p, sp, round := m.reach.owner, m.reach.span, uint8(s.depth+1)
	if s.depth > 0 {
		sp = m.inward(p, side, s.labels[node].best, sp)
	}
	for hop := m.last(node, side, m.ceil); hop >= sp.Floor; hop -= m.Log.Slot(hop).Back(side, side) {
		if m.Steps++; m.Steps > limit {
			return false
		}
		far := m.Log.Slot(hop).Node(side.Other())
		if hop >= sp.Ceil || far == m.reach.tips[0] || far == m.reach.tips[1] || !m.holdsAlone(p.HopTerms, hop) {
			continue
		}
		l, reached := s.labels[far]
		if !reached {
			l.hops = round
		} else if p.Relation == syntax.Unrelated || (hop < l.best) != (side == window.Src) || hop == l.best {
			continue
		}
		if l.queued != round {
			s.next = append(s.next, far)
		}
		l.best, l.queued = hop, round
		s.labels[far] = l
	}
	return true
}
