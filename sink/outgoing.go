package sink

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/zeebo/xxh3"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/alertcap"
	"github.com/weir/weir/internal/recovery"
)

// The headers from which a writer that reads the stream back rebuilds its ledger.
const (
	// originHeader is the record that caused the message, as source:offset.
	originHeader = "Weir-Origin"
	// untilHeader is the last event time, in nanoseconds, at which the message still
	// matters: an edge could cause it again, or it counts toward a cap. Without the
	// header, only the record in originHeader could cause it again.
	untilHeader = "Weir-Until"
	// graphHeader is the group and the graph of a message that can matter for long, as with
	// once_per. By then the graph may have other sources, so originHeader would not find its
	// ledger.
	graphHeader = "Weir-Graph"
	// capHeader is the period of the rule's cap that an alert counts in.
	capHeader = "Weir-Cap-Period"
)

// An outgoing message is one that has yet to be confirmed by the server.
type outgoing struct {
	*Message
	outbox *Outbox
	id     string
	key    xxh3.Uint128 // the hash of id
	// coveredBy holds the keys of the messages that make this one needless.
	coveredBy []xxh3.Uint128
	// The ledger keeps the message until clock, which is event time or a source's offset, passes until.
	clock int
	until int64

	stored bool
	// duplicateOf is the sequence number of a message that the server says has this id.
	duplicateOf uint64
	// qualified adds @source to the id that the server sees, since another graph has used the plain id.
	qualified bool
}

func newOutgoing(o *Outbox, m *Message) *outgoing {
	switch {
	case m.Alert != nil:
		return outgoingAlert(o, m)
	case m.Reject != nil:
		// The hash keeps a recreated topic's records apart from the old ones.
		r := m.Reject
		return keptUntilOffset(o, m, fmt.Sprintf("rejected-%s:%d-%x-%x", m.Source, m.Offset, r.Time.UnixMilli(), xxh3.Hash(r.Value)))
	}
	id := fmt.Sprintf("%s-%s:%d-%x", m.Notice.Kind, m.Source, m.Offset, xxh3.HashString(m.Notice.Rule+" "+m.Notice.Message))
	if edge := m.Notice.Edge; edge != nil {
		return keptUntilTime(o, m, id, edge.Time)
	}
	return keptUntilOffset(o, m, id)
}

// outgoingAlert prefixes the ids of a shadow rule's alerts. A capped alert also goes to the shadow
// subject, but keeps its id, so that it cannot be stored both as capped and as not.
func outgoingAlert(o *Outbox, m *Message) *outgoing {
	prefix := ""
	if m.Alert.Rule.Shadow {
		prefix = "shadow-"
	}
	alert := keptUntilTime(o, m, prefix+m.Alert.ID, lastCause(m.Alert))
	for _, id := range m.Alert.CoveredBy {
		alert.coveredBy = append(alert.coveredBy, xxh3.HashString128(prefix+id))
	}
	return alert
}

// isAmong reports whether a set of keys has the message, or one that covers it.
func (m *outgoing) isAmong(has func(xxh3.Uint128) bool) bool {
	return has(m.key) || slices.ContainsFunc(m.coveredBy, has)
}

// keptUntilTime returns a message that any edge up to an event time could cause again.
func keptUntilTime(o *Outbox, m *Message, id string, until int64) *outgoing {
	return &outgoing{Message: m, outbox: o, id: id, key: xxh3.HashString128(id), clock: recovery.EventTime, until: until}
}

// keptUntilOffset returns a message that only its own record could cause again.
func keptUntilOffset(o *Outbox, m *Message, id string) *outgoing {
	return &outgoing{Message: m, outbox: o, id: id, key: xxh3.HashString128(id), clock: o.ledger.Clock(m.Source), until: m.Offset}
}

// lastCause returns the last event time at which an edge could raise an alert with this id again.
// With once_per, that is when a match at the very end of the period would be due.
func lastCause(a *detector.Alert) int64 {
	if a.Rule.OncePer == 0 {
		return alertcap.Due(a.Rule, a.End)
	}
	return alertcap.Due(a.Rule, alertcap.LastInstant(a.End, a.Rule.OncePer))
}

// capPeriod returns the period whose cap the message uses up, if there is one.
func (m *outgoing) capPeriod() (alertcap.Period, bool) {
	if m.Alert == nil || m.Alert.Capped {
		return alertcap.Period{}, false
	}
	return alertcap.PeriodOf(m.Alert)
}

// encode returns the message as NATS takes it. The body is valid until the next call.
// Rule names, reasons and kinds are safe in a subject; nothing else goes there.
func (s *Stream) encode(m *outgoing) *nats.Msg {
	var subject string
	switch limit := s.settings.Load().maxBytes; {
	case m.Reject != nil:
		subject, s.buffer = ".rejected."+m.Reject.Reason, AppendReject(s.buffer[:0], m.Reject, limit)
	case m.Notice != nil:
		subject, s.buffer = ".notices."+m.Notice.Kind, AppendNotice(s.buffer[:0], m.Notice, limit)
	case m.Alert.Rule.Shadow || m.Alert.Capped:
		subject, s.buffer = ".shadow."+m.Alert.Rule.Name, AppendAlert(s.buffer[:0], m.Alert, limit)
	default:
		subject, s.buffer = ".alerts."+m.Alert.Rule.Name, AppendAlert(s.buffer[:0], m.Alert, limit)
	}
	header := nats.Header{nats.MsgIdHdr: {m.id}, originHeader: {m.Source + ":" + strconv.FormatInt(m.Offset, 10)}}
	if m.qualified {
		header.Set(nats.MsgIdHdr, m.id+"@"+m.Source)
	}
	until := m.until
	if period, ok := m.capPeriod(); ok {
		header.Set(capHeader, period.String())
		until = max(until, period.Last)
	}
	if m.clock == recovery.EventTime && (m.Alert == nil || m.Alert.Rule.OncePer > 0 || hasCap(m)) {
		header.Set(graphHeader, m.outbox.graph)
	}
	if m.clock == recovery.EventTime {
		header.Set(untilHeader, strconv.FormatInt(until, 10))
	}
	return &nats.Msg{Subject: s.options.Prefix + subject, Header: header, Data: s.buffer}
}

// rememberSent puts a message that the server has confirmed in its ledger.
func rememberSent(m *outgoing, seq uint64) {
	r := recovery.Published{Seq: seq, Clock: m.clock, Until: m.until}
	if period, ok := m.capPeriod(); ok {
		m.outbox.rememberCounted(m.key, r, period)
	} else {
		m.outbox.remember(m.key, r)
	}
}

// outboxOf returns the outbox of the graph that a stored message came from, or nil if
// that is not one of ours.
func (s *Stream) outboxOf(m *storedMessage) *Outbox {
	source, _ := m.origin()
	if o := s.outboxes[source]; o != nil {
		return o
	}
	if graph := m.header.Get(graphHeader); graph != "" {
		for _, o := range s.outboxes {
			if o.graph == graph && !o.ended() {
				return o
			}
		}
	}
	return nil
}

// rememberRead puts a message that was read from the stream in the ledger of its graph.
func (s *Stream) rememberRead(m *storedMessage) {
	outbox := s.outboxOf(m)
	if outbox == nil {
		return
	}
	source, offset := m.origin()
	clock, text := recovery.EventTime, m.header.Get(untilHeader)
	if text == "" {
		clock, text = outbox.ledger.Clock(source), offset
	}
	until, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		return
	}
	id, _, _ := strings.Cut(m.header.Get(nats.MsgIdHdr), "@")
	key, r := xxh3.HashString128(id), recovery.Published{Seq: m.seq, Clock: clock, Until: until}
	if period, ok := alertcap.ParsePeriod(m.header.Get(capHeader)); ok {
		outbox.rememberCounted(key, r, period)
	} else {
		outbox.remember(key, r)
	}
}
