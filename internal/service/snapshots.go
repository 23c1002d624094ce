package service

import (
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/config"
	"github.com/weir/weir/internal/metrics"
	"github.com/weir/weir/internal/recovery"
	"github.com/weir/weir/internal/snapshot"
	"github.com/weir/weir/sink"
)

// The operations on snapshots, as the metric of failures names them.
const (
	opSave = "save"
	opLoad = "load"
)

// SnapshotStatus describes the snapshots that this instance has saved or loaded.
type SnapshotStatus struct {
	Enabled bool
	// Saved is when the newest was taken, or zero. Of several graphs, it is the earliest such
	// time, and Bytes is the sum.
	Saved time.Time
	Bytes int64
	// Error is the last failure to save or load one, until a save succeeds.
	Error string
}

// A HistoryStatus describes one history. Of several graphs, it has the shortest reach and
// the sum of the sizes.
type HistoryStatus struct {
	Name           string
	Within, WarmUp time.Duration
	// Reach is how much event time it covers, up to Within.
	Reach time.Duration
	// Its values are unknown while it is WarmingUp, or Limited by MaxBytes.
	WarmingUp, Limited     bool
	Edges, Bytes, MaxBytes int64
}

// snapshots is the store, with a record of its use that outlives pipelines.
type snapshots struct {
	store   *snapshot.Store
	metrics *metrics.Metrics

	mu      sync.Mutex
	newest  map[int]savedSnapshot // by graph
	failure string
}

type savedSnapshot struct {
	at    time.Time
	bytes int64
}

func newSnapshotStore(cfg *config.Config, server sink.Server, log *slog.Logger) *snapshot.Store {
	return snapshot.NewStore(server, snapshot.Options{
		Bucket: cfg.SnapshotBucket(), Group: cfg.Kafka.Group, MaxBytes: int64(cfg.Snapshots.MaxBytes),
		Stream: cfg.NATS.Stream, Replicas: cfg.NATS.Replicas, Logger: log,
	})
}

func snapshotGraph(cfg *config.Config, graph int) snapshot.Graph {
	if cfg.Graph == config.GraphPartition {
		return snapshot.Partition(graph)
	}
	return snapshot.WholeTopic
}

func (s *snapshots) noteNewest(graph int, at time.Time, bytes int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.newest[graph] = savedSnapshot{at, bytes}
}

func (s *snapshots) noteSaved(graph int, at time.Time, bytes int64) {
	s.noteNewest(graph, at, bytes)
	s.metrics.Snapshots.Inc()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.failure = ""
}

func (s *snapshots) noteFailure(operation string, err error) {
	s.metrics.SnapshotFailures.WithLabelValues(operation).Inc()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.failure = err.Error()
}

// newestOf returns the newest snapshot of each of the graphs that has one.
func (s *snapshots) newestOf(graphs []GraphStatus) map[int]savedSnapshot {
	s.mu.Lock()
	defer s.mu.Unlock()
	newest := maps.Clone(s.newest)
	maps.DeleteFunc(newest, func(id int, _ savedSnapshot) bool {
		return !slices.ContainsFunc(graphs, func(g GraphStatus) bool { return g.ID == id })
	})
	return newest
}

func (s *snapshots) status(enabled bool, graphs []GraphStatus) SnapshotStatus {
	status := SnapshotStatus{Enabled: enabled}
	for _, saved := range s.newestOf(graphs) {
		if status.Bytes += saved.bytes; status.Saved.IsZero() || saved.at.Before(status.Saved) {
			status.Saved = saved.at
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	status.Error = s.failure
	return status
}

func sumHistories(graphs []GraphStatus) (sums []HistoryStatus) {
	for _, graph := range graphs {
		for _, stats := range graph.Stats.Histories {
			h := historyStatus(stats, graph.Stats.Newest)
			i := slices.IndexFunc(sums, func(sum HistoryStatus) bool { return sum.Name == h.Name })
			if i < 0 {
				sums = append(sums, h)
				continue
			}
			sum := &sums[i]
			sum.Reach, sum.WarmingUp, sum.Limited = min(sum.Reach, h.Reach), sum.WarmingUp || h.WarmingUp, sum.Limited || h.Limited
			sum.Edges, sum.Bytes, sum.MaxBytes = sum.Edges+h.Edges, sum.Bytes+h.Bytes, sum.MaxBytes+h.MaxBytes
		}
	}
	return sums
}

func historyStatus(h detector.HistoryStats, newest int64) HistoryStatus {
	var age time.Duration
	if h.Started {
		age = recovery.Between(h.Start, max(h.Start, newest))
	}
	return HistoryStatus{
		Name: h.Name, Within: h.Within, WarmUp: h.WarmUp, Reach: min(age, h.Within), WarmingUp: age < h.WarmUp,
		Limited: h.Limited, Edges: h.Edges, Bytes: h.Bytes, MaxBytes: h.MaxBytes,
	}
}
