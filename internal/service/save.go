package service

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/ingest/kafka"
	"github.com/weir/weir/internal/recovery"
	"github.com/weir/weir/internal/snapshot"
	"github.com/weir/weir/internal/units"
)

const (
	// saveRetry is the longest wait after a save that failed.
	saveRetry = time.Minute
	// lastSaveTimeout bounds the save of a pipeline that is ending. It leaves room for the
	// rest of a stop in the 30 s that Kubernetes allows by default.
	lastSaveTimeout = 20 * time.Second
	// A snapshot that has been written waits up to confirmTimeout for the group's checkpoint to
	// pass it, or up to lastConfirmTimeout if its pipeline is ending.
	confirmTimeout, lastConfirmTimeout = time.Minute, 3 * time.Second
	confirmInterval                    = 100 * time.Millisecond
)

var (
	errNotConfirmed = errors.New("the group did not confirm in time that this instance owns the graph, and that its checkpoint has passed the snapshot")
	errStoreIsBack  = errors.New("the store holds snapshots that could not be read at the start")
)

// A saver is a pipeline's state of saving snapshots. It belongs to the pipeline's goroutine.
type saver struct {
	due time.Time
	// boundary is where a snapshot can be taken now, or nil.
	boundary *kafka.Boundary
	// savedUpTo is the time of the boundary of the last snapshot.
	savedUpTo int64
	// storeUnread is set if the store could not be read at the start. A save could then
	// replace snapshots whose histories the pipeline lacks.
	storeUnread bool
	// open is being written by another goroutine, which sends its outcome on finished.
	open     *detector.Snapshot
	finished chan saveOutcome
}

type saveOutcome struct {
	header *snapshot.Header
	object snapshot.Object
	err    error
}

// newSaver makes the first snapshot due at once, unless a complete one was loaded.
func newSaver(r *restoration, interval time.Duration) saver {
	s := saver{savedUpTo: recovery.Never, storeUnread: r.err != nil, finished: make(chan saveOutcome, 1)}
	if r.header != nil && r.HasWindow {
		s.due = r.header.Saved.Add(interval)
	}
	return s
}

// ownsGraph reports whether the pipeline has its graph's first shard, whose owner saves the snapshots.
func (pl *pipeline) ownsGraph() bool { return slices.Contains(pl.shards(), pl.groupShard(0)) }

// beginSave takes a snapshot if there is something new to save, and writes it in the background.
func (pl *pipeline) beginSave(ctx context.Context) {
	s := &pl.saver
	if s.open != nil || s.boundary == nil || s.boundary.Time <= s.savedUpTo || !pl.ownsGraph() {
		return
	}
	header := &snapshot.Header{Boundary: *s.boundary, Saved: time.Now().UTC()}
	state, err := pl.detector.Snapshot(header.Boundary.Time)
	if err != nil {
		pl.endSave(ctx, saveOutcome{err: err})
		return
	}
	s.open = state
	go func() {
		object, err := pl.save(ctx, header, state)
		s.finished <- saveOutcome{header, object, err}
	}()
}

// save runs on a goroutine of its own. It reads the detector through pl.calls, so the
// pipeline's goroutine must keep serving those until it returns.
func (pl *pipeline) save(ctx context.Context, header *snapshot.Header, state *detector.Snapshot) (snapshot.Object, error) {
	store, graph := pl.snapshots.store, snapshotGraph(pl.config, pl.graph)
	if pl.saver.storeUnread {
		if err := checkNoneReadable(ctx, store, graph); err != nil {
			return snapshot.Object{}, err
		}
	}
	exclusively := func(f func()) {
		called := make(chan struct{})
		pl.calls <- func() { f(); close(called) }
		<-called
	}
	return store.Save(ctx, graph, header,
		func(w io.Writer) error { return state.Write(w, exclusively) },
		func(ctx context.Context) error { return pl.confirm(ctx, &header.Boundary) })
}

// checkNoneReadable returns nil only if the store has no snapshot of the graph, and
// errStoreIsBack if its newest can be read.
func checkNoneReadable(ctx context.Context, store *snapshot.Store, graph snapshot.Graph) error {
	objects, err := store.List(ctx, graph)
	if len(objects) == 0 {
		return err
	}
	if err = store.Load(ctx, &objects[0], func(*snapshot.Header, io.Reader) error { return nil }); isStoreFailure(err) {
		return err
	}
	return errStoreIsBack
}

// A confirmation asks the supervisor whether a snapshot may become visible.
type confirmation struct {
	pipeline *pipeline
	boundary *kafka.Boundary
	answer   chan error
}

// confirm returns nil once the group has confirmed the snapshot. An instance that has lost
// its shard without knowing it therefore never stores one.
func (pl *pipeline) confirm(ctx context.Context, b *kafka.Boundary) error {
	for began := time.Now(); ; time.Sleep(confirmInterval) {
		request := confirmation{pl, b, make(chan error, 1)}
		select {
		case pl.confirmations <- request:
		case <-ctx.Done():
			return ctx.Err()
		}
		waited := time.Since(began)
		switch err := <-request.answer; {
		case err == nil:
			return nil
		case waited > confirmTimeout, waited > lastConfirmTimeout && pl.stopBy.Load() != nil:
			return errNotConfirmed
		}
	}
}

func (sv *supervisor) confirm(ctx context.Context, c confirmation) {
	if sv.pipelines[c.pipeline.graph] != c.pipeline || !c.pipeline.ownsGraph() {
		c.answer <- kafka.ErrPending
		return
	}
	_ = sv.commit(ctx) // without it, Confirm may only have to be tried again
	c.answer <- sv.group.Confirm(ctx, sv.assignment, c.boundary)
}

// endSave frees the snapshot, reports how its saving went, and sets the time of the next.
func (pl *pipeline) endSave(ctx context.Context, o saveOutcome) {
	s, interval := &pl.saver, pl.config.Snapshots.Interval
	if s.open != nil {
		s.open.Close()
		s.open = nil
	}
	switch {
	case o.err == nil:
		s.due, s.savedUpTo, s.storeUnread = time.Now().Add(interval), o.header.Boundary.Time, false
		pl.snapshots.noteSaved(pl.graph, o.header.Saved, o.object.Bytes)
		pl.log.Info("snapshot saved", "snapshot", o.object.Name, "bytes", o.object.Bytes, "up_to", units.FormatTime(s.savedUpTo),
			"took", time.Since(o.header.Saved).Round(time.Millisecond))
	case errors.Is(o.err, detector.ErrReloaded), errors.Is(ctx.Err(), context.Canceled):
	case errors.Is(o.err, errStoreIsBack):
		pl.log.Info("the snapshots can be read now, so the graph starts again from them", "graph", pl.graph)
		s.savedUpTo = recovery.Unknown // it must save nothing more
		pl.stop()
	default:
		s.due = time.Now().Add(min(interval, saveRetry))
		pl.snapshots.noteFailure(opSave, o.err)
		if _, ok := pl.throttles.of(noticeSnapshotFailed).pass(time.Now(), 1); ok {
			pl.announceForGraph(noticeSnapshotFailed, fmt.Sprintf("a snapshot could not be saved: %v. Alerts go on, "+
				"but a restart needs the topic to reach back to the last snapshot", o.err))
		}
	}
}

// awaitSave waits for the save that is under way, if any, and serves its calls meanwhile.
func (pl *pipeline) awaitSave(ctx context.Context) {
	for pl.saver.open != nil {
		select {
		case call := <-pl.calls:
			call()
		case outcome := <-pl.saver.finished:
			pl.endSave(ctx, outcome)
		}
	}
}

// saveLast saves the state at which a pipeline ends.
func (pl *pipeline) saveLast(ctx context.Context) {
	pl.awaitSave(ctx)
	if ctx.Err() != nil {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, lastSaveTimeout)
	defer cancel()
	pl.beginSave(ctx)
	pl.awaitSave(ctx)
	pl.flush()
}
