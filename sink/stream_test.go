package sink

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/embedded"
)

// shortDuplicates is the least duplicate window that a server allows.
const shortDuplicates = 100 * time.Millisecond

const testGroup = "a group.*"

var (
	plainRule  = &detector.Rule{Name: "plain"}
	hourlyRule = &detector.Rule{Name: "hourly", OncePer: time.Hour}
)

// The tests mostly wait for timers, so more can run at once than there are cores.
func TestMain(m *testing.M) {
	_ = flag.Set("test.parallel", "6")
	m.Run()
}

// A fixture is a stream with a writer's view of it and an observer's.
type fixture struct {
	t       *testing.T
	writeTo Server
	js      jetstream.JetStream
	config  jetstream.StreamConfig
	// These are set unless the stream is on a cluster.
	server *embedded.NATS
	store  string
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("timed out waiting for %s", what)
		}
	}
}

// observe returns a fixture on a server that is running.
func observe(t *testing.T, url string) *fixture {
	conn, err := nats.Connect(url, nats.ReconnectWait(10*time.Millisecond), nats.MaxReconnects(-1))
	must(t, err)
	t.Cleanup(conn.Close)
	js, err := jetstream.New(conn)
	must(t, err)
	return &fixture{t: t, writeTo: Server{URL: url}, js: js}
}

// newFixture starts NATS and creates a stream, which change may alter first.
func newFixture(t *testing.T, change func(*jetstream.StreamConfig)) (f *fixture) {
	t.Parallel()
	config := jetstream.StreamConfig{Name: "S", Subjects: []string{"weir.>"}, Duplicates: shortDuplicates}
	if change != nil {
		change(&config)
	}
	if store := t.TempDir(); config.Replicas > 1 {
		cluster, err := embedded.StartNATSCluster(store)
		must(t, err)
		t.Cleanup(cluster.Close)
		f = observe(t, cluster.URL())
	} else {
		server, err := embedded.StartNATS(embedded.NATSOptions{Dir: store})
		must(t, err)
		t.Cleanup(server.Close)
		f = observe(t, server.URL())
		f.server, f.store = server, store
	}
	f.config = config
	eventually(t, "the stream", func() bool {
		_, err := f.js.CreateStream(t.Context(), f.config)
		return err == nil
	})
	return f
}

// eachKindOfStream runs a test on a stream for each way of publishing.
func eachKindOfStream(t *testing.T, test func(*fixture)) {
	t.Parallel()
	for name, change := range map[string]func(*jetstream.StreamConfig){
		"pipelined":  nil,
		"batched":    func(c *jetstream.StreamConfig) { c.Replicas, c.AllowAtomicPublish = 3, true },
		"replicated": func(c *jetstream.StreamConfig) { c.Replicas = 3 },
		"no claims": func(c *jetstream.StreamConfig) {
			c.Subjects = []string{"weir.alerts.>", "weir.shadow.>", "weir.rejected.>", "weir.notices.>"}
		},
	} {
		t.Run(name, func(t *testing.T) { test(newFixture(t, change)) })
	}
}

func (f *fixture) tryOpen(current func() bool) (*Stream, error) {
	s, err := Open(f.t.Context(), f.writeTo, StreamOptions{
		Name: "S", Prefix: "weir", Group: testGroup, Current: current, OnStored: func(*Message) {}, Logger: slog.New(slog.DiscardHandler),
	})
	if err == nil {
		f.t.Cleanup(s.Close)
	}
	return s, err
}

func (f *fixture) open() (s *Stream) {
	eventually(f.t, "a leader", func() bool {
		s, _ = f.tryOpen(func() bool { return true })
		return s != nil
	})
	return s
}

func at(time int64) Position { return Position{Time: time, Seen: map[string]int64{"t:0": 0}} }

// writer returns the outbox of a new process that owns shard 0.
func (f *fixture) writer(from int64, after uint64) *Outbox {
	o := f.open().Outbox(f.t.Context(), at(from), after)
	o.Own([]int{0})
	return o
}

// alerts returns one alert for each time from first up to end.
func alerts(first, end int64) (messages []Message) {
	for time := first; time < end; time++ {
		messages = append(messages, Message{Alert: &detector.Alert{ID: fmt.Sprint(time), Rule: plainRule, End: time}, Source: "t:0", Offset: time})
	}
	return messages
}

// settle waits until all that was sent is stored.
func (f *fixture) settle(o *Outbox, p Position) uint64 {
	f.t.Helper()
	done := make(chan uint64, 1)
	o.Mark(p, func(after uint64) { done <- after })
	select {
	case after := <-done:
		return after
	case <-time.After(time.Minute):
		f.t.Fatalf("the outbox is stuck: %v", o.stream.Err())
		return 0
	}
}

func (f *fixture) stream() jetstream.Stream {
	stream, err := f.js.Stream(f.t.Context(), "S")
	must(f.t, err)
	return stream
}

func (f *fixture) count(subject string) (n uint64) {
	info, err := f.stream().Info(f.t.Context(), jetstream.WithSubjectFilter(subject))
	must(f.t, err)
	for _, count := range info.State.Subjects {
		n += count
	}
	return n
}

func (f *fixture) expect(subject string, want uint64) {
	f.t.Helper()
	if got := f.count(subject); got != want {
		f.t.Fatalf("the stream holds %d messages on %s, want %d", got, subject, want)
	}
}

// outliveDuplicates waits until the server has forgotten every id so far.
func (f *fixture) outliveDuplicates() {
	id, accepted := jetstream.WithMsgID(time.Now().String()), 0
	eventually(f.t, "the duplicate window to pass", func() bool {
		if ack, err := f.js.Publish(f.t.Context(), "weir.notices.test", nil, id); err == nil && !ack.Duplicate {
			accepted++
		}
		return accepted == 2
	})
}

func TestASuccessorAndAStaleWriterRepeatNothing(t *testing.T) {
	eachKindOfStream(t, func(f *fixture) {
		stale := f.writer(0, 0)
		stale.Send(alerts(0, 50))
		after := f.settle(stale, at(50))
		stale.Send(alerts(50, 100))
		f.settle(stale, at(50))
		f.outliveDuplicates()

		// Stopping its goroutine at a mark is as good as freezing its process.
		frozen, thaw := make(chan struct{}), make(chan struct{})
		stale.Mark(at(50), func(uint64) { close(frozen); <-thaw })
		<-frozen
		successor := f.writer(50, after)
		successor.Send(alerts(50, 150))
		f.settle(successor, at(150))
		f.outliveDuplicates()

		// Its publishes must meet the fence before its next look at the stream.
		messages := []*outgoing{newOutgoing(stale, &alerts(100, 101)[0]), newOutgoing(stale, &alerts(101, 102)[0])}
		stale.stream.stale = false
		if err := stale.stream.round(f.t.Context(), messages); !isConflict(err) {
			f.t.Errorf("a stale publish gave %v, want a conflict", err)
		}
		stale.Send(alerts(100, 160))
		close(thaw)
		f.settle(stale, at(160))
		f.expect("weir.alerts.>", 160)
		if got := successor.stream.LeftOut(); got != 50 {
			f.t.Errorf("the successor left out %d, want 50", got)
		}
	})
}

func TestTwoWritersThatFightOverAShardStoreEachAlertOnce(t *testing.T) {
	eachKindOfStream(t, func(f *fixture) {
		writers := []*Outbox{f.writer(0, 0), f.writer(0, 0)}
		var sending sync.WaitGroup
		for _, o := range writers {
			sending.Go(func() {
				for part := range slices.Chunk(alerts(0, 300), 7) {
					o.Send(part)
				}
			})
		}
		sending.Wait()
		for _, o := range writers {
			f.settle(o, at(0))
		}
		f.expect("weir.alerts.>", 300)
	})
}

func TestAStandbyFollowsTheStream(t *testing.T) {
	f := newFixture(t, nil)
	active, standby := f.writer(0, 0), f.writer(0, 0)
	for end := int64(100); end <= 300; end += 100 {
		active.Send(alerts(end-100, end))
		last := f.settle(active, at(end))
		eventually(t, "the standby", func() bool { return f.settle(standby, at(end-1)) == last-1 })
	}
	standby.Send(alerts(299, 301))
	f.settle(standby, at(301))
	f.expect("weir.alerts.>", 301)
}

func TestGraphsWithTheSameNamesBothAlert(t *testing.T) {
	f := newFixture(t, func(c *jetstream.StreamConfig) { c.Duplicates = time.Hour })
	for range 2 { // the second time as after a crash
		s := f.open()
		for share, source := range []string{"t:0", "t:1"} {
			p := Position{Graph: share, Seen: map[string]int64{source: 0}}
			o := s.Outbox(t.Context(), p, 0)
			o.Own([]int{share})
			m := Message{Alert: &detector.Alert{ID: "key", Rule: hourlyRule}, Share: share, Source: source}
			o.Send([]Message{m, m})
			f.settle(o, p)
		}
		f.expect("weir.alerts.>", 2)
	}
}

// A full ledger takes no more ids. These writers likewise know nothing of what the stream
// holds, so only the server's duplicate window tells them that an id is there.
func TestAnIDThatTheLedgerLacksIsARepeatOnlyInItsOwnGraph(t *testing.T) {
	f := newFixture(t, func(c *jetstream.StreamConfig) { c.Duplicates = time.Hour })
	for _, c := range []struct {
		graph int
		want  uint64
	}{{0, 1}, {0, 1}, {1, 2}, {1, 2}} {
		source := fmt.Sprint("t:", c.graph)
		p := Position{Time: math.MaxInt64, Graph: c.graph, Seen: map[string]int64{source: 0}}
		o := f.open().Outbox(t.Context(), p, 0)
		o.Own([]int{c.graph})
		o.Send([]Message{{Alert: &detector.Alert{ID: "key", Rule: hourlyRule}, Share: c.graph, Source: source}})
		f.settle(o, p)
		f.expect("weir.alerts.>", c.want)
	}
}

func TestAOncePerAlertOutlastsItsTopic(t *testing.T) {
	f := newFixture(t, nil)
	for _, source := range []string{"removed:0", "kept:0"} {
		p := Position{Seen: map[string]int64{source: 0}}
		o := f.open().Outbox(t.Context(), p, 0)
		o.Own([]int{0})
		o.Send([]Message{{Alert: &detector.Alert{ID: "key", Rule: hourlyRule}, Source: source}})
		f.settle(o, p)
		f.outliveDuplicates()
	}
	f.expect("weir.alerts.>", 1)
}

func TestAOncePerAlertIsRememberedToTheEndOfItsPeriod(t *testing.T) {
	f := newFixture(t, nil)
	raise := func(o *Outbox, end time.Duration) {
		o.Send([]Message{{Alert: &detector.Alert{ID: "key", Rule: hourlyRule, End: int64(end)}, Source: "t:0"}})
	}
	first := f.writer(0, 0)
	raise(first, time.Minute)
	after := f.settle(first, at(int64(30*time.Minute)))
	f.outliveDuplicates()

	second := f.writer(int64(30*time.Minute), after)
	raise(second, 59*time.Minute)
	if later := f.settle(second, at(int64(time.Hour))); later <= after {
		t.Errorf("after the period, a restart would still read back from %d", later)
	}
	f.expect("weir.alerts.>", 1)
}

func TestAfterARestartALargeAlertStillCoversASmallOne(t *testing.T) {
	f := newFixture(t, nil)
	raise := func(o *Outbox, ids ...string) {
		o.Send([]Message{{Alert: &detector.Alert{ID: ids[0], CoveredBy: ids[1:], Rule: hourlyRule}, Source: "t:0"}})
	}
	first := f.writer(0, 0)
	raise(first, "large", "huge")
	second := f.writer(0, f.settle(first, at(0)))
	raise(second, "small", "large", "huge")
	raise(second, "huge")
	f.settle(second, at(0))
	f.expect("weir.alerts.>", 2)
}

// An edit makes a once_per rule raise a key's alert again, perhaps while the first is queued.
func TestARepeatInOneRoundNeedsNoDuplicateWindow(t *testing.T) {
	f := newFixture(t, func(c *jetstream.StreamConfig) { c.Replicas = 3 })
	o := f.writer(0, 0)
	f.settle(o, at(0))
	o.stream.options.OnStored = func(*Message) { f.outliveDuplicates() }
	m := Message{Alert: &detector.Alert{ID: "key", Rule: hourlyRule}, Source: "t:0"}
	o.Send([]Message{m, m})
	f.settle(o, at(0))
	f.expect("weir.alerts.>", 1)
}

func TestPeriodsCountFromTheEpoch(t *testing.T) {
	const hour = int64(time.Hour)
	for end, want := range map[int64]int64{0: hour - 1, hour - 1: hour - 1, hour: 2*hour - 1, -1: -1, -hour: -1, math.MaxInt64: math.MaxInt64} {
		if got := lastCause(&detector.Alert{Rule: hourlyRule, End: end}); got != want {
			t.Errorf("the period of %d ends at %d, want %d", end, got, want)
		}
	}
}

func TestARejectIsNotRepeated(t *testing.T) {
	f := newFixture(t, nil)
	var after uint64
	for range 2 {
		o := f.writer(0, after)
		o.Send([]Message{{Reject: &Reject{Reason: "malformed", Value: []byte("?")}, Source: "t:0", Offset: 7}})
		after = f.settle(o, at(99)) // a mark from before the record was read
		f.outliveDuplicates()
	}
	f.expect("weir.rejected.malformed", 1)
}

func TestAFullStreamIsWaitedFor(t *testing.T) {
	f := newFixture(t, func(c *jetstream.StreamConfig) { c.MaxMsgs, c.Discard = 10, jetstream.DiscardNew })
	o := f.writer(0, 0)
	o.Send(alerts(0, 30))
	eventually(t, "the failure", func() bool { return strings.Contains(fmt.Sprint(o.stream.Err()), "is full") })
	f.config.MaxMsgs = -1
	_, err := f.js.UpdateStream(t.Context(), f.config)
	must(t, err)
	f.settle(o, at(30))
	f.expect("weir.alerts.>", 30)
	f.expect("weir.claims.>", 1)
}

func TestPublishingGoesOnAfterAPurgeAndADeletion(t *testing.T) {
	f := newFixture(t, nil)
	o := f.writer(0, 0)
	for i, destroy := range []func(context.Context) error{
		func(context.Context) error { return nil },
		func(ctx context.Context) error { return f.stream().Purge(ctx) },
		func(ctx context.Context) error { return f.js.DeleteStream(ctx, "S") },
	} {
		must(t, destroy(t.Context()))
		o.Send(alerts(int64(10*i), int64(10*i+10)))
		f.settle(o, at(0))
		f.expect("weir.alerts.>", 10)
	}
}

func TestAWriterThatMayHaveBeenDroppedClaimsNothing(t *testing.T) {
	f := newFixture(t, nil)
	var current atomic.Bool
	s, err := f.tryOpen(current.Load)
	must(t, err)
	o := s.Outbox(t.Context(), at(0), 0)
	o.Own([]int{0})
	o.Send(alerts(0, 3))
	eventually(t, "the wait", func() bool { return errors.Is(s.Err(), errNotCurrent) })
	o.Own(nil)
	f.settle(o, at(0))
	f.expect("weir.>", 0)
}

func TestAnUnsuitableStreamIsRefusedByItsSetting(t *testing.T) {
	t.Parallel()
	for want, change := range map[string]func(*jetstream.StreamConfig){
		"workqueue retention":       func(c *jetstream.StreamConfig) { c.Retention = jetstream.WorkQueuePolicy },
		"interest retention":        func(c *jetstream.StreamConfig) { c.Retention = jetstream.InterestPolicy },
		"no_ack":                    func(c *jetstream.StreamConfig) { c.NoAck = true },
		"persist_mode async":        func(c *jetstream.StreamConfig) { c.PersistMode = jetstream.AsyncPersistMode },
		"max_msg_size":              func(c *jetstream.StreamConfig) { c.MaxMsgSize = 100 },
		"leave out weir.rejected.*": func(c *jetstream.StreamConfig) { c.Subjects = []string{"weir.alerts.*", "weir.rejected.late"} },
	} {
		t.Run(want, func(t *testing.T) {
			if _, err := newFixture(t, change).tryOpen(nil); !errors.Is(err, ErrSettings) || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v", err)
			}
		})
	}
}

func TestAShadowRuleNeedsItsSubject(t *testing.T) {
	s := newFixture(t, func(c *jetstream.StreamConfig) {
		c.Subjects = []string{"weir.alerts.>", "weir.rejected.*", "weir.notices.>"}
	}).open()
	must(t, s.Admit([]*detector.Rule{plainRule}))
	for _, rule := range []*detector.Rule{{Name: "trial", Shadow: true}, capped(0, 1)[0].Alert.Rule} {
		if err := s.Admit([]*detector.Rule{rule}); !errors.Is(err, ErrSettings) {
			t.Errorf("rule %s: got %v", rule.Name, err)
		}
	}
}
