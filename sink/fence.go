package sink

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/zeebo/xxh3"
)

// A writer that has lost its shard may not know it, so each publish carries a condition
// that fails if another writer may have stored the same message unseen. There are two:
//
//   - By claim. A writer stores a claim to the shard and reads the stream up to it. Its
//     publishes then require that claim to be the shard's last. Writers of other shards
//     do not get in its way, and a new claim also fences its own publishes that timed out.
//   - By sequence. A publish requires the stream to end where the writer's reading has.
//     Every server understands this, but it allows one message at a time.
//
// [Message.Share] names a message's shard.
//
// While servers or instances are upgraded, two writers may choose differently. So a
// writer that fences by sequence still stores claims, which stop one that fences by claim.

var errNotCurrent = errors.New("holding alerts back until Kafka confirms that this instance is still in its group")

// fenced returns the message with the condition under which it may be stored.
func (s *Stream) fenced(m *outgoing) *nats.Msg {
	msg := s.encode(m)
	if s.settings.Load().fenceByClaim {
		msg.Header.Set(jetstream.ExpectedLastSubjSeqSubjHeader, s.claimSubject(m.Share))
		msg.Header.Set(jetstream.ExpectedLastSubjSeqHeader, strconv.FormatUint(m.outbox.claims[m.Share], 10))
	} else {
		msg.Header.Set(jetstream.ExpectedLastSeqHeader, strconv.FormatUint(s.read, 10))
	}
	return msg
}

// claim stores a claim for each of the messages' shards that has none, and reads what
// the shard's previous owners stored.
func (s *Stream) claim(ctx context.Context, messages []*outgoing) error {
	if !s.settings.Load().takesClaims {
		return nil
	}
	for _, m := range messages {
		if m.outbox.claims[m.Share] != 0 {
			continue
		}
		if !s.options.Current() {
			return errNotCurrent
		}
		ack, err := s.js.Publish(ctx, s.claimSubject(m.Share), []byte("{}"), noRetry)
		if err != nil {
			return err
		}
		s.skipOwn(ack.Sequence)
		if err := s.readUpTo(ctx, ack.Sequence); err != nil {
			return err
		}
		m.outbox.claims[m.Share] = ack.Sequence
	}
	for _, m := range messages {
		if m.outbox.claims[m.Share] == 0 {
			return errClaimLost // reading up to one shard's claim showed a rival's claim to another
		}
	}
	return nil
}

// errClaimLost has the code that the server would give to a publish under a lost claim.
var errClaimLost = &jetstream.APIError{ErrorCode: jetstream.JSErrCodeStreamWrongLastSequence, Description: "another writer has claimed the shard"}

// noteClaim gives up our claim to a shard if a message from the stream is a later one.
func (s *Stream) noteClaim(m *storedMessage) {
	text, isClaim := strings.CutPrefix(m.subject, s.claimPrefix)
	if !isClaim {
		return
	}
	shard, err := strconv.Atoi(text)
	for _, o := range s.outboxes {
		if err == nil && o.claims[shard] < m.seq {
			delete(o.claims, shard)
		}
	}
}

// afterFailure prepares for the next attempt. It drops the claims after a conflict, and after a
// publish that went unanswered: new claims keep that one from being stored if it still arrives.
func (s *Stream) afterFailure(err error) {
	s.stale = true
	if isConflict(err) && s.settings.Load().fenceByClaim || !isRefusal(err) {
		s.dropClaims()
	}
}

func (s *Stream) dropClaims() {
	for _, o := range s.outboxes {
		clear(o.claims)
	}
}

func (s *Stream) claimSubject(shard int) string { return s.claimPrefix + strconv.Itoa(shard) }

// maxTokenBytes is not part of subjectToken, since a regexp with {1,64} is slow to compile.
const maxTokenBytes = 64

var subjectToken = regexp.MustCompile(`^[\w-]+$`)

// groupToken hashes the name of a group if it is not safe in a subject.
func groupToken(group string) string {
	if len(group) > maxTokenBytes || !subjectToken.MatchString(group) {
		return fmt.Sprintf("%016x", xxh3.HashString(group))
	}
	return group
}

func claimPrefix(o StreamOptions) string { return o.Prefix + ".claims." + groupToken(o.Group) + "." }
