package service

import (
	"time"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/recovery"
	"github.com/weir/weir/sink"
)

// maxPendingMessages is how many messages may gather before the matching hands them on.
const maxPendingMessages = 256

func (pl *pipeline) onAlert(a detector.Alert) {
	if pl.isWanted(&a) {
		pl.send(sink.Message{Alert: &a, Share: pl.groupShard(a.Share), Source: pl.sources[a.Origin.Source], Offset: a.Origin.Offset, Known: pl.knownAt(&a)})
	}
}

// isWanted leaves out some of the alerts that come up again when a late edge makes the
// detector match edges that it had only replayed. The outbox knows the rest.
func (pl *pipeline) isWanted(a *detector.Alert) bool {
	if a.End < recovery.Minus(pl.checkpoints.horizon, a.Rule.Delay()) {
		return false // it was decided before the outbox's memory begins
	}
	// An alert that is dropped here has still used up its once_per period in the detector.
	return !a.Late || a.Rule.OncePer > 0 || pl.checkpoints.marked.Raises(int(a.Origin.Source), a.Origin.Offset, a.End+int64(a.Rule.Delay()))
}

// knownAt returns when the record that caused an alert was known to exist. For a rule that
// is behind it is right to within a checkpoint's interval.
func (pl *pipeline) knownAt(a *detector.Alert) time.Time {
	switch {
	case a.Late:
		return pl.rematch.known
	case pl.batch != nil && 0 <= a.Trigger && a.Trigger < len(pl.origins) && pl.origins[a.Trigger] == a.Origin:
		return pl.batch.Origin(a.Trigger).Known
	default:
		return pl.checkpoints.waitingSince().Add(-pl.config.Lateness)
	}
}

func (pl *pipeline) send(m sink.Message) {
	if pl.pending = append(pl.pending, m); len(pl.pending) == maxPendingMessages {
		pl.flush()
	}
}

func (pl *pipeline) flush() {
	if len(pl.pending) > 0 {
		defer pl.noteBlocked(time.Now())
		pl.outbox.Send(pl.pending)
		pl.pending = nil
	}
}

func (pl *pipeline) noteBlocked(since time.Time) { pl.blocked += time.Since(since) }
