package kafka

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/weir/weir/ingest"
	"github.com/weir/weir/internal/embedded"
)

func producerToNewTopic(t *testing.T, partitions int) (*embedded.Kafka, *Producer) {
	t.Helper()
	broker, err := embedded.StartKafka(embedded.KafkaOptions{Brokers: 2})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(broker.Stop)
	p, err := NewProducer(t.Context(), Cluster{Brokers: broker.Addrs()}, "edges", partitions)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(p.Close)
	return broker, p
}

func TestProducerKeepsOrderByKeyThroughBigBatchesAndLeaderMoves(t *testing.T) {
	t.Parallel()
	const keys, rounds, perRound = 7, 3, 700
	broker, p := producerToNewTopic(t, 3)
	for round := range rounds {
		var batch []Message
		for i := round * perRound; i < (round+1)*perRound; i++ {
			batch = append(batch, Message{
				Key: fmt.Append(nil, i%keys), Value: fmt.Appendf(nil, "%05000d", i), Headers: []ingest.Header{{Key: "n", Value: fmt.Append(nil, i)}},
			})
		}
		if err := p.Produce(t.Context(), batch); err != nil {
			t.Fatal(err)
		}
		if err := broker.Cluster().MoveTopicPartition("edges", 0, 1-broker.Cluster().LeaderFor("edges", 0)); err != nil {
			t.Fatal(err)
		}
	}

	client, err := kgo.NewClient(kgo.SeedBrokers(broker.Addrs()...), kgo.ConsumeTopics("edges"))
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	java := kgo.StickyKeyPartitioner(nil).ForTopic("edges")
	var seen [keys]int
	for total := 0; total < rounds*perRound; {
		for _, r := range client.PollFetches(t.Context()).Records() {
			key := int(r.Key[0] - '0')
			want := seen[key]*keys + key
			if string(r.Value) != fmt.Sprintf("%05000d", want) || string(r.Headers[0].Value) != fmt.Sprint(want) || int(r.Partition) != java.Partition(r, 3) {
				t.Fatalf("partition %d has message %s, want %d", r.Partition, r.Headers[0].Value, want)
			}
			seen[key]++
			total++
		}
	}
}

func TestProducerGivesUpAtOnceOnARecordThatIsTooLarge(t *testing.T) {
	t.Parallel()
	_, p := producerToNewTopic(t, 1)
	if err := p.Produce(t.Context(), []Message{{Value: make([]byte, 2<<20)}}); !errors.Is(err, kafkago.MessageSizeTooLarge) {
		t.Errorf("got %v", err)
	}
}

func TestProbeTellsAWrongTopicFromAStoppedBroker(t *testing.T) {
	t.Parallel()
	broker, p := producerToNewTopic(t, 2)
	if n, err := p.cluster.findTopic(t.Context(), "edges"); n != 2 || err != nil {
		t.Errorf("got %d, %v", n, err)
	}
	if _, err := NewProducer(t.Context(), p.cluster, "egdes", 0); !errors.Is(err, ErrNoTopic) || !strings.Contains(err.Error(), `"egdes" (it lists "edges")`) {
		t.Errorf("got %v", err)
	}
	broker.Stop()
	if _, err := p.cluster.findTopic(t.Context(), "edges"); err == nil || errors.Is(err, ErrNoTopic) || !strings.Contains(err.Error(), "unreachable") {
		t.Errorf("got %v", err)
	}
}

// kfake has no OAUTHBEARER; the integration tests try it on Apache Kafka.
func TestOAuthBearerSpeaksRFC7628(t *testing.T) {
	mechanism := OAuthBearer{Token: func(context.Context) (string, error) { return "abc", nil }, Extensions: map[string]string{"b": "2", "a": "1"}}
	session, first, err := mechanism.Start(t.Context())
	if want := "n,,\x01auth=Bearer abc\x01a=1\x01b=2\x01\x01"; string(first) != want || err != nil {
		t.Fatalf("got %q, %v; want %q", first, err, want)
	}
	if done, _, err := session.Next(t.Context(), nil); !done || err != nil {
		t.Errorf("acceptance gave %v, %v", done, err)
	}
	_, _, err = session.Next(t.Context(), []byte(`{"status":"invalid_token"}`))
	if err := (Cluster{SASL: mechanism}).explain(err); !errors.Is(err, ErrDenied) || !strings.Contains(err.Error(), "token was refused") {
		t.Errorf("refusal gave %v", err)
	}
}
