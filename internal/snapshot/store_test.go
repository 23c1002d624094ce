package snapshot

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/weir/weir/ingest/kafka"
	"github.com/weir/weir/internal/embedded"
	"github.com/weir/weir/sink"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newStore(t *testing.T, maxBytes int64) *Store {
	server, err := embedded.StartNATS(embedded.NATSOptions{Dir: t.TempDir()})
	check(t, err)
	t.Cleanup(server.Close)
	return NewStore(sink.Server{URL: server.URL()}, Options{
		Bucket: "B", Group: "a/group", Stream: "ALERTS", MaxBytes: maxBytes, Replicas: 1, Logger: slog.New(slog.DiscardHandler),
	})
}

// stateOf returns several chunks that do not compress.
func stateOf(n int64) []byte {
	state := make([]byte, 3*chunkBytes)
	_, _ = rand.NewChaCha8([32]byte{byte(n)}).Read(state)
	return state
}

func save(ctx context.Context, s *Store, graph Graph, n int64, refusal error) error {
	_, err := s.Save(ctx, graph, &Header{Boundary: kafka.Boundary{Time: n}},
		func(w io.Writer) error { _, err := w.Write(stateOf(n)); return err },
		func(context.Context) error { return refusal })
	return err
}

// expect checks a graph's snapshots, the newest first. 0 stands for one that cannot be used.
func expect(t *testing.T, s *Store, graph Graph, want ...int64) []Object {
	t.Helper()
	objects, err := s.List(t.Context(), graph)
	if check(t, err); len(objects) != len(want) {
		t.Fatalf("the store has %v, want %v", objects, want)
	}
	for i, n := range want {
		err := s.Load(t.Context(), &objects[i], func(h *Header, r io.Reader) error {
			state, err := io.ReadAll(r)
			if err == nil && (h.Boundary.Time != n || !bytes.Equal(state, stateOf(n))) {
				t.Errorf("got snapshot %d, or other content, in place of %d", h.Boundary.Time, n)
			}
			return err
		})
		if (err != nil) != (n == 0) || errors.Is(err, ErrUnavailable) {
			t.Errorf("loading snapshot %d: %v", n, err)
		}
	}
	return objects
}

func TestTheTwoNewestSnapshotsOfEachGraphStay(t *testing.T) {
	t.Parallel()
	s := newStore(t, 0)
	expect(t, s, WholeTopic)
	check(t, save(t.Context(), s, Partition(1), 9, nil))
	for n := range int64(4) {
		check(t, save(t.Context(), s, Partition(10), n+1, nil))
	}
	expect(t, s, Partition(10), 4, 3)
	expect(t, s, Partition(1), 9)
}

func TestASnapshotThatIsNotConfirmedLeavesNothing(t *testing.T) {
	t.Parallel()
	s, refusal := newStore(t, 0), errors.New("not the owner")
	check(t, save(t.Context(), s, WholeTopic, 1, nil))
	if err := save(t.Context(), s, WholeTopic, 2, refusal); !errors.Is(err, refusal) {
		t.Errorf("got %v", err)
	}
	expect(t, s, WholeTopic, 1)
	check(t, s.connected(t.Context(), func(ctx context.Context, c *session) error {
		l, err := c.list(ctx, WholeTopic)
		if len(l.unclaimed) > 0 {
			t.Errorf("chunks are left: %v", l.unclaimed)
		}
		return err
	}))
}

func TestATornSnapshotIsNotUsedAndDisplacesNoOther(t *testing.T) {
	t.Parallel()
	s := newStore(t, 0)
	check(t, errors.Join(save(t.Context(), s, WholeTopic, 1, nil), save(t.Context(), s, WholeTopic, 2, nil)))
	newest := expect(t, s, WholeTopic, 2, 1)[0]
	check(t, s.connected(t.Context(), func(ctx context.Context, c *session) error {
		return c.stream.Purge(ctx, jetstream.WithPurgeSubject(newest.chunks), jetstream.WithPurgeKeep(1))
	}))
	expect(t, s, WholeTopic, 0, 1)
	check(t, save(t.Context(), s, WholeTopic, 3, nil))
	expect(t, s, WholeTopic, 3, 1)
}

func TestAFullStoreSaysSoAndKeepsWhatItHas(t *testing.T) {
	t.Parallel()
	s := newStore(t, 4*chunkBytes)
	check(t, save(t.Context(), s, WholeTopic, 1, nil))
	if err := save(t.Context(), s, WholeTopic, 2, nil); err == nil || !strings.Contains(err.Error(), "is full") {
		t.Errorf("got %v", err)
	}
	expect(t, s, WholeTopic, 1)
}

func TestNoChangedByteGetsPastTheChecksums(t *testing.T) {
	const state = "the state, the state, the state"
	var file bytes.Buffer
	check(t, Encode(&file, &Header{Boundary: kafka.Boundary{Time: 7}}, func(w io.Writer) error { _, err := io.WriteString(w, state); return err }))
	for at := range file.Len() {
		damaged := bytes.Clone(file.Bytes())
		damaged[at] ^= 0x55
		h, r, err := Decode(bytes.NewReader(damaged))
		if err != nil {
			continue
		}
		if got, err := io.ReadAll(r); err == nil && (h.Boundary.Time != 7 || string(got) != state) {
			t.Errorf("with byte %d changed, got %+v and %q", at, h, got)
		}
	}
	if _, _, err := Decode(strings.NewReader("weir snapshot 2\n")); err == nil || !strings.Contains(err.Error(), "version 2") {
		t.Errorf("a later version gives %v", err)
	}
}
