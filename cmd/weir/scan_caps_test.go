package main

import (
	"strings"
	"testing"
)

func TestScanMarksTheAlertsOverACap(t *testing.T) {
	rules := scanFile(t, "rules.yaml", `rules:
  - {name: flood, match: (a)-->(b), within: 1s, cap: {alerts: 2, per: 1m}}
  - {name: trial, match: (a)-->(b), within: 1s, cap: {alerts: 2, per: 1m}, shadow: true}`)
	const edges = "a b 0\na b 10\na b 20\na b 59\na b 60\na b 61\na b 62\n"

	res := execute(t, edges, "scan", "-", "--rules", rules)
	marks := map[bool]string{}
	for line := range strings.Lines(res.stdout) {
		mark := "."
		if strings.Contains(line, `"shadow":true,"capped":true`) {
			mark = "c"
		}
		marks[strings.Contains(line, `"rule":"flood"`)] += mark
	}
	if marks[true] != "..cc..c" || marks[false] != "......." {
		t.Errorf("got %v from %+v", marks, res)
	}
	if strings.Count(res.stderr, "the cap of 2 is exceeded") != 2 || !strings.Contains(res.stderr, "Rule flood raised 3 alerts over its cap.") ||
		!strings.Contains(res.stderr, "from 1970-01-01T00:01:00Z to 1970-01-01T00:02:00Z") {
		t.Errorf("got:\n%s", res.stderr)
	}
	if res := execute(t, edges, "scan", "-", "--rules", rules, "-o", "text"); strings.Count(res.stdout, "flood (capped)") != 3 {
		t.Errorf("got:\n%s", res.stdout)
	}
	if res := execute(t, edges, "scan", "-", "--rules", rules, "--cases"); strings.Count(res.stdout, "\n") != 4 {
		t.Errorf("capped alerts made cases:\n%s", res.stdout)
	}
}
