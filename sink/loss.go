package sink

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// noticeStreamLoss is the kind of the notice that the stream has lost messages which it
// had confirmed.
const noticeStreamLoss = "stream_loss"

// The ways in which a stream loses messages.
const (
	causeReplaced = "was deleted, restored from a backup, or has lost its newest messages in a crash"
	causePurged   = "was purged, or had messages deleted"
)

// A bookmark names a message that the stream once ended with. If the stream still has
// that message, it is the same stream, and has not been rolled back to before it.
type bookmark struct {
	seq    uint64 // 0 if there is none
	stored int64  // the server's timestamp, in nanoseconds
}

func (b bookmark) String() string {
	if b.seq == 0 {
		return ""
	}
	return fmt.Sprintf("%d@%d", b.seq, b.stored)
}

// parseBookmark returns no bookmark for a text that it cannot read.
func parseBookmark(text string) (b bookmark) {
	if _, err := fmt.Sscanf(text, "%d@%d", &b.seq, &b.stored); err != nil {
		return bookmark{}
	}
	return b
}

// A loss is a loss of messages that has been found, and has no notice in the stream yet.
type loss struct {
	id     string // the same for every writer that finds it
	notice Notice
	// before is a bookmark from before the loss. Any loss notice stored after it covers this loss.
	before bookmark
}

// checkForLoss compares the stream with its last known state, and with the bookmarks that new
// outboxes resumed from. It records any loss, for [Stream.lossNotice].
func (s *Stream) checkForLoss(ctx context.Context, info *jetstream.StreamInfo) error {
	bookmarks := map[bookmark]bool{s.bookmark: true}
	for _, o := range s.outboxes {
		bookmarks[o.unchecked] = true
	}
	for b := range bookmarks {
		cause, err := s.lossSince(ctx, b, info)
		if err != nil {
			return err
		}
		s.recordLoss(cause, b, info)
	}
	for _, o := range s.outboxes {
		o.unchecked = bookmark{}
	}

	// A bookmark shows neither the loss of what came after it, nor a partial purge.
	switch state := info.State; {
	case state.LastSeq < max(s.read, s.expected):
		s.recordLoss(causeReplaced, s.bookmark, info)
	case s.state.Msgs > 0 && removed(state) > removed(s.state) && !limitsMayHaveRemoved(info, s.state.FirstTime):
		s.recordLoss(causePurged, s.bookmark, info)
	}
	if s.state, s.bookmark = info.State, (bookmark{}); s.state.Msgs > 0 {
		s.bookmark = bookmark{seq: s.state.LastSeq, stored: s.state.LastTime.UnixNano()}
	}
	return nil
}

// removed counts the messages that a stream has held and holds no more.
func removed(state jetstream.StreamState) uint64 { return state.LastSeq - state.Msgs }

// lossSince returns the cause if the bookmarked message has been lost, and otherwise "".
func (s *Stream) lossSince(ctx context.Context, b bookmark, info *jetstream.StreamInfo) (string, error) {
	switch state := info.State; {
	case b.seq == 0:
		return "", nil
	case b.seq > state.LastSeq:
		return causeReplaced, nil
	case b.seq < state.FirstSeq && limitsMayHaveRemoved(info, time.Unix(0, b.stored)):
		return "", nil
	case b.seq < state.FirstSeq:
		return causePurged, nil
	case b.seq == state.LastSeq && b.stored == state.LastTime.UnixNano():
		return "", nil
	}
	switch m, err := s.messageAfter(ctx, b.seq-1); {
	case err != nil && !errors.Is(err, jetstream.ErrMsgNotFound):
		return "", err
	case err == nil && m.seq == b.seq && m.stored.UnixNano() != b.stored:
		return causeReplaced, nil
	default:
		return "", nil
	}
}

// limitsMayHaveRemoved reports whether the stream's own limits could explain that a
// message which was stored at some time is gone.
func limitsMayHaveRemoved(info *jetstream.StreamInfo, stored time.Time) bool {
	const clockSlack = time.Second
	c, state, now := &info.Config, info.State, info.TimeStamp
	if now.IsZero() { // before nats-server 2.10
		now = time.Now()
	}
	return c.MaxAge > 0 && now.Sub(stored) > c.MaxAge-clockSlack ||
		c.MaxMsgs > 0 && int64(state.Msgs) >= c.MaxMsgs ||
		c.MaxBytes > 0 && int64(state.Bytes) >= c.MaxBytes/2 || // no message takes more than half
		(c.MaxMsgsPerSubject > 0 || c.AllowMsgTTL) && state.Msgs > 0
}

// recordLoss does nothing if there is no cause.
func (s *Stream) recordLoss(cause string, before bookmark, info *jetstream.StreamInfo) {
	if cause == causeReplaced {
		s.startOver()
	}
	if cause == "" || s.loss != nil {
		return
	}
	s.loss = &loss{
		id: fmt.Sprintf("%s-%x-%d", noticeStreamLoss, info.Created.UnixNano(), removed(info.State)), before: before,
		notice: Notice{Kind: noticeStreamLoss, Time: time.Now(), Message: fmt.Sprintf(
			"stream %s %s; the alerts that it lost are not published again unless the group's offsets are reset, "+
				"and a once_per rule may alert twice in its current period", s.options.Name, cause)},
	}
	s.options.Logger.Warn(s.loss.notice.Message, "notice", noticeStreamLoss)
}

// lossNotice returns the notice of an unreported loss, if this writer owns a shard to
// publish it under. A standby owns none, and waits to read another's notice.
func (s *Stream) lossNotice() []*outgoing {
	if s.loss == nil {
		return nil
	}
	for source, o := range s.outboxes {
		if shards := *o.shards.Load(); len(shards) > 0 && !o.ended() {
			m := &Message{Notice: &s.loss.notice, Share: shards[0], Source: source}
			return []*outgoing{keptUntilTime(o, m, s.loss.id, math.MinInt64)}
		}
	}
	return nil
}

func (m *outgoing) isLossNotice() bool { return m.Notice != nil && m.Notice.Kind == noticeStreamLoss }

// noteLossNotice drops the unreported loss if a message from the stream reports it.
func (s *Stream) noteLossNotice(m *storedMessage) {
	if s.loss != nil && m.subject == s.options.Prefix+".notices."+noticeStreamLoss && m.stored.UnixNano() > s.loss.before.stored {
		s.loss = nil
	}
}

// Bookmark returns a short text to store with the sequence number that [Outbox.Mark]
// gives, and to pass back as [Position.Bookmark]. It may only be called from Mark's done.
func (o *Outbox) Bookmark() string {
	// A loss must be found again after a crash, until it has been reported.
	switch s := o.stream; {
	case o.unchecked.seq != 0:
		return o.unchecked.String()
	case s.loss != nil:
		return s.loss.before.String()
	default:
		return s.bookmark.String()
	}
}
