package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const scanRing = "From,To,When,Amount Paid,status\n" +
	"b,c,2026-03-01 09:40,\"1,100.00\",settled\n" +
	"a,b,2026-03-01 09:30,1200.50,settled\n" +
	"c,a,2026-03-01 09:50,1000,pending\n" +
	"c,a,never,1000,settled\n"

func scanRingWith(t *testing.T, flags ...string) result {
	return execute(t, scanRing, append([]string{"scan", "-", "--time", "When", "--match", "(a)-[e]->(b)-->(c)-->(a)", "--within", "1h"}, flags...)...)
}

func scanFile(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestScanPrintsAlertsAndReports(t *testing.T) {
	res := scanRingWith(t, "--where", "e.amount > 1200", "--attr", "amount=Amount Paid", "--keep", "status", "--timezone", "Europe/Paris", "--stats")
	for _, want := range []string{`"rule":"match"`, `"end":"2026-03-01T08:50:00Z"`, `"id":"3","src":"a"`, `"attrs":{"amount":1100.00,"status":"settled"}`} {
		if res.code != 0 || strings.Count(res.stdout, "\n") != 1 || !strings.Contains(res.stdout, want) {
			t.Errorf("no %s in %+v", want, res)
		}
	}
	for _, want := range []string{"stdin: using --src From --dst To\n", `stdin:5: bad time: "never"`, "Scanned 3 edges (2026-03-01 08:30:00 to", ": 1 alert.\n", "Skipped 1 bad row.\n"} {
		if !strings.Contains(res.stderr, want) {
			t.Errorf("no %q in:\n%s", want, res.stderr)
		}
	}
	var stats struct {
		Edges, Rejected, Alerts int
		Seconds                 *float64 `json:"match_seconds"`
	}
	err := json.Unmarshal([]byte(res.stderr[strings.LastIndex(res.stderr, "\n{"):]), &stats)
	if err != nil || stats.Edges != 3 || stats.Rejected != 1 || stats.Alerts != 1 || stats.Seconds == nil || *stats.Seconds < 0 {
		t.Errorf("the last line gives %+v (%v)", stats, err)
	}
}

func TestScanCounts(t *testing.T) {
	rules := scanFile(t, "rules.yaml", "rules:\n- {name: pair, match: (a)-->(b), within: 1h, limits: {alerts: 1}}\n- {name: loop, match: (a)-->(a), within: 1h}\n"+
		"- {name: wire, match: '(a)-[e]->(b)', within: 1h, where: e.topic == \"wires\"}\n")
	config := scanFile(t, "weir.yaml", "mapping: {time: When, filter: status == \"settled\"}\nkafka:\n  topics:\n  - name: cards\n  - {name: wires, mapping: {filter: status == \"pending\"}}\n")
	for flags, want := range map[string]string{
		"--topic cards":                "pair\t2\nloop\t0\nwire\t0\n",
		"--topic wires":                "pair\t1\nloop\t0\nwire\t1\n",
		"--topic wires --filter=":      "pair\t3\nloop\t0\nwire\t3\n",
		"--topic cards --lateness 0s":  "pair\t1\nloop\t0\nwire\t0\n",
		"--topic cards --lateness 10m": "pair\t2\nloop\t0\nwire\t0\n",
	} {
		res := execute(t, scanRing, append(strings.Fields(flags), "scan", "--count", "-", "--rules", rules, "--config", config)...)
		if res.code != 0 || res.stdout != want {
			t.Errorf("with %s: %+v, want %q", flags, res, want)
		}
	}
}

func TestScanFiltersBeforeItDropsRepeats(t *testing.T) {
	const rows = "id,src,dst,time,status\n1,a,b,5,pending\n1,a,b,5,settled\n1,a,b,5,settled\n"
	res := execute(t, rows, "scan", "-", "--match", "(a)-[e]->(b)", "--within", "1s", "--where", `e.status == "settled"`, "--filter", `status != "pending"`, "--count")
	if res.stdout != "match\t1\n" || !strings.Contains(res.stderr, "Dropped 1 repeat") || !strings.Contains(res.stderr, "Filtered out 1 row.") {
		t.Errorf("got %+v", res)
	}
}

func TestScanSaysWhatItLeavesOut(t *testing.T) {
	var rows strings.Builder
	for i := range 20 {
		fmt.Fprintf(&rows, "s%d hub %d\nx y \x1b[2J\n", i, i)
	}
	rules := scanFile(t, "rules.yaml", "rules:\n- {name: fan, match: '(a)-->(h), (b)-->(h)', within: 1h, limits: {alerts: 2}}\n")
	res := execute(t, rows.String(), "scan", "-", "--rules", rules)
	if strings.Count(res.stderr, "bad time") != shownBadRows || !strings.Contains(res.stderr, "Skipped 20 bad rows.") || strings.Contains(res.stderr, "\x1b") ||
		strings.Count(res.stderr, "warning: rule fan") != shownNotices || !strings.Contains(res.stderr, "Rule fan reached a limit at 17 edges") {
		t.Errorf("standard error is:\n%s", res.stderr)
	}
	if res = execute(t, rows.String(), "scan", "-", "--rules", rules, "--count"); res.stdout != "fan\t190\n" {
		t.Errorf("without limits: %q", res.stdout)
	}
}

func TestScanCountsValuesThatAreNoNumbers(t *testing.T) {
	res := execute(t, "src,dst,time,amount\na,b,1,5\na,b,2,#DIV/0!\na,b,3,\n", "scan", "-", "--match", "(a)-[e]->(b)", "--within", "1s", "--where", "e.amount > 1")
	if !strings.Contains(res.stderr, `2 edges had no usable value for "amount".`) {
		t.Errorf("standard error is:\n%s", res.stderr)
	}
}

func TestScanFailures(t *testing.T) {
	for _, c := range []struct {
		flags []string
		code  int
		want  string
	}{
		{[]string{"--strict"}, exitFailure, "weir: stdin:5: bad time"},
		{[]string{"missing.csv"}, exitFailure, "missing.csv"},
		{[]string{"--where", "e.amount > 1"}, exitFailure, `did you mean "Amount Paid"`},
		{[]string{"--where", "e.amout > 1", "--attr", "amount=Amount Paid"}, exitFailure, `no field "amout" for rule match; did you mean "amount"?`},
		{[]string{"--where", `e.note == 'it''s' && f.x`}, exitUsage, "--where:1:15: "},
		{[]string{"--where", `e.note == "é" && f.x > 1`}, exitUsage, "--where:1:18: "},
		{[]string{"--within", "1w"}, exitUsage, "--within:1:2: "},
		{[]string{"--within="}, exitUsage, "--match needs --within"},
		{[]string{"--match="}, exitUsage, "--within needs --match"},
		{[]string{"--match=", "--within="}, exitUsage, "--rules"},
		{[]string{"--filter", "status =="}, exitUsage, "--filter:1:10: "},
		{[]string{"--attr", "amount"}, exitUsage, "name=field"},
		{[]string{"--timezone", "Mars"}, exitUsage, "--timezone: "},
		{[]string{"--encoding", "morse"}, exitUsage, "--encoding: "},
		{[]string{"--sort-memory", "10"}, exitUsage, "at least 1MiB"},
		{[]string{"--workers", "0"}, exitUsage, "--workers"},
	} {
		if res := scanRingWith(t, c.flags...); res.code != c.code || res.stdout != "" || !strings.Contains(res.stderr, c.want) {
			t.Errorf("with %q: %+v, want exit %d with %q", c.flags, res, c.code, c.want)
		}
	}
}

func TestScanWarnsIfNoRuleIsEnabled(t *testing.T) {
	rules := scanFile(t, "rules.yaml", `rules: [{name: off, enabled: false, match: (a)-->(b), within: 1s}]`)
	if res := execute(t, "a b 0\n", "scan", "-", "--rules", rules); res.code != 0 || !strings.Contains(res.stderr, "no rule is enabled") {
		t.Errorf("got %+v", res)
	}
}
