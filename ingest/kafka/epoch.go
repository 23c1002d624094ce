package kafka

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/weir/weir/internal/recovery"
)

// A position is an offset, with the leader epoch of the record before it. After an unclean
// election a log can be cut and grow again, so the offset alone does not show that the
// records before it are still those that were read (KIP-320).
type position struct {
	offset int64
	epoch  int32
}

// findCut asks a partition's leader whether its log was truncated before a position, and returns
// where. It returns nil if it was not, or if the brokers are too old to say.
func (c *Client) findCut(ctx context.Context, l *layout, p Partition, at position) (*recovery.Cut, error) {
	current := l.states[p].epoch
	if at.epoch == recovery.NoEpoch || current == recovery.NoEpoch || at.epoch == current {
		return nil, nil
	}
	leader, err := l.leader(p)
	if err != nil {
		return nil, err
	}
	asked := kmsg.NewOffsetForLeaderEpochRequestTopicPartition()
	asked.Partition, asked.CurrentLeaderEpoch, asked.LeaderEpoch = p.ID, current, at.epoch
	request := kmsg.NewPtrOffsetForLeaderEpochRequest()
	request.Version, request.ReplicaID = c.epochVersion, consumerReplica
	request.Topics = []kmsg.OffsetForLeaderEpochRequestTopic{{Topic: p.Topic, Partitions: []kmsg.OffsetForLeaderEpochRequestTopicPartition{asked}}}
	response, err := call[*kmsg.OffsetForLeaderEpochResponse](ctx, c, leader, pollTimeout, request)
	if err != nil {
		return nil, err
	}
	if len(response.Topics) != 1 || len(response.Topics[0].Partitions) != 1 {
		return nil, errors.New("the answer about a leader epoch does not hold the partition")
	}
	answer := &response.Topics[0].Partitions[0]
	if err := codeError(answer.ErrorCode); err != nil {
		return nil, fmt.Errorf("partition %s: %w", p, err)
	}
	return recovery.CutOf(at.offset, at.epoch, answer.LeaderEpoch, answer.EndOffset), nil
}

// lastEpoch returns the leader epoch of the last record batch that starts before next. It
// reads the batches' headers, since aborted records and transaction markers count too.
func lastEpoch(batches []byte, next int64) int32 {
	// A batch starts with its offset, the length of the rest, its epoch and its format.
	const lengthAt, epochAt, formatAt, formatWithEpoch = 8, 12, 16, 2
	epoch := int32(recovery.NoEpoch)
	for len(batches) > formatAt && int64(binary.BigEndian.Uint64(batches)) < next {
		size := epochAt + uint64(binary.BigEndian.Uint32(batches[lengthAt:]))
		if size > uint64(len(batches)) {
			break // a broker may cut the last batch off
		}
		if batches[formatAt] == formatWithEpoch {
			epoch = int32(binary.BigEndian.Uint32(batches[epochAt:]))
		}
		batches = batches[size:]
	}
	return epoch
}
