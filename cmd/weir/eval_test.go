package main

import (
	"strings"
	"testing"
)

const (
	evalRules = `rules:
  - {name: large, match: "(a)-[e]->(b)", within: 1s, where: e.amount >= 1000}
  - {name: relay, match: (a)-->(b)-->(c), within: 1d}`
	// Both rules find c1, only relay finds c2, and nothing finds c3.
	evalEdges = `id,src,dst,time,amount,label,case
1,a,b,2026-01-01T00:00:00Z,5000,1,c1
2,b,c,2026-01-01T02:00:00Z,10,true,c1
3,d,e,2026-01-02T00:00:00Z,10,YES,c2
4,e,f,2026-01-02T04:00:00Z,10,0,
5,g,h,2026-01-03T00:00:00Z,7000,no,
6,i,j,2026-01-05T00:00:00Z,10,1,c3
`
	evalReport = `precision  0.67  2 of 3 groups of alerts are true
recall     0.67  2 of 3 cases are found

RULE       ALERTS  A DAY  PRECISION  FINDS  ALONE  TIME TO ALERT
large      2       0.50   0.50       1      0      0s
relay      2       0.50   1.00       2      1      3.0h
all rules  4       1.00   0.67       2      -      2.0h
`
)

func evaluate(t *testing.T, edges string, args ...string) result {
	t.Helper()
	return execute(t, edges, append([]string{"eval", "-", "--rules", scanFile(t, "rules.yaml", evalRules)}, args...)...)
}

func TestEvalJudgesTheRulesTogetherAndApart(t *testing.T) {
	if res := evaluate(t, evalEdges); res.stdout != evalReport || res.code != 0 {
		t.Errorf("got:\n%s%s", res.stdout, res.stderr)
	}
	for args, want := range map[string]string{
		"--list missed":             "c3      2026-01-05 00:00:00",
		"--list false":              "large  2026-01-03 00:00:00  5\n",
		"--from 2026-01-02":         "1 of 2 cases",
		"--from 2026-01-02 -o json": `"groups":2,"true_groups":1,"precision":0.5,"recall":0.5`,
	} {
		if res := evaluate(t, evalEdges, strings.Fields(args)...); !strings.Contains(res.stdout, want) {
			t.Errorf("%s should print %q, got:\n%s%s", args, want, res.stdout, res.stderr)
		}
	}
	if res := evaluate(t, strings.Replace(evalEdges, "case", "note", 1)); !strings.Contains(res.stdout, "3 of 4 labelled edges") || strings.Contains(res.stderr, "warning") {
		t.Errorf("without cases, got:\n%s%s", res.stdout, res.stderr)
	}
}

func TestEvalTakesLabelsFromASecondFile(t *testing.T) {
	labels := scanFile(t, "labels.csv", "Fraud;id;case\nyes;1;c1\n1;2;c1\ntrue;3;c2\n0;4;\n1;6;c3\n1;77;c4\n")
	res := evaluate(t, strings.Replace(evalEdges, "label,case", "x,y", 1), "--labels", labels, "--label", "fraud")
	if res.stdout != evalReport || !strings.Contains(res.stderr, "left out 1 label") {
		t.Errorf("got:\n%s%s", res.stdout, res.stderr)
	}
}

func TestEvalFails(t *testing.T) {
	reader := func(definitions, where string) string {
		return scanFile(t, "reader.yaml", definitions+"\nrules: [{name: r, match: '(a)-[e]->(b)', within: 1s, where: "+where+"}]")
	}
	for says, args := range map[string][]string{
		"the precision is 0.6667, below": {"--min-precision", "0.7", "--min-recall", "0.6"},
		"the recall is 0.6667, below":    {"--min-recall", "0.7"},
		"no edge is at or after":         {"--from", "2027-01-01"},
		`the label "c1" is not`:          {"--label", "case"},
		`the rule r reads "label"`:       {"--rules", reader("", "e.label == 1")},
		`the rule large reads "label"`:   {"--attr", "amount=label"},
		`reads "case"`:                   {"--rules", reader(`history: {n: {of: "(src)-[h]->(*)", within: 1d, value: count(h.case)}}`, "e.n > 0")},
	} {
		if res := evaluate(t, evalEdges, args...); res.code != 1 || !strings.Contains(res.stderr, says) {
			t.Errorf("%q should fail with %q, got %+v", args, says, res)
		}
	}
}
