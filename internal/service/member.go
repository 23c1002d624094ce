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

// A member is the instance's part in its group. One goroutine runs it: it keeps the
// lanes in line with the assignment, and commits their checkpoints.
type member struct {
	*Service
	client *kafka.Client
	group  *kafka.Group
	stream *sink.Stream

	assignment kafka.Assignment
	lanes      map[int]*lane // by graph
	laneEnded  chan struct{}
	// view is a copy of the above, for other goroutines.
	view     atomic.Pointer[view]
	stopping atomic.Bool
}

type view struct {
	assignment kafka.Assignment
	lanes      map[int]*lane
	graphs     []int // those that should have a lane
}

func newMember(s *Service) *member {
	m := &member{Service: s, lanes: make(map[int]*lane), laneEnded: make(chan struct{}, 1)}
	m.show()
	return m
}

func (m *member) connectKafka(ctx context.Context) (err error) {
	if m.client, err = kafka.Connect(ctx, m.cluster, m.topics(), m.log); err != nil {
		return err
	}
	k := &m.config.Kafka
	m.group = m.client.Group(kafka.GroupOptions{
		Name: k.Group, Shares: m.config.Shards, ByPartition: m.byPartition(), SessionTimeout: k.SessionTimeout, Start: kafka.Start(k.From),
	})
	m.group.SetVersion(m.rules.current().digest)
	return nil
}

func (m *member) connectNATS(ctx context.Context) (err error) {
	n := &m.config.NATS
	m.stream, err = sink.Open(ctx, m.server, sink.StreamOptions{
		Name: n.Stream, Prefix: n.Prefix, MaxAge: n.MaxAge, Replicas: n.Replicas, Group: m.config.Kafka.Group, Logger: m.log,
		Current: func() bool { return m.group.Current() }, OnStored: newStoredCounter(m.metrics).count,
	})
	return err
}

func (m *member) close() {
	if m.stream != nil {
		m.stream.Close()
	}
	if m.client != nil {
		m.client.Close()
	}
}

func (m *member) run(ctx context.Context) error {
	// The membership and the lanes outlive ctx, to finish their work.
	background, cancel := context.WithCancel(context.WithoutCancel(ctx))
	var workers sync.WaitGroup
	defer workers.Wait()
	defer cancel()
	refused := make(chan error, 1)
	workers.Go(func() { refused <- m.group.Run(background) })
	workers.Go(func() { m.watchHealth(ctx, background) })

	checkpoints, watch := time.NewTicker(kafka.CheckpointInterval), time.NewTicker(watchInterval)
	defer checkpoints.Stop()
	defer watch.Stop()
	for {
		if err := m.reconcile(ctx, background); err != nil {
			return err
		}
		select {
		case a := <-m.group.Assignments():
			m.assign(a)
		case <-m.laneEnded:
		case <-checkpoints.C:
			_ = m.commit(ctx)
		case <-watch.C:
			if m.rules.changed() {
				m.reload()
			}
		case <-m.rules.requests:
			m.reload()
		case err := <-refused:
			return err
		case <-ctx.Done():
			m.drain(background)
			return nil
		}
	}
}

// assign takes a new assignment. A lane goes on only if it gains nothing, or is a
// standby: any other is already past the checkpoint of the shares that it gains.
func (m *member) assign(a kafka.Assignment) {
	old := m.assignment
	m.assignment = a
	for graph, l := range m.lanes {
		had, has := l.shares(), m.sharesOf(graph)
		switch gains := slices.ContainsFunc(has, func(s int) bool { return !slices.Contains(had, s) }); {
		case len(had) == 0:
		case a.Session != old.Session, len(has) == 0, gains:
			l.abort()
			delete(m.lanes, graph)
		default:
			l.own(has)
		}
	}
	switch {
	case a.Members == 0:
		m.log.Warn("dropped from the group; joining it again", "group", m.config.Kafka.Group)
	case old.Members > 0 && slices.Equal(a.Shares, old.Shares):
	case len(a.Shares) == 0:
		m.log.Info("standing by", "members", a.Members)
	case m.byPartition():
		m.log.Info("matching", "partitions", a.Shares, "members", a.Members)
	default:
		m.log.Info("matching", "shares", a.Shares, "shards", m.config.Shards, "members", a.Members)
	}
}

// graphs returns those whose window the instance should hold.
func (m *member) graphs() []int {
	if m.byPartition() {
		return m.assignment.Shares
	}
	return []int{0}
}

func (m *member) sharesOf(graph int) []int {
	switch {
	case !m.byPartition():
		return m.assignment.Shares
	case slices.Contains(m.assignment.Shares, graph):
		return []int{graph}
	default:
		return nil
	}
}

// reconcile starts the lanes that are missing, and brings a standby up to the group's
// checkpoint. What fails for now is tried again on the next turn.
func (m *member) reconcile(ctx, background context.Context) error {
	defer m.show()
	if err := m.reap(ctx); err != nil {
		return err
	}
	for _, graph := range m.graphs() {
		l, shares := m.lanes[graph], m.sharesOf(graph)
		if l != nil && len(l.shares()) > 0 {
			continue
		}
		checkpoint, err := m.group.Load(ctx, m.assignment, graph)
		switch {
		case errors.Is(err, kafka.ErrCheckpoint):
			return err
		case errors.Is(err, kafka.ErrPending):
			continue
		case err != nil:
			return nil //nolint:nilerr // The client reports it.
		case l == nil:
			m.lanes[graph] = m.startLane(background, graph, checkpoint, shares)
		default:
			l.own(shares)
			l.reader.Resume(checkpoint, len(shares) == 0)
		}
		m.metrics.Checkpoint.SetToCurrentTime()
	}
	return nil
}

// reap removes the lanes that have ended, once their successors can start from where
// they stopped.
func (m *member) reap(ctx context.Context) error {
	for graph, l := range m.lanes {
		if !l.ended() {
			continue
		}
		if l.err != nil && !errors.Is(l.err, kafka.ErrChanged) {
			return l.err
		}
		// From an older checkpoint, a new rule would alert on edges before the reload.
		if errors.Is(m.commit(ctx), kafka.ErrPending) && l.err == nil && time.Since(l.endedAt) < commitTimeout {
			continue
		}
		l.abort()
		delete(m.lanes, graph)
	}
	return nil
}

// commit stores what the lanes have confirmed. A failure needs no handling: the client
// reports it, and an older checkpoint is as safe.
func (m *member) commit(ctx context.Context) error {
	var checkpoints []*kafka.Checkpoint
	for _, l := range m.lanes {
		if c := l.confirmed.Load(); c != nil {
			checkpoints = append(checkpoints, c)
		}
	}
	if len(checkpoints) == 0 {
		return nil
	}
	err := m.group.Commit(ctx, m.assignment, checkpoints...)
	if err == nil {
		m.metrics.Checkpoint.SetToCurrentTime()
	}
	return err
}

// reload puts new rules in force from the next edge on. A lane whose window lacks
// something finishes under the old ones, and its successor replays the window.
func (m *member) reload() {
	next := m.rules.reload(func(set *ruleSet) error { return errors.Join(m.checkDecoders(set), m.stream.Admit(set.rules)) })
	if next == nil {
		return
	}
	keep := m.rules.current().serves(next)
	if !keep {
		m.log.Info("the new rules need a longer window or more attributes, so the window is read again from Kafka")
	}
	for _, l := range m.lanes {
		if keep {
			l.wantedRules.Store(next)
		} else {
			l.reader.Stop()
		}
	}
	m.group.SetVersion(next.digest)
	m.rules.adopt(next)
}

func (m *member) drain(ctx context.Context) {
	m.log.Info("stopping")
	for _, l := range m.lanes {
		l.reader.Stop()
	}
	waiting, cancel := context.WithTimeout(ctx, drainTimeout)
	defer cancel()
	for _, l := range m.lanes {
		select {
		case <-l.done:
		case <-waiting.Done():
		}
	}
	if waiting.Err() != nil {
		m.log.Warn("stopping with work unfinished; it is taken up again from the last checkpoint")
	}
	select {
	case a := <-m.group.Assignments():
		m.assign(a)
	default:
	}
	committing, cancel := context.WithTimeout(ctx, commitTimeout)
	defer cancel()
	_ = m.commit(committing)
}

func (m *member) show() {
	m.view.Store(&view{assignment: m.assignment, lanes: maps.Clone(m.lanes), graphs: m.graphs()})
}

// watchHealth runs until either context ends.
func (m *member) watchHealth(ctx, background context.Context) {
	ticker := time.NewTicker(healthInterval)
	defer ticker.Stop()
	for ctx.Err() == nil && background.Err() == nil {
		m.health.set(needKafka, m.client.Err())
		m.health.set(needNATS, m.stream.Err())
		if m.registry != nil {
			m.health.set(needRegistry, m.registry.Err())
		}
		<-ticker.C
	}
	m.stopping.Store(true)
}
