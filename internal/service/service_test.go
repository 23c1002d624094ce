package service

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/ingest/kafka"
	"github.com/weir/weir/internal/config"
	"github.com/weir/weir/internal/embedded"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func compile(t *testing.T, rules ...string) []*detector.Rule {
	t.Helper()
	compiled, err := detector.Compile(detector.Source{Name: "rules.yaml", Text: []byte("rules: [" + strings.Join(rules, ",") + "]")})
	check(t, err)
	return compiled
}

func get(s *Service, path string) (int, string) {
	response := httptest.NewRecorder()
	s.Handler().ServeHTTP(response, httptest.NewRequest(http.MethodGet, path, nil))
	return response.Code, response.Body.String()
}

func awaitMetrics(t *testing.T, s *Service, lines ...string) {
	t.Helper()
	deadline := time.Now().Add(time.Minute)
	for _, line := range lines {
		for _, body := get(s, "/metrics"); !strings.Contains(body, "\n"+line+"\n"); _, body = get(s, "/metrics") {
			if time.Sleep(10 * time.Millisecond); time.Now().After(deadline) {
				t.Fatalf("the metrics lack %s:\n%s", line, body)
			}
		}
	}
}

// newService returns a service that is not running yet, whose topic holds the records.
func newService(t *testing.T, rules []*detector.Rule, records ...string) *Service {
	broker, err := embedded.StartKafka(embedded.KafkaOptions{Topics: map[string]int{"edges": 1}})
	check(t, err)
	t.Cleanup(broker.Stop)
	server, err := embedded.StartNATS(embedded.NATSOptions{Dir: t.TempDir()})
	check(t, err)
	t.Cleanup(server.Close)

	producer, err := kafka.NewProducer(t.Context(), kafka.Cluster{Brokers: broker.Addrs()}, "edges", 0)
	check(t, err)
	defer producer.Close()
	var messages []kafka.Message
	for _, record := range records {
		messages = append(messages, kafka.Message{Value: []byte(record)})
	}
	check(t, producer.Produce(t.Context(), messages))

	cfg := config.Default()
	cfg.Kafka.SessionTimeout = time.Minute // a stall must not cause a replay, which would change the counts
	cfg.AllowedLateness = 0                // so that edges leave the window at once
	cfg.Kafka.Brokers, cfg.NATS.URL, cfg.Lateness, cfg.Mapping.Filter = broker.Addrs(), server.URL(), 0, `src != "test"`
	s, err := New(Options{Config: cfg, Rules: rules, Logger: slog.New(slog.DiscardHandler)})
	check(t, err)
	return s
}

func start(t *testing.T, s *Service) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() {
		if err := s.Run(ctx); err != nil {
			t.Error(err)
		}
	})
	stop = func() { cancel(); running.Wait() }
	t.Cleanup(stop)
	return stop
}

func edge(src, dst string, time int) string {
	return fmt.Sprintf(`{"id":"x","src":%q,"dst":%q,"time":%d}`, src, dst, time)
}

func TestMetricsStatusAndProbesFollowTheService(t *testing.T) {
	t.Parallel()
	s := newService(t, compile(t, `{name: pair, match: "(a)-->(b)-->(a)", within: 10s}`),
		edge("x", "y", 1), edge("a", "b", 20), edge("a", "b", 20), "junk", edge("test", "a", 21), edge("b", "a", 22))
	if ready, _ := get(s, "/readyz"); ready != http.StatusServiceUnavailable {
		t.Errorf("before it runs, /readyz gives %d", ready)
	}
	stop := start(t, s)
	awaitMetrics(t, s, "weir_ready 1", "weir_edges_total 4", "weir_duplicates_total 1", "weir_skipped_total 1",
		`weir_rejected_total{reason="malformed"} 1`, `weir_rejected_total{reason="late"} 0`, `weir_alerts_total{rule="pair"} 1`,
		"weir_published_total 2", "weir_alert_latency_seconds_count 1", "weir_window_edges 2", "weir_window_nodes 2",
		`weir_evictions_total{cause="time"} 1`, `weir_lag_records{partition="0",topic="edges"} 0`,
		`weir_watermark_timestamp_seconds{graph="0"} 22`, `weir_share_owned{share="0"} 1`)

	status := s.Status()
	if len(status.Graphs) != 1 || status.Graphs[0].State != StateLive || status.Graphs[0].Partitions[0].Offset != 6 || status.Rules[0].Alerts != 1 {
		t.Errorf("status: %+v", status)
	}
	if edges, next, err := s.Edges(t.Context(), 0, 0, 10); len(edges) != 2 || edges[1].Src != "b" || next != 3 || err != nil {
		t.Errorf("Edges() = %v, %d, %v", edges, next, err)
	}
	stop()
	if _, _, err := s.Edges(t.Context(), 0, 0, 10); !errors.Is(err, ErrNoGraph) {
		t.Errorf("after the end, Edges gives %v", err)
	}
	healthy, _ := get(s, "/healthz")
	if ready, why := get(s, "/readyz"); healthy != http.StatusOK || ready != http.StatusServiceUnavailable || why != "stopping\n" {
		t.Errorf("after the end, the probes give %d, and %d %q", healthy, ready, why)
	}
}

func TestALimitIsCountedEachTimeAndAnnouncedWithoutAFlood(t *testing.T) {
	t.Parallel()
	records := []string{edge("a", "hub", 1), edge("b", "hub", 1)}
	for i := range 50 {
		records = append(records, edge("hub", fmt.Sprint("out", i), 2))
	}
	s := newService(t, compile(t, `{name: hop, match: "(a)-->(b)-->(c)", within: 1h, limits: {alerts: 1}}`), records...)
	start(t, s)
	awaitMetrics(t, s, `weir_limits_total{limit="alerts",rule="hop"} 50`, `weir_notices_total{kind="alert_limit"} 50`,
		`weir_alerts_total{rule="hop"} 50`, fmt.Sprint("weir_published_total ", 50+noticeBurst))
}

func TestAThrottleSaysHowMuchItHeldBack(t *testing.T) {
	var th throttle
	for i, want := range []struct {
		at       time.Duration
		heldBack int
		ok       bool
	}{{0, 0, true}, {1, 0, true}, {2, 0, false}, {quietPeriod - 1, 0, false}, {quietPeriod, 2, true}, {quietPeriod, 0, true}} {
		if heldBack, ok := th.pass(time.Unix(1, 0).Add(want.at), 2); heldBack != want.heldBack || ok != want.ok {
			t.Errorf("event %d: got %d, %v", i, heldBack, ok)
		}
	}
}

func TestAnOutageIsLoggedOnceUnlessItsCauseNeedsAnOperator(t *testing.T) {
	var log bytes.Buffer
	h := newHealth(slog.New(slog.NewTextHandler(&log, nil)))
	for _, err := range []error{nil, io.EOF, context.DeadlineExceeded, kafka.ErrNoTopic, io.EOF, kafka.ErrNoTopic} {
		h.set(depKafka, err)
	}
	if strings.Count(log.String(), "\n") != 2 || h.waiting() != kafka.ErrNoTopic.Error() {
		t.Fatalf("waiting for %q, and logged:\n%s", h.waiting(), &log)
	}
	if h.set(depKafka, nil); !strings.Contains(log.String(), "no longer waiting for Kafka") || h.waiting() != "" {
		t.Errorf("waiting for %q, and logged:\n%s", h.waiting(), &log)
	}
}

func TestAWindowServesRulesThatNeedNoMore(t *testing.T) {
	const base = `{name: a, match: "(a)-[e]->(b)", within: 1h, where: e.amount > 1}`
	cfg := config.Default()
	cfg.Keep = []string{"kept"}
	old := newLoadedRules(compile(t, base), cfg)
	for rule, want := range map[string]bool{
		`{name: b, match: "(a)-[e]->(b)", within: 1m, where: e.kept > 1}`:  true,
		`{name: b, match: "(a)-[e]->(b)", within: 1m, where: e.other > 1}`: false,
		`{name: b, match: "(a)-->(b)", within: 61m}`:                       false,
	} {
		next := newLoadedRules(compile(t, base, rule), config.Default())
		if old.serves(next) != want || old.digest == next.digest || next.digest != newLoadedRules(compile(t, rule, base), cfg).digest {
			t.Errorf("%s: served %v, digests %s and %s", rule, old.serves(next), old.digest, next.digest)
		}
	}
}
