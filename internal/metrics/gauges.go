package metrics

import (
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// Gauges are the state of the service at a scrape.
type Gauges struct {
	Ready, ReloadOK                       bool
	Rules, Members, RuleSets              int
	WindowEdges, WindowNodes, WindowBytes int64
	LeftOut, PublishErrors                int64
	KafkaThrottled                        time.Duration
	Paces                                 []Pace
	// Rejected is by reason.
	Rejected map[string]int64
	// Owned says, for each shard, whether this instance has it.
	Owned map[int]bool
	// Watermarks is by graph.
	Watermarks map[int]time.Time
	Lags       []Lag
	// Snapshots has the newest of each graph.
	Snapshots map[int]Saved
	Histories []History
}

// Saved describes a stored snapshot.
type Saved struct {
	At    time.Time
	Bytes int64
}

// A History says how far back one reaches, and whether its values are known.
type History struct {
	Name  string
	Reach time.Duration
	Bytes int64
	Known bool
}

// A Pace says how a rule keeps up with the others.
type Pace struct {
	Rule      string
	Waiting   int64
	Throttled bool
}

// A Lag is the number of a partition's records that wait to be matched.
type Lag struct {
	Topic     string
	Partition int
	Records   int64
}

// A collector declares nothing in advance, so its series can come and go.
type collector func() Gauges

func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	send := func(kind prometheus.ValueType, name, help string, value float64, labels prometheus.Labels) {
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc(name, help, nil, labels), kind, value)
	}
	const gauge, counter = prometheus.GaugeValue, prometheus.CounterValue
	s := c()
	send(gauge, "weir_ready", "1 if /readyz succeeds.", oneIf(s.Ready), nil)
	send(gauge, "weir_reload_ok", "0 while the rule files have a fault and the previous rules stay in force.", oneIf(s.ReloadOK), nil)
	send(gauge, "weir_rules", "Rules in force.", float64(s.Rules), nil)
	send(gauge, "weir_group_members", "Instances in the consumer group.", float64(s.Members), nil)
	send(gauge, "weir_group_rule_sets", "Different sets of rules in the consumer group.", float64(s.RuleSets), nil)
	send(gauge, "weir_window_edges", "Edges in this instance's windows.", float64(s.WindowEdges), nil)
	send(gauge, "weir_window_nodes", "Nodes in this instance's windows.", float64(s.WindowNodes), nil)
	send(gauge, "weir_window_bytes", "Memory of this instance's windows.", float64(s.WindowBytes), nil)
	send(counter, "weir_repeats_left_out_total", "Messages derived again but not published, since the stream held them.", float64(s.LeftOut), nil)
	send(counter, "weir_publish_errors_total", "Attempts to publish that failed and were repeated.", float64(s.PublishErrors), nil)
	send(counter, "weir_kafka_throttled_seconds_total", "Time for which a Kafka quota has held up fetches.", s.KafkaThrottled.Seconds(), nil)
	for _, pace := range s.Paces {
		rule := prometheus.Labels{"rule": pace.Rule}
		send(gauge, "weir_rule_waiting_edges", "Edges that a costly rule has yet to search.", float64(pace.Waiting), rule)
		send(gauge, "weir_rule_throttled", "1 while a rule is held to a budget, and may miss matches.", oneIf(pace.Throttled), rule)
	}
	for reason, n := range s.Rejected {
		send(counter, "weir_rejected_total", "Records refused.", float64(n), prometheus.Labels{"reason": reason})
	}
	for shard, owned := range s.Owned {
		send(gauge, "weir_share_owned", "1 for each shard or partition that this instance matches.", oneIf(owned),
			prometheus.Labels{"share": strconv.Itoa(shard)})
	}
	for graph, t := range s.Watermarks {
		send(gauge, "weir_watermark_timestamp_seconds", "Event time of the last edge in the window.", float64(t.UnixMilli())/1000,
			prometheus.Labels{"graph": strconv.Itoa(graph)})
	}
	for id, saved := range s.Snapshots {
		graph := prometheus.Labels{"graph": strconv.Itoa(id)}
		send(gauge, "weir_snapshot_timestamp_seconds", "When the newest snapshot that this instance has saved or loaded was taken.", float64(saved.At.Unix()), graph)
		send(gauge, "weir_snapshot_bytes", "The stored size of that snapshot.", float64(saved.Bytes), graph)
	}
	for _, h := range s.Histories {
		history := prometheus.Labels{"history": h.Name}
		send(gauge, "weir_history_reach_seconds", "How much event time a history covers, up to its within.", h.Reach.Seconds(), history)
		send(gauge, "weir_history_bytes", "Memory of a history.", float64(h.Bytes), history)
		send(gauge, "weir_history_known", "0 while a history warms up or is at its max_memory, so that its values are unknown.", oneIf(h.Known), history)
	}
	for _, lag := range s.Lags {
		send(gauge, "weir_lag_records", "Records that wait to be matched.", float64(lag.Records),
			prometheus.Labels{"topic": lag.Topic, "partition": strconv.Itoa(lag.Partition)})
	}
}

func oneIf(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
