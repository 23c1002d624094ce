package kafka

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// The replica ids with which a client may ask for offsets. As the latest offset, consumerReplica
// gets the high watermark, and debuggingReplica the end of the leader's log.
const (
	consumerReplica  = -1
	debuggingReplica = -2
)

// An offsetQuery is one of the offsets of a partition that ListOffsets can give.
type offsetQuery struct {
	replica   int32
	timestamp int64
}

var (
	logStart = offsetQuery{consumerReplica, -2}
	// highWatermark is the end of the replicated records, including those of open transactions.
	highWatermark = offsetQuery{consumerReplica, -1}
	// logEnd includes the records that are not replicated yet. If a follower has died, the high
	// watermark stands still for seconds, and the partition would wrongly seem quiet.
	logEnd = offsetQuery{debuggingReplica, -1}
)

// listOffsets asks the partitions' leaders. With an error it still returns the answers
// that it got.
func (c *Client) listOffsets(ctx context.Context, partitions []Partition, query offsetQuery) (map[Partition]int64, error) {
	var (
		mu      sync.Mutex
		asking  sync.WaitGroup
		offsets = make(map[Partition]int64, len(partitions))
	)
	requests, failure := c.layout.Load().offsetRequests(partitions, query)
	for leader, request := range requests {
		asking.Go(func() {
			response, err := call[*kmsg.ListOffsetsResponse](ctx, c, leader, pollTimeout, request)
			mu.Lock()
			defer mu.Unlock()
			if err == nil {
				err = collectOffsets(offsets, response)
			}
			failure = cmp.Or(failure, err)
		})
	}
	asking.Wait()
	return offsets, failure
}

// logEnds is listOffsets for [logEnd]. Where a broker refuses that query, the high
// watermark has to do.
func (c *Client) logEnds(ctx context.Context, partitions []Partition) (map[Partition]int64, error) {
	ends, err := c.listOffsets(ctx, partitions, logEnd)
	if code, answered := errors.AsType[kafkago.Error](err); !isHangUp(err) && (!answered || code.Temporary()) {
		return ends, err
	}
	refused := slices.DeleteFunc(slices.Clone(partitions), func(p Partition) bool { _, ok := ends[p]; return ok })
	watermarks, err := c.listOffsets(ctx, refused, highWatermark)
	maps.Copy(ends, watermarks)
	return ends, err
}

// offsetRequests returns a request for each leader, and an error if a partition
// has none.
func (l *layout) offsetRequests(partitions []Partition, query offsetQuery) (requests map[int32]*kmsg.ListOffsetsRequest, failure error) {
	requests = make(map[int32]*kmsg.ListOffsetsRequest)
	for _, p := range partitions {
		leader, err := l.leader(p)
		if err != nil {
			failure = fmt.Errorf("partition %s: %w", p, err)
			continue
		}
		if requests[leader] == nil {
			requests[leader] = kmsg.NewPtrListOffsetsRequest()
			requests[leader].ReplicaID = query.replica
		}
		request := requests[leader]
		if n := len(request.Topics); n == 0 || request.Topics[n-1].Topic != p.Topic {
			request.Topics = append(request.Topics, kmsg.ListOffsetsRequestTopic{Topic: p.Topic})
		}
		asked := kmsg.NewListOffsetsRequestTopicPartition()
		asked.Partition, asked.Timestamp = p.ID, query.timestamp
		if query.replica == debuggingReplica {
			asked.CurrentLeaderEpoch = l.states[p].epoch // or a former leader would answer too
		}
		topic := &request.Topics[len(request.Topics)-1]
		topic.Partitions = append(topic.Partitions, asked)
	}
	return requests, failure
}

func collectOffsets(offsets map[Partition]int64, response *kmsg.ListOffsetsResponse) (failure error) {
	for _, topic := range response.Topics {
		for _, answer := range topic.Partitions {
			p := Partition{topic.Topic, answer.Partition}
			if err := codeError(answer.ErrorCode); err != nil {
				failure = fmt.Errorf("partition %s: %w", p, err)
				continue
			}
			offsets[p] = answer.Offset
		}
	}
	return failure
}

// A span is the offsets that a partition holds: from first up to end.
type span struct{ first, end int64 }

func (c *Client) spans(ctx context.Context, partitions []Partition) (map[Partition]span, error) {
	firsts, err := c.listOffsets(ctx, partitions, logStart)
	if err != nil {
		return nil, err
	}
	ends, err := c.listOffsets(ctx, partitions, highWatermark)
	spans := make(map[Partition]span, len(partitions))
	for _, p := range partitions {
		spans[p] = span{firsts[p], ends[p]}
	}
	return spans, err
}
