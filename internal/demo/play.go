package demo

import (
	"context"
	"time"

	"github.com/weir/weir/internal/wait"
)

const (
	// playedAccounts make about 17 payments a second.
	playedAccounts = 500_000
	// playedPast is enough to make the busy shops known, and is read in a moment.
	playedPast = 20_000
	// playedFraudEvery leaves time to read an alert before the next one comes.
	playedFraudEvery = 2 * time.Second
	maxBatch         = 2000
	pause            = 100 * time.Millisecond
)

// Play hands payments to send as their times come, until ctx ends or send fails.
// A batch is only borrowed.
//
// It begins with a backdated past and the last [SchemeSpan] in full, all at once,
// so the first scheme ends as it starts. Times are the clock's, so that anyone may
// add records of their own to the same topic.
func Play(ctx context.Context, seed uint64, send func([]Payment) error) error {
	traffic := NewTraffic(TrafficOptions{
		Seed: seed, Accounts: playedAccounts, Past: playedPast,
		Start: time.Now().Add(-SchemeSpan), FraudEvery: playedFraudEvery,
	})
	batch := make([]Payment, 0, maxBatch)
	for next := traffic.Next(); ctx.Err() == nil; batch = batch[:0] {
		for now := time.Now(); len(batch) < maxBatch && !next.Time.After(now); next = traffic.Next() {
			batch = append(batch, next)
		}
		if len(batch) > 0 {
			if err := send(batch); err != nil {
				return err
			}
		}
		if len(batch) < maxBatch {
			_ = wait.Sleep(ctx, pause)
		}
	}
	return ctx.Err()
}
