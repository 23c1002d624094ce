package sink

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/weir/weir/internal/embedded"
)

// startConfigured starts a server with the settings of a configuration file.
func startConfigured(t *testing.T, settings string, more func(*server.Options)) *embedded.NATS {
	path := filepath.Join(t.TempDir(), "nats.conf")
	must(t, os.WriteFile(path, []byte(settings), 0o600))
	n, err := embedded.StartNATS(embedded.NATSOptions{Dir: t.TempDir(), Configure: func(o *server.Options) {
		must(t, o.ProcessConfigFile(path))
		if more != nil {
			more(o)
		}
	}})
	must(t, err)
	t.Cleanup(n.Close)
	return n
}

// publishAndResume has two writers in turn raise overlapping alerts. The second must read
// the stream back, both through a consumer and message by message.
func (f *fixture) publishAndResume() {
	for _, end := range []int64{100, 110} {
		o := f.writer(0, 0)
		o.Send(alerts(0, end))
		f.settle(o, at(0))
		if left := o.stream.LeftOut(); end > 100 && left != 100 {
			f.t.Errorf("left out %d, want 100", left)
		}
	}
	f.expect("weir.alerts.>", 110)
}

func TestAStreamInAnotherDomainIsReachedThroughALeafNode(t *testing.T) {
	t.Parallel()
	hub := startConfigured(t, `jetstream {domain: hub}, leafnodes {listen: "127.0.0.1:-1"}`, nil)
	varz, err := hub.Server().Varz(nil)
	must(t, err)
	leaf := startConfigured(t, `jetstream {domain: leaf}`, func(o *server.Options) {
		o.LeafNode.Remotes = []*server.RemoteLeafOpts{{URLs: []*url.URL{{Scheme: "nats", Host: fmt.Sprint("127.0.0.1:", varz.LeafNode.Port)}}}}
	})
	f := observe(t, hub.URL())
	f.writeTo = Server{URL: leaf.URL(), Domain: "hub"}
	f.publishAndResume()

	f.writeTo.Domain = "elsewhere"
	if _, err := f.tryOpen(nil); err == nil || !strings.Contains(err.Error(), "no JetStream answers on $JS.elsewhere.API.>") {
		t.Errorf("got %v", err)
	}
}

func TestAStreamInAnotherAccountIsReachedThroughAnAPIPrefix(t *testing.T) {
	t.Parallel()
	n := startConfigured(t, `accounts {
		store {
			jetstream: enabled, users: [{user: store, password: test}]
			exports: [{service: "$JS.API.>", response: stream}, {service: "weir.>"}]
		}
		weir {
			users: [{user: weir, password: test}]
			imports: [{service: {account: store, subject: "$JS.API.>"}, to: "JS.store.API.>"}, {service: {account: store, subject: "weir.>"}}]
		}
	}`, nil)
	f := observe(t, strings.Replace(n.URL(), "//", "//store:test@", 1))
	f.writeTo = Server{URL: n.URL(), Username: "weir", Password: "test", APIPrefix: "JS.store.API"}
	f.publishAndResume()
}

func TestAnAccountThatRequiresMaxBytesGetsAStream(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		accountLimit, asked, want int64
	}{{2 << 30, 0, 1 << 30}, {64 << 20, 8 << 20, 8 << 20}, {64 << 20, 0, 0}} {
		n := startConfigured(t, fmt.Sprintf(`no_auth_user: weir, accounts {
			weir {users: [{user: weir}], jetstream: {max_bytes_required: true, max_file: %d}}
		}`, c.accountLimit), func(o *server.Options) { o.JetStreamMaxStore = 4 << 30 })
		s, err := Open(t.Context(), Server{URL: n.URL()}, StreamOptions{Name: "S", Prefix: "weir", MaxBytes: c.asked, Logger: slog.New(slog.DiscardHandler)})
		if c.want == 0 {
			if !errors.Is(err, ErrSettings) || !strings.Contains(err.Error(), "nats.max_bytes") {
				t.Errorf("%+v: got %v", c, err)
			}
			continue
		}
		must(t, err)
		if s.Close(); s.settings.Load().config.MaxBytes != c.want {
			t.Errorf("%+v: the limit is %d", c, s.settings.Load().config.MaxBytes)
		}
	}
}

// behindOlderLeader returns a way to the stream on which its leader seems to be older than
// 2.11, though the server that takes the connection is new.
func (f *fixture) behindOlderLeader() Server {
	conn := f.js.Conn()
	_, err := conn.Subscribe("OLD.API.>", func(m *nats.Msg) {
		subject := "$JS" + strings.TrimPrefix(m.Subject, "OLD")
		if !strings.Contains(subject, ".STREAM.INFO.") {
			_ = conn.PublishRequest(subject, m.Reply, m.Data)
		} else if reply, err := conn.Request(subject, m.Data, time.Minute); err == nil {
			_ = m.Respond(bytes.ReplaceAll(reply.Data, []byte(`"_nats.`), []byte(`"other.`)))
		}
	})
	must(f.t, errors.Join(err, conn.Flush()))
	return Server{URL: f.writeTo.URL, APIPrefix: "OLD.API"}
}

func TestAClaimIsTheConditionOnlyWhereEveryReplicaCanCheckIt(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		replicas                   int
		atomic, oldLeader, byClaim bool
	}{
		"a new leader":         {replicas: 1, byClaim: true},
		"an old leader":        {replicas: 1, oldLeader: true},
		"followers of any age": {replicas: 3},
		"followers of 2.12 on": {replicas: 3, atomic: true, byClaim: true},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, func(s *jetstream.StreamConfig) { s.Replicas, s.AllowAtomicPublish = c.replicas, c.atomic })
			if c.oldLeader {
				f.writeTo = f.behindOlderLeader()
			}
			o := f.writer(0, 0)
			sent, err := o.stream.conn.SubscribeSync("weir.alerts.>")
			must(t, err)
			o.Send(alerts(0, 1))
			m, err := sent.NextMsg(time.Minute)
			must(t, err)
			if byClaim := m.Header.Get(jetstream.ExpectedLastSubjSeqSubjHeader) != ""; byClaim != c.byClaim || byClaim == (m.Header.Get(jetstream.ExpectedLastSeqHeader) != "") {
				t.Errorf("the headers are %v", m.Header)
			}
		})
	}
}

func TestWritersThatChoseDifferentConditionsFenceEachOther(t *testing.T) {
	f := newFixture(t, nil)
	byClaim := f.writer(0, 0)
	f.writeTo = f.behindOlderLeader()
	bySequence := f.writer(0, 0)
	for turn := range int64(4) {
		stale, next := byClaim, bySequence
		if turn%2 == 1 {
			stale, next = next, stale
		}
		// Stopping its goroutine at a mark is as good as freezing its process.
		frozen, thaw := make(chan struct{}), make(chan struct{})
		stale.Send(alerts(2*turn, 2*turn+1))
		stale.Mark(at(0), func(uint64) { close(frozen); <-thaw })
		<-frozen
		next.Send(alerts(2*turn+1, 2*turn+2))
		f.settle(next, at(0))
		repeat := []*outgoing{newOutgoing(stale, &alerts(2*turn+1, 2*turn+2)[0])}
		if err := stale.stream.round(t.Context(), repeat); !isConflict(err) {
			t.Errorf("in turn %d a stale publish gave %v, want a conflict", turn, err)
		}
		close(thaw)
	}
	f.expect("weir.alerts.>", 8)
}
