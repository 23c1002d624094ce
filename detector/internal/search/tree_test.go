package search

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/weir/weir/window"
)

func TestATreeAgreesWithASlice(t *testing.T) {
	for seed := range uint64(6) {
		rng := rand.New(rand.NewPCG(seed, 0))
		keys, fars, deepest := []int64{1, 50, 100_000}[seed%3], []uint32{3, 1000}[seed%2], 0
		var tr tree
		var all []entry // by edge
		for edge := range window.Seq(6000) {
			e := entry{key: rng.Int64N(keys), edge: edge, far: window.Node(rng.Uint32N(fars))}
			all = append(all, e)
			tr.insert(e)
			tr.insert(all[rng.IntN(len(all))])
			if at := rng.IntN(len(all)); rng.IntN(4) == 0 {
				tr.remove(all[at])
				all = slices.Delete(all, at, at+1)
			}
			if edge == 5000 {
				tr.dropBefore(3000)
				all = slices.DeleteFunc(all, func(e entry) bool { return e.edge < 3000 })
			}
			if len(tr.root.branches) > 0 && len(tr.root.branches[0].branches) > 0 {
				deepest = 3
			}
			if edge%20 == 0 {
				checkQuery(t, rng, &tr, all, keys)
			}
		}
		if tr.size != len(all) || deepest < 3 {
			t.Errorf("the tree has %d entries of %d, and was %d deep", tr.size, len(all), deepest)
		}
	}
}

func checkQuery(t *testing.T, rng *rand.Rand, tr *tree, all []entry, keys int64) {
	t.Helper()
	q := query{Span: Span{window.Seq(rng.IntN(3000)), window.Seq(rng.IntN(7000))}, least: rng.Int64N(keys), skip: &nodeSet{}, want: 1 + rng.IntN(40)}
	q.most = q.least + rng.Int64N(keys)
	q.skip.add(0)
	q.skip.add(window.Node(rng.IntN(3)))
	var want []entry
	for _, e := range slices.Backward(all) {
		if len(want) < q.want && q.least <= e.key && e.key <= q.most && q.Floor <= e.edge && e.edge < q.Ceil && !q.skip.has(e.far) {
			want = append(want, e)
		}
	}
	q.search(&tr.root)
	if q.keepNewest(); !slices.Equal(q.found, want) {
		t.Fatalf("found %v, want %v", q.found, want)
	}
}
