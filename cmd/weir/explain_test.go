package main

import (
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
