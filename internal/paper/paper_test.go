package paper_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/weir/weir/internal/paper"
	"github.com/weir/weir/window"
)

var baselines = map[string]paper.System{"SimpleME": paper.SimpleME, "IndexME": paper.IndexME, "TwoPhase": paper.TwoPhase}

// randomEdges has ties, self-loops and parallel edges.
func randomEdges(rng *rand.Rand, n, nodes int) (edges []window.Edge) {
	now := int64(-50)
	for range n {
		now += int64(rng.IntN(3))
		edges = append(edges, window.Edge{Src: fmt.Sprint(rng.IntN(nodes)), Dst: fmt.Sprint(rng.IntN(nodes)), Time: now})
	}
	return edges
}

func TestBaselinesAgreeWithTheDetector(t *testing.T) {
	total := int64(0)
	for seed := range uint64(20) {
		rng := rand.New(rand.NewPCG(seed, 0))
		edges := randomEdges(rng, 400, 5+rng.IntN(8))
		queries := append(paper.RandomQueries(edges, 5, 2, 30, seed), paper.Path(2, 1), paper.Path(4, 25), paper.Cycle(2, 9), paper.Cycle(4, 30))
		for range 6 { // any shape: disconnected, with self-loops, with parallel edges
			q := paper.Query{Within: 14}
			for range 1 + rng.IntN(4) {
				q.Edges = append(q.Edges, [2]int{rng.IntN(4), rng.IntN(4)})
			}
			queries = append(queries, q)
		}
		for _, q := range queries {
			want, err := paper.Weir(t.Context(), edges, q)
			if err != nil {
				t.Fatal(err)
			}
			total += want
			for name, system := range baselines {
				if got, err := system(t.Context(), edges, q); got != want || err != nil {
					t.Errorf("seed %d, %s within %d: %s counts %d (%v), and the detector %d", seed, q, q.Within, name, got, err, want)
				}
			}
		}
	}
	if total < 10_000 {
		t.Errorf("only %d matches were compared", total)
	}
}

func TestRandomQueriesAreSeededTrees(t *testing.T) {
	edges := randomEdges(rand.New(rand.NewPCG(1, 0)), 60, 30)
	queries := paper.RandomQueries(edges, 7, 100, 10, 5)
	if len(queries) != 100 || fmt.Sprint(queries) != fmt.Sprint(paper.RandomQueries(edges, 7, 100, 10, 5)) {
		t.Fatalf("got %d queries, or they do not repeat", len(queries))
	}
	for _, q := range queries {
		for i, e := range q.Edges {
			if len(q.Edges) != 6 || e[0] > i || e[1] != i+1 {
				t.Fatalf("%s is not a tree of 7 nodes in the order walked", q)
			}
		}
	}
	if !slices.ContainsFunc(queries, func(q paper.Query) bool { return q.String() != paper.Path(6, 10).String() }) {
		t.Error("every query is a path")
	}
}

func TestBaselinesStopWithTheirContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	edges := randomEdges(rand.New(rand.NewPCG(1, 0)), 5000, 30)
	for name, system := range baselines {
		if _, err := system(ctx, edges, paper.Path(20, 1e6)); !errors.Is(err, context.Canceled) {
			t.Errorf("%s returned %v", name, err)
		}
	}
}
