package enrich_test

import (
	"bytes"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/enrich"
	"github.com/weir/weir/detector/internal/syntax"
	"github.com/weir/weir/internal/cores"
	"github.com/weir/weir/window"
)

// A history is a definition as a user would write it.
type history struct {
	of, value, where, same string
	within, warmUp         time.Duration
	maxBytes               int64
}

func (h history) compile(tb testing.TB, name string) *enrich.Definition {
	tb.Helper()
	must := func(err *syntax.Error) {
		if err != nil {
			tb.Fatalf("%+v: %v", h, err)
		}
	}
	compiled, scope := &enrich.History{Within: h.within, WarmUp: h.warmUp, MaxBytes: h.maxBytes}, &cond.Scope{}
	if h.maxBytes == 0 {
		compiled.MaxBytes = enrich.DefaultMaxBytes
	}
	edge, err := syntax.ParseSingleEdge(h.of)
	must(err)
	names := compiled.SetPattern(edge)
	compiled.Value, err = scope.HistoryValue(h.value, names)
	must(err)
	if h.where != "" {
		compiled.Where, err = scope.EdgeCondition(h.where, names)
		must(err)
	}
	for field := range strings.FieldsSeq(h.same) {
		compiled.Same = append(compiled.Same, scope.Field(field))
	}
	h.warmUp = 0
	return &enrich.Definition{Name: name, ID: fmt.Sprint(h), StateID: fmt.Sprint(h), Reads: scope.Attributes, History: compiled}
}

// mirrored asks of dst what h asks of src, and the other way round.
func (h history) mirrored() history {
	h.of = strings.NewReplacer("src", "dst", "dst", "src").Replace(h.of)
	return h
}

// A rig is an enricher and its log. The histories are named h0, h1 and so on.
type rig struct {
	*enrich.Enricher
	log     *window.Log
	columns []string
}

func newRig(tb testing.TB, histories ...history) *rig {
	r := &rig{columns: []string{"amount", "kind"}}
	var definitions []*enrich.Definition
	for i, h := range histories {
		definitions = append(definitions, h.compile(tb, "h"+strconv.Itoa(i)))
		r.columns = append(r.columns, definitions[i].Name)
		if h.warmUp = histories[0].warmUp; h == histories[0].mirrored() && strings.Count(h.of, "*") == 1 {
			definitions[i].StateID = definitions[0].StateID
		}
	}
	r.log = window.New(r.columns...)
	r.Enricher = enrich.New(definitions, r.log, r.columns)
	r.Workers, r.Parallel = 2, cores.Run
	return r
}

func (r *rig) add(tb testing.TB, edges ...window.Edge) []enrich.Notice {
	from := r.log.Head()
	if _, err := r.log.Append(edges...); err != nil {
		tb.Fatal(err)
	}
	return r.Fill(from, r.log.Head())
}

// rewind leaves the log with edges that have nothing in common with those it had.
func (r *rig) rewind(to int) {
	r.Rewind(window.Seq(to))
	*r.log = *window.New(r.columns...)
	for i := range to {
		_, _ = r.log.Append(window.Edge{Src: "gone", Dst: "gone", Time: math.MinInt64 + int64(i)})
	}
}

func (r *rig) value(edge, history int) string {
	return string(r.log.Text(r.log.Value(window.Seq(edge), 2+history)))
}

func attr(e window.Edge, name string) string {
	if name == "time" {
		return big.NewRat(e.Time, 1e9).FloatString(9)
	}
	if i := slices.IndexFunc(e.Attrs, func(a window.Attr) bool { return a.Name == name }); i >= 0 {
		return e.Attrs[i].Value
	}
	return ""
}

func number(text string) *big.Rat {
	if text == "" || text[0] > '9' {
		return nil
	}
	r, _ := new(big.Rat).SetString(text)
	return r
}

func canonical(text string) string {
	if n := number(text); n != nil {
		return n.String()
	}
	return text
}

var (
	ofParts    = regexp.MustCompile(`^\(\*?(\w*)\)-\[h\]-(>?)\(\*?(\w*)\)$`)
	valueParts = regexp.MustCompile(`^(\w+)\((\w)(?:\.(\w+))?\)(?:\.(\w+))?$`)
)

// earlier returns the edges that the history of the last edge covers, and the nodes named o.
func (h history) earlier(log []window.Edge) (edges []window.Edge, others map[string]bool) {
	now, of := log[len(log)-1], ofParts.FindStringSubmatch(h.of)
	others = map[string]bool{}
	fits := func(left, right string) bool {
		bound := map[string]string{"src": now.Src, "dst": now.Dst}
		for _, end := range [][2]string{{of[1], left}, {of[3], right}} {
			if node, ok := bound[end[0]]; ok && end[0] != "" && node != end[1] {
				return false
			}
			bound[end[0]] = end[1]
		}
		others[bound["o"]] = true
		return true
	}
	for _, old := range log[:len(log)-1] {
		differs := func(name string) bool { return canonical(attr(old, name)) != canonical(attr(now, name)) }
		if now.Time-old.Time >= int64(h.within) || slices.ContainsFunc(strings.Fields(h.same), differs) || h.where != "" && attr(old, "kind") != "wire" {
			continue
		}
		if forward, backward := fits(old.Src, old.Dst), of[2] == "" && fits(old.Dst, old.Src); forward || backward {
			edges = append(edges, old)
		}
	}
	return edges, others
}

// model works out the history of the last edge from the whole log.
func (h history) model(log []window.Edge) string {
	now := log[len(log)-1]
	if now.Time-log[0].Time < int64(h.warmUp) || slices.ContainsFunc(strings.Fields(h.same), func(name string) bool { return attr(now, name) == "" }) {
		return ""
	}
	edges, others := h.earlier(log)
	parts := valueParts.FindStringSubmatch(h.value)
	distinct := map[string]bool{}
	var numbers []*big.Rat
	for _, e := range edges {
		if text := attr(e, parts[3]); text != "" {
			distinct[canonical(text)] = true
		}
		if n := number(attr(e, parts[3])); n != nil {
			numbers = append(numbers, n)
		}
	}
	switch fn := parts[1]; {
	case h.value == "count(h)":
		return strconv.Itoa(len(edges))
	case h.value == "count(o)":
		return strconv.Itoa(len(others))
	case fn == "count":
		return strconv.Itoa(len(distinct))
	case fn == "first" && len(edges) > 0:
		return attr(edges[0], parts[4])
	case fn == "last" && len(edges) > 0:
		return attr(edges[len(edges)-1], parts[4])
	default:
		return fold(fn, numbers)
	}
}

func fold(fn string, numbers []*big.Rat) string {
	sum, squares := new(big.Rat), new(big.Rat)
	for _, n := range numbers {
		sum.Add(sum, n)
	}
	if fn == "sum" {
		return sum.String()
	} else if len(numbers) == 0 {
		return ""
	}
	count := big.NewRat(int64(len(numbers)), 1)
	switch mean := sum.Quo(sum, count); fn {
	case "min":
		return slices.MinFunc(numbers, (*big.Rat).Cmp).String()
	case "max":
		return slices.MaxFunc(numbers, (*big.Rat).Cmp).String()
	case "avg":
		return mean.String()
	default:
		for _, n := range numbers {
			d := new(big.Rat).Sub(n, mean)
			squares.Add(squares, d.Mul(d, d))
		}
		variance, _ := squares.Quo(squares, count).Float64()
		return new(big.Rat).SetFloat64(math.Sqrt(variance)).String()
	}
}

func (h history) agrees(got, want string) bool {
	a, b := number(got), number(want)
	if rounds := strings.HasPrefix(h.value, "avg") || strings.HasPrefix(h.value, "stddev"); !rounds || a == nil || b == nil {
		return canonical(got) == canonical(want)
	}
	x, _ := a.Float64()
	y, _ := b.Float64()
	return math.Abs(x-y) <= 6e-15*math.Abs(y)
}

func pick[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

func randomHistory(rng *rand.Rand) history {
	h := history{
		of: pick(rng, "(src)-[h]->(dst)", "(dst)-[h]->(src)", "(src)-[h]-(dst)", "(src)-[h]->(src)", "(src)-[h]->(*o)", "(*o)-[h]->(src)",
			"(*o)-[h]->(dst)", "(dst)-[h]-(*o)", "(*o)-[h]-(src)", "(*o)-[h]->(*)", "(*)-[h]-(*o)", "(*o)-[h]->(*o)"),
		value: pick(rng, "count(h)", "count(o)", "count(h.kind)", "count(h.amount)", "sum(h.amount)", "avg(h.amount)", "stddev(h.amount)", "min(h.amount)",
			"max(h.amount)", "max(h.time)", "avg(h.time)", "first(h).amount", "last(h).amount", "first(h).kind", "last(h).time"),
		where: pick(rng, "", "", `h.kind == "wire"`), same: pick(rng, "", "", "", "kind", "amount kind"),
		within: pick[time.Duration](rng, 1, 2e9, 15e9, 60e9, 200e9), warmUp: pick[time.Duration](rng, 0, 0, 0, 5e9),
	}
	if h.value == "count(o)" && !strings.Contains(h.of, "o") {
		h.value = "count(h)"
	}
	return h
}

func randomEdges(rng *rand.Rand, n, nodes int, after int64) (edges []window.Edge) {
	for range n {
		after += pick[int64](rng, 0, 0, 1e9, 1e9, 1e9, 2e9, pick[int64](rng, 0, 0, 0, 1, 1e6))
		amount := pick(rng, "", "n/a", "100", "100.0", "1e2", "-3.25", "123456789012345678901.5", "0.000001", strconv.Itoa(rng.IntN(999)), strconv.Itoa(rng.IntN(999))+".5")
		edges = append(edges, window.Edge{
			Src: strconv.Itoa(rng.IntN(nodes)), Dst: strconv.Itoa(rng.IntN(nodes)), Time: after,
			Attrs: []window.Attr{{Name: "amount", Value: amount}, {Name: "kind", Value: pick(rng, "", "wire", "wire", "cash", "a kind with a long name")}},
		})
	}
	return edges
}

// A trial appends, rewinds, settles and restarts at random.
type trial struct {
	*testing.T
	*rig
	rng       *rand.Rand
	histories []history
	// stream is every edge so far. The rig's log starts at stream[offset].
	stream          []window.Edge
	offset, settled int
	limited         bool
}

func (t *trial) append(nodes int) {
	after := int64(-20e9)
	if len(t.stream) > 0 {
		after = t.stream[len(t.stream)-1].Time
	}
	edges := randomEdges(t.rng, pick(t.rng, 1, 5, 40, 150), nodes, after)
	t.limited = len(t.add(t, edges...)) > 0 || t.limited
	for _, edge := range edges {
		t.stream = append(t.stream, edge)
		if t.rng.IntN(12) > 0 { // the model is slow, and a wrong state shows later too
			continue
		}
		for i, h := range t.histories {
			got, want := t.value(len(t.stream)-1-t.offset, i), h.model(t.stream)
			if mayBeUnknown := h.maxBytes > 0 && t.limited; !h.agrees(got, want) && (got != "" || !mayBeUnknown) {
				t.Fatalf("edge %d, %+v: got %q, want %q", len(t.stream)-1, h, got, want)
			}
		}
	}
}

func (t *trial) unsettled() int { return t.settled + t.rng.IntN(len(t.stream)-t.settled+1) }

// restart goes on from a snapshot that is written only after more edges have come.
func (t *trial) restart(nodes int) {
	at := t.unsettled()
	snapshot := t.Snapshot(window.Seq(at - t.offset))
	defer snapshot.Close()
	for range 2 {
		t.append(nodes)
		t.Settle(t.log.Head())
	}
	var saved bytes.Buffer
	if err := snapshot.Write(&saved); err != nil {
		t.Fatal(err)
	}
	t.rig, t.stream, t.offset, t.settled = newRig(t, t.histories...), t.stream[:at], at, at
	if err := t.Restore(&saved); err != nil {
		t.Fatal(err)
	}
}

func TestHistoriesAgreeWithTheModel(t *testing.T) {
	for seed := range uint64(30) {
		t.Run(strconv.Itoa(int(seed)), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(seed, 0))
			histories := []history{randomHistory(rng), randomHistory(rng), randomHistory(rng), randomHistory(rng)}
			histories[3].maxBytes = pick[int64](rng, 300, 2000)
			twin := pick(rng, histories[0], histories[0].mirrored())
			twin.warmUp = 9e9
			histories = append(histories, twin)
			tr, nodes := &trial{T: t, rig: newRig(t, histories...), rng: rng, histories: histories}, pick(rng, 2, 5, 20)
			for len(tr.stream) < 700 {
				switch tr.append(nodes); rng.IntN(8) {
				case 0, 1, 2:
					tr.stream = tr.stream[:tr.unsettled()]
					tr.rewind(len(tr.stream) - tr.offset)
				case 3, 4:
					tr.settled = tr.unsettled()
					tr.Settle(window.Seq(tr.settled - tr.offset))
				case 5:
					tr.restart(nodes)
				}
			}
		})
	}
}
