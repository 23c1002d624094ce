package sink

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/zeebo/xxh3"
)

// The server's error codes that nats.go does not name.
const (
	codeSubjectOverlap   jetstream.ErrorCode = 10065
	codeNotClustered     jetstream.ErrorCode = 10074
	codeStoreFailed      jetstream.ErrorCode = 10077
	codeSequenceInFlight jetstream.ErrorCode = 10164
)

var (
	errNotCurrent = errors.New("holding alerts back until Kafka confirms that this instance is still in its group")
	// The library's own retry would send a reused buffer.
	once = jetstream.WithRetryAttempts(0)
)

// round publishes some of the letters.
//
// Each publish carries a condition that fails if another writer may have stored the
// same letter unseen. With claims, a writer first stores a claim to the share, reads
// the stream up to it, and from then on requires that claim to be the share's last.
// That also fences its own publishes that timed out and may yet arrive. Without
// claims, it requires the stream to end where its reading has.
func (s *Stream) round(ctx context.Context, letters []*letter) error {
	if s.doubt {
		if err := s.follow(ctx); err != nil {
			return err
		}
	}
	set := s.settings.Load()
	if set.claims {
		if err := s.claim(ctx, letters); err != nil {
			return err
		}
	}
	switch letters = beforeRepeat(s.wanted(letters)); {
	case set.claims && set.config.Replicas <= 1:
		return s.sendPipelined(ctx, letters)
	case set.claims && set.config.AllowAtomicPublish && len(letters) > 1:
		// Replicated streams refuse a condition while another is in flight.
		err := s.sendBatch(ctx, letters)
		if !isRefusal(err) || isConflict(err) {
			return err
		}
		// One letter can spoil a batch: a duplicate, or one too many for a full stream.
		fallthrough
	default:
		return s.sendSingly(ctx, letters)
	}
}

// beforeRepeat ends a round where a once_per alert comes again, as it can after a reload.
// The ledger knows the first only once the server has answered.
func beforeRepeat(letters []*letter) []*letter {
	seen := make(map[xxh3.Uint128]bool)
	for i, l := range letters {
		if seen[l.key] {
			return letters[:i]
		}
		if l.Alert != nil && l.Alert.Rule.OncePer > 0 {
			seen[l.key] = true
		}
	}
	return letters
}

// claim takes the shares of the letters that have no claim, and reads what their
// previous owners stored.
func (s *Stream) claim(ctx context.Context, letters []*letter) error {
	for _, l := range letters {
		if l.outbox.claims[l.Share] != 0 {
			continue
		}
		if !s.options.Current() {
			return errNotCurrent
		}
		ack, err := s.js.Publish(ctx, s.claimSubject(l.Share), []byte("{}"), once)
		if err != nil {
			return err
		}
		s.stepOver(ack.Sequence)
		if err := s.readUpTo(ctx, ack.Sequence); err != nil {
			return err
		}
		l.outbox.claims[l.Share] = ack.Sequence
	}
	return nil
}

// maxTokenBytes is checked apart, since a counted repeat is slow to compile at every start.
const maxTokenBytes = 64

var subjectToken = regexp.MustCompile(`^[\w-]+$`)

func (s *Stream) claimSubject(share int) string {
	return s.claimPrefix + strconv.Itoa(share)
}

func claimPrefix(o StreamOptions) string {
	group := o.Group
	if len(group) > maxTokenBytes || !subjectToken.MatchString(group) {
		group = fmt.Sprintf("%016x", xxh3.HashString(group))
	}
	return o.Prefix + ".claims." + group + "."
}

// conditional returns the letter with the condition under which it may be stored.
func (s *Stream) conditional(l *letter) *nats.Msg {
	m := s.encode(l)
	if s.settings.Load().claims {
		m.Header.Set(jetstream.ExpectedLastSubjSeqSubjHeader, s.claimSubject(l.Share))
		m.Header.Set(jetstream.ExpectedLastSubjSeqHeader, strconv.FormatUint(l.outbox.claims[l.Share], 10))
	} else {
		m.Header.Set(jetstream.ExpectedLastSeqHeader, strconv.FormatUint(s.read, 10))
	}
	return m
}

func (s *Stream) sendSingly(ctx context.Context, letters []*letter) error {
	for _, l := range letters {
		ack, err := s.js.PublishMsg(ctx, s.conditional(l), once)
		if err != nil {
			return err
		}
		s.confirm(l, ack.Sequence, ack.Duplicate)
	}
	return nil
}

func (s *Stream) sendPipelined(ctx context.Context, letters []*letter) error {
	var (
		futures []jetstream.PubAckFuture
		failure error
	)
	for size := 0; len(futures) < len(letters) && size < maxRoundBytes; size += len(s.buffer) {
		future, err := s.js.PublishMsgAsync(s.conditional(letters[len(futures)]), once)
		if failure = err; err != nil {
			break
		}
		futures = append(futures, future)
	}
	for i, future := range futures {
		select {
		case ack := <-future.Ok():
			s.confirm(letters[i], ack.Sequence, ack.Duplicate)
		case err := <-future.Err():
			if failure == nil || !isRefusal(err) {
				failure = err
			}
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return failure
}

// sendBatch stores letters all or none. The first of each share has the condition.
func (s *Stream) sendBatch(ctx context.Context, letters []*letter) error {
	var (
		id     = rand.Text()
		fenced []int
		size   int
	)
	for i, l := range letters {
		var m *nats.Msg
		if slices.Contains(fenced, l.Share) {
			m = s.encode(l)
		} else {
			m, fenced = s.conditional(l), append(fenced, l.Share)
		}
		m.Header.Set("Nats-Batch-Id", id)
		m.Header.Set("Nats-Batch-Sequence", strconv.Itoa(i+1))
		if size += len(m.Data); i == len(letters)-1 || size >= maxRoundBytes {
			return s.commitBatch(ctx, m, letters[:i+1])
		}
		if err := s.conn.PublishMsg(m); err != nil {
			return err
		}
	}
	return nil
}

func (s *Stream) commitBatch(ctx context.Context, last *nats.Msg, letters []*letter) error {
	last.Header.Set("Nats-Batch-Commit", "1")
	ack, err := s.js.PublishMsg(ctx, last, once)
	if err != nil {
		return err
	}
	for i, l := range letters {
		s.confirm(l, ack.Sequence-uint64(len(letters)-1-i), false)
	}
	return nil
}

// confirm takes the server's answer to a letter.
func (s *Stream) confirm(l *letter, seq uint64, duplicate bool) {
	if duplicate && l.Alert != nil && !l.qualified && !l.outbox.ledger.overflowed {
		// The ledger did not know it. Unless a fresh look finds it, the server has in
		// mind another graph's alert, whose nodes happen to have the same names.
		l.qualified, s.doubt = true, true
		return
	}
	l.stored = true
	s.stepOver(seq)
	l.outbox.ledger.add(l.key, record{seq: seq, clock: l.clock, until: l.until})
	if duplicate {
		s.leftOut.Add(1)
	} else {
		s.options.OnStored(l.Message)
	}
}

// stepOver spares a sole writer the reading of its own messages.
func (s *Stream) stepOver(seq uint64) {
	if seq == s.read+1 {
		s.read = seq
	}
}

// distrust prepares for the next round after one has failed.
func (s *Stream) distrust(err error) {
	s.doubt = true
	if isConflict(err) || !isRefusal(err) {
		s.dropClaims()
	}
}

func (s *Stream) dropClaims() {
	for _, o := range s.sources {
		clear(o.claims)
	}
}

// isRefusal reports whether the server has said that it did not store a message.
func isRefusal(err error) bool {
	_, refused := errors.AsType[*jetstream.APIError](err)
	return refused
}

// isConflict reports whether the condition of a publish failed.
func isConflict(err error) bool {
	refusal, refused := errors.AsType[*jetstream.APIError](err)
	return refused && (refusal.ErrorCode == jetstream.JSErrCodeStreamWrongLastSequence || refusal.ErrorCode == codeSequenceInFlight)
}
