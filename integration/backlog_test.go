package integration

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/weir/weir/integration/internal/harness"
)

// Most edges of this backlog are small, and so are left out until its last hour.
func TestABacklogRaisesTheAlertsOfAScanAndLeavesANewRuleItsWindow(t *testing.T) {
	t.Parallel()
	const (
		edges = 60_000
		rules = `rules:
  - {name: relay, match: "(a)-[x]->(b)-[y]->(c)", within: 5h, where: x.amount >= 990 && y.amount >= 990}
`
	)
	r, random := newRig(t, 1, rules, "--recent", "1h"), rand.New(rand.NewPCG(1, 1))
	var records []string
	for i := range edges {
		id, src, dst, at := fmt.Sprint("e", i), fmt.Sprint("n", random.IntN(200)), fmt.Sprint("n", random.IntN(200)), time.Duration(i/3)*3*time.Second
		if records = append(records, edgeRecord(id, src, dst, at, random.IntN(1000))); i%50 == 0 {
			records = append(records, edgeRecord(id, src, dst, at, 999)) // a repeat, whatever its amount
		}
	}
	end := edges * time.Second
	records = append(records, edgeRecord("small", "s", "t", end, 1), edgeRecord("last", "u", "v", end+30*time.Minute, 1))
	r.fill(1, len(records), func(i int) []byte { return []byte(records[i]) })
	weir := r.start()
	r.settle()
	want := r.scan(harness.WriteFile(t, "edges.jsonl", strings.Join(records, "\n")))
	if got := compare(t, r.bodies("weir.alerts.>"), want); got.right < 100 {
		t.Errorf("only %v", got)
	}
	weir.waitMetric(len(records), "weir_edges_total")

	r.setRules(rules + `  - {name: back, shadow: true, match: '(a)-->(b)-->(a)', within: 45m, where: a == "s"}` + "\n")
	weir.WaitLog("rules reloaded")
	r.send(0, fmt.Sprint("back t s ", end+31*time.Minute))
	r.expect("weir.shadow.>", "back small back")
	if replays := weir.metric("weir_replays_total"); replays != 1 {
		t.Errorf("the window was built %d times", replays)
	}
}
