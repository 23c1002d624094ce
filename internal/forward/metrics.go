package forward

import (
	"fmt"
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

type metrics struct {
	delivered, retries, undelivered prometheus.Counter
	waiting, failingSince           prometheus.Gauge

	registry *prometheus.Registry
}

func newMetrics() *metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	counter := func(name, help string) prometheus.Counter {
		return promauto.With(registry).NewCounter(prometheus.CounterOpts{Name: name, Help: help})
	}
	gauge := func(name, help string) prometheus.Gauge {
		return promauto.With(registry).NewGauge(prometheus.GaugeOpts{Name: name, Help: help})
	}
	return &metrics{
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
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(f.metrics.registry, promhttp.HandlerOpts{}))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if f.at.JetStream.Conn().IsConnected() {
			fmt.Fprintln(w, "ok")
		} else {
			http.Error(w, "NATS is unreachable", http.StatusServiceUnavailable)
		}
	})
	return mux
}
