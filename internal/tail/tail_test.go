package tail

import (
	"bufio"
	"context"
	"io"
	"log/slog"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/embedded"
	"github.com/weir/weir/sink"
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
	f.js, err = jetstream.New(f.conn)
	f.check(err)
	return f
}

func (f *fixture) check(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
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

func (f *fixture) alert(kind, id, rule, severity string) {
	f.publish(kind+"."+rule, sink.AppendAlert(nil, &detector.Alert{ID: id, Rule: &detector.Rule{Name: rule, Severity: severity}}, 0))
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
		"m5":             {All: true, Rules: []string{"fan"}},
		"m1 m2":          {All: true, Shadow: true, Severities: []string{"high"}},
		"m1":             {All: true, Limit: 1},
		"m4 m5":          {Since: between, Rejected: true},
		"":               {Since: time.Now().Add(time.Hour)},
	} {
		for _, style := range []sink.Style{{}, {Text: true}} {
			var out strings.Builder
			o.Stream, o.Prefix, o.NoFollow = "S", "a.b", true
			f.check(Follow(t.Context(), f.conn, o, sink.NewPrinter(&out, style)))
			if got := strings.Join(marks.FindAllString(out.String(), -1), " "); got != want {
				t.Errorf("%+v in %+v: got %q, want %q", o, style, got, want)
			}
		}
	}
}

func TestFollowingWaitsForTheStreamAndSurvivesARestartAndANewStream(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	r, w := io.Pipe()
	go func() {
		o := Options{Stream: "S", Prefix: "a.b", Logger: slog.New(slog.NewTextHandler(w, nil))}
		w.CloseWithError(Follow(ctx, f.conn, o, sink.NewPrinter(w, sink.Style{})))
	}()
	lines := bufio.NewScanner(r)
	expect := func(want string) {
		t.Helper()
		if !lines.Scan() || !strings.Contains(lines.Text(), want) {
			t.Fatalf("got %q, %v; want %q", lines.Text(), lines.Err(), want)
		}
	}

	expect("waiting")
	f.createStream()
	f.alert("alerts", "m1", "ring", "high")
	expect("m1")
	reconnected := f.conn.StatusChanged(nats.CONNECTED)
	f.check(f.server.Restart())
	<-reconnected
	f.alert("alerts", "m2", "ring", "high")
	expect("m2")
	f.check(f.js.DeleteStream(ctx, "S"))
	f.createStream()
	f.alert("alerts", "m3", "ring", "high")
	expect("deleted")
	expect("m3")
	if cancel(); lines.Scan() || lines.Err() != nil {
		t.Errorf("after the end: %q, %v", lines.Text(), lines.Err())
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
		err = Follow(t.Context(), f.conn, Options{Stream: "S", Prefix: "a.b", All: true, NoFollow: true}, sink.NewPrinter(&out, sink.Style{}))
		if err != nil || !strings.Contains(out.String(), "m1") {
			t.Errorf("on %s: got %q, %v", subject, &out, err)
		}
	}
}

func TestAWrongStreamOrPrefixIsNamed(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.createStream()
	for want, o := range map[string]Options{
		"stream T: ":              {Stream: "T", Prefix: "a.b", NoFollow: true},
		`under the prefix "weir"`: {Stream: "S", Prefix: "weir"},
	} {
		if err := Follow(t.Context(), f.conn, o, sink.NewPrinter(io.Discard, sink.Style{})); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// A lineSignal says when a line has been logged.
type lineSignal chan string

func (s lineSignal) Write(line []byte) (int, error) {
	s <- string(line)
	return len(line), nil
}

func TestJetStreamIsWaitedForUnlessNothingIsFollowed(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	account := f.server.Server().GlobalAccount()
	f.check(account.DisableJetStream())
	var out strings.Builder
	logged, ended := make(lineSignal, 2), make(chan error, 1)
	o := Options{Stream: "S", Prefix: "a.b", All: true, Limit: 1, NoFollow: true, Logger: slog.New(slog.NewTextHandler(logged, nil))}
	if err := Follow(t.Context(), f.conn, o, sink.NewPrinter(&out, sink.Style{})); err == nil || !strings.Contains(err.Error(), "-js") {
		t.Fatalf("without following, got %v", err)
	}

	o.NoFollow = false
	go func() { ended <- Follow(t.Context(), f.conn, o, sink.NewPrinter(&out, sink.Style{})) }()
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
