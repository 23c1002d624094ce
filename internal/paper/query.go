package paper

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/window"
)

// A Query is a pattern whose edges happen in the order listed, at rising times.
type Query struct {
	// Edges holds the source and destination of each, with nodes numbered from 0.
	Edges  [][2]int
	Within time.Duration
}

func (q Query) nodes() (n int) {
	for _, e := range q.Edges {
		n = max(n, e[0]+1, e[1]+1)
	}
	return n
}

// String spells the query's pattern as a rule's match.
func (q Query) String() string {
	links := make([]string, len(q.Edges))
	for i, e := range q.Edges {
		links[i] = fmt.Sprintf("(n%d)-->(n%d)", e[0], e[1])
	}
	return strings.Join(links, ", ")
}

// Path returns the query for a path of the given number of edges.
func Path(length int, within time.Duration) Query {
	q := Query{Within: within}
	for i := range length {
		q.Edges = append(q.Edges, [2]int{i, i + 1})
	}
	return q
}

// Cycle returns the query for a cycle of the given number of edges.
func Cycle(length int, within time.Duration) Query {
	q := Path(length, within)
	q.Edges[length-1][1] = 0
	return q
}

// RandomQueries draws queries as the paper does: each is the tree of a depth-first
// walk from a random node, stopped once it has the given number of nodes, with its
// edges in the order walked. It returns fewer than count if such walks are rare.
func RandomQueries(edges []window.Edge, nodes, count int, within time.Duration, seed uint64) (queries []Query) {
	const triesForEach = 1000
	g := newGraph(edges)
	static, rng := newStaticGraph(g), rand.New(rand.NewPCG(seed, uint64(nodes)))
	for tries := 0; len(queries) < count && tries < triesForEach*count && g.nodes > 0; tries++ {
		q, visited := Query{Within: within}, []node{node(rng.IntN(g.nodes))}
		var walk func(from int)
		walk = func(from int) {
			out := static.out[visited[from]]
			for _, i := range rng.Perm(len(out)) {
				if len(visited) < nodes && !slices.Contains(visited, out[i].dst) {
					q.Edges, visited = append(q.Edges, [2]int{from, len(visited)}), append(visited, out[i].dst)
					walk(len(visited) - 1)
				}
			}
		}
		if walk(0); len(visited) == nodes {
			queries = append(queries, q)
		}
	}
	return queries
}

// Weir is the detector as a [System], on one core.
func Weir(ctx context.Context, edges []window.Edge, q Query) (int64, error) {
	const batchLen = 1024
	rule := fmt.Sprintf("rules: [{name: query, match: %q, within: %dns}]", q, q.Within)
	rules, err := detector.Compile(detector.Source{Name: "query", Text: []byte(rule)})
	if err != nil {
		return 0, err
	}
	d := detector.New(rules, detector.Options{})
	for batch := range slices.Chunk(edges, batchLen) {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		if err := d.Append(batch...); err != nil {
			return 0, err
		}
	}
	return d.Stats().Rules[0].Alerts, nil
}
