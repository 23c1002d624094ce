package enrich_test

import (
	"bytes"
	"flag"
	"io"
	"math/rand/v2"
	"os"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/weir/weir/detector/internal/enrich"
	"github.com/weir/weir/window"
)

const day = 24 * time.Hour

var pairCount = history{of: "(src)-[h]->(dst)", value: "count(h)", within: 90 * day}

func payment(src, dst int, at time.Duration) window.Edge {
	return window.Edge{Src: strconv.Itoa(src), Dst: strconv.Itoa(dst), Time: int64(at), Attrs: []window.Attr{{Name: "amount", Value: "10"}}}
}

// flow adds edges as a detector would, keeping none in the log.
func (r *rig) flow(tb testing.TB, n int, edge func(i int) window.Edge, check func(i int)) {
	edges := make([]window.Edge, 0, 1000)
	for first := 0; first < n; first += len(edges) {
		for edges = edges[:0]; len(edges) < min(cap(edges), n-first); {
			edges = append(edges, edge(first+len(edges)))
		}
		r.add(tb, edges...)
		for i := 0; i < len(edges) && check != nil; i++ {
			check(first + i)
		}
		r.Settle(r.log.Head())
		r.log.Evict(r.log.Head())
	}
}

func heapBytes() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestManyKeysComeAndGoWhileSnapshotsAreWritten(t *testing.T) {
	const edges, span = 150_000, 30_000
	r, rng := newRig(t, history{of: "(src)-[h]->(dst)", value: "count(h)", within: span}), rand.New(rand.NewPCG(1, 0))
	var pairs [edges][2]int
	counts := map[[2]int]int{}
	written := make(chan error, 1)
	written <- nil
	r.flow(t, edges, func(i int) window.Edge {
		if i%40_000 == 0 {
			if err := <-written; err != nil {
				t.Fatal(err)
			}
			go func(s *enrich.Snapshot) {
				defer s.Close()
				written <- s.Write(io.Discard)
			}(r.Snapshot(r.log.Head()))
		}
		pairs[i] = [2]int{rng.IntN(250), rng.IntN(250)}
		return payment(pairs[i][0], pairs[i][1], time.Duration(i))
	}, func(i int) {
		if i >= span {
			counts[pairs[i-span]]--
		}
		if got, want := r.value(i, 0), strconv.Itoa(counts[pairs[i]]); got != want {
			t.Fatalf("edge %d: got %s, want %s", i, got, want)
		}
		counts[pairs[i]]++
	})
}

func TestMemoryFollowsTheEdgesCovered(t *testing.T) {
	const span = 10_000
	for _, h := range []history{
		{of: "(src)-[h]->(dst)", value: "count(h)", within: span},
		{of: "(src)-[h]-(*o)", value: "count(o)", within: span},
		{of: "(src)-[h]->(*)", value: "last(h).amount", within: day, maxBytes: 1 << 20},
	} {
		r, now := newRig(t, h), 0
		edge := func(int) window.Edge { now++; return payment(now/2, now, time.Duration(now)) }
		r.flow(t, 5*span, edge, nil)
		before := heapBytes()
		r.flow(t, 20*span, edge, nil)
		if grown := heapBytes() - before; grown > 500_000 {
			t.Errorf("%+v grew by %d bytes", h, grown)
		}
		runtime.KeepAlive(r)
	}
}

func TestAtItsLimitAHistoryIsUnknownUntilItIsWholeAgain(t *testing.T) {
	r := newRig(t, history{of: "(src)-[h]->(*)", value: "count(h)", within: 100, maxBytes: 26 + 3*6})
	var notices []enrich.Notice
	var got []string
	for i, at := range []time.Duration{0, 1, 2, 3, 4, 100, 102, 104} {
		notices = append(notices, r.add(t, payment(1, 2, at))...)
		got = append(got, r.value(i, 0))
	}
	if want := "0,1,2,3,,,3,2"; strings.Join(got, ",") != want {
		t.Errorf("got %q, want %s", got, want)
	}
	if len(notices) != 1 || notices[0].Edge != 3 || !strings.Contains(notices[0].Message, "max_memory") {
		t.Errorf("notices: %+v", notices)
	}
}

func TestReloadKeepsUnchangedHistories(t *testing.T) {
	sum := history{of: "(src)-[h]->(*)", value: "sum(h.amount)", within: day}
	r := newRig(t, pairCount, sum)
	r.add(t, payment(1, 2, 0), payment(1, 2, 1))
	sum.within, sum.warmUp = 2*day, 5
	definitions := []*enrich.Definition{pairCount.compile(t, "h0"), sum.compile(t, "h1")}
	if !r.Computes(definitions[:1]) || r.Computes(definitions) {
		t.Error("Computes does not tell the changed history from the other")
	}
	r.Reload(definitions, r.columns)
	r.add(t, payment(1, 2, 6), payment(1, 2, 11))
	if got := []string{r.value(2, 0), r.value(2, 1), r.value(3, 1)}; strings.Join(got, ",") != "2,,10" {
		t.Errorf("got %q", got)
	}
	r.rewind(1) // to before the new history began
	r.add(t, payment(1, 2, 1), payment(1, 2, 6))
	if got := []string{r.value(2, 0), r.value(2, 1)}; strings.Join(got, ",") != "2,10" {
		t.Errorf("after a rewind, got %q", got)
	}
}

var rewrite = flag.Bool("rewrite", false, "write the sample snapshot, for a new version of the format")

func sampleRig(t *testing.T) *rig {
	definitions := []history{
		pairCount, {of: "(*o)-[h]->(dst)", value: "count(o)", within: 100}, {of: "(src)-[h]->(*)", same: "amount", value: "max(h.amount)", within: day},
	}
	return newRig(t, definitions...)
}

func TestTheStoredSnapshotOpens(t *testing.T) {
	const path = "testdata/snapshot-v1"
	if *rewrite {
		r, saved := sampleRig(t), new(bytes.Buffer)
		r.flow(t, 300, func(i int) window.Edge { return payment(i%7, i%2, time.Duration(i)) }, nil)
		if err := r.Snapshot(300).Write(saved); err != nil || os.WriteFile(path, saved.Bytes(), 0o644) != nil {
			t.Fatal("cannot write the sample")
		}
	}
	sample, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	r := sampleRig(t)
	if err := r.Restore(bytes.NewReader(sample)); err != nil {
		t.Fatal(err)
	}
	r.add(t, payment(0, 0, 300))
	if got := []string{r.value(0, 0), r.value(0, 1), r.value(0, 2)}; strings.Join(got, ",") != "22,7,10" {
		t.Errorf("got %q", got)
	}

	for length := 0; length < len(sample); length += 37 {
		r := sampleRig(t)
		err := r.Restore(bytes.NewReader(sample[:length]))
		if r.add(t, payment(0, 0, 300)); err == nil || r.value(0, 0) != "0" {
			t.Fatalf("cut to %d bytes: the error is %v, and the count %s", length, err, r.value(0, 0))
		}
		// Not all damage can be seen without a checksum, but none may cause a panic.
		damaged, r := bytes.Clone(sample), sampleRig(t)
		damaged[length] ^= 0x55
		_ = r.Restore(bytes.NewReader(damaged))
		r.flow(t, 2, func(i int) window.Edge { return payment(0, 0, time.Duration(i+1)*89*day) }, nil)
	}
}

// BenchmarkHub shows that an edge costs the same however many its account has.
func BenchmarkHub(b *testing.B) {
	for _, value := range []string{"count(h)", "count(o)", "sum(h.amount)", "avg(h.amount)", "stddev(h.amount)", "max(h.amount)"} {
		for _, edges := range []int{200_000, 2_000_000} {
			b.Run(value+"/"+strconv.Itoa(edges), func(b *testing.B) {
				rng, stream := rand.New(rand.NewPCG(1, 0)), make([]window.Edge, edges)
				for i := range stream {
					stream[i] = payment(0, 1+rng.IntN(50_000), time.Duration(i)*time.Second)
					stream[i].Attrs[0].Value = strconv.Itoa(rng.IntN(10_000)) + ".25"
				}
				for b.Loop() {
					r := newRig(b, history{of: "(src)-[h]->(*o)", value: value, within: time.Duration(edges/2) * time.Second})
					r.flow(b, edges, func(i int) window.Edge { return stream[i] }, nil)
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*edges), "ns/edge")
			})
		}
	}
}

var covered = flag.Int("covered", 5_000_000, "the number of edges that BenchmarkPairMemory covers")

// BenchmarkPairMemory measures a count by pair after a quarter of its edges have turned over.
// Times have nanoseconds, and with many accounts no pair repeats, which is the worst case.
func BenchmarkPairMemory(b *testing.B) {
	for name, accounts := range map[string]int{"new-pairs": 1 << 40, "five-edges-a-pair": 0} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				rng, gap, before := rand.New(rand.NewPCG(1, 0)), pairCount.within/time.Duration(*covered), heapBytes()
				r := newRig(b, pairCount)
				r.flow(b, *covered/4*5, func(i int) window.Edge {
					return payment(rng.IntN(max(accounts, *covered/5)), 0, time.Duration(i)*gap+time.Duration(rng.Int64N(int64(gap))))
				}, nil)
				b.ReportMetric(float64(heapBytes()-before)/float64(r.Stats()[0].Entries), "B/edge")
			}
		})
	}
}
