package paper

import (
	"context"
	"slices"

	"github.com/weir/weir/window"
)

// TwoPhase is the paper's competitor. It matches the query's structure in the
// static graph, edge by edge, keeping only subgraphs whose edges are all active
// within one window. Then it picks out the times that are in order.
func TwoPhase(ctx context.Context, edges []window.Edge, q Query) (int64, error) {
	g := newGraph(edges)
	s := &twoPhase{
		static: newStaticGraph(g), mapping: newMapping(q, g), watchdog: watchdog{done: ctx.Done()}, query: q,
		laid: make([]*staticEdge, len(q.Edges)), windows: make([][]interval, len(q.Edges)+1),
	}
	if len(edges) > 0 {
		s.windows[0] = []interval{{edges[0].Time, edges[len(edges)-1].Time}}
		s.matchStructure(0)
	}
	return s.count, ctx.Err()
}

// A staticEdge holds all the edges from one node to another.
type staticEdge struct {
	src, dst node
	times    []int64
}

type staticGraph struct {
	all     []*staticEdge
	out, in [][]*staticEdge
}

func newStaticGraph(g graph) staticGraph {
	s := staticGraph{out: make([][]*staticEdge, g.nodes), in: make([][]*staticEdge, g.nodes)}
	pairs := map[[2]node]*staticEdge{}
	for _, e := range g.edges {
		static := pairs[[2]node{e.src, e.dst}]
		if static == nil {
			static = &staticEdge{src: e.src, dst: e.dst}
			pairs[[2]node{e.src, e.dst}] = static
			s.all, s.out[e.src], s.in[e.dst] = append(s.all, static), append(s.out[e.src], static), append(s.in[e.dst], static)
		}
		static.times = append(static.times, e.time)
	}
	return s
}

// An interval includes both of its ends.
type interval struct{ from, to int64 }

type twoPhase struct {
	static staticGraph
	mapping
	watchdog
	query Query
	laid  []*staticEdge
	// windows holds, for each depth, the times at which a window can start that
	// has every edge laid so far.
	windows [][]interval
	count   int64
}

func (s *twoPhase) matchStructure(depth int) {
	if depth == len(s.query.Edges) {
		for _, start := range s.laid[0].times {
			s.matchTimes(1, start, start+int64(s.query.Within))
		}
		return
	}
	want, candidates := s.query.Edges[depth], s.static.all
	if src := s.to[want[0]]; src != unmapped {
		candidates = s.static.out[src]
	} else if dst := s.to[want[1]]; dst != unmapped {
		candidates = s.static.in[dst]
	}
	for _, e := range candidates {
		if s.expired() {
			return
		}
		if s.admits(want, e.src, e.dst) && s.narrow(depth, e.times) {
			before := s.lay(want, e.src, e.dst)
			s.laid[depth] = e
			s.matchStructure(depth + 1)
			s.lift(want, before)
		}
	}
}

// narrow keeps the windows that hold one of the times, and reports whether any does.
func (s *twoPhase) narrow(depth int, times []int64) bool {
	reach, kept := int64(s.query.Within)-1, s.windows[depth+1][:0]
	for _, w := range s.windows[depth] {
		first, _ := slices.BinarySearch(times, w.from)
		if times = times[first:]; len(times) == 0 {
			break
		}
		for i := 0; i < len(times) && times[i]-reach <= w.to; i++ {
			part := interval{max(w.from, times[i]-reach), min(w.to, times[i])}
			if last := len(kept) - 1; last >= 0 && part.from <= kept[last].to {
				kept[last].to = part.to
			} else {
				kept = append(kept, part)
			}
		}
	}
	s.windows[depth+1] = kept
	return len(kept) > 0
}

func (s *twoPhase) matchTimes(depth int, after, deadline int64) {
	if depth == len(s.laid) {
		s.count++
		return
	}
	times := s.laid[depth].times
	for i, _ := slices.BinarySearch(times, after+1); i < len(times) && times[i] < deadline && !s.expired(); i++ {
		s.matchTimes(depth+1, times[i], deadline)
	}
}
