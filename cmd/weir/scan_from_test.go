package main

import (
	"fmt"
	"strings"
	"testing"
)

func TestScanFromGivesTheLaterAlertsOfAWholeScan(t *testing.T) {
	rules := scanFile(t, "rules.yaml", `
history:
  before: {of: "(src)-[h]->(dst)", within: 1h, value: count(h)}
rules:
  - {name: new, match: "(a)-[e]->(b)", within: 1s, where: e.before < 9}
  - {name: path, match: (a)-->(b)-->(c), within: 9s}
  - {name: group, match: (a)-->(b), within: 40s, by: [b], having: count(a) >= 3}
  - {name: once, match: (a)-->(b), within: 40s, by: [b], having: count(a) >= 2, once_per: 1m}
  - {name: waits, match: (a)-->(b), within: 1s, unless: {match: (b)-->(a), after: 5s}}`)
	var edges strings.Builder
	for second := range 200 {
		fmt.Fprintf(&edges, "n%d n%d %d\n", second*second%7, second%5, second)
	}
	const from = "1970-01-01T00:01:30Z"
	var want strings.Builder
	for line := range strings.Lines(execute(t, edges.String(), "scan", "-", "--rules", rules).stdout) {
		if _, end, _ := strings.Cut(line, `"end":"`); end >= from {
			want.WriteString(line)
		}
	}
	if res := execute(t, edges.String(), "scan", "-", "--rules", rules, "--from", from); res.stdout != want.String() {
		t.Errorf("got:\n%s%s\nwant:\n%s", res.stdout, res.stderr, &want)
	}
	counts := execute(t, edges.String(), "scan", "-", "--rules", rules, "--from", from, "--count").stdout
	for _, rule := range []string{"new", "path", "group", "once", "waits"} {
		if n := strings.Count(want.String(), `"rule":"`+rule+`"`); n == 0 || !strings.Contains(counts, fmt.Sprintf("%s\t%d\n", rule, n)) {
			t.Errorf("%s should count %d alerts, and some, in:\n%s", rule, n, counts)
		}
	}
	if res := execute(t, edges.String(), "scan", "-", "--rules", rules, "--from", "9999-01-01"); res.stdout != "" || !strings.Contains(res.stderr, "every edge is before --from") {
		t.Errorf("got %+v", res)
	}
	if res := execute(t, "", "scan", "-", "--rules", rules, "--from", "March"); res.code != exitUsage {
		t.Errorf("got %+v", res)
	}
}

func TestScanCountsTheUndecidedMatches(t *testing.T) {
	rules := scanFile(t, "rules.yaml", `rules: [{name: unanswered, match: (a)-->(b), within: 1s, unless: {match: (b)-->(a), after: 1m}}]`)
	res := execute(t, "a b 0\nc d 100\ne f 110\nf e 120\n", "scan", "-", "--rules", rules)
	if strings.Count(res.stdout, "\n") != 1 || !strings.Contains(res.stderr, "Rule unanswered has 2 undecided matches") {
		t.Errorf("got %+v", res)
	}
}
