package sink

import (
	"sync/atomic"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

func TestReadingBackReturnsToAConsumerThatHasFailed(t *testing.T) {
	const stored = 5000
	f := newFixture(t, func(c *jetstream.StreamConfig) { c.MaxConsumers = 1 })
	first := f.writer(0, 0)
	first.Send(alerts(0, stored))
	f.settle(first, at(0))

	// There is no room for the successor's consumer until it has asked for a single message.
	_, err := f.js.CreateConsumer(t.Context(), "S", jetstream.ConsumerConfig{Name: "other"})
	must(t, err)
	var singles atomic.Int64
	_, err = f.js.Conn().Subscribe("$JS.API.STREAM.MSG.GET.S", func(*nats.Msg) {
		if singles.Add(1) == 1 {
			_ = f.js.DeleteConsumer(t.Context(), "S", "other") // if this fails, so does the test
		}
	})
	must(t, err)
	must(t, f.js.Conn().Flush())

	successor := f.writer(0, 0)
	successor.Send(alerts(0, stored+1))
	f.settle(successor, at(0))
	f.expect("weir.alerts.>", stored+1)
	if n := singles.Load(); n == 0 || n >= stored {
		t.Errorf("%d of %d messages were read one at a time", n, stored)
	}
}
