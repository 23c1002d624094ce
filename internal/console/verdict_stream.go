package console

import (
	"context"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/weir/weir/internal/cases/verdict"
	"github.com/weir/weir/internal/config"
)

// verdictStreamBytes is the size of the stream that Weir creates, which holds some
// 200,000 verdicts with short notes. When it is full, it refuses more.
const verdictStreamBytes = 64 << 20

// codeWrongLastSequenceInCluster is what a replicated stream may answer in the place
// of [jetstream.JSErrCodeStreamWrongLastSequence].
const codeWrongLastSequenceInCluster jetstream.ErrorCode = 10164

// errOvertaken means that another verdict was stored first.
var errOvertaken = errors.New("other verdicts keep being stored first; try again")

// A verdictStream stores verdicts. It is apart from the alerts, which expire.
type verdictStream struct {
	connect       func() (jetstream.JetStream, error)
	name, subject string
	replicas      int
}

func newVerdictStream(cfg *config.NATS, connect func() (jetstream.JetStream, error)) verdictStream {
	// The alert stream takes every subject under the prefix, so this one is beside it.
	return verdictStream{connect, cfg.Stream + "_VERDICTS", cfg.Prefix + "-verdicts", cfg.Replicas}
}

// open returns nil until the first verdict has created the stream.
func (s verdictStream) open(ctx context.Context) (jetstream.Stream, error) {
	js, err := s.connect()
	if err != nil {
		return nil, err
	}
	opened, err := js.Stream(ctx, s.name)
	switch {
	case errors.Is(err, jetstream.ErrStreamNotFound):
		return nil, nil
	case errors.Is(err, context.DeadlineExceeded):
		// NATS answers a forbidden request with silence.
		return nil, fmt.Errorf("NATS does not answer for the stream %s; check that Weir's user has the permissions for it", s.name)
	case err != nil:
		return nil, fmt.Errorf("opening the stream %s: %w", s.name, err)
	}
	return opened, nil
}

// append stores a verdict, but only if last is still the stream's last sequence.
func (s verdictStream) append(ctx context.Context, v verdict.Verdict, last uint64) (seq uint64, err error) {
	js, err := s.connect()
	if err != nil {
		return 0, err
	}
	data, err := verdict.Encode(v)
	if err != nil {
		return 0, err
	}
	if last == 0 {
		if err := s.createIfMissing(ctx, js); err != nil {
			return 0, err
		}
	}
	ack, err := js.Publish(ctx, s.subject, data, jetstream.WithExpectStream(s.name), jetstream.WithExpectLastSequence(last))
	switch refusal, refused := errors.AsType[*jetstream.APIError](err); {
	case err == nil:
		return ack.Sequence, nil
	case !refused:
		return 0, fmt.Errorf("the stream %s did not confirm the verdict, so it may or may not be stored: %w", s.name, err)
	case refusal.ErrorCode == jetstream.JSErrCodeStreamWrongLastSequence || refusal.ErrorCode == codeWrongLastSequenceInCluster:
		return 0, errOvertaken
	default:
		return 0, fmt.Errorf("the stream %s refused the verdict: %s", s.name, refusal.Description)
	}
}

// createIfMissing leaves a stream that an operator has made as it is.
func (s verdictStream) createIfMissing(ctx context.Context, js jetstream.JetStream) error {
	if opened, err := s.open(ctx); opened != nil || err != nil {
		return err
	}
	_, err := js.CreateStream(ctx, jetstream.StreamConfig{
		Name: s.name, Description: "Analysts' verdicts on Weir's cases", Subjects: []string{s.subject},
		Storage: jetstream.FileStorage, Replicas: s.replicas, MaxBytes: verdictStreamBytes, Discard: jetstream.DiscardNew,
	})
	if err != nil && !errors.Is(err, jetstream.ErrStreamNameAlreadyInUse) {
		return fmt.Errorf("creating the stream %s: %w", s.name, err)
	}
	return nil
}
