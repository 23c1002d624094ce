package sink

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

const lossSubject = "weir.notices.stream_loss"

// A checkpoint is what the service keeps of an outbox.
type checkpoint struct {
	Position
	after uint64
}

// checkpointAt waits until the bookmark is that of the stream's last message.
func (f *fixture) checkpointAt(o *Outbox, time int64) (c checkpoint) {
	c.Position = at(time)
	f.settle(o, c.Position)
	last := f.stream().CachedInfo().State.LastSeq
	eventually(f.t, "the bookmark", func() bool {
		done := make(chan struct{})
		o.Mark(c.Position, func(after uint64) { c.after, c.Bookmark = after, o.Bookmark(); close(done) })
		<-done
		return parseBookmark(c.Bookmark).seq >= last
	})
	return c
}

func (f *fixture) resume(c checkpoint) *Outbox {
	o := f.open().Outbox(f.t.Context(), c.Position, c.after)
	o.Own([]int{0})
	return o
}

// backUp copies the server's store, and returns a function that puts the copy back.
func (f *fixture) backUp() (restore func()) {
	whileStopped := func(change func()) {
		f.server.Stop()
		change()
		must(f.t, f.server.Restart())
		eventually(f.t, "the observer to reconnect", func() bool {
			ctx, cancel := context.WithTimeout(f.t.Context(), time.Second)
			defer cancel()
			_, err := f.js.Stream(ctx, "S")
			return err == nil
		})
	}
	backup := filepath.Join(f.t.TempDir(), "backup")
	whileStopped(func() { must(f.t, os.CopyFS(backup, os.DirFS(f.store))) })
	return func() {
		whileStopped(func() {
			must(f.t, os.RemoveAll(f.store))
			must(f.t, os.CopyFS(f.store, os.DirFS(backup)))
		})
	}
}

func (f *fixture) fill(n int) {
	for range n {
		_, err := f.js.Publish(f.t.Context(), "weir.notices.test", nil)
		must(f.t, err)
	}
}

func TestALossGetsOneNotice(t *testing.T) {
	t.Parallel()
	type loss struct {
		cause string
		// prepare runs when the stream holds 10 alerts, and what it returns at 20.
		prepare       func(*fixture) func()
		onlyIfWatched bool
	}
	purge := func(options ...jetstream.StreamPurgeOpt) func(*fixture) func() {
		return func(f *fixture) func() { return func() { must(f.t, f.stream().Purge(f.t.Context(), options...)) } }
	}
	for name, l := range map[string]loss{
		"deleted": {cause: "was deleted", prepare: func(f *fixture) func() {
			return func() { must(f.t, f.js.DeleteStream(f.t.Context(), "S")) }
		}},
		"purged":        {cause: "was purged", prepare: purge()},
		"partly purged": {cause: "was purged", prepare: purge(jetstream.WithPurgeKeep(5)), onlyIfWatched: true},
		"restored":      {cause: "restored from a backup", prepare: (*fixture).backUp},
		"restored and grown": {cause: "restored from a backup", prepare: func(f *fixture) func() {
			restore := f.backUp()
			return func() { restore(); f.fill(50) }
		}},
	} {
		for when, watched := range map[string]bool{"while running": true, "while stopped": false} {
			if l.onlyIfWatched && !watched {
				continue
			}
			t.Run(name+" "+when, func(t *testing.T) {
				f := newFixture(t, func(c *jetstream.StreamConfig) { c.MaxAge = time.Hour })
				o := f.writer(0, 0)
				o.Send(alerts(0, 10))
				f.settle(o, at(10))
				lose := l.prepare(f)
				o.Send(alerts(10, 20))
				before := f.checkpointAt(o, 20)
				if !watched {
					o.stream.Close()
				}
				if lose(); !watched {
					o = f.resume(before)
					o.Send(nil)
				}
				var notice *jetstream.RawStreamMsg
				eventually(t, "the notice, with no alert to prompt it", func() bool {
					if stream, err := f.js.Stream(t.Context(), "S"); err == nil {
						notice, _ = stream.GetLastMsgForSubject(t.Context(), lossSubject)
					}
					return notice != nil
				})
				if !strings.Contains(string(notice.Data), l.cause) {
					t.Errorf("got %s", notice.Data)
				}
				_, err := f.js.UpdateStream(t.Context(), f.config) // a new stream has a long duplicate window
				must(t, err)
				o.Send(alerts(20, 30))
				f.settle(o, at(20))
				held := f.count("weir.alerts.>")
				f.outliveDuplicates()

				// A crash before the next checkpoint repeats neither the notice nor an alert.
				successor := f.resume(before)
				successor.Send(alerts(20, 31))
				f.settle(successor, at(31))
				f.expect(lossSubject, 1)
				f.expect("weir.alerts.>", held+1)
			})
		}
	}
}

func TestAStandbyLeavesTheNoticeToTheActiveWriter(t *testing.T) {
	f := newFixture(t, nil)
	active, standby := f.writer(0, 0), f.writer(0, 0)
	standby.Own(nil)
	active.Send(alerts(0, 10))
	f.checkpointAt(active, 10)
	f.checkpointAt(standby, 10)
	must(t, f.stream().Purge(t.Context()))
	eventually(t, "the notice", func() bool { return f.count(lossSubject) == 1 })
	f.outliveDuplicates()
	standby.Own([]int{0})
	standby.Send(alerts(10, 11))
	f.settle(standby, at(11))
	f.expect(lossSubject, 1)
}

func TestWhatTheStreamsOwnLimitsRemoveIsNoLoss(t *testing.T) {
	t.Parallel()
	for name, limit := range map[string]func(*jetstream.StreamConfig){
		"max_age":              func(c *jetstream.StreamConfig) { c.MaxAge = 1500 * time.Millisecond },
		"max_msgs":             func(c *jetstream.StreamConfig) { c.MaxMsgs = 20 },
		"max_bytes":            func(c *jetstream.StreamConfig) { c.MaxBytes = 8192 },
		"max_msgs_per_subject": func(c *jetstream.StreamConfig) { c.MaxMsgsPerSubject = 5 },
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, limit)
			o := f.writer(0, 0)
			sent, notices := int64(0), make(chan string, 100)
			f.settle(o, at(0))
			o.stream.options.OnStored = func(m *Message) {
				if m.Notice != nil {
					notices <- m.Notice.Message
				}
			}
			for gone := 0; gone < 2; sent += 10 {
				o.Send(alerts(sent, sent+10))
				f.checkpointAt(o, sent+10)
				if removed(f.stream().CachedInfo().State) > 0 {
					gone++
				}
			}
			if f.settle(o, at(sent)); len(notices) > 0 {
				t.Error(<-notices)
			}
		})
	}
}

// Checkpoints hold bookmarks, so a later release must still read this sample.
func TestAStoredBookmarkIsRead(t *testing.T) {
	const text = "412@1772357400800000000"
	if b := parseBookmark(text); b != (bookmark{412, 1772357400800000000}) || b.String() != text {
		t.Errorf("got %#v", b)
	}
}
