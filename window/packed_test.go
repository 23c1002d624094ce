package window_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/weir/weir/window"
)

// longWindow is enough edges for the oldest third to be packed.
const longWindow = 200_000

// variedEdges changes its kinds of ids, times and values every few thousand edges.
func variedEdges(rng *rand.Rand) (edges []window.Edge) {
	ids := []func(i int) string{
		func(i int) string { return fmt.Sprint(i%4, ":", 99_000+i) },
		func(int) string { return "" },
		func(int) string { return fmt.Sprintf("%x\x00\xff", rng.Uint64()) },
		func(i int) string { return fmt.Sprint(i, strings.Repeat("-", rng.IntN(70))) },
		func(i int) string { return []string{"", fmt.Sprint(i)}[i%2] },
	}
	values := []func() string{
		func() string { return fmt.Sprintf("%d.%02d", rng.IntN(1000), rng.IntN(100)) },
		func() string { return "7" },
		func() string { return []string{"", "wire", "-288230376151711743", "288230376151711743"}[rng.IntN(4)] },
	}
	gaps, now := []int64{0, 1, 6e6, 86400e9}, int64(math.MinInt64)
	for i := range longWindow {
		if now += gaps[i/1700%len(gaps)] * rng.Int64N(3); i == 5000 {
			now = 0
		}
		e := window.Edge{ID: ids[i/2500%len(ids)](i), Src: fmt.Sprint(i % 50), Dst: "hub", Time: now}
		for column, name := range []string{"x", "y"} {
			if value := values[(i/3100+column)%len(values)](); value != "" {
				e.Attrs = append(e.Attrs, window.Attr{Name: name, Value: value})
			}
		}
		edges = append(edges, e)
	}
	return edges
}

func filled(t *testing.T, edges []window.Edge) *window.Log {
	t.Helper()
	log := window.New("x", "y")
	if _, err := log.Append(edges...); err != nil {
		t.Fatal(err)
	}
	return log
}

func checkSame(t *testing.T, got, want *window.Log) {
	t.Helper()
	for s := got.Tail(); s < got.Head(); s++ {
		if a, b := got.Edge(s), want.Edge(s); a.ID != b.ID || a.Time != b.Time || !slices.Equal(a.Attrs, b.Attrs) {
			t.Fatalf("edge %d is %+v, want %+v", s, a, b)
		}
	}
}

func TestPackingChangesNothingThatIsRead(t *testing.T) {
	edges := variedEdges(rand.New(rand.NewPCG(1, 0)))
	packed, plain := filled(t, edges), filled(t, edges)
	packed.Evict(0)
	checkSame(t, packed, plain)
	_, small := packed.Size()
	if _, large := plain.Size(); small > large*98/100 {
		t.Errorf("%d bytes became %d", large, small)
	}
	for _, span := range []int64{1, 1e10, 1e18} {
		got, want := make([]window.Seq, longWindow-9), make([]window.Seq, longWindow-9)
		packed.Horizons(got, 9, span)
		if plain.Horizons(want, 9, span); !slices.Equal(got, want) {
			t.Errorf("the horizons of %d differ", span)
		}
	}

	for _, log := range []*window.Log{packed, plain} {
		log.Set(3000, 1, "changed")
		log.Cut(20_500)
		if _, err := log.Append(edges[20_500:]...); err != nil {
			t.Fatal(err)
		}
	}
	packed.Evict(1500)
	checkSame(t, packed, plain)
}

func TestARepeatOfAPackedEdgeIsRefused(t *testing.T) {
	edges := make([]window.Edge, longWindow)
	for i := range edges {
		edges[i] = window.Edge{ID: fmt.Sprint("t", i), Src: fmt.Sprint(i), Dst: fmt.Sprint(i + 1)}
	}
	log := filled(t, edges)
	log.Evict(0)
	if _, err := log.Append(edges[5]); !errors.Is(err, window.ErrDuplicate) {
		t.Errorf("got %v", err)
	}
}
