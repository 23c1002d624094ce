package kafka

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// ErrChanged means that a [Reader] cannot go on from where it is: partitions were
// added, a topic was replaced, or the group's checkpoint moved back. A new one
// can, from the group's checkpoint.
var ErrChanged = errors.New("the topic or the group's checkpoint has changed")

// The times that ListOffsets takes for the ends of a partition.
const (
	latestOffset   = -1
	earliestOffset = -2
)

// A layout is the state of the topics at one time. It is not changed.
type layout struct {
	partitions []Partition         // by topic, then number: the order that breaks ties
	topicIDs   map[string][16]byte // zero from brokers before Kafka 2.8
	leaders    map[Partition]int32
	// version rises when partitions or topicIDs change.
	version int
}

// refresh reads the layout anew.
func (c *Client) refresh(ctx context.Context) error {
	request := kmsg.NewPtrMetadataRequest()
	request.Version = c.metadataVersion
	for _, topic := range c.topics {
		request.Topics = append(request.Topics, kmsg.MetadataRequestTopic{Topic: &topic})
	}
	response, err := call[*kmsg.MetadataResponse](ctx, c, anyBroker, pollTimeout, request)
	if err != nil {
		return err
	}
	next, err := newLayout(response)
	if err != nil {
		return err
	}
	old := c.layout.Load()
	if old != nil {
		next.version = old.version
		if !maps.Equal(old.topicIDs, next.topicIDs) || !slices.Equal(old.partitions, next.partitions) {
			next.version++
		}
	}
	c.layout.CompareAndSwap(old, next) // if another refresh came between, its answer is as good
	return nil
}

func newLayout(response *kmsg.MetadataResponse) (*layout, error) {
	l := &layout{topicIDs: make(map[string][16]byte), leaders: make(map[Partition]int32)}
	for _, topic := range response.Topics {
		name := *cmp.Or(topic.Topic, new(string))
		switch err := codeError(topic.ErrorCode); {
		case errors.Is(err, kafkago.UnknownTopicOrPartition):
			return nil, fmt.Errorf("%w: %q", ErrNoTopic, name)
		case err != nil:
			return nil, fmt.Errorf("topic %q: %w", name, err)
		}
		l.topicIDs[name] = topic.TopicID
		for _, partition := range topic.Partitions {
			p := Partition{name, partition.Partition}
			l.partitions, l.leaders[p] = append(l.partitions, p), partition.Leader
		}
	}
	slices.SortFunc(l.partitions, func(a, b Partition) int {
		return cmp.Or(cmp.Compare(a.Topic, b.Topic), cmp.Compare(a.ID, b.ID))
	})
	return l, nil
}

func (l *layout) leader(p Partition) (int32, error) {
	leader, ok := l.leaders[p]
	if !ok || leader < 0 {
		return 0, kafkago.LeaderNotAvailable
	}
	return leader, nil
}

// topicID returns a topic's id as text, or "" if it has none.
func (l *layout) topicID(topic string) string {
	if id := l.topicIDs[topic]; id != [16]byte{} {
		return hex.EncodeToString(id[:])
	}
	return ""
}

// width returns the greatest number of partitions that a topic has.
func (l *layout) width() int {
	var width int
	for _, p := range l.partitions {
		width = max(width, int(p.ID)+1)
	}
	return width
}

// listOffsets asks the leaders for one end of each partition. The latest offset is
// the high watermark, so it counts open transactions. With an error it still
// returns the answers that it got.
func (c *Client) listOffsets(ctx context.Context, partitions []Partition, end int64) (map[Partition]int64, error) {
	var (
		mu      sync.Mutex
		asking  sync.WaitGroup
		offsets = make(map[Partition]int64, len(partitions))
	)
	requests, failure := c.layout.Load().offsetRequests(partitions, end)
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

// offsetRequests returns a request for each leader, and an error if a partition
// has none.
func (l *layout) offsetRequests(partitions []Partition, end int64) (requests map[int32]*kmsg.ListOffsetsRequest, failure error) {
	requests = make(map[int32]*kmsg.ListOffsetsRequest)
	for _, p := range partitions {
		leader, err := l.leader(p)
		if err != nil {
			failure = fmt.Errorf("partition %s: %w", p, err)
			continue
		}
		if requests[leader] == nil {
			requests[leader] = kmsg.NewPtrListOffsetsRequest()
		}
		request := requests[leader]
		if n := len(request.Topics); n == 0 || request.Topics[n-1].Topic != p.Topic {
			request.Topics = append(request.Topics, kmsg.ListOffsetsRequestTopic{Topic: p.Topic})
		}
		asked := kmsg.NewListOffsetsRequestTopicPartition()
		asked.Partition, asked.Timestamp = p.ID, end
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
	firsts, err := c.listOffsets(ctx, partitions, earliestOffset)
	if err != nil {
		return nil, err
	}
	ends, err := c.listOffsets(ctx, partitions, latestOffset)
	spans := make(map[Partition]span, len(partitions))
	for _, p := range partitions {
		spans[p] = span{firsts[p], ends[p]}
	}
	return spans, err
}
