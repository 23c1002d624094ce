package service

import (
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// A statusCollector turns the service's status into metrics at each scrape.
type statusCollector struct{ *Service }

// Describe declares nothing, so that series can come and go with rules and graphs.
func (statusCollector) Describe(chan<- *prometheus.Desc) {}

func (c statusCollector) Collect(out chan<- prometheus.Metric) {
	send := func(kind prometheus.ValueType, name, help string, value float64, labels prometheus.Labels) {
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc(name, help, nil, labels), kind, value)
	}
	const gauge, counter = prometheus.GaugeValue, prometheus.CounterValue
	s := c.Status()
	var edges, nodes, bytes, leftOut, publishErrors int64
	for _, graph := range s.Graphs {
		edges += int64(graph.Stats.WindowEdges)
		nodes += int64(graph.Stats.WindowNodes)
		bytes += graph.Stats.WindowBytes
	}
	var kafkaThrottled time.Duration
	if sv := c.supervisor.Load(); sv != nil {
		leftOut, publishErrors, kafkaThrottled = sv.stream.LeftOut(), sv.stream.Failures(), sv.client.Throttled()
	}

	send(gauge, "weir_ready", "1 if /readyz succeeds.", oneIf(s.Ready), nil)
	send(gauge, "weir_reload_ok", "0 while the rule files have a fault and the previous rules stay in force.", oneIf(s.ReloadError == ""), nil)
	send(gauge, "weir_rules", "Rules in force.", float64(len(s.Rules)), nil)
	send(gauge, "weir_group_members", "Instances in the consumer group.", float64(s.Members), nil)
	send(gauge, "weir_group_rule_sets", "Different sets of rules in the consumer group.", float64(s.RuleSets), nil)
	send(gauge, "weir_window_edges", "Edges in this instance's windows.", float64(edges), nil)
	send(gauge, "weir_window_nodes", "Nodes in this instance's windows.", float64(nodes), nil)
	send(gauge, "weir_window_bytes", "Memory of this instance's windows.", float64(bytes), nil)
	send(counter, "weir_repeats_left_out_total", "Messages derived again but not published, since the stream held them.", float64(leftOut), nil)
	send(counter, "weir_publish_errors_total", "Attempts to publish that failed and were repeated.", float64(publishErrors), nil)
	send(counter, "weir_kafka_throttled_seconds_total", "Time for which a Kafka quota has held up fetches.", kafkaThrottled.Seconds(), nil)
	for _, r := range s.Rules {
		rule := prometheus.Labels{"rule": r.Rule.Name}
		send(gauge, "weir_rule_waiting_edges", "Edges that a costly rule has yet to search.", float64(r.Waiting), rule)
		send(gauge, "weir_rule_throttled", "1 while a rule is held to a budget, and may miss matches.", oneIf(r.Throttled), rule)
	}
	for reason, n := range s.Rejected {
		send(counter, "weir_rejected_total", "Records refused.", float64(n), prometheus.Labels{"reason": reason})
	}
	owned := make(map[int]bool)
	for shard := range s.Shards {
		owned[shard] = false
	}
	for _, shard := range s.Owned { // with graph: partition, these go beyond s.Shards
		owned[shard] = true
	}
	for shard, isOwned := range owned {
		send(gauge, "weir_share_owned", "1 for each shard or partition that this instance matches.", oneIf(isOwned),
			prometheus.Labels{"share": strconv.Itoa(shard)})
	}
	for _, graph := range s.Graphs {
		if !graph.Watermark.IsZero() {
			send(gauge, "weir_watermark_timestamp_seconds", "Event time of the last edge in the window.", float64(graph.Watermark.UnixMilli())/1000,
				prometheus.Labels{"graph": strconv.Itoa(graph.ID)})
		}
		for _, p := range graph.Partitions {
			send(gauge, "weir_lag_records", "Records that wait to be matched.", float64(p.Lag),
				prometheus.Labels{"topic": p.Topic, "partition": strconv.Itoa(p.Partition)})
		}
	}
	for id, saved := range c.snapshots.newestOf(s.Graphs) {
		graph := prometheus.Labels{"graph": strconv.Itoa(id)}
		send(gauge, "weir_snapshot_timestamp_seconds", "When the newest snapshot that this instance has saved or loaded was taken.", float64(saved.at.Unix()), graph)
		send(gauge, "weir_snapshot_bytes", "The stored size of that snapshot.", float64(saved.bytes), graph)
	}
	for _, h := range s.Histories {
		history := prometheus.Labels{"history": h.Name}
		send(gauge, "weir_history_reach_seconds", "How much event time a history covers, up to its within.", h.Reach.Seconds(), history)
		send(gauge, "weir_history_bytes", "Memory of a history.", float64(h.Bytes), history)
		send(gauge, "weir_history_known", "0 while a history warms up or is at its max_memory, so that its values are unknown.", oneIf(!h.WarmingUp && !h.Limited), history)
	}
}

func oneIf(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
