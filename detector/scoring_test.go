package detector_test

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/window"
)

// riskModel gives 0.1 up to an amount of 100 or without one. Above it, it gives 0.9 to a
// pair's first payment, and 0.3 to later ones.
const riskModel = `tree
version=v4
num_class=1
num_tree_per_iteration=1
max_feature_idx=1
objective=regression
feature_names=amount paid_before

Tree=0
num_leaves=3
num_cat=0
split_feature=0 1
threshold=100 0.5
decision_type=10 10
left_child=-1 -2
right_child=1 -3
leaf_value=0.1 0.9 0.3
leaf_count=80 10 10
internal_count=100 20

end of trees
`

const riskDefinitions = `
history:
  paid_before: {of: "(src)-[h]->(dst)", within: 1d, value: count(h)}
models: {risk: risk.txt}
`

func riskRules(t *testing.T, model, rules string) []*detector.Rule {
	t.Helper()
	return mustFolder(t, "r.yaml", riskDefinitions+rules, "risk.txt", model).Rules
}

var riskEdges = []window.Edge{
	transfer(0, "x", "y", "500", "EUR"), transfer(1, "x", "y", "500", "EUR"), transfer(2, "y", "z", "", "EUR"), transfer(3, "y", "w", "900", "USD"),
}

func TestAnAlertShowsAScoreAndItsReasons(t *testing.T) {
	r := record(riskRules(t, riskModel, onEachEdge("r", "e.risk > 0.2")), detector.Options{}).feed(t, riskEdges[:3], 2)
	want := []string{
		"r t0 [{amount 500} {risk 0.9} {risk_reasons amount=500 (+0.52), paid_before=0 (+0.18)}]",
		"r t1 [{amount 500} {risk 0.3} {risk_reasons amount=500 (+0.28), paid_before=1 (-0.18)}]",
	}
	if diff := cmp.Diff(want, spellAttrs(r.alerts)); diff != "" {
		t.Errorf("(-want +got)\n%s", diff)
	}
}

func TestOnlyTheEdgesThatARuleCanUseAreScored(t *testing.T) {
	r := record(riskRules(t, riskModel, onEachEdge("r", "e.currency == 'USD' && e.risk > 0.2")), detector.Options{}).feed(t, riskEdges, 4)
	scored, _ := r.Edges(0, len(riskEdges))
	if got := fmt.Sprint(scored); len(r.alerts) != 1 || strings.Count(got, "{risk ") != 1 {
		t.Errorf("%d alerts, from the edges %s", len(r.alerts), got)
	}
	if r.Reload(riskRules(t, riskModel, onEachEdge("r", "e.risk > 0.2"))) {
		t.Error("a rule that needs the other edges scored was taken in place")
	}
}

// Keeping the score makes every edge need it, which must change no alert.
func TestLeavingEdgesUnscoredLosesNoAlert(t *testing.T) {
	rules := riskRules(t, strings.Replace(riskModel, "threshold=100", "threshold=40", 1), `rules:
  - {name: path, match: "(a)-[p]->{2,3}(b)", within: 9s, where: p.amount > 20 && avg(p.risk) > 0.25}
  - {name: group, match: "(a)-[e]->(b)", within: 9s, where: e.amount > 30, by: [b], having: sum(e.risk) > 0.5}
  - {name: either, match: "(a)-[x]->(b)-[y]->(c)", within: 5s, where: "x.amount > 70 && y.amount > 10 && (x.risk > 0.5 || y.risk > 0.5)"}
  - {name: unless, match: "(a)-[x]->(b)", within: 1s, where: x.amount > 90, unless: {match: "(b)-[y]->(*)", before: 9s, where: y.amount < 9 && y.risk < 0.2}}`)
	var edges []window.Edge
	for i := range 600 {
		edges = append(edges, transfer(i, strconv.Itoa(i*i%11), strconv.Itoa(i%7), strconv.Itoa(i*37%101), ""))
	}
	want := alertIDs(record(rules, detector.Options{Keep: []string{"risk"}}).feed(t, edges, 64).alerts)
	if diff := cmp.Diff(want, alertIDs(record(rules, detector.Options{}).feed(t, edges, 7).alerts)); diff != "" || len(want) < 100 {
		t.Errorf("of %d alerts (-all scored +some)\n%s", len(want), diff)
	}
}

func TestAChangedModelChangesItsRules(t *testing.T) {
	rule := onEachEdge("r", "e.risk > 0.2")
	first, second := riskRules(t, riskModel, rule), riskRules(t, strings.Replace(riskModel, "0.9", "0.8", 1), rule)
	if first[0].Hash == second[0].Hash || !record(first, detector.Options{}).Reload(riskRules(t, riskModel, rule)) {
		t.Error("only another model should count as a change")
	}
}

func TestAModelThatCannotBeScoredIsRefused(t *testing.T) {
	for says, change := range map[string][2]string{
		`the unknown feature "paid_befor"`: {"paid_before", "paid_befor"},
		"which is not an attribute":        {"paid_before", "time"},
		"two features named":               {"paid_before", "amount"},
		"classes":                          {"num_class=1", "num_class=3"},
		"cut short":                        {"end of trees", ""},
	} {
		_, err := detector.Compile(detector.Source{
			Name: "r.yaml", Text: []byte(riskDefinitions + onEachEdge("r", "e.risk > 0")),
			ReadList: func(string) ([]byte, error) { return []byte(strings.Replace(riskModel, change[0], change[1], 1)), nil },
		})
		if problems, _ := errors.AsType[detector.Problems](err); len(problems) != 1 || problems[0].Line != 4 || !strings.Contains(err.Error(), says) {
			t.Errorf("want one problem on line 4 that says %s, got:\n%v", says, err)
		}
	}
}

func TestAnEnricherGivesTheValuesThatADetectorDoes(t *testing.T) {
	set := mustFolder(t, "r.yaml", riskDefinitions+"rules: [{name: r, match: '(a)-[e]->(b)', within: 1s, where: e.risk > 0 && e.paid_before >= 0}]", "risk.txt", riskModel)
	var want, got []string
	for _, a := range record(set.Rules, detector.Options{}).feed(t, riskEdges, math.MaxInt32).alerts {
		values := map[string]string{}
		for _, attr := range a.Edges[0].Attrs {
			values[attr.Name] = attr.Value
		}
		want = append(want, fmt.Sprintf("%s [%s %s]", a.Edges[0].ID, values["paid_before"], values["risk"]))
	}
	enricher := detector.NewEnricher(set)
	err := enricher.Append(append(riskEdges[:4:4], riskEdges[3]), func(e *window.Edge, values [][]byte) error {
		got = append(got, fmt.Sprintf("%s %s", e.ID, values))
		return nil
	})
	if diff := cmp.Diff(want, got); diff != "" || err != nil || enricher.Duplicates != 1 {
		t.Errorf("%v, %d duplicates, and (-detector +enricher)\n%s", err, enricher.Duplicates, diff)
	}
}
