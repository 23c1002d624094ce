package service

import (
	"time"

	"github.com/weir/weir/ingest/kafka"
)

// maxRematchWait bounds how long a slow rule can put off the next late edges.
const maxRematchWait = 2 * time.Second

// A rematch is the work that late edges cause: matching again from the oldest of them.
// The reader spaces late batches by how long each is held, so the batch is held until
// the rules are back where they were. Otherwise a slow rule would start over for ever.
type rematch struct {
	batch   *kafka.Batch // nil once released
	known   time.Time    // when its first edge was known to exist
	began   time.Time
	matched int64 // the edges that had been matched before
}

// insert puts the edges of a late batch in the window, and takes over the batch.
func (pl *pipeline) insert(b *kafka.Batch) error {
	if pl.rematch.batch != nil {
		pl.rematch.batch.Release()
	}
	matched, before := pl.detector.Matched()
	pl.rematch = rematch{batch: b, known: b.Origin(0).Known, began: time.Now(), matched: matched}
	err := pl.detector.Insert(b.Edges, pl.origins)
	_, after := pl.detector.Matched()
	pl.checkpoints.shift(after - before)
	return err
}

func (pl *pipeline) endRematch(now time.Time) {
	r := &pl.rematch
	if r.batch == nil {
		return
	}
	if matched, _ := pl.detector.Matched(); matched >= r.matched || now.Sub(r.began) >= maxRematchWait {
		r.batch.Release()
		r.batch = nil
	}
}
