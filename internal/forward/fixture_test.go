package forward

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/alertstream"
	"github.com/weir/weir/internal/config"
	"github.com/weir/weir/internal/embedded"
	"github.com/weir/weir/sink"
	"github.com/weir/weir/window"
)

const (
	testKey  = "twenty-four or more bytes"
	hookPath = "/hook/T0PS3CR3T"
	// patience bounds each wait. Only a test that fails uses it up.
	patience = 3 * time.Minute
)

// The tests mostly wait for timers, so more can run at once than there are cores.
func TestMain(m *testing.M) {
	_ = flag.Set("test.parallel", "12")
	m.Run()
}

// A fixture is a stream, a receiver, and the settings of a forwarder between them.
type fixture struct {
	*testing.T
	server   *embedded.NATS
	js       jetstream.JetStream
	config   config.Forward
	log      lockedText
	requests chan request

	mu      sync.Mutex
	respond func(http.ResponseWriter, request) // nil accepts
}

type request struct {
	http.Header
	at   time.Time
	path string
	body []byte
	done <-chan struct{}

	Type, URL, Text string
	FormerIDs       []string `json:"former_ids"`
	Data            struct {
		ID         string
		Alerts     []string
		AlertCount int `json:"alert_count"`
		EdgeCount  int `json:"edge_count"`
		Edges      []struct{}
	}
}

// String gives the type and the alerts, which is what most tests compare.
func (r request) String() string {
	if r.Type == typeAlertRaised {
		return r.Data.ID
	}
	return r.Type + " " + strings.Join(r.Data.Alerts, ",")
}

func (r request) isSignedWith(key string) bool {
	mac := hmac.New(sha256.New, []byte(key))
	fmt.Fprintf(mac, "%s.%s.%s", r.Get("webhook-id"), r.Get("webhook-timestamp"), r.body)
	return slices.Contains(strings.Fields(r.Get("webhook-signature")), "v1,"+base64.StdEncoding.EncodeToString(mac.Sum(nil)))
}

type lockedText struct {
	sync.Mutex
	text strings.Builder
}

func (l *lockedText) Write(p []byte) (int, error) {
	l.Lock()
	defer l.Unlock()
	return l.text.Write(p)
}

func (l *lockedText) String() string {
	l.Lock()
	defer l.Unlock()
	return l.text.String()
}

func secret(text string) (s config.Secret) {
	_ = s.UnmarshalText([]byte(text))
	return s
}

func signingSecret(key string) config.Secret {
	return secret("whsec_" + base64.StdEncoding.EncodeToString([]byte(key)))
}

func newFixture(t *testing.T) *fixture {
	t.Parallel()
	f := &fixture{T: t, config: config.Default().Forward, requests: make(chan request, 1000)}
	var err error
	f.server, err = embedded.StartNATS(embedded.NATSOptions{Dir: t.TempDir()})
	f.check(err)
	t.Cleanup(f.server.Close)
	conn, err := sink.Server{URL: f.server.URL()}.Connect()
	f.check(err)
	t.Cleanup(conn.Close)
	f.js, err = jetstream.New(conn, jetstream.WithDefaultTimeout(patience))
	f.check(err)
	f.createStream(nil)

	receiver := httptest.NewServer(f)
	t.Cleanup(receiver.Close)
	f.config.Name, f.config.URL, f.config.Secret, f.config.Start = "test", secret(receiver.URL+hookPath), signingSecret(testKey), config.From{}
	f.config.Timeout = patience
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(&f.log)
		}
	})
	return f
}

func (f *fixture) ServeHTTP(w http.ResponseWriter, in *http.Request) {
	r := request{Header: in.Header, at: time.Now(), path: in.URL.Path, done: in.Context().Done()}
	var err error
	if r.body, err = io.ReadAll(in.Body); err != nil {
		return // the forwarder has given up on this request
	}
	if err := json.Unmarshal(r.body, &r); err != nil {
		f.Errorf("%v in %s", err, r.body)
	}
	f.mu.Lock()
	respond := f.respond
	f.mu.Unlock()
	select {
	case f.requests <- r:
	default:
	}
	if respond != nil {
		respond(w, r)
	}
}

func (f *fixture) answer(respond func(http.ResponseWriter, request)) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.respond = respond
}

func (f *fixture) check(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

func (f *fixture) eventually(what string, done func() bool) {
	f.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			f.Fatalf("timed out waiting for %s", what)
		}
	}
}

func (f *fixture) waitLog(text string) {
	f.Helper()
	f.eventually(text, func() bool { return strings.Contains(f.log.String(), text) })
}

func (f *fixture) createStream(change func(*jetstream.StreamConfig)) {
	c := jetstream.StreamConfig{Name: "S", Subjects: []string{"weir.>"}}
	if change != nil {
		change(&c)
	}
	_, err := f.js.CreateOrUpdateStream(f.Context(), c)
	f.check(err)
}

func (f *fixture) forwarder() *Forwarder {
	c := f.config
	js, err := jetstream.New(f.js.Conn()) // with the usual timeout, unlike the test's own
	f.check(err)
	forwarder, err := New(&c, alertstream.Location{JetStream: js, Stream: "S", Prefix: "weir"}, slog.New(slog.NewTextHandler(&f.log, nil)))
	f.check(err)
	forwarder.timing.firstRetry, forwarder.timing.lastRetry = 10*time.Millisecond, 40*time.Millisecond
	return forwarder
}

// run starts a forwarder, and returns a function that stops it.
func (f *fixture) run(forwarder *Forwarder) (stop func()) {
	ctx, cancel := context.WithCancel(f.Context())
	var running sync.WaitGroup
	running.Go(func() {
		if err := forwarder.Run(ctx); err != nil {
			f.Error(err)
		}
	})
	stop = func() { cancel(); running.Wait() }
	f.Cleanup(stop)
	return stop
}

func (f *fixture) start() (stop func()) { return f.run(f.forwarder()) }

var (
	ring = &detector.Rule{Name: "ring", Severity: "high", Tags: []string{"aml"}}
	fan  = &detector.Rule{Name: "fan", Severity: "low", Tags: []string{"mule"}}
)

// newAlert returns an alert whose edges have these times, and are named by them.
func newAlert(id string, rule *detector.Rule, edges ...int) *detector.Alert {
	a := &detector.Alert{ID: id, Rule: rule, EdgeCount: len(edges)}
	for _, edge := range edges {
		a.End = int64(edge)
		a.Edges = append(a.Edges, detector.MatchedEdge{Edge: window.Edge{ID: fmt.Sprint("e", edge), Src: "a", Dst: fmt.Sprint("b", edge), Time: a.End}})
	}
	return a
}

func (f *fixture) publish(subject string, a *detector.Alert, origin string) {
	f.Helper()
	_, err := f.js.PublishMsg(f.Context(), &nats.Msg{Subject: subject, Data: sink.AppendAlert(nil, a, 0), Header: nats.Header{"Weir-Origin": {origin}}})
	f.check(err)
}

func (f *fixture) alert(id string, rule *detector.Rule, edges ...int) {
	f.Helper()
	f.publish("weir.alerts."+rule.Name, newAlert(id, rule, edges...), "t:0:1")
}

func (f *fixture) next() request {
	f.Helper()
	select {
	case r := <-f.requests:
		return r
	case <-time.After(patience):
		f.Fatal("no request came")
		return request{}
	}
}

// expect wants these requests next, and returns the last.
func (f *fixture) expect(wants ...string) (r request) {
	f.Helper()
	for _, want := range wants {
		if r = f.next(); r.String() != want {
			f.Fatalf("got %q, want %q", r, want)
		}
	}
	return r
}

// waitForConsumer waits until every alert has been handed out, and so many are unacknowledged.
func (f *fixture) waitForConsumer(unacknowledged int) {
	f.Helper()
	f.eventually("the consumer", func() bool {
		c, err := f.js.Consumer(f.Context(), "S", "weir-forward-"+f.config.Name)
		return err == nil && c.CachedInfo().NumPending == 0 && c.CachedInfo().NumAckPending == unacknowledged
	})
}

// expectNoMore waits until the forwarder has nothing left to do.
func (f *fixture) expectNoMore() {
	f.Helper()
	if f.waitForConsumer(0); len(f.requests) > 0 {
		f.Fatalf("got %q too", <-f.requests)
	}
}

func (f *fixture) undelivered() []string {
	f.Helper()
	var out strings.Builder
	_, err := f.forwarder().PrintUndelivered(f.Context(), sink.NewPrinter(&out, sink.Style{}))
	f.check(err)
	return slices.Collect(strings.Lines(out.String()))
}
