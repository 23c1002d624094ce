package main

import (
	"encoding/json"
	"strings"
	"testing"
)

func TestScanPrintsCases(t *testing.T) {
	rules := scanFile(t, "rules.yaml", `rules:
- {name: relay, match: "(a)-[e]->(b)-->(c)", within: 1h, where: e.amount > 0}
- {name: ring, severity: high, match: (a)-->(b)-->(c)-->(a), within: 1h}
- {name: trial, shadow: true, match: (a)-->(a), within: 1h}
`)
	const edges = "src,dst,time,amount\na,b,1,10.50\nx,y,2,1\nb,c,3,10\ny,z,4,1\nc,a,5,9\nq,q,6,1\n"
	res := execute(t, edges, "scan", "-", "--rules", rules, "--cases")
	lines := strings.Split(strings.TrimSpace(res.stdout), "\n")
	if res.code != 0 || len(lines) != 2 || !strings.Contains(res.stderr, "5 alerts in 2 cases, leaving out 1 shadow alert.") {
		t.Fatalf("got %+v, want two cases", res)
	}
	var first struct {
		ID, Severity string
		Alerts       []string
		Edges        []struct{ ID string }
		Money        []struct{ Amount float64 }
	}
	err := json.Unmarshal([]byte(lines[0]), &first)
	if err != nil || len(first.ID) != 32 || first.Severity != "high" || len(first.Alerts) != 3 || len(first.Edges) != 3 || first.Money[0].Amount != 29.5 {
		t.Errorf("the first case is %+v (%v)", first, err)
	}
	if res := execute(t, edges, "scan", "-", "--rules", rules, "--cases", "--count"); res.code != 2 {
		t.Errorf("--cases with --count gave %+v, want wrong usage", res)
	}
}
