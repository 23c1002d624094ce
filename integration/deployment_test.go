package integration

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/weir/weir/integration/internal/harness"
	"github.com/weir/weir/internal/embedded"
)

// refundRule matches money that goes from a to b and back.
const refundRule = `rules:
  - name: refund
    match: (a)-[out]->(b)-[back]->(a)
    within: 1h
`

// A deployment is weir run with refundRule, its brokers and a topic.
type deployment struct {
	t     *testing.T
	kafka *harness.Broker
	nats  *embedded.NATS
	topic string
	rules string // the path of the rule file
	http  string
	weir  *harness.Process
	clock time.Time // the time of the last payment
}

// deploy makes a topic with the given settings. It does not start weir.
func deploy(t *testing.T, kafka *harness.Broker, partitions int, settings ...string) *deployment {
	t.Helper()
	return &deployment{
		t: t, kafka: kafka, nats: harness.NATS(t),
		topic: kafka.Topic(t, partitions, settings...),
		rules: harness.WriteFile(t, "rules.yaml", refundRule),
		clock: time.Now().Add(-24 * time.Hour).Truncate(time.Second),
	}
}

// start starts weir. The flags override the usual ones.
func (d *deployment) start(flags ...string) {
	d.t.Helper()
	args := []string{
		"WEIR_KAFKA=" + d.kafka.Addr, "WEIR_NATS=" + d.nats.URL(), "WEIR_TOPIC=" + d.topic, "WEIR_LATENESS=100ms",
		"run", "--rules", d.rules, "--group", d.topic, "--http", "127.0.0.1:0",
	}
	d.weir = harness.Start(d.t, append(args, flags...)...)
	d.http = d.weir.HTTPAddr()
}

func payment(id, src, dst string, at time.Time) string {
	return fmt.Sprintf(`{"id":%q,"src":%q,"dst":%q,"time":%q}`, id, src, dst, at.Format(time.RFC3339Nano))
}

// pay returns a payment that is later than all before it.
func (d *deployment) pay(src, dst string) string {
	d.clock = d.clock.Add(time.Millisecond)
	return payment(fmt.Sprint(d.clock.UnixMilli()), src, dst, d.clock)
}

// refund returns two payments that raise one alert about account.
func (d *deployment) refund(account string) []string {
	return []string{d.pay(account, account+"-shop"), d.pay(account+"-shop", account)}
}

func (d *deployment) produce(partition int, values ...string) {
	d.t.Helper()
	d.kafka.Produce(d.t, d.topic, partition, values...)
}

// expectAlerts waits for alerts about accounts, and wants just those, in order.
// Since order is kept, the last one also proves that no other is on its way.
func (d *deployment) expectAlerts(accounts ...string) {
	d.t.Helper()
	var got []string
	for _, alert := range await[struct{ Nodes map[string]string }](d, "weir.alerts.>", len(accounts)) {
		got = append(got, alert.Nodes["a"])
	}
	if !slices.Equal(got, accounts) {
		d.t.Fatalf("got %d alerts, about %.40q; want %d, about %.40q", len(got), got[:min(len(got), 20)], len(accounts), accounts[:min(len(accounts), 20)])
	}
}

type rejected struct {
	Reason, Message, Value string
	Partition, Offset      int
	Truncated              bool
}

// expectRejects waits for rejected records, and wants just those reasons.
func (d *deployment) expectRejects(reasons ...string) []rejected {
	d.t.Helper()
	rejects := await[rejected](d, "weir.rejected.>", len(reasons))
	if !slices.EqualFunc(rejects, reasons, func(r rejected, reason string) bool { return r.Reason == reason }) {
		d.t.Fatalf("got the rejects %.200v, want %q", rejects, reasons)
	}
	return rejects
}

// await waits for n messages on a subject, and decodes all that are there.
func await[T any](d *deployment, subject string, n int) []T {
	d.t.Helper()
	var decoded []T
	d.eventually(fmt.Sprintf("%d messages on %s", n, subject), func() bool {
		messages := harness.Messages(d.t, d.nats.URL(), subject)
		decoded = make([]T, len(messages))
		for i, m := range messages {
			harness.Check(d.t, json.Unmarshal(m.Data(), &decoded[i]))
		}
		return len(messages) >= n
	})
	return decoded
}

// eventually is [harness.Eventually], but gives up as soon as weir has gone.
func (d *deployment) eventually(what string, done func() bool) {
	d.t.Helper()
	harness.Eventually(d.t, what, func() bool {
		exited := d.weir.Exited()
		if done() {
			return true
		}
		if exited {
			d.t.Fatalf("weir exited with %d before %s", d.weir.Wait(), what)
		}
		return false
	})
}

func (d *deployment) waitReady() {
	d.t.Helper()
	d.waitProbe(http.StatusOK)
}

// waitProbe waits for /readyz to answer with status, and returns its text.
func (d *deployment) waitProbe(status int) (body string) {
	d.t.Helper()
	d.eventually(fmt.Sprint("/readyz to answer ", status), func() bool {
		var got int
		got, body = harness.Get(d.http, "/readyz")
		return got == status
	})
	return body
}

func (d *deployment) waitMetric(name string, atLeast float64, labels ...string) {
	d.t.Helper()
	d.eventually(fmt.Sprint(name, labels, " to reach ", atLeast), func() bool { return harness.Metric(d.http, name, labels...) >= atLeast })
}

// outwaitLateness gives weir ample chance to release, wrongly, what it has read.
// On a slow machine a test can then miss that fault, but never
// invent it.
func (d *deployment) outwaitLateness() { time.Sleep(time.Second) }
