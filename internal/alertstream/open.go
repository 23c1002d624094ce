// Package alertstream holds what the commands that read the stream of alerts have in
// common: finding the stream, reading what it has stored, and following cases.
package alertstream

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"log/slog"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/weir/weir/internal/subject"
	"github.com/weir/weir/internal/wait"
)

const (
	requestTimeout = 5 * time.Second
	retryInterval  = 250 * time.Millisecond
)

var (
	errNoJetStream = errors.New("JetStream is not enabled, or not ready; a server needs -js, and a leaf node may need nats.domain")
	errNoAnswer    = errors.New("NATS does not answer")
)

// A Location says where Weir publishes.
type Location struct {
	JetStream      jetstream.JetStream
	Stream, Prefix string
}

// Open tries once to find the stream.
func (l Location) Open(ctx context.Context) (jetstream.Stream, error) {
	if l.JetStream.Conn().IsReconnecting() { // a request would wait in a buffer
		return nil, fmt.Errorf("opening the stream %s: %w", l.Stream, errNoAnswer)
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	stream, err := l.JetStream.Stream(ctx, l.Stream)
	if err != nil {
		return nil, fmt.Errorf("opening the stream %s: %w", l.Stream, l.Explain(err))
	}
	if subjects := stream.CachedInfo().Config.Subjects; !subject.Overlaps(l.Prefix+".>", subjects) {
		return nil, fmt.Errorf("the stream %s holds %s, and nothing under the prefix %q", l.Stream, strings.Join(subjects, ", "), l.Prefix)
	}
	return stream, nil
}

// Await opens the stream, and retries while [IsTemporary] holds. It reports whether
// the stream was missing at first, in which case all that it holds is new.
func (l Location) Await(ctx context.Context, log *slog.Logger) (stream jetstream.Stream, wasMissing bool, err error) {
	for logged := ""; ; {
		if stream, err = l.Open(ctx); err == nil || !IsTemporary(err) {
			return stream, wasMissing, err
		}
		reason := "waiting: " + err.Error()
		if errors.Is(err, jetstream.ErrStreamNotFound) {
			reason, wasMissing = "waiting for weir run to create the stream", true
		}
		if reason != logged && ctx.Err() == nil {
			logged = reason
			log.Info(reason, "stream", l.Stream)
		}
		if err := wait.Sleep(ctx, retryInterval); err != nil {
			return nil, wasMissing, err
		}
	}
}

// Explain replaces the error of a request to JetStream by its cause, where that is known.
func (l Location) Explain(err error) error {
	conn := l.JetStream.Conn()
	refusal, refused := errors.AsType[*jetstream.APIError](err)
	switch unanswered := errors.Is(err, context.DeadlineExceeded) || errors.Is(err, nats.ErrTimeout); {
	case errors.Is(err, nats.ErrNoResponders), errors.Is(err, jetstream.ErrJetStreamNotEnabled), errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount):
		return errNoJetStream // a server says the same while it loads an account, or elects a leader
	case unanswered && errors.Is(conn.LastError(), nats.ErrPermissionViolation):
		return conn.LastError()
	case unanswered, errors.Is(err, nats.ErrDisconnected), conn.IsReconnecting() && !refused:
		return errNoAnswer
	case refused && refusal.Code >= 500:
		return fmt.Errorf("%w: %s", errNoAnswer, refusal.Description) // such as a cluster with no leader
	default:
		return err
	}
}

// IsTemporary reports whether waiting may cure an error from [Location.Open] or
// [Location.Explain].
func IsTemporary(err error) bool {
	return errors.Is(err, jetstream.ErrStreamNotFound) || errors.Is(err, errNoJetStream) || errors.Is(err, errNoAnswer)
}

// Stored yields a subject's messages with sequences from first to last, or an error and
// then no more. It makes a request for each message, and needs no consumer.
func Stored(ctx context.Context, s jetstream.Stream, subject string, first, last uint64) iter.Seq2[*jetstream.RawStreamMsg, error] {
	return func(yield func(*jetstream.RawStreamMsg, error) bool) {
		for seq := first; seq <= last; {
			m, err := s.GetMsg(ctx, seq, jetstream.WithGetMsgSubject(subject))
			if errors.Is(err, jetstream.ErrMsgNotFound) || err == nil && m.Sequence > last {
				return
			}
			if !yield(m, err) || err != nil {
				return
			}
			seq = m.Sequence + 1
		}
	}
}

// Kind returns the token of a subject that follows the prefix, such as "alerts".
func (l Location) Kind(subject string) string {
	rest, ours := strings.CutPrefix(subject, l.Prefix+".")
	if !ours {
		return ""
	}
	kind, _, _ := strings.Cut(rest, ".")
	return kind
}
