// Package service joins Kafka, the detector and JetStream into the running
// service, and keeps its promise: each alert is in the stream exactly once.
//
// Three facts carry that promise, for one instance as for many:
//
//   - Kafka is the store. A checkpoint is committed only when JetStream has
//     confirmed all that came before it, and a window is a replay up to there.
//   - The stream is the record of what was published. An alert that is found again
//     after a restart is left out if the stream holds it: see [sink.Stream].
//   - The consumer group deals out shards. It only divides the work: if two instances
//     both believe that they own one, the stream still takes each alert once.
//
// A [supervisor] deals with the consumer group, and starts a [pipeline] for each graph that
// the instance holds. A pipeline that cannot go on, as when the topic has changed, ends,
// and the supervisor starts another from the checkpoint: the same path as after a crash.
//
// Histories reach further back than the topic. For them a pipeline saves snapshots, and
// begins by loading one. It replaces the replay up to its boundary, the time that it covers.
package service

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/ingest"
	"github.com/weir/weir/ingest/kafka"
	"github.com/weir/weir/internal/config"
	"github.com/weir/weir/internal/metrics"
	"github.com/weir/weir/internal/needs"
	"github.com/weir/weir/internal/wait"
	"github.com/weir/weir/sink"
)

// reconnectWait separates the attempts to reach a broker at the start.
const reconnectWait = 500 * time.Millisecond

// Options are what a [Service] is made from.
type Options struct {
	Config *config.Config
	// Rules, if nil, are loaded from the files that Config names, and loaded again
	// when those change.
	Rules  []*detector.Rule
	Logger *slog.Logger
}

// A Service is one instance of Weir. Its methods are safe for concurrent use.
type Service struct {
	config    *config.Config
	log       *slog.Logger
	metrics   *metrics.Metrics
	health    *health
	rules     *ruleSource
	cluster   kafka.Cluster
	server    sink.Server
	registry  *ingest.Registry // may be nil
	lateness  *latenessCounter
	snapshots *snapshots
	rejected  map[ingest.Reason]*atomic.Int64

	supervisor atomic.Pointer[supervisor] // once both brokers have been reached
}

// New checks all that can be checked without a network.
func New(o Options) (*Service, error) {
	s := &Service{config: o.Config, log: o.Logger, health: newHealth(o.Logger)}
	s.rejected = make(map[ingest.Reason]*atomic.Int64)
	for _, reason := range ingest.Reasons() {
		s.rejected[reason] = new(atomic.Int64)
	}
	s.metrics = metrics.New(statusCollector{s})
	s.lateness = newLatenessCounter(o.Config.AllowedLateness, s.metrics)
	var errs [4]error
	s.cluster, errs[0] = o.Config.Kafka.Cluster()
	s.server, errs[1] = o.Config.NATS.Server()
	s.registry, errs[2] = o.Config.SchemaRegistry.Registry(o.Logger)
	s.rules, errs[3] = newRuleSource(o, s.metrics)
	if err := errors.Join(errs[:]...); err != nil {
		return nil, err
	}
	if err := CheckMappings(s.config, s.rules.current().rules); err != nil {
		return nil, err
	}
	s.snapshots = &snapshots{store: newSnapshotStore(s.config, s.server, s.log), metrics: s.metrics, newest: make(map[int]savedSnapshot)}
	declareSeries(s.metrics)
	return s, nil
}

// Run waits for the brokers and serves until ctx ends. It then finishes what it has
// read, commits, leaves its group and returns nil. It returns an error only for what
// waiting cannot cure. It may be called once.
func (s *Service) Run(ctx context.Context) error {
	sv := newSupervisor(s)
	defer sv.close()
	connecting, connectCtx := errgroup.WithContext(ctx)
	connecting.Go(func() error { return s.waitFor(connectCtx, depKafka, sv.connectKafka) })
	connecting.Go(func() error { return s.waitFor(connectCtx, depNATS, sv.connectNATS) })
	if err := connecting.Wait(); err != nil {
		if ctx.Err() != nil {
			return nil
		}
		return err
	}
	if err := sv.stream.Admit(s.rules.current().rules); err != nil {
		return err
	}
	s.supervisor.Store(sv)
	s.log.Info("connected", "kafka", s.cluster.String(), "topics", s.topics(), "group", s.config.Kafka.Group,
		"nats", s.server.String(), "stream", s.config.NATS.Stream, "rules", len(s.rules.current().rules))
	return sv.run(ctx)
}

// Handler serves /metrics, /healthz and /readyz. An instance that waits for a broker
// is healthy, since a restart would not help it, but not ready.
func (s *Service) Handler() http.Handler {
	return metrics.Handler(s.metrics.Registry, func() string { return s.Status().Waiting })
}

// Reload asks the service to read its rule files again.
func (s *Service) Reload() { s.rules.request() }

// waitFor tries to connect until it succeeds or is refused. A topic that is missing
// may be about to be created, so that is no refusal.
func (s *Service) waitFor(ctx context.Context, what dependency, connect func(context.Context) error) error {
	for {
		err := connect(ctx)
		if ctx.Err() != nil || errors.Is(err, kafka.ErrDenied) || errors.Is(err, sink.ErrDenied) || errors.Is(err, sink.ErrSettings) {
			return cmp.Or(ctx.Err(), err)
		}
		if s.health.set(what, err); err == nil {
			return nil
		}
		_ = wait.Sleep(ctx, reconnectWait)
	}
}

func (s *Service) topics() []string {
	var names []string
	for _, topic := range s.config.Topics() {
		names = append(names, topic.Name)
	}
	return names
}

func (s *Service) byPartition() bool { return s.config.Graph == config.GraphPartition }

// CheckMappings finds the faults of the topics' mappings that show only when they are
// compiled with the attributes that the rules read. It needs no network.
func CheckMappings(cfg *config.Config, rules []*detector.Rule) error {
	registry, err := cfg.SchemaRegistry.Registry(nil)
	errs := []error{err}
	for _, topic := range cfg.Topics() {
		if _, err := newDecoder(cfg, topic.Name, ingest.Options{Attributes: needs.Attributes(rules, cfg.Keep), Registry: registry}); err != nil {
			errs = append(errs, fmt.Errorf("the mapping of the topic %s: %w", topic.Name, err))
		}
	}
	return errors.Join(errs...)
}

func newDecoder(cfg *config.Config, name string, o ingest.Options) (*ingest.Decoder, error) {
	topics := cfg.Topics()
	o.SeveralTopics = len(topics) > 1
	o.CompileFilter = func(condition string) (ingest.Filter, error) { return detector.CompileFilter(condition) }
	return ingest.NewDecoder(topics[slices.IndexFunc(topics, func(t config.Topic) bool { return t.Name == name })].Mapping, o)
}
