package integration

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/weir/weir/integration/internal/harness"
)

// riskModel gives 0.9 to a pair's first payment of over 100, and 0.1 to any other.
const riskModel = `tree
version=v4
num_class=1
num_tree_per_iteration=1
max_feature_idx=1
objective=regression
feature_names=amount paid

Tree=0
num_leaves=3
num_cat=0
split_feature=0 1
threshold=100 0.5
decision_type=10 10
left_child=-1 -2
right_child=1 -3
leaf_value=0.1 0.9 0.1
leaf_count=80 10 10
internal_count=100 20

end of trees
`

func TestAModelOnAHistoryWithUnlessHoldsThroughShardsLateEdgesAReloadAndARestart(t *testing.T) {
	t.Parallel()
	const rules = `history:
  paid: {of: "(src)-[h]->(dst)", within: 90d, value: count(h)}
models: {risk: risk.txt}
rules:
  - {name: risky, match: "(a)-[e]->(b)", within: 1s, where: e.risk > 0.5, unless: [{match: "(b)-->(a)", after: 10m}]}
`
	r := newRig(t, 2, rules, "--shards", "2")
	setModel := func(text string) {
		path := filepath.Join(filepath.Dir(r.rules), "risk.txt")
		harness.Check(t, os.WriteFile(path+".new", []byte(text), 0o600))
		harness.Check(t, os.Rename(path+".new", path))
	}
	setModel(riskModel)
	team := r.startTeam(2, 2)
	var want []string
	// round sends payments that are risky, refunded late, and to a payee that a late edge makes known.
	round := func(hour, amount int) {
		at := func(minute int) string { return fmt.Sprintf("%dh%dm", hour, minute) }
		for i := range 6 {
			r.send(0, fmt.Sprintf("risky-%d-%d a b%d-%d %s %d", hour, i, hour, i, at(2), amount))
			want = append(want, fmt.Sprintf("risky risky-%d-%d", hour, i))
		}
		r.send(0, fmt.Sprintf("refunded c d%d %s 900", hour, at(2)), fmt.Sprintf("known e f%d %s 900", hour, at(2)), "old x y "+at(3)+" 900", "now x y "+at(4))
		r.settle()
		r.send(1, fmt.Sprintf("refund d%d c %s", hour, at(3)), fmt.Sprintf("earlier e f%d %s", hour, at(1)))
		r.settle()
	}
	r.step("first x y 0s")
	round(1, 500)

	// The matches of each round still wait for their ten minutes at the next change.
	for _, weir := range team {
		weir.Stop()
	}
	team = r.startTeam(2, 2)
	round(2, 500)
	setModel(strings.Replace(riskModel, "threshold=100", "threshold=10", 1))
	for _, weir := range team {
		weir.waitMetric(2, "weir_replays_total")
	}
	round(3, 50)
	r.step("last x y 4h")
	r.expect("weir.alerts.>", want...)
	r.expectNotices()
}

func TestACapHoldsThroughAKill(t *testing.T) {
	t.Parallel()
	r := newRig(t, 1, `rules: [{name: all, match: "(a)-->(b)", within: 1s, cap: {alerts: 2, per: 1h}}]`)
	weir := r.startToKill()
	r.step("e1 a b 1m")
	r.step("e2 a b 20m")
	r.step("e3 a b 30m")
	weir.Kill()
	weir = r.start()
	r.send(0, "e4 a b 50m", "e5 a b 61m")
	r.expect("weir.alerts.>", "all e1", "all e2", "all e5")
	r.expect("weir.shadow.>", "all e3", "all e4")
	r.expectNotices("alert_cap")
	weir.waitMetric(1, "weir_capped_alerts_total")
}
