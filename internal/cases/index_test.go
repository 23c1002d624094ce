package cases

import (
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/sink"
	"github.com/weir/weir/window"
)

var (
	ring  = &detector.Rule{Name: "ring", Severity: "high"}
	relay = &detector.Rule{Name: "relay", Severity: "low"}
	fan   = &detector.Rule{Name: "fan", Severity: "critical", Tags: []string{"mule", "aml"}, Hash: "0123456789ab"}
)

// pay returns the edge tx-n, n seconds after the epoch. attrs are names and values.
func pay(n int, src, dst string, attrs ...string) window.Edge {
	e := window.Edge{ID: "tx-" + strconv.Itoa(n), Src: src, Dst: dst, Time: int64(n) * 1e9}
	for pair := range slices.Chunk(attrs, 2) {
		e.Attrs = append(e.Attrs, window.Attr{Name: pair[0], Value: pair[1]})
	}
	return e
}

func alert(id string, rule *detector.Rule, edges ...window.Edge) *detector.Alert {
	a := &detector.Alert{ID: id, Rule: rule, EdgeCount: len(edges)}
	for _, e := range edges {
		a.Edges, a.End = append(a.Edges, detector.MatchedEdge{Edge: e}), e.Time
	}
	return a
}

func indexOf(alerts ...*detector.Alert) *Index {
	x := NewIndex(0)
	for i, a := range alerts {
		x.Add(a, uint64(i+1))
	}
	return x
}

func printed(t *testing.T, x *Index, style sink.Style) string {
	t.Helper()
	var out strings.Builder
	p := sink.NewPrinter(&out, style)
	for _, id := range x.Chronological() {
		c, _ := x.Case(id, 0)
		if err := Print(p, &c); err != nil {
			t.Fatal(err)
		}
	}
	if err := p.Flush(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func same[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Fatalf("%s (-want +got):\n%s", what, diff)
	}
}

// Links and tickets hold case ids, so the one below must never change.
func TestTheFormsOfACase(t *testing.T) {
	e1, e2, e3 := pay(1, "a", "b", "amount", "0.10"), pay(2, "b", "c", "amount", "0.7"), pay(3, "c", "a", "amount", "5", "currency", "<€>")
	x := indexOf(alert("r1", relay, e1, e2), alert("r2", relay, e2, e3), alert("g", ring, e1, e2, e3))
	same(t, "JSON", printed(t, x, sink.Style{}), `{"id":"a80db9c35d9158eae67fa58728875c26","severity":"high",`+
		`"start":"1970-01-01T00:00:01Z","end":"1970-01-01T00:00:03Z","rules":["relay","ring"],`+
		`"money":[{"amount":0.80},{"amount":5,"currency":"<€>"}],"alert_count":3,"edge_count":3,"account_count":3,"accounts":["a","b","c"],`+
		`"parts":[{"rule":"relay","severity":"low","alert_count":2,"edge_count":3,"latest_alert":"r2"},`+
		`{"rule":"ring","severity":"high","alert_count":1,"edge_count":3,"latest_alert":"g"}],"alerts":["r1","g","r2"],"edges":[`+
		`{"id":"tx-1","src":"a","dst":"b","time":"1970-01-01T00:00:01Z","attrs":{"amount":0.10},"rules":["relay","ring"]},`+
		`{"id":"tx-2","src":"b","dst":"c","time":"1970-01-01T00:00:02Z","attrs":{"amount":0.7},"rules":["relay","ring"]},`+
		`{"id":"tx-3","src":"c","dst":"a","time":"1970-01-01T00:00:03Z","attrs":{"amount":5,"currency":"\u003c€\u003e"},"rules":["relay","ring"]}]}`+"\n")
	text := printed(t, x, sink.Style{Text: true})
	for _, want := range []string{"● HIGH  case", "3 edges in 2s", "3 alerts on 3 accounts, moving 0.80 and 5 <€>: relay (2), ring.", "b → c"} {
		if !strings.Contains(text, want) {
			t.Errorf("no %q in:\n%s", want, text)
		}
	}
}

func TestJoinedCasesAnswerToBothIDs(t *testing.T) {
	e1, e2, e3, e4 := pay(1, "a", "b"), pay(2, "c", "d"), pay(3, "b", "c"), pay(4, "a", "b")
	x := NewIndex(0)
	first, second := x.Add(alert("1", relay, e1), 1), x.Add(alert("2", fan, e2), 2)
	if first.ID == second.ID {
		t.Fatalf("got %+v and %+v, want two cases", first, second)
	}
	same(t, "the join", x.Add(alert("3", ring, e1, e2, e3), 3), Change{ID: first.ID, Former: []ID{second.ID}})
	same(t, "a repeat", x.Add(alert("2", fan, e2), 4), Change{ID: first.ID, Repeat: true})
	same(t, "the same accounts, but another edge", x.AlertCount(x.Add(alert("4", relay, e4), 5).ID), 1)
	for _, id := range []ID{first.ID, second.ID, AlertID("2")} {
		s, _ := x.Summary(id)
		same(t, "the joined case", []any{s.ID, s.AlertCount, s.Severity}, []any{first.ID, 3, "critical"})
	}
	same(t, "the second case before the join",
		[]any{x.AlertsAsOf(AlertID("2")), x.RulesAsOf(AlertID("2")), x.EdgeIDsAsOf(AlertID("2"))}, []any{1, []string{"fan"}, []string{"tx-2"}})
}

func TestAlertsOfTwoGraphsMayShareAnID(t *testing.T) {
	one, other := alert("1", fan, pay(1, "a", "b")), alert("1", fan, pay(2, "a", "b"))
	x := indexOf(one, other, other, one)
	x.trim(x.bytes())
	same(t, "the alerts", x.Stats().Alerts, 2)
	for _, id := range x.Chronological() {
		c, _ := x.Case(id, 0)
		byAlert, _ := x.Resolve(c.LastAlert)
		same(t, "a case", []any{c.Alerts, byAlert}, []any{[]string{"1"}, id})
	}
}

// randomAlerts draws on edges that tie in time, loop, and differ from alert to alert
// in their attributes.
func randomAlerts(r *rand.Rand) []*detector.Alert {
	edges := make([]window.Edge, 20+r.IntN(1500))
	for i := range edges {
		edges[i] = pay(i, "n"+strconv.Itoa(r.IntN(40)), "n\xff"+strconv.Itoa(r.IntN(40)), "currency", []string{"EUR", "USD"}[i%2], "amount", strconv.Itoa(i)+".25")
		if edges[i].Time = int64(i / 4); i%9 == 0 {
			edges[i].Dst = edges[i].Src
		}
	}
	alerts := make([]*detector.Alert, 1+r.IntN(600))
	for i := range alerts {
		var own []window.Edge
		for _, e := range slices.Sorted(slices.Values(r.Perm(len(edges))[:r.IntN(5)])) {
			own = append(own, edges[e])
			own[len(own)-1].Attrs = edges[e].Attrs[r.IntN(3):]
		}
		alerts[i] = alert(fmt.Sprintf("%032x", i), []*detector.Rule{ring, relay, fan}[r.IntN(3)], own...)
	}
	return alerts
}

// components groups alerts by the definition, and returns each group's sorted ids.
func components(alerts []*detector.Alert) (groups [][]string) {
	byEdge, seen := map[string][]*detector.Alert{}, map[string]bool{}
	for _, a := range alerts {
		for _, e := range a.Edges {
			byEdge[e.ID] = append(byEdge[e.ID], a)
		}
	}
	for _, start := range alerts {
		var ids []string
		for queue := []*detector.Alert{start}; len(queue) > 0; queue = queue[1:] {
			if a := queue[0]; !seen[a.ID] {
				seen[a.ID], ids = true, append(ids, a.ID)
				for _, e := range a.Edges {
					queue = append(queue, byEdge[e.ID]...)
				}
			}
		}
		if slices.Sort(ids); ids != nil {
			groups = append(groups, ids)
		}
	}
	slices.SortFunc(groups, slices.Compare)
	return groups
}

func TestCasesAreTheComponentsInAnyOrder(t *testing.T) {
	large := 0
	for seed := range uint64(25) {
		r := rand.New(rand.NewPCG(seed, 0))
		alerts, what := randomAlerts(r), fmt.Sprint("seed ", seed)
		x := NewIndex(0)
		var everID []ID
		for i, a := range alerts {
			everID = append(everID, x.Add(a, uint64(i+1)).ID)
		}
		large += len(x.totals)
		var groups [][]string
		for id := range x.Recent(Filter{}, 0) {
			c, _ := x.Case(id, 0)
			groups = append(groups, slices.Sorted(slices.Values(c.Alerts)))
			checkTotals(t, what, x, &c)
		}
		slices.SortFunc(groups, slices.Compare)
		same(t, what, groups, components(alerts))
		for i, id := range everID {
			byOldID, ok := x.Resolve(id)
			byAlert, _ := x.Resolve(AlertID(alerts[i].ID))
			same(t, what+": an old id", ok && byOldID == byAlert, true)
		}

		want := printed(t, x, sink.Style{})
		x.trim(x.bytes())
		same(t, what+", copied", printed(t, x, sink.Style{}), want)

		r.Shuffle(len(alerts), func(i, j int) { alerts[i], alerts[j] = alerts[j], alerts[i] })
		shuffled := NewIndex(0)
		for i, a := range alerts {
			published, err := sink.DecodeAlert(sink.AppendAlert(nil, a, 0))
			same(t, what, err, nil)
			if shuffled.Add(&published, uint64(i+1)); i == len(alerts)/2 {
				shuffled.trim(shuffled.bytes())
			}
		}
		same(t, what+", shuffled and published", printed(t, shuffled, sink.Style{}), want)
	}
	if large == 0 {
		t.Error("no case was large enough to keep totals")
	}
}

// checkTotals compares a case's figures with its lists.
func checkTotals(t *testing.T, what string, x *Index, c *Case) {
	t.Helper()
	accounts, sums := map[string]bool{}, map[string]float64{}
	for _, e := range c.Edges {
		accounts[e.Src], accounts[e.Dst] = true, true
		if amount, err := strconv.ParseFloat(string(e.Attrs["amount"]), 64); err == nil {
			sums[string(e.Attrs["currency"])] += amount
		}
	}
	got := map[string]float64{}
	for _, sum := range c.Money {
		got[sum.Currency], _ = strconv.ParseFloat(string(sum.Amount), 64)
	}
	same(t, what+": money", got, sums)
	same(t, what+": accounts", slices.Sorted(slices.Values(c.Accounts)), slices.Sorted(maps.Keys(accounts)))
	same(t, what+": counts", []int{c.AlertCount, c.EdgeCount, c.AccountCount}, []int{len(c.Alerts), len(c.Edges), len(accounts)})
	s, _ := x.Summary(c.ID)
	same(t, what+": busiest", s.Accounts, c.Accounts[:min(len(c.Accounts), busiestAccounts)])
}

func TestMoneyIsExact(t *testing.T) {
	for amounts, want := range map[string]string{
		"0.1 0.7": `[{"amount":0.80}]`, "1e3 2.5E-3": `[{"amount":1000.0025}]`, "-0.05 0.01": `[{"amount":-0.04}]`, "1.50 1.50": `[{"amount":3}]`,
		"9007199254740992 1": `[{"amount":"9007199254740993"}]`, "n/a 007 1e999": `[]`, "n/a 4": `[{"amount":4}]`,
	} {
		var edges []window.Edge
		for i, amount := range strings.Fields(amounts) {
			edges = append(edges, pay(i, "a", "b", "amount", amount))
		}
		s, _ := indexOf(alert("1", fan, edges...)).Summary(AlertID("1"))
		got, _ := json.Marshal(s.Money)
		same(t, amounts, string(got), want)
	}
}

func TestFiltersAndSearch(t *testing.T) {
	x := indexOf(alert("1", ring, pay(1, "Ann", "hub")), alert("2", relay, pay(2, "hub", "anna")), alert("3", fan, pay(3, "bob", "bob")),
		alert("4", relay, pay(1, "Ann", "hub"), pay(4, "hub", "cy")))
	seqs := func(f Filter, before uint64) (found []uint64) {
		for _, seq := range x.Recent(f, before) {
			found = append(found, seq)
		}
		return found
	}
	same(t, "all", seqs(Filter{}, 0), []uint64{4, 3, 2})
	same(t, "the next page", seqs(Filter{}, 3), []uint64{2})
	same(t, "at least high", seqs(Filter{MinSeverity: "high"}, 0), []uint64{4, 3})
	same(t, "a rule", seqs(Filter{Rules: []string{"relay"}}, 0), []uint64{4, 2})
	same(t, "a tag", seqs(Filter{Tags: []string{"other", "aml"}}, 0), []uint64{3})
	same(t, "an account", seqs(Filter{Account: "hub"}, 0), []uint64{4, 2})
	same(t, "a loop", seqs(Filter{Account: "bob"}, 0), []uint64{3})
	same(t, "nobody", seqs(Filter{Account: "hu"}, 0), nil)
	same(t, "a prefix", x.Accounts("an", 10), []string{"Ann", "anna"})
	same(t, "a limit", x.Accounts("", 2), []string{"Ann", "anna"})

	x.Expire(3)
	same(t, "after expiry", seqs(Filter{}, 0), []uint64{4, 3})
	same(t, "accounts after expiry", x.Accounts("an", 10), []string{"Ann"})
	x.Expire(4)
	same(t, "what is kept", []int{x.Stats().Alerts, int(x.Stats().Dropped), x.AlertsAsOf(AlertID("4"))}, []int{2, 0, 2})
}

// flood returns an alert that shares an edge with the one before it.
func flood(i int) *detector.Alert {
	return alert(fmt.Sprintf("%032x", i), fan, pay(i, "firm-"+strconv.Itoa(i), "tax", "amount", "10"), pay(i+1, "firm-"+strconv.Itoa(i+1), "tax", "amount", "10"))
}

func TestAFloodIsOneCaseThatHidesNoRule(t *testing.T) {
	x := indexOf(alert("first", ring, pay(-1, "a", "b"), flood(0).Edges[0].Edge))
	for i := range 100_000 {
		x.Add(flood(i), uint64(i+2))
	}
	ids := x.Chronological()
	c, _ := x.Case(ids[0], 100)
	same(t, "the flood", []any{len(ids), c.AlertCount, c.EdgeCount, c.Money, c.Accounts[0]}, []any{1, 100_001, 100_002, []Sum{{Amount: "1000010"}}, "tax"})
	same(t, "its rules", [][]string{c.Tags, c.Parts[0].Hashes}, [][]string{{"aml", "mule"}, {fan.Hash}})
	same(t, "its lists", []any{len(c.Alerts), len(c.Edges), len(c.Accounts), c.Edges[0].ID, c.Edges[99].ID}, []any{100, 100, 100, "tx--1", "tx-100000"})
}

// lone returns an alert of three edges among accounts of its own.
func lone(i int) *detector.Alert {
	name := func(k int) string { return fmt.Sprintf("acc-%08d", 3*i+k%3) }
	var edges []window.Edge
	for k := range 3 {
		edges = append(edges, pay(3*i+k, name(k), name(k+1), "amount", "1200.50"))
	}
	return alert(fmt.Sprintf("%032x", i), ring, edges...)
}

func TestTheLimitDropsTheQuietestCases(t *testing.T) {
	const limit, alerts = 100 << 10, 2000
	x := NewIndex(limit)
	for i := range alerts {
		x.Add(lone(i), uint64(2*i+1))
		if i%20 == 0 {
			x.Add(alert("again-"+strconv.Itoa(i), relay, lone(0).Edges[0].Edge), uint64(2*i+2))
		}
		if x.Stats().Bytes > limit+2048 {
			t.Fatalf("after %d alerts it takes %d bytes", i, x.Stats().Bytes)
		}
	}
	busy, _ := x.Summary(AlertID(lone(0).ID))
	_, quiet := x.Resolve(AlertID(lone(1).ID))
	same(t, "the cases", []any{busy.AlertCount, quiet, len(x.Chronological()) + int(x.Stats().Dropped)}, []any{101, false, alerts})
}

func BenchmarkAdd(b *testing.B) {
	var before, after runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&before)
	x, n := NewIndex(0), 0
	for ; b.Loop(); n++ {
		x.Add(lone(n), uint64(n+1))
	}
	runtime.GC()
	runtime.ReadMemStats(&after)
	heap := float64(after.HeapAlloc - before.HeapAlloc)
	b.ReportMetric(heap/float64(n), "heap-B/alert")
	b.ReportMetric(heap/float64(x.Stats().Bytes), "heap/estimate")
}
