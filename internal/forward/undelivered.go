package forward

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/weir/weir/internal/alertstream"
	"github.com/weir/weir/sink"
)

const (
	undeliveredVersion = 1
	// recordRoom is the most that an undelivered record takes besides its event's data.
	recordRoom = 1024
	// resendConsumer is the prefix of the durable consumer that tracks which records have been resent.
	resendConsumer = "weir-resend-"
)

// An undelivered record holds an event that the receiver refused for good. It has the event
// and not the request, so that it is sent again with the format and secrets then in force.
type undelivered struct {
	Version int `json:"weir"`
	// Time is that of the last attempt, and Status and Reason are the answer to it.
	Time   time.Time `json:"time"`
	Status int       `json:"status,omitzero"`
	Reason string    `json:"reason"`
	Event  *event    `json:"event"`
}

func decodeUndelivered(data []byte) (undelivered, error) {
	var u undelivered
	switch err := json.Unmarshal(data, &u); {
	case u.Version > undeliveredVersion:
		return u, fmt.Errorf("%w: it has version %d", errNewerRecord, u.Version)
	case err != nil:
		return u, err
	case u.Version == 0 || u.Event == nil:
		return u, errors.New("it has no version or no event")
	default:
		return u, nil
	}
}

var errNewerRecord = errors.New("an undelivered event was stored by a newer release of Weir")

func (f *Forwarder) undeliveredSubject() string {
	return f.at.Prefix + ".undelivered." + f.config.Name
}

func (f *Forwarder) storeUndelivered(ctx context.Context, stream jetstream.Stream, e *event, a answer) error {
	maxBytes, c := f.at.JetStream.Conn().MaxPayload(), &stream.CachedInfo().Config
	for _, limit := range []int64{int64(c.MaxMsgSize), c.MaxBytes / 2} {
		if limit > 0 {
			maxBytes = min(maxBytes, limit)
		}
	}
	if err := e.shorten(int(maxBytes) - recordRoom); err != nil {
		return fmt.Errorf("shortening the event %s: %w", e.ID, err)
	}
	record, err := json.Marshal(undelivered{Version: undeliveredVersion, Time: time.Now().UTC(), Status: a.status, Reason: a.reason, Event: e})
	if err != nil {
		return fmt.Errorf("encoding the event %s: %w", e.ID, err)
	}
	if _, err := f.at.JetStream.Publish(ctx, f.undeliveredSubject(), record); err != nil {
		return f.natsError("storing an undelivered event", err)
	}
	f.metrics.undelivered.Inc()
	f.log.Error("the receiver refused an event; weir forward --resend sends it again", "id", e.ID, "cause", a.reason, "subject", f.undeliveredSubject())
	return nil
}

// Resend sends the undelivered events once more, oldest first. One that is refused again
// is stored again, for the next call. It returns how many were taken, and how many not.
func (f *Forwarder) Resend(ctx context.Context) (taken, refused int, err error) {
	stream, err := f.at.Open(ctx)
	if err != nil {
		return 0, 0, err
	}
	c := f.durable(resendConsumer, f.undeliveredSubject())
	c.Description = "weir forward --resend has sent the events up to here again"
	consumer, err := f.openDurable(ctx, stream, c)
	if err != nil {
		return 0, 0, err
	}
	for left := unacknowledged(consumer); left > 0; {
		msg, err := f.next(ctx, consumer)
		if err != nil {
			return taken, refused, err
		}
		if msg == nil { // another is sending them too, or they have expired
			left = min(left, unacknowledged(consumer))
			continue
		}
		left--
		if err := f.whileInProgress(msg, func() error { return f.resend(ctx, stream, msg, &taken, &refused) }); err != nil {
			return taken, refused, err
		}
	}
	return taken, refused, nil
}

func unacknowledged(c jetstream.Consumer) uint64 {
	return c.CachedInfo().NumPending + uint64(c.CachedInfo().NumAckPending)
}

// resend sends one record's event, and adds it to one of the counts.
func (f *Forwarder) resend(ctx context.Context, stream jetstream.Stream, msg jetstream.Msg, taken, refused *int) error {
	record, err := decodeUndelivered(msg.Data())
	if errors.Is(err, errNewerRecord) {
		return err
	}
	if err != nil {
		f.log.Warn("skipping a message that Weir did not write", "subject", msg.Subject(), "error", err)
		return f.acknowledge(ctx, msg)
	}
	switch ok, err := f.deliver(ctx, stream, record.Event); {
	case err != nil:
		return err
	case ok:
		*taken++
	default:
		*refused++
	}
	return f.acknowledge(ctx, msg)
}

// PrintUndelivered prints the records that [Forwarder.Resend] would send, as JSON Lines,
// and returns their number.
func (f *Forwarder) PrintUndelivered(ctx context.Context, printer *sink.Printer) (count int, err error) {
	stream, err := f.at.Open(ctx)
	if err != nil {
		return 0, err
	}
	var resent uint64
	switch consumer, err := stream.Consumer(ctx, resendConsumer+f.config.Name); {
	case err == nil:
		resent = consumer.CachedInfo().AckFloor.Stream
	case !errors.Is(err, jetstream.ErrConsumerNotFound):
		return 0, f.at.Explain(err)
	}
	for msg, err := range alertstream.Stored(ctx, stream, f.undeliveredSubject(), resent+1, math.MaxUint64) {
		if err != nil {
			return count, f.at.Explain(err)
		}
		if _, err := decodeUndelivered(msg.Data); err != nil {
			f.log.Warn("skipping a message that cannot be read", "sequence", msg.Sequence, "error", err)
			continue
		}
		if err := printer.JSON(msg.Data); err != nil {
			return count, err
		}
		count++
	}
	return count, printer.Flush()
}
