package console

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/weir/weir/internal/alertstream"
)

const (
	// A request waits until the stream has been read to its end, but only until that
	// read has run for maxPassWait. It is then answered from what has been read so far.
	maxPassWait = 2 * time.Second
	// maxRetryWait is that limit after a read has failed, since the next will probably fail too.
	maxRetryWait = 100 * time.Millisecond
	// Up to maxDirectReads new messages are read by one request each, which is cheaper
	// than making a consumer.
	maxDirectReads = 64
	// maxBufferedBytes bounds what a consumer reads ahead.
	maxBufferedBytes = 8 << 20
	readTimeout      = 15 * time.Second
)

// A message is one that a streamReader has read.
type message struct {
	seq  uint64
	time time.Time
	data []byte
}

// A streamState is what a streamReader builds from a stream. It does its own locking.
type streamState interface {
	apply(m message)
	// expire says that the stream no longer holds what is below a sequence.
	expire(firstSeq uint64)
	reset()
}

// A streamReader keeps a state up to date with one subject of a stream. It reads only
// when asked, in a pass from where it stands to the stream's end, so a console that
// nobody looks at costs nothing.
type streamReader struct {
	// open may return nil for a stream that has not been created yet. That is read as empty.
	open    func(context.Context) (jetstream.Stream, error)
	subject string
	state   streamState
	// lifetime is the server's context. A pass goes on after the request that started it.
	lifetime context.Context

	// Only the running pass uses these.
	created  time.Time
	lastRead message

	mu       sync.Mutex
	running  *pass
	progress progress
}

// A pass is one read of the stream, from the last message applied to its end.
type pass struct {
	started time.Time
	done    chan struct{}
}

// progress says how far a streamReader has read.
type progress struct {
	// All from first up to position has been applied. last is the stream's end.
	first, position, last uint64
	// err is why the latest pass failed.
	err error
	// current is set if all that was stored before the request has been applied.
	current bool
}

// percent returns how much of the stream has been read.
func (p progress) percent() int {
	if p.position < p.first || p.last == 0 {
		return 0
	}
	return int(100 * (min(p.position, p.last) - p.first + 1) / (p.last - p.first + 1))
}

// catchUp applies what the stream holds now, unless that takes too long.
func (r *streamReader) catchUp(ctx context.Context) progress {
	for asked := time.Now(); ; {
		p, maxWait := r.startPass()
		select {
		case <-p.done:
			if now := r.status(); now.err != nil || !p.started.Before(asked) {
				now.current = now.err == nil
				return now
			}
		case <-time.After(maxWait - time.Since(p.started)):
			return r.status()
		case <-ctx.Done():
			return r.status()
		}
	}
}

func (r *streamReader) status() progress {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.progress
}

func (r *streamReader) update(change func(*progress)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change(&r.progress)
}

// startPass returns the running pass, or a new one, and how long it may be waited for.
func (r *streamReader) startPass() (*pass, time.Duration) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.running == nil {
		p := &pass{time.Now(), make(chan struct{})}
		r.running = p
		go func() {
			defer close(p.done)
			err := r.readToEnd(r.lifetime)
			r.update(func(now *progress) { now.err, r.running = err, nil })
		}()
	}
	if r.progress.err != nil {
		return r.running, maxRetryWait
	}
	return r.running, maxPassWait
}

// wait returns once no pass is running. The caller has cancelled lifetime.
func (r *streamReader) wait() {
	r.mu.Lock()
	p := r.running
	r.mu.Unlock()
	if p != nil {
		<-p.done
	}
}

func (r *streamReader) readToEnd(ctx context.Context) error {
	s, err := r.open(ctx)
	if err != nil {
		return err
	}
	if s == nil {
		r.startOver(time.Time{})
		return nil
	}
	info := s.CachedInfo()
	if same, err := r.isSameStream(ctx, s); err != nil {
		return fmt.Errorf("reading the stream %s: %w", info.Config.Name, err)
	} else if !same {
		r.startOver(info.Created)
	}
	first, last := info.State.FirstSeq, info.State.LastSeq
	r.state.expire(first)
	r.update(func(p *progress) { p.first, p.last, p.err = first, last, nil })
	if from := max(first, r.status().position+1); from+maxDirectReads > last {
		err = r.readDirectly(ctx, s, from, last)
	} else {
		err = r.readByConsumer(ctx, s, from)
	}
	if err != nil {
		return fmt.Errorf("reading the stream %s: %w", info.Config.Name, err)
	}
	r.update(func(p *progress) { p.position = max(p.position, last) })
	return nil
}

// isSameStream reports whether what has been read is still the start of the stream.
// It is not if the stream was made anew, or restored from a backup.
func (r *streamReader) isSameStream(ctx context.Context, s jetstream.Stream) (bool, error) {
	info, position := s.CachedInfo(), r.status().position
	if !info.Created.Equal(r.created) || info.State.LastSeq < position {
		return false, nil
	}
	if r.lastRead.seq < max(1, info.State.FirstSeq) {
		return true, nil
	}
	m, err := s.GetMsg(ctx, r.lastRead.seq)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return true, nil
	}
	return err == nil && m.Time.Equal(r.lastRead.time), err
}

func (r *streamReader) startOver(created time.Time) {
	r.state.reset()
	r.created, r.lastRead = created, message{}
	r.update(func(p *progress) { *p = progress{} })
}

func (r *streamReader) apply(m message) {
	r.state.apply(m)
	r.lastRead = message{seq: m.seq, time: m.time}
	r.update(func(p *progress) { p.position = m.seq })
}

func (r *streamReader) readDirectly(ctx context.Context, s jetstream.Stream, from, last uint64) error {
	for m, err := range alertstream.Stored(ctx, s, r.subject, from, last) {
		if err != nil {
			return err
		}
		r.apply(message{m.Sequence, m.Time, m.Data})
	}
	return nil
}

func (r *streamReader) readByConsumer(ctx context.Context, s jetstream.Stream, from uint64) error {
	consumer, err := s.OrderedConsumer(ctx, jetstream.OrderedConsumerConfig{
		FilterSubjects: []string{r.subject}, DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: from,
		InactiveThreshold: readTimeout, MaxResetAttempts: 1,
	})
	if err != nil {
		return err
	}
	if info := consumer.CachedInfo(); info != nil && info.NumPending == 0 {
		return nil
	}
	messages, err := consumer.Messages(jetstream.PullMaxBytes(maxBufferedBytes))
	if err != nil {
		return err
	}
	defer messages.Stop()
	defer context.AfterFunc(ctx, messages.Stop)()
	for last := s.CachedInfo().State.LastSeq; ; {
		m, err := messages.Next(jetstream.NextMaxWait(readTimeout))
		if err != nil {
			return cmp.Or(ctx.Err(), err)
		}
		place, err := m.Metadata()
		if err != nil {
			return err
		}
		r.apply(message{place.Sequence.Stream, place.Timestamp, m.Data()})
		if place.NumPending == 0 || place.Sequence.Stream >= last {
			return nil
		}
	}
}
