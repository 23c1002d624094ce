package kafka

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"slices"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/weir/weir/internal/recovery"
)

// ErrChanged means that a [Reader] cannot go on from where it is: partitions were
// added, a topic was replaced or cut short, or the group's checkpoint moved back. A new one
// can, from the group's checkpoint.
var ErrChanged = errors.New("the topic or the group's checkpoint has changed")

// A layout is the partitions and leaders of the topics at one time. It is immutable.
type layout struct {
	partitions []Partition         // by topic, then number: the order that breaks ties
	topicIDs   map[string][16]byte // zero from brokers before Kafka 2.8
	states     map[Partition]partitionState
	// version rises when partitions or topicIDs change.
	version int
}

type partitionState struct {
	leader     int32
	epoch      int32 // of the leader; recovery.NoEpoch if the brokers have none
	replicated bool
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
	next, err := newLayout(response, c.epochVersion > 0)
	if err != nil {
		return err
	}
	if c.seeds.learn(c.cluster.Brokers, response.Brokers) {
		c.transport.CloseIdleConnections() // kafka-go keeps a pool for each list of seeds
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

func newLayout(response *kmsg.MetadataResponse, withEpochs bool) (*layout, error) {
	l := &layout{topicIDs: make(map[string][16]byte), states: make(map[Partition]partitionState)}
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
			state := partitionState{leader: partition.Leader, epoch: recovery.NoEpoch, replicated: len(partition.Replicas) > 1}
			if withEpochs {
				state.epoch = partition.LeaderEpoch
			}
			l.partitions, l.states[p] = append(l.partitions, p), state
		}
	}
	slices.SortFunc(l.partitions, func(a, b Partition) int {
		return cmp.Or(cmp.Compare(a.Topic, b.Topic), cmp.Compare(a.ID, b.ID))
	})
	return l, nil
}

func (l *layout) leader(p Partition) (int32, error) {
	state, ok := l.states[p]
	if !ok || state.leader < 0 {
		return 0, kafkago.LeaderNotAvailable
	}
	return state.leader, nil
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
