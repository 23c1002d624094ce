package sink

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// More unread messages than this are read with a consumer, and fewer one by one.
	maxSingleReads = 32
	fetchMessages  = 4096
	cursorLife     = 5 * time.Second
)

// A storedMessage is what reading back needs of a message in the stream.
type storedMessage struct {
	seq     uint64
	stored  time.Time
	subject string
	header  nats.Header
}

// origin returns the record that caused the message. Both are "" if it is not Weir's.
func (m *storedMessage) origin() (source, offset string) {
	origin := m.header.Get(originHeader)
	colon := strings.LastIndexByte(origin, ':')
	return origin[:max(colon, 0)], origin[colon+1:]
}

// take updates the ledgers, claims and losses from a message that was read back.
func (s *Stream) take(m *storedMessage) {
	s.rememberRead(m)
	s.noteClaim(m)
	s.noteLossNotice(m)
	s.read = max(s.read, m.seq)
}

// register starts to keep an outbox's ledger, which means reading again from where
// it resumes.
func (s *Stream) register(o *Outbox) {
	if o.registered || o.ended() {
		return
	}
	o.registered, s.stale = true, true
	for _, source := range o.sources {
		s.outboxes[source] = o
	}
	s.read, s.expected = min(s.read, o.after), max(s.expected, o.after)
}

// startOver forgets all that depends on the stream's sequence numbers.
func (s *Stream) startOver() {
	s.read, s.expected, s.cursor = 0, 0, nil
	s.dropClaims()
}

// readUpTo takes the messages up to a sequence number into the ledgers.
func (s *Stream) readUpTo(ctx context.Context, last uint64) error {
	if len(s.outboxes) == 0 {
		s.read = last
	}
	// A consumer is fast, but may lose its place, be on a replica that is behind, or be forbidden.
	// So it is used while it makes progress. After each failure come single reads, twice as many
	// each time. Only those can tell for certain that there are no more messages.
	for singles := maxSingleReads; s.read < last; singles *= 2 {
		for before := uint64(math.MaxUint64); s.read != before && last > s.read+maxSingleReads; {
			before = s.read
			if err := s.consume(ctx, last); err != nil {
				s.options.Logger.Debug("a consumer could not read the stream back", "error", err)
			}
		}
		if err := s.readSingly(ctx, last, singles); err != nil {
			return err
		}
	}
	return nil
}

// readSingly asks the stream's leader for up to n messages, one at a time.
func (s *Stream) readSingly(ctx context.Context, last uint64, n int) error {
	for ; n > 0 && s.read < last; n-- {
		switch m, err := s.messageAfter(ctx, s.read); {
		case errors.Is(err, jetstream.ErrMsgNotFound):
			s.read = last // the rest were deleted
		case err != nil:
			return err
		default:
			s.take(m)
		}
	}
	return nil
}

// A cursor is a consumer that delivers the headers of each message once.
type cursor struct {
	jetstream.Consumer
	at        uint64 // the stream's sequence number of the last message
	delivered uint64
	used      time.Time
}

// consume reads up to last with a consumer. It reuses a recent one, since making one is work for
// the whole cluster. The server deletes a consumer that has been idle for cursorLife.
func (s *Stream) consume(ctx context.Context, last uint64) error {
	c := s.cursor
	s.cursor = nil
	if c == nil || c.at > s.read || time.Since(c.used) > cursorLife/2 {
		consumer, err := s.js.CreateConsumer(ctx, s.options.Name, jetstream.ConsumerConfig{
			Description: "Weir reads back what has been published", DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: s.read + 1,
			AckPolicy: jetstream.AckNonePolicy, HeadersOnly: true, MemoryStorage: true, Replicas: 1, InactiveThreshold: cursorLife,
		})
		if err != nil {
			return err
		}
		c = &cursor{Consumer: consumer, at: s.read}
	}
	for c.at < last && ctx.Err() == nil {
		if err := s.fetch(c, int(min(fetchMessages, last-c.at))); err != nil {
			return err
		}
	}
	c.used, s.cursor = time.Now(), c
	return nil
}

// fetch reads at least one message, or fails.
func (s *Stream) fetch(c *cursor, most int) error {
	batch, err := c.FetchNoWait(most)
	if err != nil {
		return err
	}
	before := c.delivered
	for message := range batch.Messages() {
		metadata, err := message.Metadata()
		if c.delivered++; err != nil || metadata.Sequence.Consumer != c.delivered {
			return errors.New("a message went missing on its way")
		}
		c.at = metadata.Sequence.Stream
		s.take(&storedMessage{seq: c.at, stored: metadata.Timestamp, subject: message.Subject(), header: message.Headers()})
	}
	if c.delivered == before {
		return cmp.Or(batch.Error(), errors.New("the consumer has no more messages"))
	}
	return nil
}

// messageAfter returns the first message after a sequence number. It asks the stream's
// leader: nats.go would ask any replica, where the stream allows that.
func (s *Stream) messageAfter(ctx context.Context, seq uint64) (*storedMessage, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	request := fmt.Appendf(nil, `{"seq":%d,"next_by_subj":">"}`, seq+1)
	reply, err := s.conn.RequestWithContext(ctx, s.server.apiPrefix()+"STREAM.MSG.GET."+s.options.Name, request)
	if err != nil {
		return nil, err
	}
	var answer struct {
		Error   *jetstream.APIError `json:"error"`
		Message struct {
			Seq     uint64    `json:"seq"`
			Time    time.Time `json:"time"`
			Subject string    `json:"subject"`
			Header  []byte    `json:"hdrs"`
		} `json:"message"`
	}
	switch err := json.Unmarshal(reply.Data, &answer); {
	case err != nil:
		return nil, err
	case answer.Error != nil && answer.Error.ErrorCode == jetstream.JSErrCodeMessageNotFound:
		return nil, jetstream.ErrMsgNotFound
	case answer.Error != nil:
		return nil, answer.Error
	}
	m := &answer.Message
	header, _ := nats.DecodeHeadersMsg(m.Header) // a message without any is not ours
	return &storedMessage{seq: m.Seq, stored: m.Time, subject: m.Subject, header: header}, nil
}
