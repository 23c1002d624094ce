package harness

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/weir/weir/internal/embedded"
)

// Stream is the name of the stream that Weir creates by default.
const Stream = "WEIR_ALERTS"

// NATS returns a new server with JetStream.
func NATS(t testing.TB) *embedded.NATS {
	t.Helper()
	server, err := embedded.StartNATS(embedded.NATSOptions{Dir: t.TempDir()})
	Check(t, err)
	t.Cleanup(server.Close)
	return server
}

// JetStream returns a client of the server at url.
func JetStream(t testing.TB, url string) jetstream.JetStream {
	t.Helper()
	conn, err := nats.Connect(url, nats.MaxReconnects(-1), nats.ReconnectWait(20*time.Millisecond))
	Check(t, err)
	t.Cleanup(conn.Close)
	js, err := jetstream.New(conn)
	Check(t, err)
	return js
}

// Messages returns what the stream now holds on a subject, which may have
// wildcards, oldest first. A missing stream holds nothing.
func Messages(t testing.TB, url, subject string) []jetstream.Msg {
	t.Helper()
	var (
		messages []jetstream.Msg
		err      error
	)
	// A cluster may be electing a leader.
	for deadline := time.Now().Add(Patience); time.Now().Before(deadline); time.Sleep(100 * time.Millisecond) {
		if messages, err = readStream(t.Context(), url, subject); err == nil {
			return messages
		}
	}
	t.Fatalf("reading %s: %v", subject, err)
	return nil
}

// WaitMessages waits until the stream holds at least n messages on a subject,
// and returns all that it holds there.
func WaitMessages(t testing.TB, url, subject string, n int) (messages []jetstream.Msg) {
	t.Helper()
	defer func() {
		if len(messages) < n {
			t.Logf("the stream holds %d of %d messages on %s", len(messages), n, subject)
		}
	}()
	Eventually(t, "messages on "+subject, func() bool {
		messages = Messages(t, url, subject)
		return len(messages) >= n
	})
	return messages
}

func readStream(ctx context.Context, url, subject string) ([]jetstream.Msg, error) {
	conn, err := nats.Connect(url)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	js, err := jetstream.New(conn)
	if err != nil {
		return nil, err
	}
	consumer, err := js.CreateConsumer(ctx, Stream, jetstream.ConsumerConfig{
		FilterSubject: subject, AckPolicy: jetstream.AckNonePolicy, MemoryStorage: true, Replicas: 1, InactiveThreshold: 10 * time.Second,
	})
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	info := consumer.CachedInfo()
	defer js.DeleteConsumer(ctx, Stream, info.Name) //nolint:errcheck // It expires by itself.
	return fetch(consumer, int(info.NumPending))
}

func fetch(consumer jetstream.Consumer, n int) ([]jetstream.Msg, error) {
	messages := make([]jetstream.Msg, 0, n)
	for len(messages) < n {
		batch, err := consumer.Fetch(min(n-len(messages), 2000), jetstream.FetchMaxWait(5*time.Second))
		if err != nil {
			return nil, err
		}
		before := len(messages)
		for m := range batch.Messages() {
			messages = append(messages, m)
		}
		if len(messages) == before {
			return nil, errors.Join(errors.New("the stream stopped short"), batch.Error())
		}
	}
	return messages, nil
}
