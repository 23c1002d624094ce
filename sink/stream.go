package sink

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	requestTimeout = 5 * time.Second
	// followInterval is how often the stream's settings and the messages of other
	// writers are read.
	followInterval = 500 * time.Millisecond
	// maxQueued bounds what waits to be published. At the bound, senders block.
	maxQueued = 16
	// A round of publishes is bounded by what a server takes in one atomic batch.
	maxRoundMessages = 1000
	maxRoundBytes    = 4 << 20
)

// StreamOptions are the settings of a [Stream].
type StreamOptions struct {
	// Name is the stream's, and Prefix the start of each subject.
	Name, Prefix string
	// MaxAge, MaxBytes and Replicas apply only to a stream that has to be created. If
	// MaxBytes is 0 there is no limit, or 1 GiB in an account that requires one.
	MaxAge   time.Duration
	MaxBytes int64
	Replicas int
	// Group names the writers that divide the work.
	Group string
	// Current reports whether this writer has reason to think that it still owns its
	// shards. It only keeps a stale writer from interrupting its successor.
	Current func() bool
	// OnStored is called for each message that the server confirms.
	OnStored func(*Message)
	Logger   *slog.Logger
}

// A Stream publishes to JetStream, and waits out any failure. Its methods are safe
// for concurrent use.
type Stream struct {
	options     StreamOptions
	server      Server
	conn        *nats.Conn
	js          jetstream.JetStream
	submissions chan submission
	stop        func()
	claimPrefix string

	settings          atomic.Pointer[settings]
	fault             atomic.Pointer[error]
	leftOut, failures atomic.Int64

	// The rest belongs to the goroutine that publishes.
	outboxes map[string]*Outbox // by source
	// read is the sequence number up to which every message has been seen.
	read uint64
	// expected is a sequence number that the stream once reached. If it ends before, it has lost messages.
	expected uint64
	// stale is set when the stream must be looked at again before a publish.
	stale  bool
	cursor *cursor // may be nil
	buffer []byte
	// state and bookmark are from the last look at the stream.
	state    jetstream.StreamState
	bookmark bookmark
	loss     *loss // may be nil
}

// A submission is what an outbox hands over: messages, or else a mark.
type submission struct {
	outbox   *Outbox
	messages []Message
	position *Position
	done     func(after uint64)
}

// Open tries once to connect, and creates the stream if it is missing. Its errors
// include [ErrDenied] and [ErrSettings].
func Open(ctx context.Context, server Server, o StreamOptions) (*Stream, error) {
	// A publish that cannot leave must fail, not wait in a buffer.
	conn, err := server.Connect(nats.ReconnectBufSize(-1))
	if err != nil {
		return nil, err
	}
	s := &Stream{options: o, server: server, conn: conn, submissions: make(chan submission, maxQueued), outboxes: make(map[string]*Outbox)}
	s.claimPrefix = claimPrefix(o)
	s.js, err = server.JetStream(conn, jetstream.WithPublishAsyncTimeout(requestTimeout), jetstream.WithDefaultTimeout(requestTimeout))
	if err == nil {
		s.read, err = s.refresh(ctx)
	}
	if err != nil {
		defer conn.Close()
		return nil, s.describe(err)
	}
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	var running sync.WaitGroup
	running.Go(func() { s.run(ctx) })
	s.stop = func() { cancel(); conn.Close(); running.Wait() }
	return s, nil
}

// Close drops what has not been published, and disconnects.
func (s *Stream) Close() { s.stop() }

// Err returns the failure that the stream is waiting out, or nil.
func (s *Stream) Err() error {
	if err := s.fault.Load(); err != nil {
		return *err
	}
	return nil
}

// LeftOut counts the messages that were not published because the stream held them.
func (s *Stream) LeftOut() int64 { return s.leftOut.Load() }

// Failures counts the attempts to publish that failed, and were repeated.
func (s *Stream) Failures() int64 { return s.failures.Load() }

func (s *Stream) run(ctx context.Context) {
	ticker := time.NewTicker(followInterval)
	defer ticker.Stop()
	for {
		select {
		case first := <-s.submissions:
			s.deliver(ctx, s.gather(first))
		case <-ticker.C:
			s.setFault(s.follow(ctx))
			s.publish(ctx, nil) // the notice of a loss, if follow found one
		case <-ctx.Done():
			return
		}
	}
}

// gather adds the submissions that are waiting, so that they share a round trip.
func (s *Stream) gather(first submission) []submission {
	submissions := []submission{first}
	for range len(s.submissions) {
		submissions = append(submissions, <-s.submissions)
	}
	return submissions
}

// deliver publishes the submissions' messages, and then answers their marks.
func (s *Stream) deliver(ctx context.Context, submissions []submission) {
	var pending []*outgoing
	for _, p := range submissions {
		s.register(p.outbox)
		for i := range p.messages {
			pending = append(pending, newOutgoing(p.outbox, &p.messages[i]))
		}
	}
	if !s.publish(ctx, pending) {
		return
	}
	for _, p := range submissions {
		// An ended outbox gets no answer, since some of its messages may have been dropped.
		if p.position != nil && !p.outbox.ended() {
			p.done(min(s.read, p.outbox.advance(*p.position)))
		}
	}
}

// publish retries until each message is stored or no longer ours. It returns false if ctx ends first.
func (s *Stream) publish(ctx context.Context, pending []*outgoing) bool {
	const firstWait = 10 * time.Millisecond
	for wait := firstWait; ctx.Err() == nil; {
		pending = s.wanted(pending)
		next := append(s.lossNotice(), pending[:min(len(pending), maxRoundMessages)]...)
		if len(next) == 0 {
			return true
		}
		err := s.round(ctx, next)
		if err == nil {
			s.setFault(nil)
			wait = firstWait
			continue
		}
		s.afterFailure(err)
		if !isConflict(err) {
			s.failures.Add(1)
			s.setFault(err)
		} else if !s.settings.Load().fenceByClaim {
			continue // another writer was first, which is routine here
		}
		select {
		case <-time.After(wait):
			wait = min(2*wait, time.Second)
		case <-ctx.Done():
		}
	}
	return false
}

// wanted leaves out the messages that are stored already, or whose shard we no longer own.
func (s *Stream) wanted(messages []*outgoing) []*outgoing {
	kept := make([]*outgoing, 0, len(messages))
	for _, m := range messages {
		switch {
		case m.stored, m.outbox.ended(), !m.outbox.owns(m.Share), m.isLossNotice() && s.loss == nil:
		case m.isAmong(m.outbox.ledger.Holds):
			m.stored = true
			s.leftOut.Add(1)
		default:
			kept = append(kept, m)
		}
	}
	return kept
}

// follow reads the stream's settings, and the messages that it has gained.
func (s *Stream) follow(ctx context.Context) error {
	maps.DeleteFunc(s.outboxes, func(_ string, o *Outbox) bool { return o.ended() })
	last, err := s.refresh(ctx)
	if err == nil {
		err = s.readUpTo(ctx, last)
	}
	s.stale = err != nil
	return err
}

func (s *Stream) setFault(err error) {
	if err == nil {
		s.fault.Store(nil)
	} else {
		s.fault.Store(new(s.describe(err)))
	}
}

// describe names the cause of a failure.
func (s *Stream) describe(err error) error {
	refusal, refused := errors.AsType[*jetstream.APIError](err)
	switch last := s.conn.LastError(); {
	case errors.Is(err, ErrSettings), errors.Is(err, errNotCurrent):
		return err
	case !s.conn.IsConnected() && last != nil && errors.Is(s.server.explain(last), ErrDenied):
		return s.server.explain(last)
	case !s.conn.IsConnected():
		return fmt.Errorf("NATS at %s is unreachable: the connection was lost", s.server)
	case errors.Is(err, nats.ErrNoResponders) && !s.server.isLocal():
		return fmt.Errorf("NATS at %s: no JetStream answers on %s>; check the domain or the API prefix, and the link to it", s.server, s.server.apiPrefix())
	case errors.Is(err, jetstream.ErrJetStreamNotEnabled), errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount), errors.Is(err, nats.ErrNoResponders):
		return fmt.Errorf("NATS at %s: JetStream is not enabled, or not ready; a server needs -js", s.server)
	case refused && refusal.ErrorCode == codeStoreFailed:
		return fmt.Errorf("NATS at %s: stream %s is full or cannot store: %s", s.server, s.options.Name, refusal.Description)
	case refused:
		return fmt.Errorf("NATS at %s: stream %s: %s", s.server, s.options.Name, refusal.Description)
	case errors.Is(last, nats.ErrPermissionViolation):
		return fmt.Errorf("NATS at %s: %w: %w", s.server, ErrDenied, last)
	default:
		return fmt.Errorf("NATS at %s: stream %s does not answer: %w", s.server, s.options.Name, err)
	}
}
