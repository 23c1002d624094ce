package service

import (
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/weir/weir/ingest/kafka"
	"github.com/weir/weir/sink"
)

// A dependency is a server that the service waits for while it is down.
type dependency int

const (
	depKafka dependency = iota
	depNATS
	depRegistry
)

var dependencyNames = [...]string{"Kafka", "NATS", "the schema registry"}

// health knows what the service is waiting for, and says so once for each outage.
type health struct {
	log     *slog.Logger
	mu      sync.Mutex
	outages [len(dependencyNames)]outage
}

type outage struct {
	err   error
	since time.Time
	said  map[error]bool // by the kind of cause
}

func newHealth(log *slog.Logger) *health { return &health{log: log} }

func (h *health) set(what dependency, err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	o := &h.outages[what]
	switch {
	case err == nil && o.err != nil:
		h.log.Info("no longer waiting for "+dependencyNames[what], "waited", time.Since(o.since).Round(time.Millisecond))
	case err != nil && o.err == nil:
		o.since, o.said = time.Now(), make(map[error]bool)
	}
	if o.err = err; err != nil && !o.said[kindOf(err)] {
		o.said[kindOf(err)] = true
		h.log.Warn("waiting for "+dependencyNames[what], "cause", err)
	}
}

// kindOf returns the kind of an error that needs an operator. It returns nil for all others,
// so that an outage whose symptoms vary is logged only once.
func kindOf(err error) error {
	for _, kind := range []error{kafka.ErrDenied, kafka.ErrNoTopic, sink.ErrDenied, sink.ErrSettings} {
		if errors.Is(err, kind) {
			return kind
		}
	}
	return nil
}

// waiting returns the cause of the first outage, or "".
func (h *health) waiting() string {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, o := range h.outages {
		if o.err != nil {
			return o.err.Error()
		}
	}
	return ""
}
