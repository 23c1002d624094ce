package paper

import (
	"context"

	"github.com/weir/weir/window"
)

// SimpleME is InteractionSearch with the paper's SimpleME, which scans the log for
// each next edge.
func SimpleME(ctx context.Context, edges []window.Edge, q Query) (int64, error) {
	s := newInteractionSearch(ctx, edges, q)
	s.match(0, -1)
	return s.count, ctx.Err()
}

// IndexME is InteractionSearch with the paper's IndexME, which follows a mapped
// node's edges from the last matched edge that touched it.
func IndexME(ctx context.Context, edges []window.Edge, q Query) (int64, error) {
	s := newInteractionSearch(ctx, edges, q)
	s.buildIndex()
	s.match(0, -1)
	return s.count, ctx.Err()
}

const (
	outgoing = iota
	incoming
)

// An interactionSearch lays a query's edges in time order, depth first.
type interactionSearch struct {
	graph
	mapping
	watchdog
	query    Query
	deadline int64 // no edge of the match is this late
	count    int64

	// next is the paper's N: for each edge and each of its ends, the position of
	// that node's next outgoing and incoming edge. It is nil for SimpleME.
	next [][2][2]int32
	// latest is the paper's F_edge: the last matched edge at each query node.
	latest []int
}

func newInteractionSearch(ctx context.Context, edges []window.Edge, q Query) *interactionSearch {
	g := newGraph(edges)
	return &interactionSearch{graph: g, mapping: newMapping(q, g), watchdog: watchdog{done: ctx.Done()}, query: q, latest: make([]int, q.nodes())}
}

func (s *interactionSearch) buildIndex() {
	end := int32(len(s.edges))
	first := make([][2]int32, s.nodes)
	for n := range first {
		first[n] = [2]int32{end, end}
	}
	s.next = make([][2][2]int32, end)
	for i := end - 1; i >= 0; i-- {
		e := s.edges[i]
		s.next[i] = [2][2]int32{first[e.src], first[e.dst]}
		first[e.src][outgoing], first[e.dst][incoming] = i, i
	}
}

// candidates returns the first position to try for a query edge, and the direction
// of the chain that leads on from it, or -1 if the log must be scanned.
func (s *interactionSearch) candidates(want [2]int, previous int) (position, direction int) {
	srcMapped, dstMapped := s.to[want[0]] != unmapped, s.to[want[1]] != unmapped
	if s.next == nil || !srcMapped && !dstMapped {
		return previous + 1, -1
	}
	direction = incoming
	if srcMapped && (!dstMapped || s.latest[want[0]] >= s.latest[want[1]]) {
		direction = outgoing
	}
	from, end := s.latest[want[direction]], 0
	if s.edges[from].src != s.to[want[direction]] {
		end = 1
	}
	return int(s.next[from][end][direction]), direction
}

// match lays the query's edges from depth on, after the edge at previous.
func (s *interactionSearch) match(depth, previous int) {
	want := s.query.Edges[depth]
	for i, direction := s.candidates(want, previous); i < len(s.edges) && !s.expired(); {
		position, e := i, s.edges[i]
		if i++; direction >= 0 {
			i = int(s.next[position][direction][direction])
		}
		switch {
		case depth == 0:
			s.deadline = e.time + int64(s.query.Within)
		case e.time >= s.deadline:
			return
		case e.time <= s.edges[previous].time:
			continue
		}
		if !s.admits(want, e.src, e.dst) {
			continue
		}
		if depth+1 == len(s.query.Edges) {
			s.count++
			continue
		}
		before, latest := s.lay(want, e.src, e.dst), [2]int{s.latest[want[0]], s.latest[want[1]]}
		s.latest[want[0]], s.latest[want[1]] = position, position
		s.match(depth+1, position)
		s.latest[want[0]], s.latest[want[1]] = latest[0], latest[1]
		s.lift(want, before)
	}
}
