package service

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/ingest/kafka"
	"github.com/weir/weir/internal/alertcap"
	"github.com/weir/weir/internal/metrics"
	"github.com/weir/weir/sink"
)

// declareSeries starts the series at 0, or a query would miss their first rise.
func declareSeries(m *metrics.Metrics) {
	for _, kind := range []detector.NoticeKind{
		detector.AlertLimit, detector.StepLimit, detector.WindowCap, detector.MissingAttribute, detector.RuleBudget, detector.HistoryLimit,
		noticeOffsetGap, noticeTopicRecreated, noticeShortRetention, alertcap.NoticeKind, noticeStreamLoss,
		noticeSnapshotFailed, noticeSnapshotUnusable, noticeSnapshotAhead,
	} {
		m.Notices.WithLabelValues(string(kind))
	}
	m.SnapshotFailures.WithLabelValues(opSave)
	m.SnapshotFailures.WithLabelValues(opLoad)
	m.Reloads.WithLabelValues("ok")
	m.Reloads.WithLabelValues("error")
	countStats(m, &detector.Stats{}, &detector.Stats{})
}

func declareRuleSeries(m *metrics.Metrics, rules []*detector.Rule) {
	for _, rule := range rules {
		m.Alerts.WithLabelValues(rule.Name)
		m.Capped.WithLabelValues(rule.Name)
		countRule(m, detector.RuleStats{}, detector.RuleStats{Rule: rule})
		for _, attribute := range rule.Attributes {
			m.Missing.WithLabelValues(attribute)
		}
	}
}

// A report is an immutable copy of a pipeline's state, for other goroutines.
type report struct {
	at         time.Time
	checkpoint *kafka.Checkpoint
	stats      detector.Stats
	warm       bool
}

func (pl *pipeline) publishReport() {
	next := &report{at: time.Now(), checkpoint: pl.checkpoints.marked, stats: pl.detector.Stats(), warm: pl.checkpoints.caughtUp}
	countStats(pl.metrics, &pl.report.Swap(next).stats, &next.stats)
}

// countStats adds what a detector has counted between two readings. The service's
// counters outlive detectors and rules.
func countStats(m *metrics.Metrics, old, now *detector.Stats) {
	add(m.Duplicates, old.Duplicates, now.Duplicates)
	add(m.Evictions.WithLabelValues("time"), old.Evicted-old.CapEvicted, now.Evicted-now.CapEvicted)
	add(m.Evictions.WithLabelValues("cap"), old.CapEvicted, now.CapEvicted)
	for attribute, n := range now.Missing {
		add(m.Missing.WithLabelValues(attribute), old.Missing[attribute], n)
	}
	before := make(map[string]detector.RuleStats, len(old.Rules))
	for _, stats := range old.Rules {
		before[stats.Rule.Fingerprint] = stats
	}
	for _, stats := range now.Rules {
		countRule(m, before[stats.Rule.Fingerprint], stats)
	}
}

func countRule(m *metrics.Metrics, old, now detector.RuleStats) {
	name := now.Rule.Name
	add(m.Steps.WithLabelValues(name), old.Steps, now.Steps)
	add(m.Limits.WithLabelValues(name, "alerts"), old.AlertLimits, now.AlertLimits)
	add(m.Limits.WithLabelValues(name, "steps"), old.StepLimits, now.StepLimits)
	add(m.Limits.WithLabelValues(name, "edges"), old.Truncated, now.Truncated)
}

func add(c prometheus.Counter, old, now int64) { c.Add(float64(max(now-old, 0))) }

// A storedCounter counts what the stream confirms, on the publisher's goroutine.
type storedCounter struct {
	metrics *metrics.Metrics
	alerts  map[string]prometheus.Counter // by rule, to spare the lookup of a label
}

func newStoredCounter(m *metrics.Metrics) *storedCounter {
	return &storedCounter{metrics: m, alerts: make(map[string]prometheus.Counter)}
}

func (c *storedCounter) count(m *sink.Message) {
	c.metrics.Published.Inc()
	if n := m.Notice; n != nil && (n.Kind == alertcap.NoticeKind || n.Kind == noticeStreamLoss) {
		c.metrics.Notices.WithLabelValues(n.Kind).Inc() // the sink raises these itself
	}
	if m.Alert == nil {
		return
	}
	name := m.Alert.Rule.Name
	if c.alerts[name] == nil {
		c.alerts[name] = c.metrics.Alerts.WithLabelValues(name)
	}
	c.alerts[name].Inc()
	if m.Alert.Capped {
		c.metrics.Capped.WithLabelValues(name).Inc()
	}
	c.metrics.Latency.Observe(time.Since(m.Known).Seconds())
}
