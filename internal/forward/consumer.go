package forward

import (
	"context"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/weir/weir/internal/alertstream"
)

// maxPostponed bounds the alerts that wait for their cases to go quiet. At the bound,
// JetStream holds newer alerts back until some of those are due.
const maxPostponed = 10_000

// openConsumer returns the forwarder's durable consumer, and creates it if it is missing.
func (f *Forwarder) openConsumer(ctx context.Context, stream jetstream.Stream) (jetstream.Consumer, error) {
	// One alert at a time keeps them in order, even among several forwarders of one name.
	c := f.durable("weir-forward-", f.at.Prefix+".alerts.>")
	c.Description = "weir forward sends alerts to a webhook"
	if f.cases != nil {
		c.Description, c.MaxAckPending = "weir forward sends cases to a webhook", maxPostponed
	}
	switch {
	case f.from.Latest:
		c.DeliverPolicy = jetstream.DeliverNewPolicy
	case !f.from.Time.IsZero():
		c.DeliverPolicy, c.OptStartTime = jetstream.DeliverByStartTimePolicy, new(f.from.Time)
	}
	return f.openDurable(ctx, stream, c)
}

// durable returns the settings of a consumer that gives out one message at a time, from
// the first, until each is acknowledged.
func (f *Forwarder) durable(namePrefix, subject string) jetstream.ConsumerConfig {
	return jetstream.ConsumerConfig{
		Durable: namePrefix + f.config.Name, FilterSubject: subject,
		AckPolicy: jetstream.AckExplicitPolicy, AckWait: f.timing.ackWait, MaxDeliver: -1, MaxAckPending: 1,
	}
}

func (f *Forwarder) openDurable(ctx context.Context, stream jetstream.Stream, want jetstream.ConsumerConfig) (jetstream.Consumer, error) {
	consumer, err := stream.Consumer(ctx, want.Durable)
	if errors.Is(err, jetstream.ErrConsumerNotFound) {
		consumer, err = stream.CreateConsumer(ctx, want)
	}
	// Another forwarder of this name may have created it first.
	if err != nil && (alertstream.IsTemporary(f.at.Explain(err)) || errors.Is(err, jetstream.ErrConsumerExists)) {
		return nil, f.natsError("opening the consumer "+want.Durable, err)
	}
	if err != nil {
		return nil, fmt.Errorf("opening the consumer %s: %w", want.Durable, f.at.Explain(err))
	}
	switch has := consumer.CachedInfo().Config; {
	case has.FilterSubject != want.FilterSubject || (has.MaxAckPending == 1) != (want.MaxAckPending == 1):
		return nil, fmt.Errorf("the consumer %s exists for another purpose (%q, on %s); choose another name", want.Durable, has.Description, has.FilterSubject)
	case has.AckPolicy != want.AckPolicy || has.MaxDeliver > 0:
		return nil, fmt.Errorf("the consumer %s could drop alerts; it needs explicit acknowledgements and no max_deliver", want.Durable)
	}
	f.timing.ackWait = min(f.timing.ackWait, consumer.CachedInfo().Config.AckWait) // an operator may have lowered it
	return consumer, nil
}
