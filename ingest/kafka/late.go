package kafka

import "time"

// Inserting late edges means matching again from the oldest, which holds up the edges
// that are on time. So late edges are sent in few batches.
const (
	// The first of a batch waits for others as long as the lateness, up to maxLateGather.
	maxLateGather = time.Second
	// After a batch, the next waits lateRestFactor times as long as that one took the
	// caller, up to maxLateRest.
	lateRestFactor = 4
	maxLateRest    = 5 * time.Second
	// lateReleaseTimeout ends the wait for a caller that does not release its batches.
	lateReleaseTimeout = time.Minute
)

// scheduleLate sends the late edges if they have waited long enough, and otherwise sets
// the timer.
func (l *readLoop) scheduleLate(due *time.Timer) {
	if !l.merge.HasLate() {
		return
	}
	if l.lateSince == 0 {
		l.lateSince = now()
	}
	if wait := max(l.lateSince+min(l.options.Lateness, maxLateGather), time.Duration(l.nextLate.Load())) - now(); wait > 0 {
		due.Reset(min(wait, maxPollGap)) // the caller may bring nextLate forward
	} else if l.sendLate() {
		l.step()
	}
}

// sendLate sends the late edges that can be taken, and reports whether there were any.
func (l *readLoop) sendLate() (moved bool) {
	for {
		items, replay := l.merge.TakeLate()
		if len(items) == 0 {
			break
		}
		l.flush()
		b, sent := l.batch, now()
		b.Late, b.Replay, b.items = true, replay, append(b.items, items...)
		for _, it := range items {
			b.Edges = append(b.Edges, *it.Edge)
		}
		l.nextLate.Store(int64(sent + lateReleaseTimeout))
		b.onRelease = func() { l.nextLate.Store(int64(now() + min(lateRestFactor*(now()-sent), maxLateRest))) }
		l.flush()
		l.lateSince, moved = 0, true
	}
	l.checkpoint() // before more late edges rule it out
	return moved
}
