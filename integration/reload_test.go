//go:build unix

package integration

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/weir/weir/integration/internal/harness"
)

const chainRule = `  - {name: chain, match: "(a)-->(b)-->(c)", within: 1h}
`

func TestANewRuleSeesTheWindowAndAlertsFromTheNextEdge(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		rule    string
		replays int
		want    []string
	}{
		"in place":       {chainRule, 1, []string{"chain e4 e5"}},
		"longer window":  {`  - {name: chain, match: "(a)-->(b)-->(c)", within: 3d}`, 2, []string{"chain e4 e5", "chain old e6"}},
		"new attributes": {`  - {name: chain, match: "(a)-[e]->(b)-->(c)", within: 1h, where: e.amount == 7}`, 2, []string{"chain e4 e5"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, 1, pairRule)
			r.send(0, "old p q -49h")
			r.sendHistory(1, 2)
			r.send(0, "e1 a b 1m", "e2 b a 2m", "e3 x y 3m 7", "e4 y z 4m 7")
			weir := r.startToKill()
			r.settle()

			r.setRules(pairRule + c.rule)
			weir.Signal(syscall.SIGHUP)
			weir.WaitLog("rules reloaded")
			r.send(0, "e5 z w 5m", "e6 q r 6m")
			r.expect("weir.alerts.chain", c.want...)
			weir.waitMetric(c.replays, "weir_replays_total")

			weir.Kill()
			r.send(0, "e7 b a 7m")
			r.start()
			r.expect("weir.alerts.>", append(c.want, "pair e1 e2", "pair e1 e7")...)
		})
	}
}

func TestAnUnreadableAttributeOfANewRuleCostsOthersNothing(t *testing.T) {
	t.Parallel()
	r := newRig(t, 1, pairRule)
	var records []string
	for i, fee := range []string{`"fee":"\ud800"`, `"Fee":1,"FEE":2`, `"fee":"1,200"`} {
		records = append(records, fmt.Sprintf(`{"id":"e%d","src":"a%[1]d","dst":"b","time":%d,%s}`, i, epoch.Unix(), fee))
	}
	r.kafka.Produce(t, r.topic, 0, records...)
	weir := r.start()
	r.settle()

	r.setRules(pairRule + `  - {name: fee, match: "(a)-[e]->(b)", within: 1h, where: e.fee > 1}`)
	weir.Signal(syscall.SIGHUP)
	weir.waitMetric(2, "weir_replays_total")
	weir.waitMetric(3, "weir_missing_attributes_total", `"fee"`)
	r.send(0, "r0 b a0 1m", "r1 b a1 1m", "r2 b a2 1m")
	r.expect("weir.alerts.>", "pair e0 r0", "pair e1 r1", "pair e2 r2")

	// A file with the third would be refused whole, for want of --decimal.
	records = append(records[:2], edgeRecord("r0", "b", "a0", time.Minute, 0), edgeRecord("r1", "b", "a1", time.Minute, 0))
	compare(t, r.bodies("weir.alerts.>")[:2], r.scan(harness.WriteFile(t, "edges.jsonl", strings.Join(records, "\n"))))
}

func TestAFaultyReloadChangesNothing(t *testing.T) {
	t.Parallel()
	r := newRig(t, 1, pairRule)
	weir := r.start().ready()
	r.setRules(pairRule + chainRule + `  - {name: broken, match: "(a)->", within: 1h}`)
	weir.WaitLog("rules.yaml:4:")
	weir.waitMetric(0, "weir_reload_ok")
	r.setRules(pairRule + chainRule + `  - {name: typo, match: "(a)-[e]->(b)", within: 1h, where: 'e["kafka.header.device"] == "x"'}`)
	weir.WaitLog("kafka.headers.NAME")
	r.send(0, "e1 a b 1m", "e2 b a 2m", "e3 a c 3m")
	r.expect("weir.alerts.>", "pair e1 e2")

	r.setRules(pairRule + chainRule)
	weir.waitMetric(1, "weir_reload_ok")
	weir.waitMetric(2, "weir_rules")
}

// Kubernetes mounts each file as a link through ..data, and swaps that link.
func TestAListChangesWithItsConfigMap(t *testing.T) {
	t.Parallel()
	r, mount := newRig(t, 1, ""), t.TempDir()
	swap := func(version, watched string) {
		dir := filepath.Join(mount, version)
		harness.Check(t, os.Mkdir(dir, 0o700))
		harness.Check(t, os.WriteFile(filepath.Join(dir, "watched.txt"), []byte(watched), 0o600))
		harness.Check(t, os.WriteFile(filepath.Join(dir, "rules.yaml"), []byte(`lists: {watched: watched.txt}
rules:
  - {name: watch, match: "(a)-->(b)", within: 1h, where: a in lists.watched}
`), 0o600))
		harness.Check(t, os.Symlink(version, filepath.Join(mount, "..tmp")))
		harness.Check(t, os.Rename(filepath.Join(mount, "..tmp"), filepath.Join(mount, "..data")))
	}
	swap("..v1", "a")
	for _, name := range []string{"rules.yaml", "watched.txt"} {
		harness.Check(t, os.Symlink(filepath.Join("..data", name), filepath.Join(mount, name)))
	}
	r.flags[1] = mount
	weir := r.start()
	r.send(0, "e1 a x 1m", "e2 b x 2m")
	r.settle()

	swap("..v2", "b")
	weir.WaitLog("rules reloaded")
	r.send(0, "e3 a x 3m", "e4 b x 4m")
	r.expect("weir.alerts.>", "watch e1", "watch e4")
}

func TestAShadowRulePagesNobodyUntilItIsPromoted(t *testing.T) {
	t.Parallel()
	const rule = `rules:
  - {name: seen, match: "(a)-->(b)", within: 1h, by: [a], once_per: 24h`
	r := newRig(t, 1, rule+", shadow: true}")
	weir := r.start()
	r.send(0, "e1 a x 1m")
	r.expect("weir.alerts.>")

	r.setRules(rule + "}")
	weir.waitMetric(1, "weir_reloads_total", `"ok"`)
	r.send(0, "e2 a x 2m")
	r.expect("weir.shadow.seen", "seen e1")

	// An edited rule is still the same rule to whoever is paged.
	r.setRules(rule + `, where: a != "z"}`)
	weir.waitMetric(2, "weir_reloads_total", `"ok"`)
	r.send(0, "e3 a x 3m")
	r.expect("weir.alerts.>", "seen e2")
}
