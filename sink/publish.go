package sink

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"strconv"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/zeebo/xxh3"

	"github.com/weir/weir/internal/alertcap"
)

// The server's error codes that nats.go does not name.
const (
	codeInvalidJSON      jetstream.ErrorCode = 10025
	codeNoStorage        jetstream.ErrorCode = 10047
	codeSubjectOverlap   jetstream.ErrorCode = 10065
	codeNotClustered     jetstream.ErrorCode = 10074
	codeStoreFailed      jetstream.ErrorCode = 10077
	codeMaxBytesRequired jetstream.ErrorCode = 10113
	codeMaxBytesTooLarge jetstream.ErrorCode = 10122
	codeSequenceInFlight jetstream.ErrorCode = 10164
)

// maxSingleSends bounds a round that sends one message at a time, which is slow. The next round may
// be able to use a batch again, or find that the rest are no longer wanted.
const maxSingleSends = 32

// noRetry turns off the library's own retry, which would send a reused buffer.
var noRetry = jetstream.WithRetryAttempts(0)

// round makes one attempt to publish some of the messages, from the first on.
func (s *Stream) round(ctx context.Context, messages []*outgoing) error {
	if s.stale {
		if err := s.follow(ctx); err != nil {
			return err
		}
	}
	if err := s.resolveDuplicates(ctx, messages); err != nil {
		return err
	}
	if err := s.claim(ctx, messages); err != nil {
		return err
	}
	messages = applyCaps(beforeRepeat(s.wanted(messages)))
	messages = messages[:min(len(messages), maxRoundMessages)]
	switch set := s.settings.Load(); {
	case set.fenceByClaim && set.config.Replicas <= 1:
		return s.sendPipelined(ctx, messages)
	case set.fenceByClaim && len(messages) > 1:
		// Replicated streams refuse a condition while another is in flight.
		err := s.sendBatch(ctx, messages)
		if !isRefusal(err) || isConflict(err) {
			return err
		}
		// One message can spoil a batch: a duplicate, or one too many for a full stream.
		fallthrough
	default:
		return s.sendSingly(ctx, messages)
	}
}

// beforeRepeat cuts messages off before the first repeat of a once_per alert, as can follow a
// reload. The next round drops the repeat, since the ledger has the first copy once the server
// confirms it.
func beforeRepeat(messages []*outgoing) []*outgoing {
	seen := make(map[xxh3.Uint128]bool)
	for i, m := range messages {
		if m.isAmong(func(key xxh3.Uint128) bool { return seen[key] }) {
			return messages[:i]
		}
		if m.Alert != nil && m.Alert.Rule.OncePer > 0 {
			seen[m.key] = true
		}
	}
	return messages
}

func (s *Stream) sendSingly(ctx context.Context, messages []*outgoing) error {
	for _, m := range messages[:min(len(messages), maxSingleSends)] {
		ack, err := s.js.PublishMsg(ctx, s.fenced(m), noRetry)
		if err != nil {
			return err
		}
		s.confirm(m, ack.Sequence, ack.Duplicate)
	}
	return nil
}

func (s *Stream) sendPipelined(ctx context.Context, messages []*outgoing) error {
	var (
		futures []jetstream.PubAckFuture
		failure error
	)
	for size := 0; len(futures) < len(messages) && size < maxRoundBytes; size += len(s.buffer) {
		future, err := s.js.PublishMsgAsync(s.fenced(messages[len(futures)]), noRetry)
		if failure = err; err != nil {
			break
		}
		futures = append(futures, future)
	}
	for i, future := range futures {
		select {
		case ack := <-future.Ok():
			s.confirm(messages[i], ack.Sequence, ack.Duplicate)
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

// sendBatch stores messages all or none. The first of each shard has the condition.
func (s *Stream) sendBatch(ctx context.Context, messages []*outgoing) error {
	var (
		id     = rand.Text()
		fenced []int
		size   int
	)
	for i, m := range messages {
		var msg *nats.Msg
		if slices.Contains(fenced, m.Share) {
			msg = s.encode(m)
		} else {
			msg, fenced = s.fenced(m), append(fenced, m.Share)
		}
		msg.Header.Set("Nats-Batch-Id", id)
		msg.Header.Set("Nats-Batch-Sequence", strconv.Itoa(i+1))
		if size += len(msg.Data); i == len(messages)-1 || size >= maxRoundBytes {
			return s.commitBatch(ctx, msg, messages[:i+1])
		}
		if err := s.conn.PublishMsg(msg); err != nil {
			return err
		}
	}
	return nil
}

func (s *Stream) commitBatch(ctx context.Context, last *nats.Msg, messages []*outgoing) error {
	last.Header.Set("Nats-Batch-Commit", "1")
	ack, err := s.js.PublishMsg(ctx, last, noRetry)
	if err != nil {
		return err
	}
	for i, m := range messages {
		s.confirm(m, ack.Sequence-uint64(len(messages)-1-i), false)
	}
	return nil
}

// confirm takes the server's answer to a message.
func (s *Stream) confirm(m *outgoing, seq uint64, duplicate bool) {
	if duplicate && m.Alert != nil && !m.qualified {
		m.duplicateOf = seq
		return
	}
	m.stored = true
	s.skipOwn(seq)
	rememberSent(m, seq)
	if m.isLossNotice() {
		s.loss = nil
	}
	if duplicate {
		s.leftOut.Add(1)
		return
	}
	if m.Notice != nil && m.Notice.Kind == alertcap.NoticeKind {
		s.options.Logger.Warn(m.Notice.Message, "notice", m.Notice.Kind, "rule", m.Notice.Rule)
	}
	s.options.OnStored(m.Message)
}

// resolveDuplicates handles the alerts that the server dropped as duplicates, by reading the stored
// copy. If that came from the same graph, all is well. If not, two graphs have nodes with the same
// names, and the alert is sent again under a qualified id.
func (s *Stream) resolveDuplicates(ctx context.Context, messages []*outgoing) error {
	for _, m := range messages {
		if m.duplicateOf == 0 {
			continue
		}
		first, err := s.messageAfter(ctx, m.duplicateOf-1)
		if err != nil && !errors.Is(err, jetstream.ErrMsgNotFound) {
			return err
		}
		if err == nil && first.seq == m.duplicateOf && s.outboxOf(first) == m.outbox {
			s.rememberRead(first)
			s.leftOut.Add(1)
			m.stored = true
		}
		m.duplicateOf, m.qualified = 0, true
	}
	return nil
}

// skipOwn marks our own message as read if it is the next, so a sole writer never reads the stream back.
func (s *Stream) skipOwn(seq uint64) {
	if seq == s.read+1 {
		s.read = seq
	}
}

// refusalCode returns the server's code for a request that it refused, or 0.
func refusalCode(err error) jetstream.ErrorCode {
	if refusal, refused := errors.AsType[*jetstream.APIError](err); refused {
		return refusal.ErrorCode
	}
	return 0
}

// isRefusal reports whether the server has said that it did not store a message.
func isRefusal(err error) bool {
	_, refused := errors.AsType[*jetstream.APIError](err)
	return refused
}

// isConflict reports whether the condition of a publish failed.
func isConflict(err error) bool {
	code := refusalCode(err)
	return code == jetstream.JSErrCodeStreamWrongLastSequence || code == codeSequenceInFlight
}
