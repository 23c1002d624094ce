package harness

import (
	"context"
	"crypto/rand"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/weir/weir/internal/embedded"
)

// A Broker is the Kafka of one test. Its clients are franz-go's, so that Weir is
// not tested against its own.
type Broker struct {
	Addr string
	// Fake is nil on Apache Kafka.
	Fake *embedded.Kafka
	// Admin is connected to the broker.
	Admin *kadm.Client

	// Replicas is the replication factor of new topics; 0 is 1.
	Replicas int16

	client *kgo.Client
}

// Kafka returns the broker that WEIR_TEST_KAFKA names, which tests share, or
// else a new kfake.
func Kafka(t testing.TB) *Broker {
	t.Helper()
	if addr := os.Getenv("WEIR_TEST_KAFKA"); addr != "" {
		return connect(t, &Broker{Addr: addr})
	}
	return FakeKafka(t, embedded.KafkaOptions{})
}

// FakeKafka returns a new kfake, for a test that needs its controls.
func FakeKafka(t testing.TB, o embedded.KafkaOptions) *Broker {
	t.Helper()
	fake, err := embedded.StartKafka(o)
	Check(t, err)
	t.Cleanup(fake.Stop)
	return connect(t, &Broker{Addr: strings.Join(fake.Addrs(), ","), Fake: fake})
}

func connect(t testing.TB, b *Broker) *Broker {
	t.Helper()
	b.client = b.Client(t, kgo.DisableIdempotentWrite()) // sequence numbers would not survive a purge
	b.Admin = kadm.NewClient(b.client)
	return b
}

// Client returns a new client that sends each record to the partition that the
// record names.
func (b *Broker) Client(t testing.TB, options ...kgo.Opt) *kgo.Client {
	t.Helper()
	client, err := kgo.NewClient(append([]kgo.Opt{
		kgo.SeedBrokers(strings.Split(b.Addr, ",")...),
		kgo.RecordPartitioner(kgo.ManualPartitioner()),
		kgo.ProducerLinger(0),
		kgo.MetadataMinAge(20 * time.Millisecond),
		kgo.ProducerBatchMaxBytes(16 << 20),
		kgo.UnknownTopicRetries(-1),
	}, options...)...)
	Check(t, err)
	t.Cleanup(client.Close)
	return client
}

// Topic creates a topic with a name of its own, which also serves as the name of
// a group. Each setting has the form "retention.ms=1000".
func (b *Broker) Topic(t testing.TB, partitions int, settings ...string) string {
	t.Helper()
	topic := "test-" + strings.ToLower(rand.Text()[:10])
	b.CreateTopic(t, topic, partitions, settings...)
	t.Cleanup(func() {
		if b.Fake == nil {
			_, _ = b.Admin.DeleteTopic(context.Background(), topic) // only to keep a shared broker small
		}
	})
	return topic
}

// CreateTopic creates a topic, and waits until each partition has a leader.
func (b *Broker) CreateTopic(t testing.TB, topic string, partitions int, settings ...string) {
	t.Helper()
	configs := make(map[string]*string)
	for _, s := range settings {
		name, value, _ := strings.Cut(s, "=")
		configs[name] = &value
	}
	_, err := b.Admin.CreateTopic(t.Context(), int32(partitions), max(b.Replicas, 1), configs, topic)
	Check(t, err)
	b.awaitPartitions(t, topic, partitions)
}

// GrowTopic raises the number of a topic's partitions.
func (b *Broker) GrowTopic(t testing.TB, topic string, partitions int) {
	t.Helper()
	grown, err := b.Admin.UpdatePartitions(t.Context(), partitions, topic)
	Check(t, err)
	Check(t, grown.Error())
	b.awaitPartitions(t, topic, partitions)
}

func (b *Broker) awaitPartitions(t testing.TB, topic string, partitions int) {
	t.Helper()
	Eventually(t, "the leaders of "+topic, func() bool {
		b.client.PurgeTopicsFromClient(topic) // it may remember an earlier shape
		ends, err := b.Admin.ListEndOffsets(t.Context(), topic)
		return err == nil && ends.Error() == nil && len(ends[topic]) == partitions
	})
}

// Produce writes values to a partition, and waits for them to be stored.
func (b *Broker) Produce(t testing.TB, topic string, partition int, values ...string) {
	t.Helper()
	records := make([]*kgo.Record, len(values))
	for i, v := range values {
		records[i] = &kgo.Record{Topic: topic, Partition: int32(partition), Value: []byte(v)}
	}
	b.ProduceRecords(t, records...)
}

// ProduceRecords writes records, and waits for them to be stored.
func (b *Broker) ProduceRecords(t testing.TB, records ...*kgo.Record) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	defer cancel()
	Check(t, b.client.ProduceSync(ctx, records...).FirstErr())
}
