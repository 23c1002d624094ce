package console

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/config"
	"github.com/weir/weir/internal/embedded"
	"github.com/weir/weir/internal/service"
	"github.com/weir/weir/sink"
	"github.com/weir/weir/window"
)

const testRules = `
rules:
  - {name: ring, severity: high, tags: [aml], match: "(a)-[hop]->{3,6}(a)", within: 1h, where: hop.amount >= 100}
  - {name: fan, match: "(s)-[e]->(hub)", within: 1h, by: [hub], having: count(s) >= 500, once_per: 1d}
  - {name: refund, shadow: true, match: "(a)-->(b)-->(a)", within: 90s}
`

func TestMain(m *testing.M) {
	defaultDraftLimits.time = time.Minute // so that a slow machine finishes a draft
	m.Run()
}

// A fixture is a console on a real stream. Its service is a real detector that
// takes its edges from the test and not from Kafka.
type fixture struct {
	t      testing.TB
	url    string
	config *config.Config
	nats   *embedded.NATS
	js     jetstream.JetStream
	stream jetstream.Stream

	mu           sync.Mutex
	detector     *detector.Detector
	clock        time.Time
	raised       []detector.Alert
	changeStatus func(*service.Status)
}

func newFixture(t testing.TB, configure ...func(*config.Config)) *fixture {
	t.Helper()
	return newFixtureOn(t, nil, configure...)
}

func newFixtureOn(t testing.TB, configureNATS func(*server.Options), configure ...func(*config.Config)) *fixture {
	t.Helper()
	f := &fixture{t: t, config: config.Default(), clock: time.Date(2026, 3, 1, 9, 0, 0, 0, time.UTC)}
	var err error
	f.nats, err = embedded.StartNATS(embedded.NATSOptions{Dir: t.TempDir(), Configure: configureNATS})
	must(t, err)
	t.Cleanup(f.nats.Close)
	conn, err := nats.Connect(f.nats.URL(), nats.Timeout(time.Minute))
	must(t, err)
	t.Cleanup(conn.Close)
	f.js, err = jetstream.New(conn, jetstream.WithDefaultTimeout(time.Minute))
	must(t, err)
	f.stream, err = f.js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "WEIR_ALERTS", Subjects: []string{"weir.>"}})
	must(t, err)

	f.detector = detector.New(compile(t, testRules), detector.Options{OnAlert: f.publishAlert})
	f.config.NATS.URL, f.config.HTTP.Listen = f.nats.URL(), "127.0.0.1:0"
	for _, change := range configure {
		change(f.config)
	}
	f.start()
	return f
}

func (f *fixture) start() {
	started, err := Start(f.config, f, slog.New(slog.DiscardHandler))
	must(f.t, err)
	f.t.Cleanup(started.Close)
	f.url = started.URL()
}

// secondInstance returns another console on the same streams, with an empty window.
func (f *fixture) secondInstance(configure ...func(*config.Config)) *fixture {
	second := &fixture{t: f.t, config: new(*f.config), detector: detector.New(compile(f.t, testRules), detector.Options{})}
	for _, change := range configure {
		change(second.config)
	}
	second.start()
	return second
}

// run replaces the rules with those of a folder's files, and empties the window.
func (f *fixture) run(files ...string) {
	f.t.Helper()
	var sources []detector.Source
	for i, text := range files {
		sources = append(sources, detector.Source{Name: strconv.Itoa(i) + ".yaml", Text: []byte(text)})
	}
	rules, err := detector.Compile(sources...)
	must(f.t, err)
	f.mu.Lock()
	defer f.mu.Unlock()
	f.detector = detector.New(rules, detector.Options{OnAlert: f.publishAlert})
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func compile(t testing.TB, text string) []*detector.Rule {
	t.Helper()
	rules, err := detector.Compile(detector.Source{Name: "rules.yaml", Text: []byte(text)})
	must(t, err)
	return rules
}

func (f *fixture) Handler() http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, "service ", r.URL.Path) })
}

func (f *fixture) Status() service.Status {
	f.mu.Lock()
	defer f.mu.Unlock()
	stats := f.detector.Stats()
	status := service.Status{
		Ready: true, Graph: "topic", Group: "weir", Topics: []string{"edges"}, Shards: 1, Owned: []int{0}, Members: 1, RuleSets: 1,
		Rules: stats.Rules,
		Graphs: []service.GraphStatus{{
			State: service.StateLive, Watermark: f.clock, Stats: stats,
			Partitions: []service.PartitionStatus{{Topic: "edges", Offset: stats.Edges, End: stats.Edges + 7, Lag: 7}},
		}},
	}
	if f.changeStatus != nil {
		f.changeStatus(&status)
	}
	return status
}

// report makes the service's status say what only a real one under strain would.
func (f *fixture) report(change func(*service.Status)) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.changeStatus = change
}

func (f *fixture) Edges(_ context.Context, _ int, from int64, limit int) ([]window.Edge, int64, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	edges, next := f.detector.Edges(from, limit)
	return edges, next, nil
}

func (f *fixture) EdgesOf(_ context.Context, _ int, node string, limit int) ([]window.Edge, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.detector.EdgesOf(node, limit), nil
}

// pay sends an amount along the nodes, a second for each hop.
func (f *fixture) pay(amount string, nodes ...string) {
	f.t.Helper()
	f.mu.Lock()
	defer f.mu.Unlock()
	for i := range len(nodes) - 1 {
		f.clock = f.clock.Add(time.Second)
		must(f.t, f.detector.Append(window.Edge{
			Src: nodes[i], Dst: nodes[i+1], Time: f.clock.UnixNano(), Attrs: []window.Attr{{Name: "amount", Value: amount}},
		}))
	}
}

// ring raises an alert of the rule ring, among new nodes.
func (f *fixture) ring(name string) {
	f.t.Helper()
	f.pay("120.50", name+"-a", name+"-b", name+"-c", name+"-a")
}

// fan raises an alert of the rule fan, with 500 senders.
func (f *fixture) fan(hub string) {
	f.t.Helper()
	for i := range 500 {
		f.pay(strconv.Itoa(i+1), "sender-"+strconv.Itoa(i+1), hub)
	}
}

func (f *fixture) publishAlert(a detector.Alert) {
	kind := "alerts."
	if a.Rule.Shadow {
		kind = "shadow."
	}
	f.raised = append(f.raised, a)
	f.publish(kind+a.Rule.Name, sink.AppendAlert(nil, &a, 0))
}

func (f *fixture) publish(subject string, data []byte) {
	_, err := f.js.Publish(f.t.Context(), "weir."+subject, data)
	must(f.t, err)
}

// call returns the status and the body of the answer to a request. It asks again while
// the console refuses because it is still reading the streams.
func (f *fixture) call(method, path, body string) (int, string) {
	f.t.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(10 * time.Millisecond) {
		status, text := f.callOnce(method, path, body)
		stillReading := strings.Contains(text, "been read") || strings.Contains(text, "being read")
		if status != http.StatusServiceUnavailable || !stillReading || time.Now().After(deadline) {
			return status, text
		}
	}
}

func (f *fixture) callOnce(method, path, body string) (int, string) {
	f.t.Helper()
	request, err := http.NewRequestWithContext(f.t.Context(), method, f.url+path, strings.NewReader(body))
	must(f.t, err)
	response, err := http.DefaultClient.Do(request)
	must(f.t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(f.t, err)
	return response.StatusCode, string(text)
}

func get[T any](f *fixture, path string) T {
	f.t.Helper()
	return answer[T](f, http.MethodGet, path, "")
}

func answer[T any](f *fixture, method, path, body string) (value T) {
	f.t.Helper()
	status, text := f.call(method, "/api/v1/"+path, body)
	if status != http.StatusOK {
		f.t.Fatalf("%s %s: %d %s", method, path, status, text)
	}
	must(f.t, json.Unmarshal([]byte(text), &value))
	return value
}
