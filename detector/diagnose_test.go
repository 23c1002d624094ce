package detector_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/window"
)

func diagnose(t *testing.T, rule *detector.Rule, edges []window.Edge, ids ...string) detector.Diagnosis {
	t.Helper()
	diagnosis, err := rule.Diagnose(ids, func(add func([]window.Edge) error) error { return add(edges) })
	if err != nil {
		t.Fatal(err)
	}
	return diagnosis
}

func TestDiagnoseNamesTheFirstThingThatFails(t *testing.T) {
	var edges []window.Edge
	for line := range strings.Lines("ab 0 100\nbc 10 95\nbd 10 50\nca 20 90\nba 30 1\ndb 30 n/a\nbe 40 99\nxy 5000 1") {
		var second int64
		var ends, amount string
		if _, err := fmt.Sscan(line, &ends, &second, &amount); err != nil {
			t.Fatal(err)
		}
		edges = append(edges, window.Edge{
			ID: ends, Src: ends[:1], Dst: ends[1:], Time: second * int64(time.Second), Attrs: []window.Attr{{Name: "amount", Value: amount}},
		})
	}
	const relay, fan = "match: '(a)-[x]->(b)-[y]->(c)', within: 1m", "match: '(b)-[y]->(c)', within: 1m, by: [b], once_per: 1h, having: "
	for _, test := range []struct{ keys, ids, failed, says string }{
		{relay, "ab bc", "", "x is ab; y is bc; a is a; b is b; c is c"},
		{relay, "ab", "shape", "at least 2 edges"},
		{relay, "ab bc ca", "shape", "at most 2 edges"},
		{relay, "ab xy", "shape", "(b)-[y]->(c) needs an edge from b, and none"},
		{relay, "ab ba", "shape", "may be the same"},
		{relay, "bc bd", "shape", "point the other way"},
		{relay, "db bc", "order", "db (1970-01-01T00:00:30Z) must come before bc"},
		{"match: '(b)-->(c), (b)-->(d)', within: 1m", "bc bd", "order", "order: loose allows that"},
		{"match: '(a)-->(b)-->(c)', within: 40s", "ab be", "within", "be is 40s after ab"},
		{"match: '(a)-->(b), (c)-->(d)', within: 1h", "ab xy", "within", "1h23m20s after ab, and that must be less than 1h\n"},
		{relay + ", where: y.amount >= 0.9 * x.amount", "ab bd", "where", "is false: y.amount is 50, x.amount is 100"},
		{relay + ", where: x.amount > 0 && y.fee > 0", "db be", "where", "y.fee > 0 is unknown: y.fee has no value"},
		{"match: '(a)-[p]->{3}(a)', within: 1m, where: p.amount > prev(p).amount - 5", "ab bc ca", "where", "at bc: p.amount is 95, prev(p).amount is 100"},
		{relay + ", unless: [{match: '(b)-->(a)', between: [x, y]}]", "ab be", "unless", "ba, from b to a"},
		{relay + ", unless: [{match: '(b)-->(a)', after: 1m}]", "ab bc", "unless", "ba, from b to a"},
		{relay + ", unless: [{match: '(c)-->(b)', after: 1m}]", "ab bc", "", "It alerts"},
		{relay + ", unless: [{match: '(c)-->(b)', after: 1d}]", "ab bc", "unless", "the input ends before that"},
		{fan + "count(c) >= 2 && sum(y.amount) > 500", "bc be", "having", "sum(y.amount) is 245"},
		{fan + "count(c) >= 2", "bc bd", "", "It alerts"},
		{fan + "count(c) >= 2", "bc be", "once_per", "b b has alerted in this period already"},
		{fan + "count(c) >= 2, where: y.amount > 60", "bd be", "where", "y.amount is 50"},
		{relay + ", limits: {alerts: 1}", "ab be", "limits", "more than 1 alerts"},
	} {
		got := diagnose(t, oneRule(t, test.keys)[0], edges, strings.Fields(test.ids)...)
		if got.Failed != test.failed || !strings.Contains(got.Text, test.says) {
			t.Errorf("%s on %s: %q fails:\n%s", test.keys, test.ids, got.Failed, got.Text)
		}
	}
	if got := diagnose(t, oneRule(t, relay)[0], edges, "ab", "zz"); !slices.Equal(got.Missing, []string{"zz"}) {
		t.Errorf("got %+v", got)
	}
}

// The edges of an alert must be said to alert. Where only those do, others must fail
// before the last stages, which take the detector's word.
func TestDiagnoseAgreesWithTheDetector(t *testing.T) {
	forSeeds(t, 6, func(t *testing.T, g generator) (checked int) {
		edges := g.deliver(g.stream(40, 4, 0))
		for _, rule := range compileModels(t, g, g.rules(12)) {
			alerts, alerted := record([]*detector.Rule{rule}, detector.Options{}).feed(t, edges, 7).alerts, map[string]bool{}
			var samples [][]string
			for _, a := range alerts {
				var ids []string
				for _, e := range a.Edges {
					ids = append(ids, e.ID)
				}
				if alerted[fmt.Sprint(slices.Sorted(slices.Values(ids)))] = true; len(samples) < 4 && len(ids) < 9 {
					samples = append(samples, ids)
				}
			}
			for _, ids := range samples {
				if checked++; diagnose(t, rule, edges, ids...).Failed != "" {
					t.Fatalf("%s alerts on %s, but:\n%s", rule.Match, ids, diagnose(t, rule, edges, ids...).Text)
				}
				ids[g.IntN(len(ids))] = pick(g, edges...).ID
				ids = slices.Compact(slices.Sorted(slices.Values(ids)))
				got := diagnose(t, rule, edges, ids...)
				if rule.Having == "" && rule.OncePer == 0 && rule.Delay() == 0 && ((got.Failed == "") != alerted[fmt.Sprint(ids)] || strings.Contains(got.Text, "waits")) {
					t.Fatalf("%s on %s:\n%s", rule.Match, ids, got.Text)
				}
			}
		}
		return checked
	})
}
