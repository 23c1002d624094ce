package main

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/embedded"
	"github.com/weir/weir/sink"
)

// A firstLine ends the subscriber when it has printed something.
type firstLine struct {
	text string
	stop func()
}

func (l *firstLine) Write(p []byte) (int, error) {
	l.text += string(p)
	l.stop()
	return len(p), nil
}

func TestEachRunGoesOnWhereTheLastStopped(t *testing.T) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	server, err := embedded.StartNATS(embedded.NATSOptions{Dir: t.TempDir()})
	must(err)
	defer server.Close()
	conn, err := nats.Connect(server.URL())
	must(err)
	defer conn.Close()
	js, err := jetstream.New(conn)
	must(err)
	_, err = js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "WEIR_ALERTS", Subjects: []string{"weir.>"}})
	must(err)

	for _, id := range []string{"first", "second"} {
		_, err = js.Publish(t.Context(), "weir.alerts.ring", sink.AppendAlert(nil, &detector.Alert{
			ID: id, Rule: &detector.Rule{Name: "ring", Severity: "high"}, Nodes: []detector.Binding{{Name: "a", Value: "acc-1"}},
		}, 0))
		must(err)
		ctx, stop := context.WithTimeout(t.Context(), time.Minute)
		out := &firstLine{stop: stop}
		must(subscribe(ctx, server.URL(), out))
		if want := fmt.Sprintln(id, `high ring map["a":"acc-1"]`); out.text != want {
			t.Errorf("got %q, want %q", out.text, want)
		}
	}
}
