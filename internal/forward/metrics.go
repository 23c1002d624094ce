package forward

import (
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/weir/weir/internal/metrics"
)

type forwardMetrics struct {
	delivered, retries, undelivered prometheus.Counter
	waiting, failingSince           prometheus.Gauge

	registry *prometheus.Registry
}

func newMetrics() *forwardMetrics {
	registry := metrics.NewRegistry()
	counter := func(name, help string) prometheus.Counter {
		return promauto.With(registry).NewCounter(prometheus.CounterOpts{Name: name, Help: help})
	}
	gauge := func(name, help string) prometheus.Gauge {
		return promauto.With(registry).NewGauge(prometheus.GaugeOpts{Name: name, Help: help})
	}
	return &forwardMetrics{
		delivered:    counter("weir_forward_delivered_total", "Events that the receiver has taken."),
		retries:      counter("weir_forward_retries_total", "Requests that failed, and are to be made again."),
		undelivered:  counter("weir_forward_undelivered_total", "Events that the receiver refused for good."),
		waiting:      gauge("weir_forward_waiting_alerts", "Alerts that were behind the last one that the forwarder took from the stream."),
		failingSince: gauge("weir_forward_failing_since_timestamp_seconds", "When the event that is being retried first failed, or 0."),
		registry:     registry,
	}
}

// Handler serves /metrics, /healthz, and /readyz, which fails while NATS is away.
func (f *Forwarder) Handler() http.Handler {
	return metrics.Handler(f.metrics.registry, func() string {
		if !f.at.JetStream.Conn().IsConnected() {
			return "NATS is unreachable"
		}
		return ""
	})
}
