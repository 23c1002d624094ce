package kafka

import (
	"context"
	"fmt"
	"sync/atomic"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/sasl"
)

var errHungUpInSASL = fmt.Errorf("the broker hung up: %w", kafkago.SASLAuthenticationFailed)

// A saslWitness counts the exchanges that began and did not succeed. Some
// brokers answer a wrong password by hanging up, and kafka-go's error does not
// say at which step that was.
type saslWitness struct {
	sasl.Mechanism
	unfinished atomic.Int32
}

func (w *saslWitness) Start(ctx context.Context) (sasl.StateMachine, []byte, error) {
	session, first, err := w.Mechanism.Start(ctx)
	if err == nil {
		w.unfinished.Add(1)
	}
	return witnessedSession{session, w}, first, err
}

type witnessedSession struct {
	sasl.StateMachine
	witness *saslWitness
}

func (s witnessedSession) Next(ctx context.Context, challenge []byte) (done bool, response []byte, err error) {
	if done, response, err = s.StateMachine.Next(ctx, challenge); done {
		s.witness.unfinished.Add(-1)
	}
	return done, response, err
}
