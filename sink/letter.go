package sink

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/zeebo/xxh3"

	"github.com/weir/weir/detector"
)

// The headers that let a writer tell whether a stored message could be derived again.
const (
	// originHeader is the record that caused the message, as source:offset.
	originHeader = "Weir-Origin"
	// untilHeader is the last event time, in nanoseconds, at which an edge could
	// cause the same message. Without it, only the same record could.
	untilHeader = "Weir-Until"
)

// A letter is a message on its way.
type letter struct {
	*Message
	outbox *Outbox
	id     string
	key    xxh3.Uint128
	// These are for its record in the ledger.
	clock  int
	until  int64
	stored bool
	// qualified adds @source to the id that the server sees.
	qualified bool
}

func newLetter(o *Outbox, m *Message) *letter {
	l := &letter{Message: m, outbox: o, clock: o.ledger.clocks[m.Source], until: m.Offset}
	switch {
	case m.Alert != nil && m.Alert.Rule.Shadow:
		l.id, l.until, l.clock = "shadow-"+m.Alert.ID, lastCause(m.Alert), eventTime
	case m.Alert != nil:
		l.id, l.until, l.clock = m.Alert.ID, lastCause(m.Alert), eventTime
	case m.Reject != nil:
		// The hash keeps a recreated topic's records apart from the old ones.
		r := m.Reject
		l.id = fmt.Sprintf("rejected-%s:%d-%x-%x", m.Source, m.Offset, r.Time.UnixMilli(), xxh3.Hash(r.Value))
	default:
		l.id = fmt.Sprintf("%s-%s:%d-%x", m.Notice.Kind, m.Source, m.Offset, xxh3.HashString(m.Notice.Rule+" "+m.Notice.Message))
		if edge := m.Notice.Edge; edge != nil {
			l.until, l.clock = edge.Time, eventTime
		}
	}
	l.key = xxh3.HashString128(l.id)
	return l
}

// lastCause returns the last time at which an edge could raise an alert with this
// id: the end of its once_per period, or else the time of its own last edge.
func lastCause(a *detector.Alert) int64 {
	period := int64(a.Rule.OncePer)
	if period == 0 {
		return a.End
	}
	elapsed := a.End % period
	if elapsed < 0 {
		elapsed += period
	}
	left := period - 1 - elapsed
	return min(a.End, math.MaxInt64-left) + left
}

// encode returns the letter as NATS takes it. The body is valid until the next call.
// Rule names, reasons and kinds are safe in a subject; nothing else goes there.
func (s *Stream) encode(l *letter) *nats.Msg {
	var subject string
	switch limit := s.settings.Load().maxBytes; {
	case l.Reject != nil:
		subject, s.buffer = ".rejected."+l.Reject.Reason, AppendReject(s.buffer[:0], l.Reject, limit)
	case l.Notice != nil:
		subject, s.buffer = ".notices."+l.Notice.Kind, AppendNotice(s.buffer[:0], l.Notice, limit)
	case l.Alert.Rule.Shadow:
		subject, s.buffer = ".shadow."+l.Alert.Rule.Name, AppendAlert(s.buffer[:0], l.Alert, limit)
	default:
		subject, s.buffer = ".alerts."+l.Alert.Rule.Name, AppendAlert(s.buffer[:0], l.Alert, limit)
	}
	header := nats.Header{nats.MsgIdHdr: {l.id}, originHeader: {l.Source + ":" + strconv.FormatInt(l.Offset, 10)}}
	if l.qualified {
		header.Set(nats.MsgIdHdr, l.id+"@"+l.Source)
	}
	if l.clock == eventTime {
		header.Set(untilHeader, strconv.FormatInt(l.until, 10))
	}
	return &nats.Msg{Subject: s.options.Prefix + subject, Header: header, Data: s.buffer}
}

// remember notes a message that was read from the stream, if it is from one of our
// sources.
func (s *Stream) remember(seq uint64, header nats.Header) {
	origin := header.Get(originHeader)
	colon := strings.LastIndexByte(origin, ':')
	source := origin[:max(colon, 0)]
	outbox := s.sources[source]
	if outbox == nil {
		return
	}
	clock, text := eventTime, header.Get(untilHeader)
	if text == "" {
		clock, text = outbox.ledger.clocks[source], origin[colon+1:]
	}
	if until, err := strconv.ParseInt(text, 10, 64); err == nil {
		id, _, _ := strings.Cut(header.Get(nats.MsgIdHdr), "@")
		outbox.ledger.add(xxh3.HashString128(id), record{seq: seq, clock: clock, until: until})
	}
}
