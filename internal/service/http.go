package service

import (
	"fmt"
	"net/http"
	"time"

	"github.com/weir/weir/internal/metrics"
)

// Handler serves /metrics, /healthz and /readyz. An instance that waits for a broker
// is healthy, since a restart would not help it, but not ready.
func (s *Service) Handler() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", s.metrics.Handler())
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if status := s.Status(); !status.Ready {
			http.Error(w, status.Waiting, http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	})
	return mux
}

func (s *Service) snapshot() metrics.Snapshot {
	status := s.Status()
	snapshot := metrics.Snapshot{
		Ready: status.Ready, ReloadOK: status.ReloadError == "", Rules: len(status.Rules), Members: status.Members, RuleSets: status.RuleSets,
		Rejected: status.Rejected, Owned: make(map[int]bool), Watermarks: make(map[int]time.Time),
	}
	if sv := s.supervisor.Load(); sv != nil {
		snapshot.LeftOut, snapshot.PublishErrors = sv.stream.LeftOut(), sv.stream.Failures()
		snapshot.KafkaThrottled = sv.client.Throttled()
	}
	for _, rule := range status.Rules {
		snapshot.Paces = append(snapshot.Paces, metrics.Pace{Rule: rule.Rule.Name, Waiting: rule.Waiting, Throttled: rule.Throttled})
	}
	for shard := range status.Shards {
		snapshot.Owned[shard] = false
	}
	for _, shard := range status.Owned {
		snapshot.Owned[shard] = true
	}
	for _, graph := range status.Graphs {
		snapshot.WindowEdges += int64(graph.Stats.WindowEdges)
		snapshot.WindowNodes += int64(graph.Stats.WindowNodes)
		snapshot.WindowBytes += graph.Stats.WindowBytes
		if !graph.Watermark.IsZero() {
			snapshot.Watermarks[graph.ID] = graph.Watermark
		}
		for _, p := range graph.Partitions {
			snapshot.Lags = append(snapshot.Lags, metrics.Lag{Topic: p.Topic, Partition: p.Partition, Records: p.Lag})
		}
	}
	return snapshot
}
