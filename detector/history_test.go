package detector_test

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/window"
)

// folder compiles files that are given as a name and a text each. Those whose names do
// not end in .yaml are lists and tables.
func folder(files ...string) (*detector.RuleSet, error) {
	read := func(path string) ([]byte, error) {
		if at := slices.Index(files, path); at >= 0 {
			return []byte(files[at+1]), nil
		}
		return nil, fs.ErrNotExist
	}
	var sources []detector.Source
	for file := range slices.Chunk(files, 2) {
		if strings.HasSuffix(file[0], ".yaml") {
			sources = append(sources, detector.Source{Name: file[0], Text: []byte(file[1]), ReadList: read})
		}
	}
	return detector.CompileSet(sources...)
}

func mustFolder(t *testing.T, files ...string) *detector.RuleSet {
	t.Helper()
	set, err := folder(files...)
	if err != nil {
		t.Fatal(err)
	}
	return set
}

func onEachEdge(name, where string) string {
	return fmt.Sprintf("rules: [{name: %s, match: '(a)-[e]->(b)', within: 1s, where: %q}]\n", name, where)
}

func transfer(second int, src, dst, amount, currency string) window.Edge {
	return window.Edge{
		ID: fmt.Sprint("t", second), Src: src, Dst: dst, Time: int64(second) * 1e9,
		Attrs: []window.Attr{{Name: "amount", Value: amount}, {Name: "currency", Value: currency}},
	}
}

func spellAttrs(alerts []detector.Alert) (lines []string) {
	for _, a := range alerts {
		lines = append(lines, fmt.Sprint(a.Rule.Name, " ", a.Edges[0].ID, " ", a.Edges[0].Attrs))
	}
	return lines
}

const (
	rates       = "currency,usd\nEUR,1.10\nUSD,1\n"
	definitions = `
tables: {rates: rates.csv}
lists: {banks: [bank]}
derive:
  surprise: e.usd / e.usual
  usd: e.amount * tables.rates[e.currency].usd
history:
  usual: {of: "(src)-[h]->(*payee)", within: 30d, where: payee not in lists.banks, value: avg(h.usd)}
  paid_before: {of: "(src)-[h]->(dst)", within: 90d, value: count(h)}
  new_payees: {of: "(src)-[h]->(*)", within: 7d, where: h.paid_before == 0, value: count(h), warm_up: 100d}
`
)

func TestRulesReadSharedDefinitions(t *testing.T) {
	set := mustFolder(t, "a.yaml", onEachEdge("large", "e.surprise > 2"), "b.yaml", onEachEdge("known", "e.paid_before > 0"),
		"shared.yaml", definitions, "rates.csv", rates)
	r := record(set.Rules, detector.Options{}).feed(t, []window.Edge{
		transfer(0, "x", "y", "100", "EUR"), transfer(10, "x", "bank", "1", "USD"), transfer(20, "x", "z", "9", "GBP"),
		transfer(30, "x", "w", "70", "USD"), transfer(40, "x", "y", "300", "USD"),
	}, 2)
	want := []string{
		"large t40 [{amount 300} {currency USD} {surprise 3.33333333333333} {usd 300} {usual 90}]",
		"known t40 [{amount 300} {currency USD} {paid_before 1}]",
	}
	if diff := cmp.Diff(want, spellAttrs(r.alerts)); diff != "" {
		t.Errorf("(-want +got)\n%s", diff)
	}
	if large := set.Rules[0]; !slices.Equal(large.Attributes, []string{"amount", "currency"}) || large.Lookback != 30*24*time.Hour {
		t.Errorf("the rule needs %v, from %v back", large.Attributes, large.Lookback)
	}
	if last := set.Computed[len(set.Computed)-1]; len(set.Computed) != 5 || last.Lookback != 100*24*time.Hour {
		t.Errorf("%d attributes are computed, and the last is %+v", len(set.Computed), last)
	}
	if s := r.Stats(); len(s.Histories) != 2 || s.Histories[1].Edges != 5 || len(s.Missing) != 2 {
		t.Errorf("the stats are %+v", s)
	}
}

func TestATableReloadsWithoutLosingTheHistory(t *testing.T) {
	load := func(definitions, rates string) []*detector.Rule {
		return mustFolder(t, "r.yaml", definitions+onEachEdge("r", "e.usual > 0"), "rates.csv", rates).Rules
	}
	first, second := load(definitions, rates), load(definitions, strings.Replace(rates, "1.10", "2", 1))
	r := record(first, detector.Options{}).feed(t, []window.Edge{transfer(0, "x", "y", "100", "EUR")}, 1)
	if first[0].Fingerprint == second[0].Fingerprint || !r.Reload(second) {
		t.Fatal("a new rate should change the fingerprint, and reload in place")
	}
	r.feed(t, []window.Edge{transfer(10, "x", "y", "100", "EUR")}, 1)
	if got := spellAttrs(r.alerts); len(got) != 1 || !strings.HasSuffix(got[0], "{usd 200} {usual 110}]") {
		t.Errorf("got %q", got)
	}
	if r.Reload(load(strings.Replace(definitions, "30d", "31d", 1), rates)) || r.Reload(compile(t, onEachEdge("r", "e.usual > 0"))) {
		t.Error("the window has no values for a changed history, or for an input of its name")
	}
}

func TestADraftTakesRunningHistoriesAsInput(t *testing.T) {
	set := mustFolder(t, "a.yaml", onEachEdge("large", "e.surprise > 2"), "shared.yaml", definitions, "rates.csv", rates)
	draft, err := set.Rules[0].Set().CompileDraft(detector.Source{Text: []byte(onEachEdge("d", "e.usual > 1 && e.paid_before == 0 && b in lists.banks"))})
	if err != nil {
		t.Fatal(err)
	}
	if d := draft[0]; !slices.Equal(d.Attributes, []string{"usual"}) || len(d.Warnings) != 1 || !strings.Contains(d.Warnings[0].Message, "paid_before") {
		t.Errorf("the draft needs %v, and warns:\n%v", d.Attributes, d.Warnings)
	}
}

func TestAHistoryAtItsLimitSendsANotice(t *testing.T) {
	text := `history: {n: {of: "(src)-[h]->(dst)", within: 1d, value: count(h), max_memory: 1KB}}` + "\n" + onEachEdge("new", "e.n == 0")
	r := record(compile(t, text), detector.Options{}).feed(t, payments(500, chain), 100)
	if len(r.alerts) != 32 || len(r.notices) != 1 || r.notices[0].Kind != detector.HistoryLimit || !r.Stats().Histories[0].Limited {
		t.Errorf("%d alerts, and %+v", len(r.alerts), r.notices)
	}
}

func TestLateEdgesLeaveHistoriesAsIfOnTime(t *testing.T) {
	rules := compile(t, `
derive: {label: 'e.peak > e.amount ? upper(src) : nil'}
history:
  pair: {of: "(src)-[h]-(dst)", within: 30s, value: count(h), warm_up: 3s}
  peak: {of: "(*)-[h]->(src)", within: 8s, value: max(h.amount)}
  peers: {of: "(src)-[h]->(*p)", within: 50s, where: h.pair == 0, value: count(p)}
  labelled: {of: "(*)-[h]->(*)", same: label, within: 20s, value: first(h).id}
rules:
  - {name: r, match: '(a)-[e]->(b)', within: 30s, where: e.peers > 0 && e.labelled != nil}
  - {name: in-a-side-log, match: '(a)-[x]->(b)-[y]->(c)', within: 2m, where: x.amount >= 2 && y.amount >= 2 && x.pair == y.pair + 1}`)
	forSeeds(t, 10, func(t *testing.T, g generator) int {
		const lateness = 20 * time.Second
		edges, options := g.deliver(g.stream(300, 5, 3)), detector.Options{AllowedLateness: lateness, Recent: time.Second}
		want, got := record(rules, options).feed(t, edges, 64), record(rules, options)
		got.feedLate(t, g, edges, lateness)
		wantEdges, _ := want.Edges(0, len(edges))
		gotEdges, _ := got.Edges(0, len(edges))
		if diff := cmp.Diff(wantEdges, gotEdges); diff != "" {
			t.Fatalf("(-on time +late)\n%s", diff)
		}
		ids := alertIDs(got.alerts)
		for _, a := range want.alerts {
			if !slices.Contains(ids, a.ID) {
				t.Fatalf("an alert was lost: %v", a.Edges)
			}
		}
		return len(want.alerts)
	})
}

func TestFaultsInDefinitionsAreShownInPlace(t *testing.T) {
	history := func(of, value, more string) string {
		return fmt.Sprintf("history:\n  n:\n    of: %s\n    value: %s\n    within: 1d\n    %s\n", of, value, more)
	}
	const pair = "(src)-[h]->(dst)"
	for text, says := range map[string]string{
		history("(src)-[h]->(dst)‸-->(x)", "count(h)", ""):     "write one edge",
		history("(src)‸<-[h]->(dst)", "count(h)", ""):          "one arrowhead",
		history("‸(a)-[h]->(b)", "count(h)", ""):               "name one end src or dst",
		history(pair, "‸count(h) + 1", ""):                     "put arithmetic under derive",
		history(pair, "sum(‸h.a * 2)", ""):                     "put arithmetic under derive",
		history(pair, "‸sum(h)", ""):                           "needs an attribute",
		history(pair, "count(‸x)", ""):                         `no node or edge named "x"`,
		history(pair, "count(‸src)", ""):                       "always one node",
		history(pair, "count(h)", "where: ‸e.amount > 1"):      "the edge is h here",
		history(pair, "count(h)", "where: ‸sum(h.a) > 1"):      "sees one edge",
		history(pair, "count(h)", "max_memory: ‸much"):         "512MiB",
		history(pair, "count(h)", "‸warmup: 1d"):               `did you mean "warm_up"`,
		history("(src)-[h]-(p)", "count(h)", "where: ‸p == 1"): "either end",
		"history: {‸m: {of: '(src)-[h]->()', within: 1d, value: sum(h.n)}, n: {of: '(src)-[h]->()', within: 1d, value: count(h)}}\n": "move n up",
		"derive: {‸amount: e.amount / 100}\n": "reads itself",
		"derive: {x: e.y, ‸y: e.x}\n":         "depend on each other",
		"derive: {‸time: e.x}\n":              "every edge already has",
		"derive: {x: ‸amount * 2}\n":          "e.amount",
		"derive: {x: ‸src.country}\n":         "tables.accounts[src].country",
		"derive:\n  x: ‸tables.t[src].a\n":    "there are no tables",
		"derive:\n  x: ‸! e.flag\n":           "for a tag",
		"tables: {t: ‸t.csv}\n":               "cannot be read from a file here",
	} {
		checkProblem(t, text+onEachEdge("r", "e.n > 0"), says)
	}
}

func TestFaultsAcrossFilesAndInTables(t *testing.T) {
	const table = "tables: {t: t.csv}\n"
	cell := onEachEdge("r", "tables.t[a].x > 1")
	for says, files := range map[string][]string{
		`b.yaml:1:9: there is already a list named "l"`:       {"a.yaml", "lists: {l: [1]}", "b.yaml", "lists: {l: [2]}"},
		`b.yaml:1:10: "x" is defined differently at a.yaml:1`: {"a.yaml", "derive: {x: e.a}\nrules: []", "b.yaml", "derive: {x: e.b}\nrules: []"},
		`b.yaml reads "x" too, but cannot see`:                {"a.yaml", "derive: {x: e.a}\nrules: []", "b.yaml", onEachEdge("r", "e.x > 1")},
		`unknown list "l"`:                                    {"a.yaml", "lists: {l: [1]}\nrules: []", "b.yaml", onEachEdge("r", "a in lists.l")},
		"cannot read the table":                               {"a.yaml", table + cell},
		`line 3 repeats the key "k"`:                          {"a.yaml", table + cell, "t.csv", "id,x\nk,1\nk,2"},
		"line 2: wrong number of fields":                      {"a.yaml", table + cell, "t.csv", "id,x\nk,1,2"},
		"line 2 has no id":                                    {"a.yaml", table + cell, "t.csv", "id,x\n,1"},
		"line 2 is not UTF-8":                                 {"a.yaml", table + cell, "t.csv", "id,x\nk,\xe9"},
		`two columns named "x"`:                               {"a.yaml", table + cell, "t.csv", "id,x,x"},
		`the table has no column "x"`:                         {"a.yaml", table + cell, "t.csv", "id,y"},
		`t.csv has no column "k"`:                             {"a.yaml", "tables: {t: {file: t.csv, key: k}}\n" + cell, "t.csv", "id,x"},
		"needs a key and a column":                            {"a.yaml", table + onEachEdge("r", "tables.t[a] > 1"), "t.csv", "id,x"},
		"lists hold at most":                                  {"a.yaml", "lists: {l: l.txt}\n" + onEachEdge("r", "a in lists.l"), "l.txt", strings.Repeat("x\n", 10_000_001)},
	} {
		_, err := folder(files...)
		if problems, _ := errors.AsType[detector.Problems](err); len(problems) != 1 || !strings.Contains(err.Error(), says) {
			t.Errorf("want one problem that says %s, got:\n%v", says, err)
		}
	}
	own := mustFolder(t, "a.yaml", "lists: {l: [x]}\nderive: {d: e.a}", "b.yaml", "lists: {l: [y]}\nderive: {d: e.a}\n"+onEachEdge("r", "a in lists.l"))
	if r := record(own.Rules, detector.Options{}).feed(t, []window.Edge{transfer(0, "x", "z", "", ""), transfer(1, "y", "z", "", "")}, 1); len(r.alerts) != 1 || r.alerts[0].Edges[0].Src != "y" {
		t.Errorf("a file's own list should take the place of a shared one, but got %v", r.alerts)
	}
}
