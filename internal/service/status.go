package service

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/window"
)

// Status is the state of an instance, at most a second old while it is ready.
type Status struct {
	Ready bool
	// Waiting says why it is not ready.
	Waiting string

	Graph, Group string
	Topics       []string
	Shards       int
	// Owned lists the shards that the instance matches: with graph: partition, the
	// partitions.
	Owned []int
	// Members counts the instances in the group, and RuleSets their different rules.
	Members, RuleSets int

	Rules []RuleStatus
	// ReloadError says why the rule files are not the rules in force.
	ReloadError string
	// Rejected counts the records refused, by reason.
	Rejected  map[string]int64
	Lateness  LatenessStatus
	Graphs    []GraphStatus
	Histories []HistoryStatus
	Snapshots SnapshotStatus
}

// A RuleStatus holds a rule's counters over the graphs now held.
type RuleStatus = detector.RuleStats

// The values of [GraphStatus.State].
const (
	StateReplaying = "replaying"
	StateStandby   = "standby"
	StateLive      = "live"
)

// A GraphStatus is the state of one window.
type GraphStatus struct {
	ID    int
	State string
	// Watermark is the time of the last edge, or zero.
	Watermark  time.Time
	Stats      detector.Stats
	Partitions []PartitionStatus
}

// A PartitionStatus says how far a partition has been matched.
type PartitionStatus struct {
	Topic            string
	Partition        int
	Offset, End, Lag int64
}

// Status returns the state of the instance.
func (s *Service) Status() Status {
	status := Status{
		Waiting: s.health.waiting(), Graph: s.config.Graph, Group: s.config.Kafka.Group, Topics: s.topics(), Shards: s.config.Shards,
		ReloadError: *s.rules.failure.Load(), Rejected: make(map[string]int64), Lateness: s.lateness.status(),
	}
	for reason, n := range s.rejected {
		status.Rejected[string(reason)] = n.Load()
	}
	if sv := s.supervisor.Load(); sv == nil {
		status.Waiting = cmp.Or(status.Waiting, "connecting to Kafka and NATS")
	} else {
		sv.addStatus(&status)
	}
	status.Rules = sumRules(s.rules.current().rules, status.Graphs)
	status.Histories, status.Snapshots = sumHistories(status.Graphs), s.snapshots.status(s.rules.current().snapshots, status.Graphs)
	status.Ready = status.Waiting == ""
	return status
}

func (sv *supervisor) addStatus(status *Status) {
	v := sv.view.Load()
	status.Owned, status.Members, status.RuleSets = v.assignment.Shares, v.assignment.Members, v.assignment.Versions
	for _, graph := range v.graphs {
		if pl := v.pipelines[graph]; pl != nil {
			status.Graphs = append(status.Graphs, pl.status())
		}
	}
	switch {
	case status.Waiting != "":
	case sv.stopping.Load():
		status.Waiting = "stopping"
	case status.Members == 0:
		status.Waiting = "joining the consumer group"
	case v.loading:
		status.Waiting = "loading the snapshot"
	case len(status.Graphs) < len(v.graphs):
		status.Waiting = "reading the group's checkpoint"
	case slices.ContainsFunc(status.Graphs, func(g GraphStatus) bool { return g.State == StateReplaying }):
		status.Waiting = "replaying the window from Kafka"
	}
}

func (pl *pipeline) status() GraphStatus {
	r := pl.report.Load()
	status := GraphStatus{ID: pl.graph, State: StateLive, Stats: r.stats}
	switch {
	case !r.warm:
		status.State = StateReplaying
	case len(pl.shards()) == 0:
		status.State = StateStandby
	}
	if r.stats.Edges > 0 {
		status.Watermark = time.Unix(0, r.stats.Newest).UTC()
	}
	for p, offsets := range r.checkpoint.Partitions() {
		end := max(pl.client.End(p), offsets.Seen)
		status.Partitions = append(status.Partitions, PartitionStatus{p.Topic, int(p.ID), offsets.Done, end, end - offsets.Done})
	}
	return status
}

func sumRules(rules []*detector.Rule, graphs []GraphStatus) []RuleStatus {
	sums, index := make([]RuleStatus, len(rules)), make(map[string]int, len(rules))
	for i, rule := range rules {
		sums[i].Rule, index[rule.Fingerprint] = rule, i
	}
	for _, graph := range graphs {
		for _, stats := range graph.Stats.Rules {
			if i, inForce := index[stats.Rule.Fingerprint]; inForce {
				sum := &sums[i]
				sum.Alerts += stats.Alerts
				sum.Steps += stats.Steps
				sum.AlertLimits += stats.AlertLimits
				sum.StepLimits += stats.StepLimits
				sum.Truncated += stats.Truncated
				sum.Waiting += stats.Waiting
				sum.Throttled = sum.Throttled || stats.Throttled
				if gap := stats.Unsearched; gap.Edges > 0 && (sum.Unsearched.Edges == 0 || gap.To > sum.Unsearched.To) {
					sum.Unsearched = gap
				}
			}
		}
	}
	return sums
}

// ErrNoGraph means that this instance does not hold a graph, or no longer does.
var ErrNoGraph = errors.New("this instance does not hold that graph")

// Edges copies part of a graph's window, between two batches: see
// [detector.Detector.Edges].
func (s *Service) Edges(ctx context.Context, graph int, from int64, limit int) (edges []window.Edge, next int64, err error) {
	err = s.withDetector(ctx, graph, func(d *detector.Detector) { edges, next = d.Edges(from, limit) })
	return edges, next, err
}

// EdgesOf copies a node's newest edges from a graph's window: see [detector.Detector.EdgesOf].
func (s *Service) EdgesOf(ctx context.Context, graph int, node string, limit int) (edges []window.Edge, err error) {
	err = s.withDetector(ctx, graph, func(d *detector.Detector) { edges = d.EdgesOf(node, limit) })
	return edges, err
}

// withDetector calls f on the goroutine that matches a graph, between two batches.
func (s *Service) withDetector(ctx context.Context, graph int, f func(*detector.Detector)) error {
	sv := s.supervisor.Load()
	if sv == nil {
		return ErrNoGraph
	}
	pl := sv.view.Load().pipelines[graph]
	if pl == nil {
		return ErrNoGraph
	}
	called := make(chan struct{})
	select {
	case pl.calls <- func() { f(pl.detector); close(called) }:
		<-called
		return nil
	case <-pl.done:
		return ErrNoGraph
	case <-ctx.Done():
		return ctx.Err()
	}
}
