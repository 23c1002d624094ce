package service

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/weir/weir/ingest/kafka"
	"github.com/weir/weir/sink"
)

const (
	// On the way out, what has been read gets drainTimeout to be published, and its
	// checkpoint commitTimeout to be stored. What misses them is read again.
	drainTimeout  = 5 * time.Second
	commitTimeout = 2 * time.Second
	// watchInterval is how often the rule files are compared.
	watchInterval  = time.Second
	healthInterval = 100 * time.Millisecond
)

// A supervisor starts and stops pipelines to follow the shards that the consumer group
// assigns, and commits their checkpoints. One goroutine runs it.
type supervisor struct {
	*Service
	client *kafka.Client
	group  *kafka.Group
	stream *sink.Stream

	assignment kafka.Assignment
	mismatch   rulesMismatch
	// These are by graph. A pipeline is preparing until its snapshot has been loaded.
	pipelines, preparing map[int]*pipeline
	storeAwaySince       map[int]time.Time
	// wake says that a pipeline is prepared or has ended.
	wake          chan struct{}
	confirmations chan confirmation
	draining      bool
	// view is a copy of the above, for other goroutines.
	view     atomic.Pointer[view]
	stopping atomic.Bool
}

type view struct {
	assignment kafka.Assignment
	pipelines  map[int]*pipeline
	graphs     []int // those that should have a pipeline
	loading    bool
}

func newSupervisor(s *Service) *supervisor {
	sv := &supervisor{
		Service: s, pipelines: make(map[int]*pipeline), preparing: make(map[int]*pipeline), storeAwaySince: make(map[int]time.Time),
		wake: make(chan struct{}, 1), confirmations: make(chan confirmation),
	}
	sv.publishView()
	return sv
}

func (sv *supervisor) wakeUp() {
	select {
	case sv.wake <- struct{}{}:
	default:
	}
}

func (sv *supervisor) connectKafka(ctx context.Context) (err error) {
	if sv.client, err = kafka.Connect(ctx, sv.cluster, sv.topics(), sv.log); err != nil {
		return err
	}
	k := &sv.config.Kafka
	sv.group = sv.client.Group(kafka.GroupOptions{
		Name: k.Group, Shares: sv.config.Shards, ByPartition: sv.byPartition(), SessionTimeout: k.SessionTimeout, Start: kafka.Start(k.From),
	})
	sv.group.SetVersion(sv.rules.current().digest)
	return nil
}

func (sv *supervisor) connectNATS(ctx context.Context) (err error) {
	n := &sv.config.NATS
	sv.stream, err = sink.Open(ctx, sv.server, sink.StreamOptions{
		Name: n.Stream, Prefix: n.Prefix, MaxAge: n.MaxAge, MaxBytes: int64(n.MaxBytes), Replicas: n.Replicas, Group: sv.config.Kafka.Group, Logger: sv.log,
		Current: func() bool { return sv.group.Current() }, OnStored: newStoredCounter(sv.metrics).count,
	})
	return err
}

func (sv *supervisor) close() {
	if sv.stream != nil {
		sv.stream.Close()
	}
	if sv.client != nil {
		sv.client.Close()
	}
}

func (sv *supervisor) run(ctx context.Context) error {
	// The membership and the pipelines outlive ctx, to finish their work.
	background, cancel := context.WithCancel(context.WithoutCancel(ctx))
	var workers sync.WaitGroup
	defer workers.Wait()
	defer cancel()
	refused := make(chan error, 1)
	workers.Go(func() { refused <- sv.group.Run(background) })
	workers.Go(func() { sv.watchHealth(ctx, background) })

	checkpoints, watch := time.NewTicker(kafka.CheckpointInterval), time.NewTicker(watchInterval)
	defer checkpoints.Stop()
	defer watch.Stop()
	for {
		if err := sv.reconcile(ctx, background); err != nil {
			return err
		}
		select {
		case a := <-sv.group.Assignments():
			sv.assign(a)
		case <-sv.wake:
		case c := <-sv.confirmations:
			sv.confirm(ctx, c)
		case <-checkpoints.C:
			_ = sv.commit(ctx)
		case <-watch.C:
			sv.mismatch.check(sv.log, sv.assignment, time.Now())
			if sv.rules.changed() {
				sv.reload()
			}
		case <-sv.rules.requests:
			sv.reload()
		case err := <-refused:
			return err
		case <-ctx.Done():
			sv.drain(background)
			return nil
		}
	}
}

// assign takes a new assignment. A pipeline that is matching and gains shards must start
// again, since it has already read past their checkpoint. One that only loses some goes on,
// and so does a standby, which never reads past the checkpoint.
func (sv *supervisor) assign(a kafka.Assignment) {
	old := sv.assignment
	sv.assignment = a
	for graph, pl := range sv.pipelines {
		had, has := pl.shards(), sv.shardsOf(graph)
		switch gains := slices.ContainsFunc(has, func(s int) bool { return !slices.Contains(had, s) }); {
		case len(had) == 0:
		case a.Session == old.Session && gains && sv.draining && slices.Contains(has, had[0]):
			pl.outdated = true // it may still save its last snapshot, but commits no more
		case a.Session != old.Session, len(has) == 0, gains:
			pl.abort()
			delete(sv.pipelines, graph)
		default:
			pl.own(has)
		}
	}
	sv.abandonPreparing(func(graph int) bool { return !slices.Contains(sv.graphs(), graph) })
	switch {
	case a.Members == 0:
		sv.log.Warn("dropped from the group; joining it again", "group", sv.config.Kafka.Group)
	case old.Members > 0 && slices.Equal(a.Shares, old.Shares):
	case len(a.Shares) == 0:
		sv.log.Info("standing by", "members", a.Members)
	case sv.byPartition():
		sv.log.Info("matching", "partitions", a.Shares, "members", a.Members)
	default:
		sv.log.Info("matching", "shards", a.Shares, "of", sv.config.Shards, "members", a.Members)
	}
}

func (sv *supervisor) abandonPreparing(unwanted func(graph int) bool) {
	for graph, pl := range sv.preparing {
		if unwanted(graph) {
			pl.abort()
			delete(sv.preparing, graph)
		}
	}
}

// graphs returns those whose window the instance should hold.
func (sv *supervisor) graphs() []int {
	if sv.byPartition() {
		return sv.assignment.Shares
	}
	return []int{0}
}

func (sv *supervisor) shardsOf(graph int) []int {
	switch {
	case !sv.byPartition():
		return sv.assignment.Shares
	case slices.Contains(sv.assignment.Shares, graph):
		return []int{graph}
	default:
		return nil
	}
}

// reconcile starts the pipelines that are missing, and brings a standby up to the group's
// checkpoint. What fails for now is tried again on the next turn.
func (sv *supervisor) reconcile(ctx, background context.Context) error {
	defer sv.publishView()
	if err := sv.reap(ctx); err != nil {
		return err
	}
	for _, graph := range sv.graphs() {
		pl, shards := sv.pipelines[graph], sv.shardsOf(graph)
		if next := sv.preparing[graph]; pl != nil && len(pl.shards()) > 0 || next != nil && !isClosed(next.prepared) {
			continue
		}
		checkpoint, err := sv.group.Load(ctx, sv.assignment, graph)
		switch {
		case errors.Is(err, kafka.ErrCheckpoint):
			return err
		case errors.Is(err, kafka.ErrPending):
			continue
		case err != nil:
			return nil //nolint:nilerr // The client reports it.
		case pl == nil:
			sv.prepareOrStart(background, graph, checkpoint, shards)
		default:
			pl.own(shards)
			pl.reader.Resume(checkpoint, len(shards) == 0)
		}
		sv.metrics.Checkpoint.SetToCurrentTime()
	}
	return nil
}

// prepareOrStart takes a graph without a running pipeline one step further.
func (sv *supervisor) prepareOrStart(ctx context.Context, graph int, from *kafka.Checkpoint, shards []int) {
	pl := sv.preparing[graph]
	if pl != nil && sv.mustRestoreAgain(pl, from) {
		pl.abort()
		pl = nil
	}
	if pl == nil {
		pl = sv.newPipeline(ctx, graph, from)
		if sv.preparing[graph] = pl; pl.running.snapshots {
			return
		}
	}
	delete(sv.preparing, graph)
	delete(sv.storeAwaySince, graph)
	sv.start(pl, from, shards)
	sv.pipelines[graph] = pl
}

// reap removes the pipelines that have ended. It first commits their last checkpoints, so
// that their successors start where they stopped.
func (sv *supervisor) reap(ctx context.Context) error {
	for graph, pl := range sv.pipelines {
		if !pl.ended() {
			continue
		}
		if pl.err != nil && !errors.Is(pl.err, kafka.ErrChanged) {
			return pl.err
		}
		// From an older checkpoint, a new rule would alert on edges before the reload.
		if errors.Is(sv.commit(ctx), kafka.ErrPending) && pl.err == nil && time.Since(pl.endedAt) < commitTimeout {
			continue
		}
		pl.abort()
		delete(sv.pipelines, graph)
	}
	return nil
}

// commit stores what the pipelines have confirmed. A failure needs no handling: the client
// reports it, and a restart from an older checkpoint loses nothing.
func (sv *supervisor) commit(ctx context.Context) error {
	var checkpoints []*kafka.Checkpoint
	for _, pl := range sv.pipelines {
		if c := pl.confirmed.Load(); c != nil && !pl.outdated {
			checkpoints = append(checkpoints, c)
		}
	}
	if len(checkpoints) == 0 {
		return nil
	}
	err := sv.group.Commit(ctx, sv.assignment, checkpoints...)
	if err == nil {
		sv.metrics.Checkpoint.SetToCurrentTime()
	}
	return err
}

// reload puts new rules in force from the next edge on. A pipeline whose window lacks
// something finishes under the old ones, and its successor replays the window.
func (sv *supervisor) reload() {
	next := sv.rules.reload(func(next *loadedRules) error {
		return errors.Join(CheckMappings(sv.config, next.rules), sv.stream.Admit(next.rules))
	})
	if next == nil {
		return
	}
	keep := sv.rules.current().serves(next)
	if !keep {
		sv.log.Info("the new rules need a longer window or more attributes, so the window is read again from Kafka")
	}
	for _, pl := range sv.pipelines {
		if keep {
			pl.wantedRules.Store(next)
		} else {
			pl.stop()
		}
	}
	sv.abandonPreparing(func(int) bool { return true })
	sv.group.SetVersion(next.digest)
	sv.rules.adopt(next)
}

// drain lets the pipelines finish and save their snapshots, and commits what they have done.
func (sv *supervisor) drain(ctx context.Context) {
	sv.log.Info("stopping")
	sv.draining = true
	sv.abandonPreparing(func(int) bool { return true })
	for _, pl := range sv.pipelines {
		pl.stop()
	}
	ticker := time.NewTicker(healthInterval)
	defer ticker.Stop()
	for began := time.Now(); sv.isWorthWaiting(time.Since(began)); {
		select {
		case <-sv.wake:
		case <-ticker.C:
		case a := <-sv.group.Assignments():
			sv.assign(a)
		case c := <-sv.confirmations:
			confirming, cancel := context.WithTimeout(ctx, commitTimeout)
			sv.confirm(confirming, c)
			cancel()
		}
	}
	select {
	case a := <-sv.group.Assignments():
		sv.assign(a)
	default:
	}
	committing, cancel := context.WithTimeout(ctx, commitTimeout)
	defer cancel()
	_ = sv.commit(committing)
}

// isWorthWaiting reports whether some pipeline has not ended, and still has time to.
func (sv *supervisor) isWorthWaiting(waited time.Duration) bool {
	unfinished := false
	for _, pl := range sv.pipelines {
		if !pl.ended() && (waited < drainTimeout || waited < drainTimeout+lastSaveTimeout && pl.saving.Load()) {
			return true
		}
		unfinished = unfinished || !pl.ended()
	}
	if unfinished {
		sv.log.Warn("stopping with work unfinished; it is taken up again from the last checkpoint")
	}
	return false
}

func (sv *supervisor) publishView() {
	sv.view.Store(&view{assignment: sv.assignment, pipelines: maps.Clone(sv.pipelines), graphs: sv.graphs(), loading: len(sv.preparing) > 0})
}

// watchHealth runs until either context ends.
func (sv *supervisor) watchHealth(ctx, background context.Context) {
	ticker := time.NewTicker(healthInterval)
	defer ticker.Stop()
	for ctx.Err() == nil && background.Err() == nil {
		sv.health.set(depKafka, sv.client.Err())
		sv.health.set(depNATS, sv.stream.Err())
		if sv.registry != nil {
			sv.health.set(depRegistry, sv.registry.Err())
		}
		<-ticker.C
	}
	sv.stopping.Store(true)
}
