// Package metrics defines the service's counters, and serves metrics and probes.
//
// Counters are added to once for each batch, checkpoint or message, never for each
// edge. Labels are bounded by the configuration: none comes from a record.
package metrics

import (
	"fmt"
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// Metrics holds the counters of one service. It is safe for concurrent use.
type Metrics struct {
	Edges, Replayed, Duplicates, Skipped, Published, Replays, Snapshots prometheus.Counter

	Evictions, Alerts, Capped, Steps, Limits, Missing, Notices, Reloads, SnapshotFailures *prometheus.CounterVec

	Latency, Lateness prometheus.Histogram
	Checkpoint        prometheus.Gauge

	Registry *prometheus.Registry
}

// LatenessBuckets are the bounds, in seconds, of the histogram of late edges.
var LatenessBuckets = []float64{.1, 1, 5, 15, 60, 300, 900, 3600, 86400}

// New registers the counters, and a collector of what is read at each scrape.
func New(gauges prometheus.Collector) *Metrics {
	registry := NewRegistry()
	registry.MustRegister(gauges)
	factory := promauto.With(registry)
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return factory.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	return &Metrics{
		Edges:      counter("weir_edges_total", "Edges matched, repeats included.").WithLabelValues(),
		Replayed:   counter("weir_replayed_edges_total", "Edges that only filled the window: at a start, or on a standby.").WithLabelValues(),
		Duplicates: counter("weir_duplicates_total", "Edges dropped because they were delivered twice.").WithLabelValues(),
		Skipped:    counter("weir_skipped_total", "Records that are not edges: filtered out, tombstones and deletes.").WithLabelValues(),
		Published:  counter("weir_published_total", "Alerts, rejects and notices that JetStream has confirmed.").WithLabelValues(),
		Replays:    counter("weir_replays_total", "Windows that were built anew from Kafka.").WithLabelValues(),
		Snapshots:  counter("weir_snapshots_total", "Snapshots saved.").WithLabelValues(),

		SnapshotFailures: counter("weir_snapshot_failures_total", "Saves that failed, and starts that could not load the newest snapshot.", "operation"),
		Evictions:        counter("weir_evictions_total", "Edges that left the window, by time or because of max_edges.", "cause"),
		Alerts:           counter("weir_alerts_total", "Alerts that JetStream has confirmed.", "rule"),
		Capped:           counter("weir_capped_alerts_total", "Those of the confirmed alerts that were over their rule's cap.", "rule"),
		Steps:            counter("weir_search_steps_total", "Steps of the search, which measure a rule's cost.", "rule"),
		Limits:           counter("weir_limits_total", "Times that a rule reached its limit on alerts, steps or edges.", "rule", "limit"),
		Missing:          counter("weir_missing_attributes_total", "Edges with no usable value for an attribute that a rule reads.", "attribute"),
		Notices:          counter("weir_notices_total", "Notices raised, including those held back as a flood.", "kind"),
		Reloads:          counter("weir_reloads_total", "Reloads of the rules.", "result"),

		Latency: factory.NewHistogram(prometheus.HistogramOpts{
			Name: "weir_alert_latency_seconds", Help: "Time from learning of a record to JetStream's confirming its alert, lateness and lag included.",
			Buckets: []float64{.001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 1.25, 1.5, 2, 5, 10, 30, 60, 300},
		}),
		Lateness: factory.NewHistogram(prometheus.HistogramOpts{
			Name: "weir_edge_lateness_seconds", Help: "How much older than the newest edge matched each late edge was, whether matched or rejected.",
			Buckets: LatenessBuckets,
		}),
		Checkpoint: factory.NewGauge(prometheus.GaugeOpts{
			Name: "weir_checkpoint_timestamp_seconds", Help: "When the group's checkpoint was last stored, or read by a standby.",
		}),
		Registry: registry,
	}
}

// NewRegistry returns a registry with the metrics of the process and the Go runtime.
func NewRegistry() *prometheus.Registry {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return registry
}

// Handler serves /metrics, /healthz and /readyz. The last fails while whyNotReady
// returns a reason.
func Handler(registry *prometheus.Registry, whyNotReady func() string) http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if reason := whyNotReady(); reason != "" {
			http.Error(w, reason, http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	})
	return mux
}
