package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func TestExplain(t *testing.T) {
	rule := []string{"--match", "(a)-[x]->(b)-[y]->(c)-[z]->(a)", "--within", "1h"}
	for name, test := range map[string]struct {
		args       []string
		code       int
		has, lacks string
	}{
		"the plan alone":  {has: "Look up (a)-[x]->(b) between its two nodes", lacks: "passed"},
		"with a file":     {args: []string{"-"}, has: "=> 1 steps, 1 passed"},
		"with its totals": {args: []string{"-"}, has: "In all: 1 alert, and "},
		"an unknown rule": {args: []string{"--rule", "nope"}, code: exitUsage, has: `no rule named "nope"`},
	} {
		t.Run(name, func(t *testing.T) {
			res := execute(t, "1 2 10\n2 3 20\n3 1 30\n", append(append([]string{"explain"}, rule...), test.args...)...)
			out := res.stdout + res.stderr
			if res.code != test.code || !strings.Contains(out, test.has) || test.lacks != "" && strings.Contains(out, test.lacks) {
				t.Errorf("exit %d:\n%s", res.code, out)
			}
		})
	}
}

func TestExplainEdges(t *testing.T) {
	const input = "id,src,dst,time\nx,1,2,10\ny,2,3,20\nz,3,4,soon\n"
	for ids, says := range map[string]string{
		"x,y":  "It alerts",
		"y":    "FAIL  shape",
		"y,z":  `"z" was rejected: `,
		"x,#y": `has the id "#y"; try "y"`,
		"y,zz": `none of 2 edges has the id "zz"`,
	} {
		if res := execute(t, input, "explain", "-", "--match", "(a)-->(b)-->(c)", "--within", "1h", "--edges", ids); res.code != 0 || !strings.Contains(res.stdout, says) {
			t.Errorf("for %s: %+v", ids, res)
		}
	}
	for _, args := range [][]string{{"--match", "(a)-->(b)", "--within", "1h"}, {"-", "--rules", "../../configs/rules"}} {
		if res := execute(t, input, append([]string{"explain", "--edges", "x"}, args...)...); res.code != exitUsage {
			t.Errorf("for %s: %+v", args, res)
		}
	}
}

func TestExplainEdgesStopsReadingOnceItHasItsAnswer(t *testing.T) {
	rules := filepath.Join(t.TempDir(), "rules.yaml")
	const rule = `rules: [{name: unanswered, match: "(a)-->(b)", within: 1s, unless: [{match: "(b)-->(a)", after: 15000s}]}]`
	if err := os.WriteFile(rules, []byte(rule), 0o600); err != nil {
		t.Fatal(err)
	}
	var input strings.Builder
	input.WriteString("id,src,dst,time\nx,ann,bob,1\ny,cy,di,1\n")
	for second := 2; second < 60_000; second++ {
		if second == 14_000 {
			fmt.Fprintf(&input, "reply,bob,ann,%d\n", second)
		}
		fmt.Fprintf(&input, "e%d,payer,shop,%[1]d\n", second)
	}
	input.WriteString("bad,payer,shop,soon\n")
	for id, says := range map[string]string{"x": "FAIL  unless", "y": "It alerts"} {
		res := execute(t, input.String(), "explain", "-", "--rules", rules, "--lateness", "0s", "--strict", "--edges", id)
		if res.code != 0 || !strings.Contains(res.stdout, says) {
			t.Errorf("for %s: %+v", id, res)
		}
	}
}

func TestTheManualShowsWhatExplainPrints(t *testing.T) {
	page, err := os.ReadFile("../../docs/why-no-alert.md")
	if err != nil {
		t.Fatal(err)
	}
	var args []string
	for _, word := range regexp.MustCompile(`'[^']*'|\S+`).FindAllString(regexp.MustCompile(`(?m)^weir (.*)`).FindStringSubmatch(string(page))[1], -1) {
		args = append(args, strings.Replace(strings.Trim(word, "'"), "docs/", "../../docs/", 1))
	}
	if res := execute(t, "", args...); !strings.Contains(string(page), "```text\n"+res.stdout+"```") {
		t.Errorf("it prints %+v", res)
	}
}
