package forward

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/alertstream"
	"github.com/weir/weir/internal/cases"
	"github.com/weir/weir/sink"
)

const (
	fetchAlerts = 256
	// readerIdleTimeout is how long the server keeps a caseReader's consumer that is not used.
	readerIdleTimeout = 30 * time.Second
)

// A caseReader builds the cases from the whole stream, through a temporary consumer of its
// own. The durable consumer gives only the alerts that have not been dealt with.
type caseReader struct {
	at       alertstream.Location
	filter   cases.Filter
	maxBytes int64
	log      *slog.Logger

	all *alertstream.Cases
	// lastSeq and lastStored are those of the last alert that was read.
	lastSeq    uint64
	lastStored time.Time

	consumer  jetstream.Consumer // may be nil
	delivered uint64             // counts the messages from consumer
	used      time.Time
}

func newCaseReader(at alertstream.Location, filter cases.Filter, log *slog.Logger) *caseReader {
	r := &caseReader{at: at, filter: filter, maxBytes: alertstream.IndexBytes, log: log}
	r.reset()
	return r
}

func (r *caseReader) reset() {
	r.all, r.lastSeq, r.lastStored, r.consumer = alertstream.NewCases(r.filter, r.maxBytes), 0, time.Time{}, nil
}

// find returns an alert's case, or nil if that is not selected. If the index lacks the
// alert, it is added: its case was dropped for want of memory, or a replica is behind.
func (r *caseReader) find(a *detector.Alert, seq uint64) *alertstream.Selected {
	if _, known := r.all.Index.Resolve(cases.AlertID(a.ID)); !known {
		return r.all.Add(a, seq)
	}
	return r.all.Find(cases.AlertID(a.ID))
}

// readUntil reads the alerts that were stored up to a time, and at most one fetch more.
// Reading a whole backlog could fill the index, and drop cases that are yet to be sent.
func (r *caseReader) readUntil(ctx context.Context, stream jetstream.Stream, until time.Time) error {
	dropped := r.all.Index.Stats().Dropped
	if time.Since(r.used) > readerIdleTimeout/2 {
		r.consumer = nil
	}
	for more := true; more && !r.lastStored.After(until); {
		var err error
		if more, err = r.fetch(ctx, stream); errors.Is(err, errOtherStream) {
			r.reset()
			more = true
		} else if err != nil {
			r.consumer = nil
			return err
		}
	}
	if now := r.all.Index.Stats().Dropped; now > dropped {
		r.log.Warn("the longest quiet cases were dropped from memory; one that gains an alert opens anew", "cases", now-dropped)
	}
	return nil
}

var errOtherStream = errors.New("the stream no longer holds the last alert that was read")

// fetch reads some alerts, and reports whether there may be more.
func (r *caseReader) fetch(ctx context.Context, stream jetstream.Stream) (more bool, err error) {
	if r.consumer == nil {
		// It starts with the last alert again, which shows whether this is the same stream.
		r.consumer, err = stream.CreateConsumer(ctx, jetstream.ConsumerConfig{
			Description: "weir forward reads the cases", FilterSubject: r.at.Prefix + ".alerts.>",
			DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: max(r.lastSeq, 1),
			AckPolicy: jetstream.AckNonePolicy, MemoryStorage: true, Replicas: 1, InactiveThreshold: readerIdleTimeout,
		})
		if r.delivered = 0; err != nil {
			return false, err
		}
		if r.lastSeq > 0 && r.consumer.CachedInfo().NumPending == 0 {
			return false, errOtherStream
		}
	}
	r.used = time.Now()
	batch, err := r.consumer.FetchNoWait(fetchAlerts)
	if err != nil {
		return false, err
	}
	for msg := range batch.Messages() {
		position, err := msg.Metadata()
		if r.delivered++; err != nil || position.Sequence.Consumer != r.delivered {
			return false, errors.New("an alert went missing on its way")
		}
		if r.delivered == 1 && r.lastSeq > 0 && (position.Sequence.Stream != r.lastSeq || !position.Timestamp.Equal(r.lastStored)) {
			return false, errOtherStream
		}
		r.lastSeq, r.lastStored, more = position.Sequence.Stream, position.Timestamp, position.NumPending > 0
		// A message that cannot be decoded is logged later, when the durable consumer delivers it.
		if alert, err := sink.DecodeAlert(msg.Data()); err == nil {
			r.all.Add(&alert, r.lastSeq)
		}
	}
	return more, errors.Join(batch.Error(), ctx.Err())
}
