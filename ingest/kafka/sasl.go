package kafka

import (
	"context"
	"fmt"
	"sync/atomic"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/sasl"
)

var errHungUpInSASL = fmt.Errorf("the broker hung up: %w", kafkago.SASLAuthenticationFailed)

// A saslTracker counts the exchanges that began and did not succeed. Some
// brokers answer a wrong password by hanging up, and kafka-go's error does not
// say at which step that was.
type saslTracker struct {
	sasl.Mechanism
	unfinished atomic.Int32
}

func (t *saslTracker) Start(ctx context.Context) (sasl.StateMachine, []byte, error) {
	session, first, err := t.Mechanism.Start(ctx)
	if err == nil {
		t.unfinished.Add(1)
	}
	return trackedSession{session, t}, first, err
}

type trackedSession struct {
	sasl.StateMachine
	tracker *saslTracker
}

func (s trackedSession) Next(ctx context.Context, challenge []byte) (done bool, response []byte, err error) {
	if done, response, err = s.StateMachine.Next(ctx, challenge); done {
		s.tracker.unfinished.Add(-1)
	}
	return done, response, err
}
