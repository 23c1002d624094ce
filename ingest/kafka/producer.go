package kafka

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"golang.org/x/sync/errgroup"

	"github.com/weir/weir/ingest"
)

const (
	// maxProduceBytes keeps a batch well under the 1 MiB that brokers accept by
	// default.
	maxProduceBytes = 512 << 10
	// recordOverhead bounds the bytes that Kafka adds to a key and a value.
	recordOverhead = 32
	// produceRetryTimeout is how long a batch is tried before Produce gives up.
	produceRetryTimeout = 30 * time.Second
	produceBackoff      = 200 * time.Millisecond
)

// A Message is a record to produce.
type Message struct {
	// Key picks the partition as the Java client would. Messages without one go
	// to the partitions in turn.
	Key     []byte
	Value   []byte
	Headers []ingest.Header
}

func (m Message) size() int {
	size := len(m.Key) + len(m.Value) + recordOverhead
	for _, h := range m.Headers {
		size += len(h.Key) + len(h.Value) + recordOverhead
	}
	return size
}

// A Producer writes to one topic, with every batch acknowledged by all in-sync
// replicas. A retry may write a batch twice, which is harmless for edges that
// have ids. A Producer is not safe for concurrent use.
type Producer struct {
	cluster    Cluster
	client     *kafkago.Client
	topic      string
	partitions []int       // 0, 1, 2 and so on, as the balancer wants them
	queues     [][]Message // by partition
	turn       int
}

// NewProducer connects to a topic. If the topic is missing and createPartitions
// is positive, it is created with that many partitions and the broker's default
// replication.
func NewProducer(ctx context.Context, c Cluster, topic string, createPartitions int) (*Producer, error) {
	n, err := c.findTopic(ctx, topic)
	if errors.Is(err, ErrNoTopic) && createPartitions > 0 {
		n, err = c.createTopic(ctx, topic, createPartitions)
	}
	if err != nil {
		return nil, err
	}
	p := &Producer{cluster: c, client: c.client(topic), topic: topic, queues: make([][]Message, n)}
	for i := range n {
		p.partitions = append(p.partitions, i)
	}
	return p, nil
}

// createTopic returns the number of partitions once the brokers list the topic.
// That is not the number asked for if another client created it first.
func (c Cluster) createTopic(ctx context.Context, topic string, partitions int) (n int, err error) {
	client := c.client()
	defer closeClient(client)
	res, err := client.CreateTopics(ctx, &kafkago.CreateTopicsRequest{
		Topics: []kafkago.TopicConfig{{Topic: topic, NumPartitions: partitions, ReplicationFactor: -1}},
	})
	if err == nil {
		err = res.Errors[topic]
	}
	if err != nil && !errors.Is(err, kafkago.TopicAlreadyExists) {
		return 0, fmt.Errorf("creating topic %q: %w", topic, c.explain(err))
	}
	err = withRetries(ctx, func() error {
		n, err = c.findTopic(ctx, topic)
		return err
	})
	return n, err
}

// Partitions returns the number of partitions that p writes to.
func (p *Producer) Partitions() int { return len(p.partitions) }

// Close releases the connections.
func (p *Producer) Close() { closeClient(p.client) }

// Produce returns once all messages are stored, in their order within each
// partition, and keeps none of their bytes. No partition gets ahead of another
// by more than one call, so input in time order arrives on time.
func (p *Producer) Produce(ctx context.Context, messages []Message) error {
	for i := range p.queues {
		p.queues[i] = p.queues[i][:0]
	}
	for _, m := range messages {
		i := p.partitionOf(m)
		p.queues[i] = append(p.queues[i], m)
	}
	group, ctx := errgroup.WithContext(ctx)
	for partition, queue := range p.queues {
		if len(queue) > 0 {
			group.Go(func() error { return p.drain(ctx, partition, queue) })
		}
	}
	return group.Wait()
}

func (p *Producer) partitionOf(m Message) int {
	if m.Key == nil {
		p.turn = (p.turn + 1) % len(p.partitions)
		return p.turn
	}
	return kafkago.Murmur2Balancer{}.Balance(kafkago.Message{Key: m.Key}, p.partitions...)
}

func (p *Producer) drain(ctx context.Context, partition int, queue []Message) error {
	for len(queue) > 0 {
		n := batchLength(queue)
		if err := withRetries(ctx, func() error { return p.send(ctx, partition, queue[:n]) }); err != nil {
			return fmt.Errorf("producing to partition %d of %q: %w", partition, p.topic, err)
		}
		queue = queue[n:]
	}
	return nil
}

// batchLength returns how many messages go in the next batch: at least one.
func batchLength(queue []Message) int {
	size := 0
	for i, m := range queue {
		if size += m.size(); size > maxProduceBytes && i > 0 {
			return i
		}
	}
	return len(queue)
}

func (p *Producer) send(ctx context.Context, partition int, batch []Message) error {
	res, err := p.client.Produce(ctx, &kafkago.ProduceRequest{
		Topic: p.topic, Partition: partition, RequiredAcks: kafkago.RequireAll,
		Records: &messageReader{messages: batch, record: kafkago.Record{Time: time.Now()}},
	})
	if err == nil {
		err = res.Error
	}
	if err == nil {
		return nil
	}
	p.Close() // so that the next try finds the current leader
	if _, cause := p.cluster.findTopic(ctx, p.topic); cause != nil {
		return cause
	}
	return p.cluster.explain(err)
}

// withRetries calls try until it succeeds, fails for good, or produceRetryTimeout has passed.
func withRetries(ctx context.Context, try func() error) error {
	for deadline := time.Now().Add(produceRetryTimeout); ; {
		err := try()
		var code kafkago.Error
		if err == nil || errors.Is(err, ErrDenied) || errors.As(err, &code) && !code.Temporary() || time.Now().After(deadline) {
			return err
		}
		if !pause(ctx, produceBackoff) {
			return ctx.Err()
		}
	}
}

// A messageReader hands messages to kafka-go without copying them.
type messageReader struct {
	messages []Message
	record   kafkago.Record
}

func (r *messageReader) ReadRecord() (*kafkago.Record, error) {
	if len(r.messages) == 0 {
		return nil, io.EOF
	}
	r.record.Key, r.record.Value = kafkago.NewBytes(r.messages[0].Key), kafkago.NewBytes(r.messages[0].Value)
	r.record.Headers = r.record.Headers[:0]
	for _, h := range r.messages[0].Headers {
		r.record.Headers = append(r.record.Headers, kafkago.Header(h))
	}
	r.messages = r.messages[1:]
	return &r.record, nil
}
