// Package tail prints what Weir publishes, as a subscriber gets it.
//
// It reads the stream through an ordered consumer, so each message is printed
// once and in order, across reconnections. It leaves nothing behind on the
// server, and takes nothing from other consumers.
package tail

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/weir/weir/sink"
)

// Options says what to print. The zero values of all but Stream and Prefix mean
// every new alert, for ever.
type Options struct {
	Stream, Prefix string

	// All starts at the oldest stored message, and Since at that time of storing.
	All   bool
	Since time.Time
	// NoFollow ends at the newest message that is stored at the start.
	NoFollow bool
	// Limit ends after that many have been printed.
	Limit int

	// Shadow, Notices and Rejected add those kinds of message to the alerts.
	Shadow, Notices, Rejected bool
	// Rules, if not empty, keeps only the alerts of these rules.
	Rules []string
	// Severities, if not empty, keeps only the alerts of these severities.
	Severities []string

	// Logger hears of waits, and of messages that cannot be read. It may be nil.
	Logger *slog.Logger
}

// Follow prints messages until ctx ends, which is no error, or the options say
// to stop. Unless NoFollow is set, it waits for JetStream, and for a stream that
// does not exist yet.
func Follow(ctx context.Context, conn *nats.Conn, o Options, printer *sink.Printer) error {
	if o.Logger == nil {
		o.Logger = slog.New(slog.DiscardHandler)
	}
	f := follower{Options: o, printer: printer}
	err := f.follow(ctx, conn)
	for errors.Is(err, errReplaced) {
		f.Logger.Warn("the stream was deleted; the next one is read from its start", "stream", f.Stream)
		f.All = true
		err = f.follow(ctx, conn)
	}
	if ctx.Err() != nil {
		err = nil
	}
	return errors.Join(err, printer.Flush())
}

var errReplaced = errors.New("the stream was replaced")

type follower struct {
	Options
	printer *sink.Printer
	printed int
}

func (f *follower) follow(ctx context.Context, conn *nats.Conn) error {
	stream, err := f.openStream(ctx, conn)
	if err != nil {
		return err
	}
	stored := stream.CachedInfo()
	if !slices.ContainsFunc(stored.Config.Subjects, f.underPrefix) {
		return fmt.Errorf("the stream %s holds %s, and nothing under the prefix %q", f.Stream, strings.Join(stored.Config.Subjects, ", "), f.Prefix)
	}
	consumer, err := stream.OrderedConsumer(ctx, f.start(stored.State.LastSeq))
	if err != nil {
		return fmt.Errorf("reading the stream %s: %w", f.Stream, err)
	}
	if info := consumer.CachedInfo(); f.NoFollow && info != nil && info.NumPending == 0 {
		return nil
	}
	messages, err := consumer.Messages()
	if err != nil {
		return fmt.Errorf("reading the stream %s: %w", f.Stream, err)
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	context.AfterFunc(ctx, messages.Stop)
	go func() { cancel(awaitReplacement(ctx, stream, stored.Created)) }()
	if err := f.drain(messages, stored.State.LastSeq); err != nil {
		return cmp.Or(context.Cause(ctx), err)
	}
	return nil
}

// underPrefix reports whether one of a stream's subjects takes any that start with the
// prefix.
func (f *follower) underPrefix(subject string) bool {
	for want := range strings.SplitSeq(f.Prefix, ".") {
		token, rest, more := strings.Cut(subject, ".")
		if !more || token != want && token != "*" {
			return token == ">"
		}
		subject = rest
	}
	return true
}

// awaitReplacement returns errReplaced once the stream has been deleted. The
// consumer would wait in its successor for a position that belongs to the old one.
func awaitReplacement(ctx context.Context, stream jetstream.Stream, created time.Time) error {
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(time.Second):
		}
		if info, err := stream.Info(ctx); errors.Is(err, jetstream.ErrStreamNotFound) || err == nil && !info.Created.Equal(created) {
			return errReplaced
		}
	}
}

func (f *follower) openStream(ctx context.Context, conn *nats.Conn) (jetstream.Stream, error) {
	js, err := jetstream.New(conn)
	if err != nil {
		return nil, err
	}
	for said := ""; ; {
		stream, err := js.Stream(ctx, f.Stream)
		waiting := "waiting for weir run to create the stream"
		switch {
		case err == nil:
			return stream, nil
		case errors.Is(err, jetstream.ErrStreamNotFound):
			f.All = true // all that a new stream holds came after we began
		case errors.Is(err, nats.ErrNoResponders), errors.Is(err, jetstream.ErrJetStreamNotEnabled), errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount):
			// A server says the same while it loads an account, or elects a leader.
			err = errors.New("JetStream is not enabled, or not ready; a server needs -js")
			waiting = "waiting: " + err.Error()
		default:
			waiting = ""
		}
		if f.NoFollow || waiting == "" {
			return nil, fmt.Errorf("opening the stream %s: %w", f.Stream, err)
		}
		if waiting != said {
			said = waiting
			f.Logger.Info(waiting, "stream", f.Stream)
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(250 * time.Millisecond):
		}
	}
}

// start says where to begin. Kinds and rules are filtered here and not by the
// server, since servers before 2.10 take only one subject.
func (f *follower) start(last uint64) jetstream.OrderedConsumerConfig {
	switch {
	case f.All:
		return jetstream.OrderedConsumerConfig{DeliverPolicy: jetstream.DeliverAllPolicy}
	case !f.Since.IsZero():
		return jetstream.OrderedConsumerConfig{DeliverPolicy: jetstream.DeliverByStartTimePolicy, OptStartTime: &f.Since}
	default:
		return jetstream.OrderedConsumerConfig{DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: last + 1}
	}
}

func (f *follower) drain(messages jetstream.MessagesContext, last uint64) error {
	for f.Limit == 0 || f.printed < f.Limit {
		msg, err := messages.Next()
		if err != nil {
			return fmt.Errorf("reading the stream %s: %w", f.Stream, err)
		}
		position, err := msg.Metadata()
		if err != nil {
			return fmt.Errorf("reading the stream %s: %w", f.Stream, err)
		}
		if err := f.print(msg); err != nil {
			return err
		}
		if f.NoFollow && (position.NumPending == 0 || position.Sequence.Stream >= last) {
			return nil
		}
		if position.NumPending == 0 {
			if err := f.printer.Flush(); err != nil {
				return err
			}
		}
	}
	return nil
}

// print returns only errors of writing.
func (f *follower) print(msg jetstream.Msg) error {
	kind, _, _ := strings.Cut(strings.TrimPrefix(msg.Subject(), f.Prefix+"."), ".")
	switch {
	case kind == "alerts", kind == "shadow" && f.Shadow:
		alert, err := sink.DecodeAlert(msg.Data())
		if err != nil {
			return f.skip(msg, err)
		}
		if !allows(f.Rules, alert.Rule.Name) || !allows(f.Severities, alert.Rule.Severity) {
			return nil
		}
		return f.show(msg, func() error { return f.printer.Alert(&alert) })
	case kind == "notices" && f.Notices:
		notice, err := sink.DecodeNotice(msg.Data())
		if err != nil {
			return f.skip(msg, err)
		}
		return f.show(msg, func() error { return f.printer.Notice(&notice) })
	case kind == "rejected" && f.Rejected:
		reject, err := sink.DecodeReject(msg.Data())
		if err != nil {
			return f.skip(msg, err)
		}
		return f.show(msg, func() error { return f.printer.Reject(&reject) })
	default:
		return nil
	}
}

// show prints JSON as it was published, so that no member is lost.
func (f *follower) show(msg jetstream.Msg, asText func() error) error {
	f.printed++
	if f.printer.Style().Text {
		return asText()
	}
	return f.printer.JSON(msg.Data())
}

func (f *follower) skip(msg jetstream.Msg, err error) error {
	f.Logger.Warn("skipping a message that Weir did not write", "subject", msg.Subject(), "error", err)
	return nil
}

func allows(filter []string, value string) bool {
	return len(filter) == 0 || slices.Contains(filter, value)
}
