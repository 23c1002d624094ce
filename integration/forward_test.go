package integration

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/weir/weir/integration/internal/harness"
)

// A faultyReceiver fails or hangs on some requests, and records what it has accepted.
type faultyReceiver struct {
	mu       sync.Mutex
	random   *rand.Rand
	healthy  bool
	requests int
	hanging  int
	// accepted has, for each alert, the keys of the events that named it.
	accepted map[string]map[string]bool
}

func (r *faultyReceiver) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	var event struct {
		Type string
		Data struct {
			ID     string
			Alerts []string
		}
	}
	if json.NewDecoder(request.Body).Decode(&event) != nil {
		return // the sender was killed
	}
	r.mu.Lock()
	r.requests++
	fate := r.random.IntN(10)
	if r.healthy {
		fate = -1
	}
	if fate == 0 {
		r.hanging++
	}
	r.mu.Unlock()
	switch fate {
	case 0:
		<-request.Context().Done()
	case 1:
		w.WriteHeader(http.StatusInternalServerError)
	case 2:
		w.WriteHeader(http.StatusBadRequest)
	default:
		if event.Type == "alert.raised" {
			event.Data.Alerts = []string{event.Data.ID}
		}
		r.mu.Lock()
		defer r.mu.Unlock()
		for _, id := range event.Data.Alerts {
			if r.accepted[id] == nil {
				r.accepted[id] = make(map[string]bool)
			}
			r.accepted[id][request.Header.Get("webhook-id")] = true
		}
	}
}

func (r *faultyReceiver) locked(read func() bool) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return read()
}

// shortenAckWait spares the test most of the wait for an alert that a killed forwarder had.
func shortenAckWait(t *testing.T, js jetstream.JetStream) {
	consumer, err := js.Consumer(t.Context(), "WEIR_ALERTS", "weir-forward-test")
	harness.Check(t, err)
	config := consumer.CachedInfo().Config
	config.AckWait = time.Second
	_, err = js.UpdateConsumer(t.Context(), "WEIR_ALERTS", config)
	harness.Check(t, err)
}

// WEIR_FORWARD_KILLS makes it longer.
func TestForwardLosesNothingToAFaultyReceiverOrAKill(t *testing.T) {
	t.Parallel()
	kills, err := strconv.Atoi(os.Getenv("WEIR_FORWARD_KILLS"))
	if err != nil {
		kills = 2
	}
	for name, sendCases := range map[string]bool{"alerts": false, "cases": true} {
		t.Run(name, func(t *testing.T) {
			forwardThroughFaults(t, sendCases, kills)
		})
	}
}

func forwardThroughFaults(t *testing.T, sendCases bool, kills int) {
	t.Parallel()
	d := deploy(t, harness.Kafka(t), 1)
	d.start()
	receiver := &faultyReceiver{random: rand.New(rand.NewPCG(1, 2)), accepted: make(map[string]map[string]bool)}
	server := httptest.NewServer(receiver)
	t.Cleanup(server.Close)
	proxy := harness.NewProxy(t, server.Listener.Addr().String())
	command := []string{
		"WEIR_FORWARD_TIMEOUT=500ms", "forward", "--name", "test", "--url", "http://" + proxy.Addr, "--nats", d.nats.URL(),
		"--start", "earliest", "--cases=" + strconv.FormatBool(sendCases), "--quiet", "500ms", "--listen", "127.0.0.1:0",
	}

	// Each payment is refunded twice, at different times, so its case has to be updated.
	const accountsEachRound = 5
	produceRound := func(round int) {
		for i := range accountsEachRound {
			if round < kills {
				d.produce(0, d.refund(fmt.Sprint(round, "-", i))...)
			}
			if earlier := fmt.Sprint(round-1, "-", i); round > 0 {
				d.produce(0, d.pay(earlier+"-shop", earlier))
			}
		}
	}
	js := harness.JetStream(t, d.nats.URL())
	proxy.Cut()
	for round := range kills {
		produceRound(round)
		forwarder := harness.Start(t, command...)
		if round == 0 {
			forwarder.WaitLog("did not take an event")
			shortenAckWait(t, js)
			proxy.Restore()
		}
		var requests, hanging int
		receiver.locked(func() bool { requests, hanging = receiver.requests, receiver.hanging; return true })
		harness.Eventually(t, "a request to hang, or several to pass", func() bool {
			return receiver.locked(func() bool { return receiver.hanging > hanging || receiver.requests >= requests+accountsEachRound })
		})
		forwarder.Kill()
	}
	produceRound(kills)
	alerts := await[struct{ ID string }](d, "weir.alerts.>", 2*accountsEachRound*kills)

	receiver.locked(func() bool { receiver.healthy = true; return true })
	forwarder := harness.Start(t, command...)
	harness.Eventually(t, "every alert to be acknowledged", func() bool {
		c, err := js.Consumer(t.Context(), "WEIR_ALERTS", "weir-forward-test")
		return err == nil && c.CachedInfo().NumPending == 0 && c.CachedInfo().NumAckPending == 0
	})
	if delivered := harness.Metric(forwarder.HTTPAddr(), "weir_forward_delivered_total"); delivered < 1 {
		t.Errorf("the metric says %v", delivered)
	}
	forwarder.Stop()
	refused := strings.Count(harness.Run(t, append(command, "--undelivered")...), "\n")
	harness.Run(t, append(command, "--resend")...)

	receiver.locked(func() bool {
		t.Logf("%d alerts, %d kills, %d requests, %d of them hung, %d refused", len(alerts), kills, receiver.requests, receiver.hanging, refused)
		for _, alert := range alerts {
			if keys := receiver.accepted[alert.ID]; len(keys) == 0 || !sendCases && len(keys) > 1 {
				t.Errorf("alert %s came under the keys %v", alert.ID, keys)
			}
		}
		return true
	})
}
