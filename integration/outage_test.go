package integration

import (
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/weir/weir/integration/internal/harness"
	"github.com/weir/weir/internal/embedded"
)

// An outage can be begun and ended. While it lasts, payments can still be
// produced, since the test goes round the proxies.
type outage struct {
	broker     string   // the word that weir must use for the cause
	flags      []string // for weir run
	begin, end func()
}

var outages = map[string]func(*deployment) outage{
	"Kafka down": func(d *deployment) outage {
		p := harness.KafkaProxy(d.t, d.kafka.Addr)
		return outage{"Kafka", []string{"--kafka", p.Addr}, p.Cut, p.Restore}
	},
	"Kafka silent": func(d *deployment) outage {
		p := harness.KafkaProxy(d.t, d.kafka.Addr)
		return outage{"Kafka", []string{"--kafka", p.Addr}, p.Silence, p.Restore}
	},
	"NATS down": func(d *deployment) outage {
		return outage{"NATS", nil, d.nats.Stop, func() { harness.Check(d.t, d.nats.Restart()) }}
	},
	"NATS silent": func(d *deployment) outage {
		p := harness.NewProxy(d.t, d.nats.URL())
		return outage{"NATS", []string{"--nats", p.Addr}, p.Silence, p.Restore}
	},
	"stream full": func(d *deployment) outage {
		js := harness.JetStream(d.t, d.nats.URL())
		limit := func(messages int64) {
			_, err := js.CreateOrUpdateStream(d.t.Context(), jetstream.StreamConfig{
				Name: harness.Stream, Subjects: []string{"weir.>"}, Discard: jetstream.DiscardNew, MaxMsgs: messages,
			})
			harness.Check(d.t, err)
		}
		fill := func() {
			limit(-1)
			ack, err := js.Publish(d.t.Context(), "weir.filler", nil)
			harness.Check(d.t, err)
			limit(int64(ack.Sequence))
		}
		limit(-1)
		return outage{"maximum messages", nil, fill, func() { limit(-1) }}
	},
}

func forEachOutage(t *testing.T, test func(*testing.T, *deployment, outage)) {
	t.Helper()
	for name, prepare := range outages {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d := deploy(t, harness.Kafka(t), 2)
			test(t, d, prepare(d))
		})
	}
}

// expectWaiting wants weir alive but not ready, and naming the cause.
func (d *deployment) expectWaiting(cause string) {
	d.t.Helper()
	d.eventually("/readyz to blame "+cause, func() bool { return strings.Contains(d.waitProbe(http.StatusServiceUnavailable), cause) })
	if status, _ := harness.Get(d.http, "/healthz"); status != http.StatusOK {
		d.t.Errorf("/healthz answers %d", status)
	}
	d.weir.WaitLog(cause)
}

// expectOneComplaint wants an outage to be logged once, however long it lasts.
func (d *deployment) expectOneComplaint() {
	d.t.Helper()
	log := d.weir.Stderr()
	// A session may well expire in an outage, and that is news of its own.
	if n := strings.Count(log, "level=WARN") + strings.Count(log, "level=ERROR") - strings.Count(log, "dropped from the group"); n != 1 {
		d.t.Errorf("the log has %d complaints, want 1", n)
	}
}

func TestAnOutageAtTheStartIsWaitedOut(t *testing.T) {
	t.Parallel()
	forEachOutage(t, func(_ *testing.T, d *deployment, o outage) {
		d.produce(0, d.refund("waiting")...)
		o.begin()
		d.start(o.flags...)
		d.expectWaiting(o.broker)
		o.end()
		d.expectAlerts("waiting")
		d.waitReady()
		d.expectOneComplaint()
	})
}

func TestAnOutageLosesAndRepeatsNothing(t *testing.T) {
	t.Parallel()
	forEachOutage(t, func(_ *testing.T, d *deployment, o outage) {
		d.produce(0, d.refund("before")...)
		straddling := d.refund("across")
		d.produce(0, straddling[0])
		d.start(o.flags...)
		d.expectAlerts("before")
		d.waitReady()

		o.begin()
		d.produce(1, append(straddling[1:], d.refund("during")...)...)
		d.expectWaiting(o.broker)
		o.end()
		d.produce(1, d.refund("after")...)
		d.expectAlerts("before", "across", "during", "after")
		d.expectRejects()
		d.waitReady()
		d.expectOneComplaint()
		d.weir.Stop()
	})
}

func TestStoppingInAnOutageExitsCleanlyAndLosesNothing(t *testing.T) {
	t.Parallel()
	forEachOutage(t, func(_ *testing.T, d *deployment, o outage) {
		d.start(o.flags...)
		d.waitReady()
		o.begin()
		d.produce(0, d.refund("during")...)
		d.expectWaiting(o.broker)
		d.weir.Stop()
		o.end()
		d.start(o.flags...)
		d.produce(0, d.refund("after")...)
		d.expectAlerts("during", "after")
	})
}

func TestKafkaRestarts(t *testing.T) {
	t.Parallel()
	d := deploy(t, harness.FakeKafka(t, embedded.KafkaOptions{Dir: t.TempDir()}), 1)
	straddling := d.refund("across")
	d.produce(0, straddling[0])
	d.start()
	d.waitMetric("weir_edges_total", 1)
	d.kafka.Fake.Stop()
	d.expectWaiting("Kafka")
	harness.Check(t, d.kafka.Fake.Restart())
	d.produce(0, straddling[1])
	d.expectAlerts("across")
	d.waitReady()
}

// TestALongOutageHoldsMemoryFlat produces a backlog throughout an outage that
// lasts as long as WEIR_TEST_OUTAGE says, such as 3m.
func TestALongOutageHoldsMemoryFlat(t *testing.T) {
	length, err := time.ParseDuration(os.Getenv("WEIR_TEST_OUTAGE"))
	if err != nil {
		t.Skip("set WEIR_TEST_OUTAGE to a duration")
	}
	t.Parallel()
	forEachOutage(t, func(t *testing.T, d *deployment, o outage) {
		const steps, refundsPerStep = 20, 5000
		d.start(o.flags...)
		d.waitReady()
		o.begin()
		var accounts []string
		var resident, goroutines [steps]float64
		for step := range steps {
			var payments []string
			for range refundsPerStep {
				accounts = append(accounts, fmt.Sprint(len(accounts)))
				payments = append(payments, d.refund(accounts[len(accounts)-1])...)
			}
			d.produce(0, payments...)
			time.Sleep(length / steps)
			resident[step], goroutines[step] = harness.Metric(d.http, "process_resident_memory_bytes")/(1<<20), harness.Metric(d.http, "go_goroutines")
		}
		d.expectWaiting(o.broker)
		t.Logf("resident MiB: %.0f\ngoroutines: %.0f", resident, goroutines)
		if resident[steps-1] > 1.25*resident[steps/2] || goroutines[steps-1] > goroutines[steps/2]+20 {
			t.Error("weir grew in the second half of the outage")
		}
		o.end()
		d.waitMetric("weir_alerts_total", float64(len(accounts)))
		d.expectAlerts(accounts...)
		d.expectOneComplaint()
	})
}
