// Package paper holds the systems and workloads of Semertzidis and Pitoura, "A
// Hybrid Approach to Temporal Pattern Matching", as baselines for the detector.
//
// Each system counts the matches of one query in a whole graph, starting from the
// same edges as the detector does. They follow the paper's Definition 1 where its
// pseudocode departs from it: nodes must differ, the time left is measured from
// the first edge, and a search goes on after a match. Queries order their edges
// strictly, as all of the paper's do.
package paper

import (
	"context"
	"slices"

	"github.com/weir/weir/window"
)

// A System counts the matches of a query among edges in time order. It returns
// ctx's error if that ends first.
type System func(ctx context.Context, edges []window.Edge, q Query) (int64, error)

type node int32

const unmapped node = -1

type edge struct {
	src, dst node
	time     int64
}

// A graph is the paper's L_G, with its nodes numbered.
type graph struct {
	edges []edge
	nodes int
}

func newGraph(edges []window.Edge) graph {
	numbers := map[string]node{}
	number := func(name string) node {
		n, ok := numbers[name]
		if !ok {
			n = node(len(numbers))
			numbers[name] = n
		}
		return n
	}
	g := graph{edges: make([]edge, len(edges))}
	for i := range edges {
		g.edges[i] = edge{number(edges[i].Src), number(edges[i].Dst), edges[i].Time}
	}
	g.nodes = len(numbers)
	return g
}

// A mapping is the paper's F, from the query's nodes to the graph's.
type mapping struct {
	to    []node
	taken []bool
}

func newMapping(q Query, g graph) mapping {
	return mapping{to: slices.Repeat([]node{unmapped}, q.nodes()), taken: make([]bool, g.nodes)}
}

// admits reports whether a query edge can be laid from src to dst.
func (m mapping) admits(want [2]int, src, dst node) bool {
	fits := func(v int, n node) bool { return m.to[v] == n || m.to[v] == unmapped && !m.taken[n] }
	return fits(want[0], src) && fits(want[1], dst) && (want[0] == want[1]) == (src == dst)
}

// lay maps the ends of a query edge, and returns what they were before.
func (m mapping) lay(want [2]int, src, dst node) (before [2]node) {
	before = [2]node{m.to[want[0]], m.to[want[1]]}
	m.to[want[0]], m.to[want[1]], m.taken[src], m.taken[dst] = src, dst, true, true
	return before
}

func (m mapping) lift(want [2]int, before [2]node) {
	for end, v := range want {
		if before[end] == unmapped && m.to[v] != unmapped {
			m.taken[m.to[v]], m.to[v] = false, unmapped
		}
	}
}

// A watchdog looks at a context now and then, since doing so at each step would
// slow a search.
type watchdog struct {
	done  <-chan struct{}
	calls uint16
	ended bool
}

func (w *watchdog) expired() bool {
	if w.calls++; w.calls == 0 {
		select {
		case <-w.done:
			w.ended = true
		default:
		}
	}
	return w.ended
}
