//go:build unix

package integration

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/weir/weir/integration/internal/harness"
)

func (c *chaos) verify(edges *traffic) tally {
	got, want := c.finish(edges)
	if c.stragglers {
		got, want = c.allowForLateEdges(got, want)
	}
	return compare(c.t, got, want)
}

// finish stops the instances, checks the rejects and notices, and returns the alerts of the
// stream and of a scan.
func (c *chaos) finish(edges *traffic) (got, want []string) {
	c.awaitWhilePublishing("the group to have no lag", func() bool { return c.lag() == 0 })
	for _, i := range c.instances {
		i.WaitLog("msg=connected")
		i.Stop()
	}
	c.setRules(c.ruleText())
	var junk, rejected []string
	for _, records := range edges.graphs(c.byPartition()) {
		want = append(want, c.scan(harness.WriteFile(c.t, "edges.jsonl", strings.Join(records, "\n")))...)
	}
	if len(want) == 0 {
		c.t.Fatal("the traffic raises no alert")
	}
	for i := range edges.junk {
		junk = append(junk, fmt.Sprint("junk ", i+1))
	}
	for _, body := range c.bodies("weir.rejected.>") {
		var reject struct{ Value string }
		harness.Check(c.t, json.Unmarshal([]byte(body), &reject))
		rejected = append(rejected, reject.Value)
	}
	compare(c.t, rejected, junk)
	// A save fails if NATS or the group goes away during it.
	compare(c.t, slices.DeleteFunc(c.bodies("weir.notices.>"), func(body string) bool { return strings.Contains(body, "could not be saved") }), nil)
	return c.bodies("weir.alerts.>"), want
}

// allowForLateEdges returns what must be equal when some edges were late. An alert shows the
// group and the histories that were known when it was raised, so for those only its id counts.
// A late edge can also undo a match of some rules, whose earlier alerts stay: of those, only a
// repeat is a fault.
func (c *chaos) allowForLateEdges(got, want []string) (comparableGot, comparableWant []string) {
	late, superseded, wanted := 0, make(map[string]bool), make(map[string]bool)
	reduce := func(body string) (rule, reduced string) {
		var alert struct{ ID, Rule string }
		harness.Check(c.t, json.Unmarshal([]byte(body), &alert))
		if strings.HasPrefix(alert.Rule, "fan-") || alert.Rule == "busy" || alert.Rule == "new-payee" {
			return alert.Rule, alert.Rule + " " + alert.ID
		}
		return alert.Rule, strings.Replace(body, `,"late":true`, "", 1)
	}
	for _, body := range want {
		_, reduced := reduce(body)
		wanted[reduced], comparableWant = true, append(comparableWant, reduced)
	}
	for _, body := range got {
		if strings.Contains(body, `"late":true`) {
			late++
		}
		if rule, reduced := reduce(body); slices.Contains([]string{"fan-out", "new-payee", "unanswered"}, rule) && !wanted[reduced] && !superseded[reduced] {
			superseded[reduced] = true
		} else {
			comparableGot = append(comparableGot, reduced)
		}
	}
	if c.t.Logf("%d late alerts, and %d that late edges superseded", late, len(superseded)); late == 0 {
		c.t.Error("no alert is late")
	}
	return comparableGot, comparableWant
}
