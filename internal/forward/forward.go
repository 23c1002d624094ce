// Package forward delivers alerts or cases from the stream to a webhook, at least once.
//
// A forwarder keeps nothing of its own. Its place is a durable JetStream consumer, and it
// acknowledges an alert only when the receiver has taken the alert's event, or the event
// has been stored on the subject of undelivered ones. Whatever a crash interrupts,
// JetStream delivers again, and it is sent with the same webhook-id.
package forward

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/weir/weir/internal/alertstream"
	"github.com/weir/weir/internal/cases"
	"github.com/weir/weir/internal/config"
	"github.com/weir/weir/internal/subject"
	"github.com/weir/weir/internal/wait"
	"github.com/weir/weir/sink"
)

// timing holds the waits that no setting changes. Tests shorten them.
type timing struct {
	// ackWait is how long JetStream waits to hear from a forwarder before it gives its
	// message to another, or to the next start.
	ackWait time.Duration
	// The wait after a failure doubles from firstRetry up to lastRetry.
	firstRetry, lastRetry time.Duration
}

var defaultTiming = timing{ackWait: 5 * time.Second, firstRetry: time.Second, lastRetry: time.Minute}

// A Forwarder sends what one durable consumer reads to one webhook.
type Forwarder struct {
	config  *config.Forward
	at      alertstream.Location
	filter  cases.Filter
	webhook *webhook
	timing  timing
	log     *slog.Logger
	metrics *forwardMetrics

	// from is where the consumer starts if it has to be created.
	from  config.From
	cases *caseReader // nil when alerts are sent
}

// New checks what can be checked without a network.
func New(c *config.Forward, at alertstream.Location, log *slog.Logger) (*Forwarder, error) {
	hook, err := newWebhook(c)
	if err != nil {
		return nil, err
	}
	f := &Forwarder{
		config: c, at: at, webhook: hook, timing: defaultTiming, log: log.With("forwarder", c.Name), metrics: newMetrics(), from: c.Start,
		filter: cases.Filter{Rules: c.Rules, Tags: c.Tags, MinSeverity: c.Severity},
	}
	if c.Cases {
		f.cases = newCaseReader(at, f.filter, f.log)
	}
	return f, nil
}

// Run forwards until ctx ends, and then returns nil. It waits for NATS and for the
// receiver, and returns an error only for what waiting cannot cure.
func (f *Forwarder) Run(ctx context.Context) error {
	f.webhook.warnIfWeak(f.log)
	for {
		err := f.consume(ctx)
		if ctx.Err() != nil {
			return nil
		}
		if _, temporary := errors.AsType[temporaryError](err); !temporary {
			return err
		}
		f.log.Warn("trying NATS again", "error", err)
		_ = wait.Sleep(ctx, f.timing.firstRetry)
	}
}

// A temporaryError is a failure of NATS that may pass. The forwarder then opens its consumer
// again, and is given again what it has not acknowledged.
type temporaryError struct{ error }

func (f *Forwarder) natsError(doing string, err error) error {
	return temporaryError{fmt.Errorf("%s: %w", doing, f.at.Explain(err))}
}

// consume opens the consumer, and handles its messages until something fails.
func (f *Forwarder) consume(ctx context.Context) error {
	stream, wasMissing, err := f.at.Await(ctx, f.log)
	if err != nil {
		return err
	}
	if wasMissing && f.from.Latest {
		f.from = config.From{} // all that the stream holds came after the start
	}
	if err := f.checkSubjects(stream); err != nil {
		return err
	}
	consumer, err := f.openConsumer(ctx, stream)
	if err != nil {
		return err
	}
	info := consumer.CachedInfo()
	if f.from.Latest {
		f.from = config.From{Time: info.Created}
	}
	f.metrics.waiting.Set(float64(info.NumPending))
	f.log.Info("forwarding", "to", f.webhook.host, "consumer", info.Name, "waiting", info.NumPending+uint64(info.NumAckPending))
	for {
		msg, err := f.next(ctx, consumer)
		if err == nil && msg != nil {
			err = f.whileInProgress(msg, func() error { return f.handle(ctx, stream, msg) })
		}
		if err != nil {
			return err
		}
	}
}

// checkSubjects fails if the stream does not take the subject of undelivered events.
func (f *Forwarder) checkSubjects(stream jetstream.Stream) error {
	if c := &stream.CachedInfo().Config; !subject.Covered(f.undeliveredSubject(), c.Subjects) {
		return fmt.Errorf("the stream %s has the subjects %v, which leave out %s; give it %s.>", c.Name, c.Subjects, f.undeliveredSubject(), f.at.Prefix)
	}
	return nil
}

// next returns nil if no message has come for a while.
func (f *Forwarder) next(ctx context.Context, consumer jetstream.Consumer) (jetstream.Msg, error) {
	waiting, cancel := context.WithTimeout(ctx, f.timing.ackWait)
	defer cancel()
	msg, err := consumer.Next(jetstream.FetchContext(waiting))
	if errors.Is(err, nats.ErrTimeout) || errors.Is(err, context.DeadlineExceeded) {
		// A request to a consumer that is gone may also go unanswered.
		_, err = consumer.Info(ctx)
	}
	if err != nil {
		return nil, f.natsError("reading alerts", err)
	}
	return msg, nil
}

// whileInProgress keeps JetStream from giving msg to another forwarder while work runs.
// If the work fails, the message is handed back at once.
func (f *Forwarder) whileInProgress(msg jetstream.Msg, work func() error) error {
	done, tick := make(chan struct{}), time.Tick(f.timing.ackWait/4)
	defer close(done)
	go func() {
		for {
			select {
			case <-done:
				return
			case <-tick:
				_ = msg.InProgress() // if it is lost, the receiver gets a repeat
			}
		}
	}()
	err := work()
	if err != nil {
		_ = msg.Nak() // if it is lost, ackWait does the same
	}
	return err
}

// handle sends an alert's event, if it has one, and then acknowledges or postpones the alert.
func (f *Forwarder) handle(ctx context.Context, stream jetstream.Stream, msg jetstream.Msg) error {
	position, err := msg.Metadata()
	if err != nil {
		return f.natsError("reading alerts", err)
	}
	f.metrics.waiting.Set(float64(position.NumPending))
	var (
		e        *event
		postpone time.Duration
	)
	switch alert, err := sink.DecodeAlert(msg.Data()); {
	case err != nil:
		f.log.Warn("skipping a message that Weir did not write", "subject", msg.Subject(), "sequence", position.Sequence.Stream, "error", err)
	case f.cases != nil:
		if e, postpone, err = f.caseEvent(ctx, stream, &alert, position); err != nil {
			return err
		}
	case f.filter.Selects(&alert):
		e = alertEvent(&alert, msg, position)
	}
	if e != nil {
		if _, err := f.deliver(ctx, stream, e); err != nil {
			return err
		}
	}
	f.noteProgress(position.Timestamp)
	if postpone > 0 {
		if err := msg.NakWithDelay(postpone); err != nil {
			return f.natsError("postponing an alert", err)
		}
		return nil
	}
	return f.acknowledge(ctx, msg)
}

// noteProgress remembers where to go on if the consumer is deleted. That is by time, which
// keeps its meaning if the whole stream is replaced.
func (f *Forwarder) noteProgress(stored time.Time) {
	if f.cases != nil {
		stored = stored.Add(-f.config.Quiet) // alerts since then may have been postponed
	}
	if stored.After(f.from.Time) {
		f.from = config.From{Time: stored.Add(1)}
	}
}

// acknowledge finishes even if ctx ends, so that a clean stop repeats nothing.
func (f *Forwarder) acknowledge(ctx context.Context, msg jetstream.Msg) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), defaultTiming.ackWait)
	defer cancel()
	if err := msg.DoubleAck(ctx); err != nil {
		return f.natsError("acknowledging a message", err)
	}
	return nil
}
