package service

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/ingest/kafka"
	"github.com/weir/weir/internal/recovery"
	"github.com/weir/weir/internal/snapshot"
	"github.com/weir/weir/internal/units"
	"github.com/weir/weir/sink"
)

// storePatience is how long a start waits for the object store while the alert stream
// works. After that, alerts matter more than the histories.
const storePatience = 30 * time.Second

// A restoration is the first phase of a pipeline: loading a snapshot into its detector.
type restoration struct {
	// header is that of the snapshot that was loaded, or nil.
	header *snapshot.Header
	detector.Restored
	// newest names the newest snapshot that the store had, whether loaded or not.
	newest string
	// unusable says what was wrong with each newer snapshot.
	unusable []string
	// ahead is the boundary of the oldest snapshot that was skipped for being ahead of the checkpoint.
	ahead *kafka.Boundary
	// err is set if the store could not be read.
	err error
}

var errAhead = errors.New("it is ahead of the group's checkpoint")

// restore loads the newest snapshot that is whole, and from which the checkpoint can go on.
func (pl *pipeline) restore(ctx context.Context, from *kafka.Checkpoint) {
	r := &pl.restored
	objects, err := pl.snapshots.store.List(ctx, snapshotGraph(pl.config, pl.graph))
	// Another shard's owner may have saved since the checkpoint was read. Passing over such a
	// snapshot is a fault only if no earlier one can be loaded.
	var tooNew []string
	for _, object := range objects {
		r.newest = cmp.Or(r.newest, object.Name)
		began := time.Now()
		err = pl.snapshots.store.Load(ctx, &object, func(h *snapshot.Header, state io.Reader) (err error) {
			if !pl.canStartFrom(from, &h.Boundary) {
				r.ahead = &h.Boundary
				return errAhead
			}
			r.header = h
			r.Restored, err = pl.detector.Restore(state)
			return err
		})
		if err == nil {
			pl.snapshots.noteNewest(pl.graph, r.header.Saved, object.Bytes)
			pl.log.Info("snapshot loaded", "snapshot", object.Name, "bytes", object.Bytes, "up_to", units.FormatTime(r.header.Boundary.Time),
				"took", time.Since(began).Round(time.Millisecond))
			return
		}
		r.header, pl.detector = nil, pl.newDetector(ctx)
		if ctx.Err() != nil || isStoreFailure(err) {
			break
		}
		if problem := fmt.Sprintf("%s cannot be used: %v", object.Name, err); errors.Is(err, errAhead) {
			tooNew = append(tooNew, problem)
		} else {
			r.unusable = append(r.unusable, problem)
		}
		err = nil
	}
	r.unusable, r.err = append(r.unusable, tooNew...), err
}

// hasNewerSnapshot reports whether one has been saved since the pipeline was prepared.
func (pl *pipeline) hasNewerSnapshot(ctx context.Context) bool {
	if !pl.running.snapshots {
		return false
	}
	objects, _ := pl.snapshots.store.List(ctx, snapshotGraph(pl.config, pl.graph)) // a failure counts as none
	return len(objects) > 0 && objects[0].Name != pl.restored.newest
}

// isStoreFailure reports whether an error says nothing about the snapshot itself.
func isStoreFailure(err error) bool {
	return errors.Is(err, snapshot.ErrUnavailable) || errors.Is(err, sink.ErrDenied)
}

// canStartFrom reports whether a snapshot can be used with a checkpoint, which must have
// passed it. A group that is new or was reset uses it anyway if rules have histories: it
// loses the alerts before the snapshot, but keeps the histories.
func (pl *pipeline) canStartFrom(c *kafka.Checkpoint, b *kafka.Boundary) bool {
	return c.Follows(b, pl.running.hasHistory)
}

// mustRestoreAgain reports whether the group's checkpoint has moved during the loading, so
// that another snapshot fits it, or the store is still worth waiting for.
func (sv *supervisor) mustRestoreAgain(pl *pipeline, now *kafka.Checkpoint) bool {
	r := &pl.restored
	if !errors.Is(r.err, snapshot.ErrUnavailable) || sv.stream.Err() != nil {
		delete(sv.storeAwaySince, pl.graph)
	}
	switch {
	case r.header != nil:
		return !pl.canStartFrom(now, &r.header.Boundary)
	case errors.Is(r.err, snapshot.ErrUnavailable):
		if _, waiting := sv.storeAwaySince[pl.graph]; !waiting {
			sv.storeAwaySince[pl.graph] = time.Now()
		}
		return time.Since(sv.storeAwaySince[pl.graph]) < storePatience
	default:
		return r.ahead != nil && pl.canStartFrom(now, r.ahead)
	}
}

// reportRestoration says so if the pipeline did not start from the newest snapshot.
func (pl *pipeline) reportRestoration(from *kafka.Checkpoint) {
	const refilled = "the histories are filled from what the topic holds, and are unknown for their warm_up again"
	r, outcome := &pl.restored, "the window is replayed from the topic"
	if pl.running.hasHistory {
		outcome = refilled
	}
	switch {
	case r.err != nil:
		pl.snapshots.noteFailure(opLoad, r.err)
		pl.announceForGraph(noticeSnapshotFailed, fmt.Sprintf("no snapshot could be read, so %s: %v", outcome, r.err))
	case len(r.unusable) > 0:
		if r.header != nil {
			outcome = "an earlier snapshot is used, and nothing is lost if the topic reaches back to it"
		}
		problem := strings.Join(r.unusable, "; ")
		pl.snapshots.noteFailure(opLoad, errors.New(problem))
		pl.announceForGraph(noticeSnapshotUnusable, problem+"; "+outcome)
	case r.header == nil && pl.running.hasHistory && !pl.running.addsFirstHistory && from.Time() != recovery.Never:
		pl.announceForGraph(noticeSnapshotUnusable, "the group has a checkpoint but no snapshot, so "+refilled)
	}
	if h := r.header; h != nil && !h.Backfilled && !from.Follows(&h.Boundary, false) {
		pl.announceForGraph(noticeSnapshotAhead, fmt.Sprintf("the group's offsets are new or were reset, and its snapshot reaches %s. "+
			"The histories are kept, so earlier edges raise no alert; to match those, delete the snapshots in %s and reset the offsets",
			units.FormatTime(h.Boundary.Time), pl.config.SnapshotBucket()))
	}
}

// readOptions says what the reader must send to complete what was restored.
func (r *restoration) readOptions(rules *loadedRules) kafka.ReadOptions {
	o := kafka.ReadOptions{Window: rules.window, Lookback: rules.lookback, Snapshots: rules.snapshots}
	if r.header != nil {
		o.Restored, o.ReplayWindow = &r.header.Boundary, !r.HasWindow
		if !r.LacksHistory {
			o.Lookback = 0
		}
	}
	return o
}
