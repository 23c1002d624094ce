package detector_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/window"
)

var (
	windowEdges = flag.Int("window", 10_000_000, "the size of the window in BenchmarkWindowMemory")
	history     = flag.Int("history", 10, "how many windows of edges pass through it")
)

// A stream makes edges a millisecond apart, a batch at a time. Their text is in one
// string for each batch, as a decoder's would be.
type stream struct {
	*rand.Rand
	seq int
	// fill appends the next edge's source, a space, and its destination.
	fill   func(s *stream, text []byte) []byte
	kinds  int
	batch  []window.Edge
	attrs  []window.Attr
	buffer []byte
}

const batchLen = 1000

func newStream(kinds int, fill func(*stream, []byte) []byte) *stream {
	return &stream{Rand: rand.New(rand.NewPCG(1, 2)), fill: fill, kinds: kinds, batch: make([]window.Edge, batchLen), attrs: make([]window.Attr, 2*batchLen)}
}

func account(text []byte, n int) []byte {
	return strconv.AppendInt(append(text, "acc-"...), int64(n), 10)
}

func between(text []byte, src, dst int) []byte { return account(append(account(text, src), ' '), dst) }

func among(accounts int) func(*stream, []byte) []byte {
	return func(s *stream, text []byte) []byte { return between(text, s.IntN(accounts), s.IntN(accounts)) }
}

func (s *stream) next() []window.Edge {
	text := s.buffer[:0]
	first := s.seq
	for ; s.seq < first+batchLen; s.seq++ {
		text = append(strconv.AppendInt(append(text, "0:"...), int64(s.seq), 10), ' ')
		text = append(strconv.AppendInt(append(s.fill(s, text), ' '), int64(1+s.IntN(999)), 10), ".25 k"...)
		text = append(strconv.AppendInt(text, int64(s.IntN(s.kinds)), 10), ' ')
	}
	s.buffer = text
	rest := string(text)
	field := func() (f string) {
		f, rest, _ = strings.Cut(rest, " ")
		return f
	}
	for i := range s.batch {
		s.batch[i] = window.Edge{ID: field(), Src: field(), Dst: field(), Time: int64(first+i) * int64(time.Millisecond), Attrs: s.attrs[2*i:][:2]}
		s.attrs[2*i], s.attrs[2*i+1] = window.Attr{Name: "amount", Value: field()}, window.Attr{Name: "kind", Value: field()}
	}
	return s.batch
}

// run returns the time that the detector takes over the stream's next edges.
func (s *stream) run(tb testing.TB, d *detector.Detector, edges int) (spent time.Duration) {
	tb.Helper()
	for range edges / batchLen {
		batch := s.next()
		start := time.Now()
		if err := d.Append(batch...); err != nil {
			tb.Fatal(err)
		}
		spent += time.Since(start)
	}
	return spent
}

func quietDetector(tb testing.TB, rules string) *detector.Detector {
	tb.Helper()
	return detector.New(compile(tb, rules), detector.Options{
		OnAlert:  func(a detector.Alert) { tb.Fatalf("unexpected alert from %s", a.Rule.Name) },
		OnNotice: func(n detector.Notice) { tb.Fatalf("unexpected notice: %s", n.Message) },
	})
}

// quietRules search on most edges, and fail only at their last term.
const quietRules = `
rules:
  - {name: cycle, match: "(a)-[x]->(b)-[y]->(c)-[z]->(a)", within: 10s, where: x.amount > z.amount + 1000}
  - {name: chain, match: "(a)-[p]->{2,4}(b)", within: 10s, where: p.amount <= prev(p).amount && sum(p.amount) > 5000}
  - {name: fan, match: "(s)-[e]->(hub)", within: 10s, by: [hub], having: count(s) >= 4 && sum(e.amount) > 1e6}
  - {name: star, match: "(s)-[i]->(hub)-[o]->(d)", within: 10s, by: [hub], having: count(s) >= 3 && sum(o.amount) > 1e6}
`

// replayer returns a function that appends one more edge each time, and itself
// allocates nothing.
func replayer(tb testing.TB, d *detector.Detector) func() {
	tb.Helper()
	var edges []window.Edge
	for s := newStream(5, among(5000)); len(edges) < 50_000; s.attrs = make([]window.Attr, 2*batchLen) {
		edges = append(edges, s.next()...)
	}
	n := 0
	next := func() {
		e := edges[n%len(edges):][:1]
		e[0].Time = int64(n) * int64(time.Millisecond)
		if n++; d.Append(e...) != nil {
			tb.Fatal("an edge was refused")
		}
	}
	for range 2 * len(edges) {
		next()
	}
	return next
}

func TestAnEdgeWithoutAnAlertAllocatesNothing(t *testing.T) {
	d := quietDetector(t, quietRules)
	next := replayer(t, d)
	const edges = 50_000
	allocations := testing.AllocsPerRun(1, func() {
		for range edges {
			next()
		}
	})
	// A buffer may still meet a new high-water mark.
	if allocations > edges/1000 {
		t.Errorf("%v allocations for %d edges", allocations, edges)
	}
	for _, rule := range d.Stats().Rules {
		if rule.Steps == 0 {
			t.Errorf("%s never searched", rule.Rule.Name)
		}
	}
}

func BenchmarkEdgeWithoutAlert(b *testing.B) {
	next := replayer(b, quietDetector(b, quietRules))
	b.ReportAllocs()
	for b.Loop() {
		next()
	}
}

// BenchmarkSelectiveRules compares 100 rules with one. Each applies to one kind of
// edge in a hundred, or to one band of amounts.
func BenchmarkSelectiveRules(b *testing.B) {
	for name, selector := range map[string]func(i int) string{
		"kind":   func(i int) string { return fmt.Sprintf(`z.kind == "k%d"`, i) },
		"amount": func(i int) string { return fmt.Sprintf("z.amount >= %d && z.amount < %d", 10*i, 10*i+10) },
	} {
		cost := func(rules int) float64 {
			const edges = 1_000_000
			text := "rules:\n"
			for i := range rules {
				text += fmt.Sprintf("  - {name: r%d, match: '(a)-[x]->(b)-[y]->(c)-[z]->(a)', within: 10s, where: '%s && x.amount > 1000'}\n", i, selector(i))
			}
			return float64(newStream(100, among(5000)).run(b, quietDetector(b, text), edges)) / edges
		}
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				one, hundred := cost(1), cost(100)
				b.ReportMetric(one, "ns/edge-1")
				b.ReportMetric(hundred, "ns/edge-100")
				b.ReportMetric(hundred/one, "ratio")
			}
		})
	}
}

// BenchmarkHub compares a hub of 2,000,000 edges with one of 200,000. Three in five
// edges arrive at the hub, one leaves it, and one joins two of its customers.
func BenchmarkHub(b *testing.B) {
	for name, rule := range map[string]string{
		"fan-in":          "match: '(s)-[e]->(hub)', by: [hub], having: count(s) >= 10 && sum(e.amount) >= 1e15, once_per: 1d",
		"gather-scatter":  "match: '(s)-[i]->(hub)-[o]->(d)', by: [hub], having: count(s) >= 10 && sum(o.amount) >= 1e15, once_per: 1d",
		"cycle":           "match: '(a)-[x]->(b)-[y]->(c)-[z]->(a)', where: x.amount + y.amount + z.amount > 3000",
		"unordered-cycle": "match: '(a)-[p]->{2,5}(a)', order: any, where: sum(p.amount) > 5000",
	} {
		cost := func(hubEdges int) time.Duration {
			s := newStream(1, func(s *stream, text []byte) []byte {
				ends := [2]int{1 + s.IntN(hubEdges/2), 1 + s.IntN(hubEdges/2)}
				if role := s.IntN(5); role > 0 {
					ends[min(role-1, 1)] = 0
				}
				return between(text, ends[0], ends[1])
			})
			runtime.GC()
			return s.run(b, quietDetector(b, "rules: [{name: r, within: 1d, "+rule+"}]"), hubEdges*5/4)
		}
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				small, large := cost(200_000), cost(2_000_000)
				b.ReportMetric(small.Seconds(), "s-200k")
				b.ReportMetric(large.Seconds(), "s-2M")
				b.ReportMetric(float64(large)/float64(small), "ratio")
			}
		})
	}
}

func liveHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// BenchmarkWindowMemory measures the heap when the window first fills, and after
// many more edges, with ever new nodes and ten edges to a node. Its rule
// needs the chains for pairs, and keeps one amount.
func BenchmarkWindowMemory(b *testing.B) {
	edges, later := *windowEdges, *windowEdges*(*history-1)
	for b.Loop() {
		s := newStream(1, func(s *stream, text []byte) []byte {
			return between(text, s.seq/10+s.IntN(1000), s.seq/10+s.IntN(1000))
		})
		before := liveHeap()
		d := quietDetector(b, fmt.Sprintf("rules: [{name: r, match: '(a)-[x]->(b)-[y]->(a)', within: %dms, where: y.amount > 1000}]", edges))
		s.run(b, d, edges)
		b.ReportMetric((liveHeap()-before)/float64(edges), "B/edge-full")
		spent := s.run(b, d, later)
		b.ReportMetric((liveHeap()-before)/float64(edges), "B/edge-later")
		stats := d.Stats()
		b.ReportMetric(float64(stats.WindowBytes)/float64(stats.WindowEdges), "B/edge-reported")
		b.ReportMetric(float64(stats.WindowEdges)/float64(stats.WindowNodes), "edges/node")
		b.ReportMetric(float64(spent)/float64(later), "ns/edge")
	}
}

// BenchmarkSelectiveWindow compares the heap of a 30-day rule that selects one edge in a
// hundred, beside a 1-hour rule on all, with that of 30 days of every edge.
func BenchmarkSelectiveWindow(b *testing.B) {
	const rules = `rules:
  - {name: long, match: '(a)-[x]->(b)-[y]->(a)', within: 30d, where: x.kind == "k0" && y.kind == "k0" && x.amount > y.amount + 1000}
  - {name: short, match: '(a)-[x]->(b)-[y]->(a)', within: 1h, where: x.amount > y.amount + 1000}`
	heap := func(recent time.Duration) float64 {
		s := newStream(100, func(s *stream, text []byte) []byte {
			return between(text, s.seq/10+s.IntN(1000), s.seq/10+s.IntN(1000))
		})
		before, d := liveHeap(), detector.New(compile(b, rules), detector.Options{Recent: recent})
		for range *windowEdges / batchLen {
			batch := s.next()
			for i := range batch {
				batch[i].Time *= int64(30 * 24 * time.Hour / time.Millisecond / time.Duration(*windowEdges))
			}
			if err := d.Append(batch...); err != nil {
				b.Fatal(err)
			}
		}
		defer runtime.KeepAlive(d)
		return liveHeap() - before
	}
	for b.Loop() {
		b.ReportMetric(100*heap(6*time.Hour)/heap(0), "%")
	}
}
