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

func (s *Service) gauges() metrics.Gauges {
	status := s.Status()
	gauges := metrics.Gauges{
		Ready: status.Ready, ReloadOK: status.ReloadError == "", Rules: len(status.Rules), Members: status.Members, RuleSets: status.RuleSets,
		Rejected: status.Rejected, Owned: make(map[int]bool), Watermarks: make(map[int]time.Time),
	}
	if sv := s.supervisor.Load(); sv != nil {
		gauges.LeftOut, gauges.PublishErrors = sv.stream.LeftOut(), sv.stream.Failures()
		gauges.KafkaThrottled = sv.client.Throttled()
	}
	for _, rule := range status.Rules {
		gauges.Paces = append(gauges.Paces, metrics.Pace{Rule: rule.Rule.Name, Waiting: rule.Waiting, Throttled: rule.Throttled})
	}
	gauges.Snapshots = s.snapshots.newestOf(status.Graphs)
	for _, h := range status.Histories {
		gauges.Histories = append(gauges.Histories, metrics.History{Name: h.Name, Reach: h.Reach, Bytes: h.Bytes, Known: !h.WarmingUp && !h.Limited})
	}
	for shard := range status.Shards {
		gauges.Owned[shard] = false
	}
	for _, shard := range status.Owned {
		gauges.Owned[shard] = true
	}
	for _, graph := range status.Graphs {
		gauges.WindowEdges += int64(graph.Stats.WindowEdges)
		gauges.WindowNodes += int64(graph.Stats.WindowNodes)
		gauges.WindowBytes += graph.Stats.WindowBytes
		if !graph.Watermark.IsZero() {
			gauges.Watermarks[graph.ID] = graph.Watermark
		}
		for _, p := range graph.Partitions {
			gauges.Lags = append(gauges.Lags, metrics.Lag{Topic: p.Topic, Partition: p.Partition, Records: p.Lag})
		}
	}
	return gauges
}
