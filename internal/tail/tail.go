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
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/weir/weir/internal/alertstream"
	"github.com/weir/weir/internal/cases"
	"github.com/weir/weir/internal/wait"
	"github.com/weir/weir/sink"
)

// checkInterval is how often the stream is checked for having been replaced.
const checkInterval = time.Second

// Options says what to print. The zero value means every new alert, for ever.
type Options struct {
	// All starts at the oldest stored message, and Since at that time of storing.
	All   bool
	Since time.Time
	// NoFollow ends at the newest message that is stored at the start.
	NoFollow bool
	// Limit ends after that many have been printed.
	Limit int

	// Shadow, Notices and Rejected add those kinds of message to the alerts. Unless Since
	// is set, Rejected also prints the rejected records that are stored already.
	Shadow, Notices, Rejected bool
	// Cases prints the cases of the alerts in their place.
	Cases  bool
	Filter cases.Filter

	// Logger reports waits, and messages that cannot be read. It may be nil.
	Logger *slog.Logger
}

// Follow prints messages until ctx ends, which is no error, or the options say
// to stop. Unless NoFollow is set, it waits for NATS, and for a stream that does
// not exist yet.
func Follow(ctx context.Context, at alertstream.Location, o Options, printer *sink.Printer) error {
	if o.Logger == nil {
		o.Logger = slog.New(slog.DiscardHandler)
	}
	f := &follower{Options: o, at: at, printer: printer}
	err := f.follow(ctx)
	for ctx.Err() == nil && !f.NoFollow && (errors.Is(err, errReplaced) || alertstream.IsTemporary(err)) {
		f.Logger.Warn("reading the stream anew", "stream", at.Stream, "cause", err)
		if wait.Sleep(ctx, checkInterval/4) == nil {
			err = f.follow(ctx)
		}
	}
	if ctx.Err() != nil || errors.Is(err, errLimit) {
		err = nil
	}
	return errors.Join(err, printer.Flush())
}

var (
	errReplaced = errors.New("it was deleted or restored")
	errLimit    = errors.New("enough has been printed")
)

type follower struct {
	Options
	at      alertstream.Location
	printer *sink.Printer
	printed int
	// Messages that were stored at or after from have yet to be printed. It is a time and not
	// a sequence number, so that it keeps its meaning if the stream is replaced.
	from time.Time
	// started says that from has been set, and reachedNew that the consumer has passed it.
	started, reachedNew bool
	cases               *changedCases // nil without Cases
}

// follow opens the stream, and prints until something goes wrong or NoFollow is met.
func (f *follower) follow(ctx context.Context) error {
	stream, err := f.open(ctx)
	if err != nil {
		return err
	}
	if !f.started {
		if err := f.start(ctx, stream); err != nil {
			return err
		}
	}
	config := jetstream.OrderedConsumerConfig{}
	if f.Cases {
		f.cases = newChangedCases(f.Filter) // a case may have begun at any time, so all is read
	} else if !f.from.IsZero() {
		config.DeliverPolicy, config.OptStartTime = jetstream.DeliverByStartTimePolicy, new(f.from)
	}
	err = f.read(ctx, stream, config, f.NoFollow)
	if f.Cases && !errors.Is(err, errLimit) && (err == nil || f.cases.isCaughtUp) {
		return cmp.Or(f.printCases(f.cases.takeAll()), err)
	}
	return err
}

func (f *follower) open(ctx context.Context) (jetstream.Stream, error) {
	if f.NoFollow {
		return f.at.Open(ctx)
	}
	stream, wasMissing, err := f.at.Await(ctx, f.Logger)
	f.All = f.All || wasMissing
	return stream, err
}

// start decides where printing begins.
func (f *follower) start(ctx context.Context, stream jetstream.Stream) error {
	state := stream.CachedInfo().State
	if f.All || !f.Since.IsZero() || state.Msgs == 0 {
		f.started, f.from = true, f.Since
		return nil
	}
	if f.Rejected {
		config := jetstream.OrderedConsumerConfig{FilterSubjects: []string{f.at.Prefix + ".rejected.>"}}
		if err := f.read(ctx, stream, config, true); err != nil {
			return err
		}
	}
	f.started, f.from = true, state.LastTime.Add(1)
	return nil
}

// read prints what a new consumer delivers. With onlyStored, it ends at the message that
// was the last when the stream was opened. Kinds and rules are filtered here and not by
// the server, since servers before 2.10 take only one subject.
func (f *follower) read(ctx context.Context, stream jetstream.Stream, config jetstream.OrderedConsumerConfig, onlyStored bool) error {
	failed := func(err error) error { return fmt.Errorf("reading the stream %s: %w", f.at.Stream, f.at.Explain(err)) }
	opened := stream.CachedInfo()
	f.reachedNew = config.OptStartTime != nil
	consumer, err := stream.OrderedConsumer(ctx, config)
	if err != nil {
		return failed(err)
	}
	if info := consumer.CachedInfo(); onlyStored && info != nil && info.NumPending == 0 {
		return nil
	}
	messages, err := consumer.Messages()
	if err != nil {
		return failed(err)
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	context.AfterFunc(ctx, messages.Stop)
	go func() { cancel(f.awaitReplacement(ctx, opened)) }()

	for {
		msg, err := f.next(messages)
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		if err != nil {
			return failed(err)
		}
		position, err := msg.Metadata()
		if err != nil {
			return failed(err)
		}
		if onlyStored && position.Sequence.Stream > opened.State.LastSeq {
			return nil
		}
		if err := f.take(msg, position); err != nil {
			return err
		}
		if onlyStored && (position.NumPending == 0 || position.Sequence.Stream == opened.State.LastSeq) {
			return f.printer.Flush()
		}
	}
}

// next waits for a message, and meanwhile prints the cases that fall due.
func (f *follower) next(messages jetstream.MessagesContext) (jetstream.Msg, error) {
	for f.cases != nil && !f.NoFollow && f.cases.isCaughtUp {
		if err := f.printCases(f.cases.takeDue(time.Now())); err != nil {
			return nil, err
		}
		if msg, err := messages.Next(jetstream.NextMaxWait(caseQuiet / 4)); !errors.Is(err, nats.ErrTimeout) {
			return msg, err
		}
	}
	return messages.Next()
}

// awaitReplacement returns errReplaced once the stream has been deleted, or has gone back
// to an earlier state. The consumer would otherwise wait for a sequence beyond its end.
func (f *follower) awaitReplacement(ctx context.Context, last *jetstream.StreamInfo) error {
	for wait.Sleep(ctx, checkInterval) == nil {
		stream, err := f.at.Open(ctx)
		if errors.Is(err, jetstream.ErrStreamNotFound) {
			return errReplaced
		}
		if err != nil {
			continue
		}
		info := stream.CachedInfo()
		if !info.Created.Equal(last.Created) || info.State.LastSeq < last.State.LastSeq {
			return errReplaced
		}
		last = info
	}
	return ctx.Err()
}
