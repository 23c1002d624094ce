package console

import (
	"encoding/csv"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/config"
	"github.com/weir/weir/sink"
	"github.com/weir/weir/window"
)

// caseRules raise several alerts on one ring.
const caseRules = `
history:
  sent_before: {of: "(src)-[h]->(*)", within: 1d, value: count(h)}
  payers: {of: "(*payer)-[h]->(dst)", within: 1d, value: count(payer)}
rules:
  - {name: ring, severity: high, tags: [aml], match: "(a)-[hop]->{3,6}(a)", within: 1h, where: hop.amount >= 100}
  - name: relay
    severity: low
    match: (a)-[got]->(b)-[sent]->(c)
    within: 1h
    where: got.amount >= 100 && sent.amount >= 100 && sent.sent_before < 1000 && sent.payers < 1000
  - {name: refund, shadow: true, match: "(a)-->(b)-->(a)", within: 90s}
`

func same[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Fatalf("%s (-want +got):\n%s", what, diff)
	}
}

// listCases returns a page of cases once the console has read the streams.
func (f *fixture) listCases(query string) casePage {
	f.t.Helper()
	for deadline := time.Now().Add(5 * time.Minute); ; time.Sleep(10 * time.Millisecond) {
		page := get[casePage](f, "cases?"+query)
		if page.Index.Current && !strings.Contains(fmt.Sprint(page.Index.Warnings), "being read") || time.Now().After(deadline) {
			return page
		}
	}
}

// titles gives each case's busiest account and number of alerts.
func titles(page casePage) string {
	var all []string
	for _, item := range page.Items {
		all = append(all, item.Accounts[0]+":"+strconv.Itoa(item.AlertCount))
	}
	return strings.Join(all, " ")
}

func TestCasesAreListedAndFiltered(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.run(caseRules)
	f.ring("one")
	f.pay("500", "x", "y", "z")
	f.pay("5", "buyer", "shop", "buyer")
	f.publish("alerts.ring", []byte("not an alert"))
	f.ring("two")
	for query, want := range map[string]string{
		"":                    "two-a:3 y:1 one-a:3",
		"rule=ring&tag=":      "two-a:3 one-a:3",
		"tag=aml":             "two-a:3 one-a:3",
		"min_severity=medium": "two-a:3 one-a:3",
		"min_severity=low":    "two-a:3 y:1 one-a:3",
		"severity=low":        "y:1",
		"account=z":           "y:1",
		"account=buyer":       "",
		"status=confirmed":    "",
	} {
		same(t, query, titles(f.listCases(query)), want)
	}
	first := f.listCases("limit=2&count=true")
	same(t, "paging", []any{titles(first), *first.Total, titles(f.listCases(fmt.Sprint("before=", first.Next)))}, []any{"two-a:3 y:1", 3, "one-a:3"})
	same(t, "search", get[accountList](f, "accounts?prefix=ONE&limit=2").Accounts, []string{"one-a", "one-b"})

	ring := get[caseView](f, "cases/"+f.raised[0].ID)
	same(t, "a case by its alert", []any{ring.Rules, len(ring.Edges), string(ring.Money[0].Amount)}, []any{[]string{"relay", "ring"}, 3, "361.50"})

	for path, want := range map[string]string{
		"cases?status=closed":              "400 status is open",
		"cases?min_severity=urgent":        "400 min_severity is low",
		"cases/12":                         "400 32 hex digits",
		"cases/" + strings.Repeat("0", 32): "404 no such case",
		"neighbourhood?account=a&hops=9":   "400 1 to 3 hops",
	} {
		code, text, _ := strings.Cut(want, " ")
		if status, body := f.call(http.MethodGet, "/api/v1/"+path, ""); strconv.Itoa(status) != code || !strings.Contains(body, text) {
			t.Errorf("%s: got %d %s, want %s", path, status, body, want)
		}
	}
}

// publishMany publishes alerts without waiting for each.
func (f *fixture) publishMany(count int, alert func(i int) *detector.Alert) {
	f.t.Helper()
	for batch := 0; batch < count; batch += 1000 {
		var last jetstream.PubAckFuture
		for i := batch; i < min(count, batch+1000); i++ {
			a := alert(i)
			var err error
			last, err = f.js.PublishAsync("weir.alerts."+a.Rule.Name, sink.AppendAlert(nil, a, 0))
			must(f.t, err)
		}
		select {
		case <-last.Ok():
		case err := <-last.Err():
			f.t.Fatal(err)
		}
	}
}

// chainAlert returns an alert whose edges have the given numbers, and lead along the accounts.
func chainAlert(id int, rule *detector.Rule, edges []int, accounts ...string) *detector.Alert {
	a := &detector.Alert{ID: fmt.Sprintf("%032x", id), Rule: rule}
	for i, n := range edges {
		a.End = time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC).UnixNano() + int64(n)*1e8
		a.Edges = append(a.Edges, detector.MatchedEdge{As: "hop", Edge: window.Edge{
			ID: "tx-" + strconv.Itoa(n), Src: accounts[i], Dst: accounts[i+1], Time: a.End, Attrs: []window.Attr{{Name: "amount", Value: "1200.50"}},
		}})
	}
	a.Start = a.Edges[0].Time
	return a
}

func loneAlert(i int) *detector.Alert {
	a, b, c := fmt.Sprintf("acc-%08d", 3*i), fmt.Sprintf("acc-%08d", 3*i+1), fmt.Sprintf("acc-%08d", 3*i+2)
	return chainAlert(i+1, &detector.Rule{Name: "ring", Severity: "high"}, []int{3 * i, 3*i + 1, 3*i + 2}, a, b, c, a)
}

func TestCasesFollowTheStream(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	total := func() int { return *f.listCases("count=true").Total }
	f.publishMany(3*maxDirectReads, loneAlert)
	same(t, "read by a consumer", total(), 3*maxDirectReads)

	must(t, f.stream.Purge(t.Context(), jetstream.WithPurgeKeep(5)))
	same(t, "after expiry", total(), 5)

	must(t, f.js.DeleteStream(t.Context(), "WEIR_ALERTS"))
	_, err := f.js.CreateStream(t.Context(), f.stream.CachedInfo().Config)
	must(t, err)
	f.publishMany(4*maxDirectReads, func(i int) *detector.Alert { return loneAlert(1000 + i) })
	same(t, "in a new stream", total(), 4*maxDirectReads)

	f.nats.Stop()
	for !strings.Contains(strings.Join(get[casePage](f, "cases").Index.Warnings, " "), "New alerts are missing") {
		time.Sleep(10 * time.Millisecond)
	}
	same(t, "while NATS is down", len(get[casePage](f, "cases").Items), defaultLimit)
}

func TestTheMemoryLimitIsSaid(t *testing.T) {
	t.Parallel()
	f := newFixture(t, func(c *config.Config) { c.HTTP.CaseMemoryMiB = 1 })
	f.publishMany(2000, loneAlert)
	page := f.listCases("count=true")
	same(t, "the warning", page.Index.Warnings, []string{fmt.Sprint(2000-*page.Total, " older cases are left out, to keep within http.case_memory_mib.")})
}

func (f *fixture) readCSV(path string) [][]string {
	f.t.Helper()
	status, text := f.call(http.MethodGet, "/api/v1/"+path, "")
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if status != http.StatusOK || err != nil {
		f.t.Fatalf("%s: %d %s (%v)", path, status, text, err)
	}
	return rows
}

func TestNoExportedCellIsAFormula(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	a := chainAlert(1, &detector.Rule{Name: "ring"}, []int{1, 2, 3, 4}, "=1+1", "+49 30", " @x", "a\";=2\n", "-5")
	a.Edges[0].ID, a.Edges[1].ID = "=A1", "-7"
	a.Edges[0].Attrs = []window.Attr{{Name: "amount", Value: "-12.50"}, {Name: "=n", Value: "-1+1"}, {Name: "id", Value: "\tx"}}
	f.publish("alerts.ring", sink.AppendAlert(nil, a, 0))
	id := f.listCases("").Items[0].ID.String()
	var cells [][]string
	for _, row := range f.readCSV("cases/" + id + "/edges.csv") {
		cells = append(cells, slices.Delete(row, 3, 6))
	}
	same(t, "the cells", cells, [][]string{
		{"id", "src", "dst", "'=n", "amount", "attrs.id"},
		{"'=A1", "'=1+1", "'+49 30", "'-1+1", "-12.50", "'\tx"},
		{"'-7", "'+49 30", "' @x", "", "1200.50", ""},
		{"tx-3", "' @x", "a\";=2\n", "", "1200.50", ""},
		{"tx-4", "a\";=2\n", "'-5", "", "1200.50", ""},
	})
	f.judge(id, `"status": "false"`)
	same(t, "the labels", f.readCSV("verdicts/labels.csv")[:3], [][]string{{"id", "label", "case"}, {"'=A1", "0", id}, {"-7", "0", id}})
}

func TestANeighbourhoodWidensButNotThroughAHub(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.run(caseRules)
	for i := range 60 {
		f.pay(strconv.Itoa(i+1), "buyer-"+strconv.Itoa(i+1), "shop")
	}
	f.pay("7", "ann", "shop")
	f.pay("500", "far", "near", "ann")
	f.pay("3", "ann", "near")
	f.listCases("")
	describe := func(query string) (accounts []string) {
		for _, a := range get[neighbourhood](f, "neighbourhood?"+query).Accounts {
			text := fmt.Sprint(a.Name, " ", a.Hop, " case:", a.InCase, " hub:", a.Hub)
			for _, b := range a.Others {
				text += fmt.Sprint(" +", b.Accounts, " for ", b.In.Amount)
			}
			accounts = append(accounts, text)
		}
		return accounts
	}
	same(t, "one hop", describe("account=ann"), []string{"ann 0 case:true hub:false", "near 1 case:true hub:false", "shop 1 case:false hub:false"})
	same(t, "two hops", describe("account=ann&hops=2")[2:], []string{"shop 1 case:false hub:true +60 for 1830", "far 2 case:true hub:false"})
	same(t, "the hub itself", describe("account=shop")[:3], []string{"shop 0 case:false hub:false +53 for 1431", "ann 1 case:true hub:false", "buyer-60 1 case:false hub:false"})
	same(t, "a stranger", describe("account=nobody&hops=3"), []string{"nobody 0 case:false hub:false"})

	var history []string
	for _, v := range get[neighbourhood](f, "neighbourhood?account=ann").History {
		history = append(history, fmt.Sprint(v.Name, " ", v.As, " ", v.Value))
	}
	slices.Sort(history)
	same(t, "history", history, []string{"payers dst 0", "sent_before src 1"})
}
