package forward

import (
	"context"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/alertstream"
	"github.com/weir/weir/internal/cases"
)

const (
	// A case is sent with at most maxListed of its alerts, edges and accounts, and with
	// fewer if it would take more than maxCaseBytes.
	maxListed    = 100
	maxCaseBytes = 256 << 10
)

// caseEvent decides what to do about an alert when cases are sent. It returns an event to
// send, a delay after which to look at the alert again, or neither.
//
// A case opens with the first of its alerts that the filter selects. Its last alert is left
// unacknowledged, and JetStream delivers it again after the quiet period. If it is then
// still the last, it causes an update. So the timers are in JetStream, and outlast a crash.
func (f *Forwarder) caseEvent(ctx context.Context, stream jetstream.Stream, a *detector.Alert, position *jetstream.MsgMetadata) (*event, time.Duration, error) {
	seq, quietAt, now := position.Sequence.Stream, position.Timestamp.Add(f.config.Quiet), time.Now()
	if err := f.cases.readUntil(ctx, stream, quietAt); err != nil {
		return nil, 0, f.natsError("reading the cases", err)
	}
	selected := f.cases.find(a, seq)
	e := &event{Timestamp: position.Timestamp.UTC()}
	switch {
	case selected == nil:
		return nil, 0, nil
	case seq == selected.First:
		e.ID, e.Type = "opened_"+cases.AlertID(a.ID).String(), typeCaseOpened
	case seq != selected.Last:
		return nil, 0, nil // the case's last alert will cause the update
	case now.Before(quietAt):
		return nil, quietAt.Sub(now), nil
	default:
		e.ID, e.Type = "updated_"+cases.AlertID(a.ID).String(), typeCaseUpdated
	}
	return e, 0, fillIn(e, f.cases.all, selected)
}

// fillIn gives an event the case as it is now.
func fillIn(e *event, all *alertstream.Cases, selected *alertstream.Selected) (err error) {
	c, _ := all.Index.Case(selected.ID, maxListed)
	e.Page, e.FormerIDs = "/#/cases/"+c.ID.String(), slices.Clone(selected.Former)
	if e.Data, err = caseJSON(&c); err != nil {
		return err
	}
	return e.shorten(maxCaseBytes)
}
