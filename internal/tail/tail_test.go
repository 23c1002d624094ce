package tail

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"log/slog"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/alertstream"
	"github.com/weir/weir/internal/cases"
	"github.com/weir/weir/internal/embedded"
	"github.com/weir/weir/sink"
	"github.com/weir/weir/window"
)

type fixture struct {
	*testing.T
	server *embedded.NATS
	conn   *nats.Conn
	js     jetstream.JetStream
}

func newFixture(t *testing.T) *fixture {
	t.Helper()
	f := &fixture{T: t}
	var err error
	f.server, err = embedded.StartNATS(embedded.NATSOptions{Dir: t.TempDir()})
	f.check(err)
	t.Cleanup(f.server.Close)
	f.conn, err = sink.Server{URL: f.server.URL()}.Connect()
	f.check(err)
	t.Cleanup(f.conn.Close)
	f.js, err = jetstream.New(f.conn, jetstream.WithDefaultTimeout(time.Minute))
	f.check(err)
	return f
}

func (f *fixture) check(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

func (f *fixture) at() alertstream.Location {
	js, err := jetstream.New(f.conn) // with the usual timeout, unlike the test's own
	f.check(err)
	return alertstream.Location{JetStream: js, Stream: "S", Prefix: "a.b"}
}

// follow runs Follow, and returns a function that checks its next line, printed or logged.
// It passes over other lines of the log, since a slow server causes more waits.
func (f *fixture) follow(o Options) (expect func(want string)) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(f.Context()), time.Minute)
	r, w := io.Pipe()
	o.Logger = slog.New(slog.NewTextHandler(w, nil))
	at := f.at()
	go func() { w.CloseWithError(Follow(ctx, at, o, sink.NewPrinter(w, sink.Style{}))) }()
	lines := bufio.NewScanner(r)
	f.Cleanup(func() {
		if cancel(); lines.Scan() || lines.Err() != nil {
			f.Errorf("after the end: %q, %v", lines.Text(), lines.Err())
		}
	})
	return func(want string) {
		f.Helper()
		for !lines.Scan() || !strings.Contains(lines.Text(), want) {
			if !strings.HasPrefix(lines.Text(), "time=") {
				f.Fatalf("got %q, %v; want %q", lines.Text(), lines.Err(), want)
			}
		}
	}
}

func (f *fixture) createStream() {
	_, err := f.js.CreateStream(f.Context(), jetstream.StreamConfig{Name: "S", Subjects: []string{"a.b.>"}})
	f.check(err)
}

func (f *fixture) publish(subject string, data []byte) {
	_, err := f.js.Publish(f.Context(), "a.b."+subject, data)
	f.check(err)
}

func (f *fixture) alert(kind, id, rule, severity string, edges ...string) {
	a := &detector.Alert{ID: id, Rule: &detector.Rule{Name: rule, Severity: severity, Tags: []string{"all", "of-" + rule}}}
	for _, edge := range edges {
		a.Edges = append(a.Edges, detector.MatchedEdge{Edge: window.Edge{ID: edge, Src: "a", Dst: "b"}})
	}
	f.publish(kind+"."+rule, sink.AppendAlert(nil, a, 0))
}

var marks = regexp.MustCompile(`m\d`)

func TestOptionsChooseAmongStoredMessages(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.createStream()
	f.alert("alerts", "m1", "ring", "high")
	f.alert("shadow", "m2", "trial", "high")
	f.publish("notices.step_limit", sink.AppendNotice(nil, &sink.Notice{Kind: "step_limit", Message: "m3"}, 0))
	between := time.Now()
	f.publish("rejected.late", sink.AppendReject(nil, &sink.Reject{Reason: "late", Message: "m4"}, 0))
	f.publish("alerts.ring", []byte("m0 is not JSON"))
	f.alert("alerts", "m5", "fan", "low")
	f.publish("claims.weir.0", []byte("m0"))

	for want, o := range map[string]Options{
		"m1 m5":          {All: true},
		"m1 m2 m3 m4 m5": {All: true, Shadow: true, Notices: true, Rejected: true},
		"m5":             {All: true, Filter: cases.Filter{Rules: []string{"fan"}}},
		"m2 m5":          {All: true, Shadow: true, Filter: cases.Filter{Tags: []string{"of-trial", "of-fan"}}},
		"m1 m2":          {All: true, Shadow: true, Filter: cases.Filter{MinSeverity: "medium"}},
		"m1":             {All: true, Limit: 1},
		"m4 m5":          {Since: between, Rejected: true},
		"":               {Since: time.Now().Add(time.Hour)},
	} {
		for _, style := range []sink.Style{{}, {Text: true}} {
			var out strings.Builder
			o.NoFollow = true
			f.check(Follow(t.Context(), f.at(), o, sink.NewPrinter(&out, style)))
			if got := strings.Join(marks.FindAllString(out.String(), -1), " "); got != want {
				t.Errorf("%+v in %+v: got %q, want %q", o, style, got, want)
			}
		}
	}
}

func TestFollowingWaitsForTheStreamAndSurvivesARestartAndANewStream(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	expect := f.follow(Options{})
	expect("waiting")
	f.createStream()
	f.alert("alerts", "m1", "ring", "high")
	expect("m1")
	reconnected := f.conn.StatusChanged(nats.CONNECTED)
	f.check(f.server.Restart())
	<-reconnected
	f.alert("alerts", "m2", "ring", "high")
	expect("m2")
	f.check(f.js.DeleteStream(t.Context(), "S"))
	f.createStream()
	f.alert("alerts", "m3", "ring", "high")
	expect("deleted")
	expect("m3")
}

func TestFollowingOutwaitsNATSBeforeTheStreamExists(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	expect := f.follow(Options{})
	expect("waiting for weir run")
	reconnected := f.conn.StatusChanged(nats.CONNECTED)
	f.server.Stop()
	expect("NATS does not answer")
	f.check(f.server.Restart())
	<-reconnected
	expect("waiting for weir run")
	f.createStream()
	f.alert("alerts", "m1", "ring", "high")
	expect("m1")
}

func TestRejectedRecordsOfThePastComeBeforeNewMessages(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.createStream()
	reject := func(mark string) {
		f.publish("rejected.late", sink.AppendReject(nil, &sink.Reject{Reason: "late", Message: mark}, 0))
	}
	f.alert("alerts", "m1", "ring", "high")
	reject("m2")
	f.alert("alerts", "m3", "ring", "high")
	expect := f.follow(Options{Rejected: true})
	expect("m2")
	f.alert("alerts", "m4", "ring", "high")
	reject("m5")
	expect("m4")
	expect("m5")
}

func TestACaseIsPrintedWholeEachTimeItHasGrown(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.createStream()
	f.alert("alerts", "m1", "ring", "high", "e1")
	f.alert("alerts", "m2", "ring", "high", "untouched")
	expect := f.follow(Options{Cases: true, Since: time.Now(), Filter: cases.Filter{MinSeverity: "high"}})
	f.alert("alerts", "m3", "fan", "low", "e3")
	f.alert("shadow", "m4", "trial", "high", "e1")
	f.alert("alerts", "m5", "fan", "low", "e1", "e5")
	expect(`"alerts":["m1","m5"]`)
	f.alert("alerts", "m6", "fan", "low", "e3", "e5")
	expect(`"alerts":["m1","m3","m5","m6"]`)
}

func TestACaseThatKeepsGrowingIsStillPrinted(t *testing.T) {
	c, start, printed := newChangedCases(cases.Filter{}), time.Now(), 0
	for i := range 70 {
		now := start.Add(time.Duration(i) * time.Second)
		c.add(&detector.Alert{ID: fmt.Sprint(i), Rule: &detector.Rule{}, Edges: []detector.MatchedEdge{{}}}, uint64(i+1), true, now)
		printed += len(c.takeDue(now))
	}
	if printed != 2 || len(c.takeAll()) != 1 {
		t.Errorf("printed %d times in 70 seconds", printed)
	}
}

func TestAStreamMayHoldMoreThanThePrefix(t *testing.T) {
	t.Parallel()
	for _, subject := range []string{"a.>", "a.*.>", "a.*.alerts.*"} {
		f := newFixture(t)
		_, err := f.js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "S", Subjects: []string{subject}})
		f.check(err)
		f.alert("alerts", "m1", "ring", "high")
		var out strings.Builder
		err = Follow(t.Context(), f.at(), Options{All: true, NoFollow: true}, sink.NewPrinter(&out, sink.Style{}))
		if err != nil || !strings.Contains(out.String(), "m1") {
			t.Errorf("on %s: got %q, %v", subject, &out, err)
		}
	}
}

func TestAWrongStreamOrPrefixIsNamed(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.createStream()
	for want, at := range map[string]alertstream.Location{
		"stream T: ":              {JetStream: f.js, Stream: "T", Prefix: "a.b"},
		`under the prefix "weir"`: {JetStream: f.js, Stream: "S", Prefix: "weir"},
	} {
		if err := Follow(t.Context(), at, Options{NoFollow: at.Stream == "T"}, sink.NewPrinter(io.Discard, sink.Style{})); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// A lineSignal says when a line has been logged.
type lineSignal chan string

func (s lineSignal) Write(line []byte) (int, error) {
	select {
	case s <- string(line):
	default:
	}
	return len(line), nil
}

func TestJetStreamIsWaitedForUnlessNothingIsFollowed(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	account := f.server.Server().GlobalAccount()
	f.check(account.DisableJetStream())
	var out strings.Builder
	logged, ended := make(lineSignal, 1), make(chan error, 1)
	o := Options{All: true, Limit: 1, NoFollow: true, Logger: slog.New(slog.NewTextHandler(logged, nil))}
	if err := Follow(t.Context(), f.at(), o, sink.NewPrinter(&out, sink.Style{})); err == nil || !strings.Contains(err.Error(), "-js") {
		t.Fatalf("without following, got %v", err)
	}

	o.NoFollow = false
	at := f.at()
	go func() { ended <- Follow(t.Context(), at, o, sink.NewPrinter(&out, sink.Style{})) }()
	select {
	case err := <-ended:
		t.Fatalf("it ended with %v", err)
	case <-logged:
	}
	f.check(account.EnableJetStream(nil, nil))
	f.createStream()
	f.alert("alerts", "m1", "ring", "high")
	if f.check(<-ended); !strings.Contains(out.String(), "m1") {
		t.Errorf("got %q", &out)
	}
}
