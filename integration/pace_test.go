package integration

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/weir/weir/integration/internal/harness"
)

// runawayRule would search for minutes on the edges of produceClique.
const runawayRule = `  - name: runaway
    match: (a)-[p]->{7,9}(a)
    within: 1h
    order: any
    where: sum(p.amount) % 100000007 == 17
    limits: {steps: 1000000}
`

func (d *deployment) produceClique() {
	random := rand.New(rand.NewPCG(1, 1))
	var records []string
	for range 1500 {
		src := random.IntN(12)
		record := d.pay(fmt.Sprint("n", src), fmt.Sprint("n", (src+1+random.IntN(11))%12))
		records = append(records, fmt.Sprintf(`%s,"amount":%d}`, record[:len(record)-1], 100+random.IntN(1000)))
	}
	d.produce(0, records...)
}

func TestARunawayRuleHoldsUpNothingButTheCheckpoint(t *testing.T) {
	t.Parallel()
	const cheap = "rules:\n  - {name: loop, match: '(a)-->(a)', within: 1h}\n"
	d := deploy(t, harness.Kafka(t), 1)
	d.rules = harness.WriteFile(t, "rules.yaml", cheap+runawayRule)
	d.start()
	d.waitReady()
	step := func(what string, do func()) {
		began := time.Now()
		do()
		t.Logf("%s took %v", what, time.Since(began).Round(time.Millisecond))
	}
	d.produceClique()
	step("the other rule's alert", func() {
		d.produce(0, d.pay("first", "first"))
		d.expectAlerts("first")
	})
	d.waitMetric("weir_rule_waiting_edges", 1, `rule="runaway"`)
	step("a stop", d.weir.Stop)
	if committed, _ := d.kafka.Admin.FetchOffsets(t.Context(), d.topic); committed[d.topic][0].At > 1500 {
		t.Error("the checkpoint has passed edges that a rule had not searched")
	}

	d.start()
	step("the notice", func() {
		if notice := await[struct{ Rule string }](d, "weir.notices.rule_budget", 1)[0]; notice.Rule != "runaway" {
			t.Errorf("the notice names %q", notice.Rule)
		}
	})
	d.produceClique()
	step("a reload", func() {
		(&rig{t: t, rules: d.rules}).setRules(cheap)
		d.weir.WaitLog("rules reloaded")
	})
	d.produce(0, d.pay("second", "second"))
	d.expectAlerts("first", "second")
	d.eventually("the checkpoint to catch up", func() bool { return (&rig{t: t, kafka: d.kafka, topic: d.topic}).lag() == 0 })
}
