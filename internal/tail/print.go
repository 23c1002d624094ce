package tail

import (
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/weir/weir/internal/cases"
	"github.com/weir/weir/sink"
)

// take prints a message if it is wanted, or adds it to its case. It returns only errors
// of writing, and errLimit.
func (f *follower) take(msg jetstream.Msg, position *jetstream.MsgMetadata) error {
	// Once one message is at or after f.from, all later ones count as new too. Their timestamps
	// could go back, since the clocks of a cluster's servers may differ.
	if f.reachedNew = f.reachedNew || !position.Timestamp.Before(f.from); f.reachedNew {
		f.from = position.Timestamp.Add(1)
	}
	var err error
	switch kind := f.at.Kind(msg.Subject()); {
	case kind == "alerts" && f.Cases:
		if alert, err := sink.DecodeAlert(msg.Data()); f.isReadable(msg, err) {
			f.cases.add(&alert, position.Sequence.Stream, f.reachedNew, time.Now())
		}
	case f.reachedNew:
		err = f.print(kind, msg)
	}
	if err != nil || position.NumPending > 0 {
		return err
	}
	if f.cases != nil {
		f.cases.isCaughtUp = true
	}
	return f.printer.Flush()
}

func (f *follower) print(kind string, msg jetstream.Msg) error {
	switch {
	case kind == "alerts", kind == "shadow" && f.Shadow:
		if alert, err := sink.DecodeAlert(msg.Data()); f.isReadable(msg, err) && f.Filter.Selects(&alert) {
			return f.show(msg, func() error { return f.printer.Alert(&alert) })
		}
	case kind == "notices" && f.Notices:
		if notice, err := sink.DecodeNotice(msg.Data()); f.isReadable(msg, err) {
			return f.show(msg, func() error { return f.printer.Notice(&notice) })
		}
	case kind == "rejected" && f.Rejected:
		if reject, err := sink.DecodeReject(msg.Data()); f.isReadable(msg, err) {
			return f.show(msg, func() error { return f.printer.Reject(&reject) })
		}
	}
	return nil
}

// show prints JSON as it was published, so that no member is lost.
func (f *follower) show(msg jetstream.Msg, asText func() error) error {
	if f.printer.Style().Text {
		return f.count(asText())
	}
	return f.count(f.printer.JSON(msg.Data()))
}

func (f *follower) printCases(ids []cases.ID) error {
	for _, id := range ids {
		if c, known := f.cases.all.Index.Case(id, 0); known {
			if err := f.count(cases.Print(f.printer, &c)); err != nil {
				return err
			}
		}
	}
	if dropped := f.cases.all.Index.Stats().Dropped; dropped > f.cases.reportedDropped {
		f.cases.reportedDropped = dropped
		f.Logger.Warn("the stream has too many alerts to hold, so the cases that were quiet for longest are left out", "cases", dropped)
	}
	return f.printer.Flush()
}

// count takes the result of printing one thing, and returns errLimit if it was the last.
func (f *follower) count(err error) error {
	if f.printed++; err == nil && f.printed == f.Limit {
		return errLimit
	}
	return err
}

// isReadable takes the result of decoding a message, and logs a failure.
func (f *follower) isReadable(msg jetstream.Msg, err error) bool {
	if err != nil {
		f.Logger.Warn("skipping a message that Weir did not write", "subject", msg.Subject(), "error", err)
	}
	return err == nil
}
