package forward

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/weir/weir/internal/wait"
)

// An outcome is what the receiver's answer means for an event.
type outcome int

const (
	accepted outcome = iota
	// unavailable means that the receiver is down or busy. The event is retried without end.
	unavailable
	// failing is a server error that the event may have caused. It is retried for retry_for.
	failing
	// refused is not retried: the event is stored as undelivered.
	refused
	// gone asks us to send nothing more.
	gone
)

func classify(status int) outcome {
	switch status {
	case 0, http.StatusRequestTimeout, http.StatusTooEarly, http.StatusTooManyRequests,
		http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout:
		return unavailable
	case http.StatusGone:
		return gone
	}
	switch status / 100 {
	case 2:
		return accepted
	case 5:
		return failing
	default:
		return refused
	}
}

// deliver sends an event until the receiver takes it or refuses it for good, and reports
// whether it was taken. Without an error, an event that was not has been stored as undelivered.
func (f *Forwarder) deliver(ctx context.Context, stream jetstream.Stream, e *event) (bool, error) {
	body, err := f.webhook.body(e)
	if err != nil {
		return false, f.storeUndelivered(ctx, stream, e, answer{reason: "it cannot be put in the receiver's format: " + err.Error()})
	}
	defer f.metrics.failingSince.Set(0)
	var failingSince time.Time
	for attempt, backoff := 1, f.timing.firstRetry; ; attempt, backoff = attempt+1, min(2*backoff, f.timing.lastRetry) {
		a := f.post(ctx, e.ID, body)
		result := classify(a.status)
		if result != failing || failingSince.IsZero() {
			failingSince = time.Now()
		}
		switch {
		case result == accepted:
			f.metrics.delivered.Inc()
			if attempt > 1 {
				f.log.Info("delivered after failures", "id", e.ID, "attempts", attempt)
			}
			return true, nil
		case ctx.Err() != nil:
			return false, ctx.Err()
		case result == gone:
			return false, fmt.Errorf("%s answered %s; nothing more is sent, and the next start goes on from this event", f.webhook.host, a.reason)
		case result == refused, result == failing && time.Since(failingSince) >= f.config.RetryFor:
			return false, f.storeUndelivered(ctx, stream, e, a)
		}
		// Jitter keeps forwarders that failed together from returning together.
		delay := max(backoff/2+rand.N(backoff/2), a.retryAfter)
		if f.metrics.retries.Inc(); attempt == 1 {
			f.metrics.failingSince.SetToCurrentTime()
		}
		f.log.Warn("the receiver did not take an event", "id", e.ID, "cause", a.reason, "attempt", attempt, "next_in", delay.Round(time.Millisecond))
		if err := wait.Sleep(ctx, delay); err != nil {
			return false, err
		}
	}
}

// post gives a request that is under way a moment to finish once ctx ends, so that a
// clean stop seldom repeats an event.
func (f *Forwarder) post(ctx context.Context, id string, body []byte) answer {
	const grace = 2 * time.Second
	request, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(grace, cancel) })()
	return f.webhook.post(request, id, body)
}
