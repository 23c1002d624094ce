package kafka

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/sasl"
)

const (
	dialTimeout    = 5 * time.Second
	requestTimeout = 10 * time.Second
)

// A Cluster says where Kafka is and how to prove who we are.
type Cluster struct {
	// Brokers holds the host and port of at least one broker.
	Brokers []string
	// ClientID is the name in the brokers' logs and quotas; the default is weir.
	ClientID string
	// TLS is nil for plain connections.
	TLS *tls.Config
	// SASL is nil for no authentication. kafka-go has PLAIN and SCRAM, and this
	// package has [OAuthBearer].
	SASL sasl.Mechanism
}

// String returns the brokers' addresses.
func (c Cluster) String() string { return strings.Join(c.Brokers, ",") }

// transport returns a new pool of connections. Its CloseIdleConnections ends
// the goroutine that refreshes its metadata.
func (c Cluster) transport() *kafkago.Transport {
	return &kafkago.Transport{
		Dial:        (&net.Dialer{Timeout: dialTimeout}).DialContext,
		DialTimeout: dialTimeout,
		ClientID:    cmp.Or(c.ClientID, "weir"),
		TLS:         c.TLS,
		SASL:        c.SASL,
	}
}

// client returns a client with a transport of its own, which keeps the metadata
// of the given topics, or of all if none is given.
func (c Cluster) client(topics ...string) *kafkago.Client {
	transport := c.transport()
	transport.MetadataTopics = topics
	return &kafkago.Client{Addr: kafkago.TCP(c.Brokers...), Timeout: requestTimeout, Transport: transport}
}

// closeClient closes the connections of a client that [Cluster.client] made. The
// client stays usable, and starts again with fresh metadata.
func closeClient(client *kafkago.Client) {
	if t, ok := client.Transport.(*kafkago.Transport); ok {
		t.CloseIdleConnections()
	}
}

// findTopic returns the number of partitions of a topic, or an error that names the
// cause: [ErrDenied], [ErrNoTopic], or else why the brokers cannot be reached.
//
// It uses a new connection, since kafka-go answers from a cache on an old one,
// and reports most faults there as a missing topic.
func (c Cluster) findTopic(ctx context.Context, topic string) (partitions int, err error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	metadata, err := c.allTopics(ctx)
	if errors.Is(err, errHungUpInSASL) {
		metadata, err = c.allTopics(ctx) // once may be a broker that is stopping
	}
	if err != nil {
		return 0, c.explain(err)
	}
	i := slices.IndexFunc(metadata.Topics, func(t kafkago.Topic) bool { return t.Name == topic })
	if i < 0 {
		return 0, c.noTopic(topic, metadata.Topics)
	}
	found := metadata.Topics[i]
	if found.Error != nil && !errors.Is(found.Error, kafkago.LeaderNotAvailable) || len(found.Partitions) == 0 {
		return 0, fmt.Errorf("topic %q: %w", topic, c.explain(cmp.Or(found.Error, error(kafkago.LeaderNotAvailable))))
	}
	return len(found.Partitions), nil
}

// allTopics lists the topics over a new connection. Asking for all of them
// creates none, and shows what a typo may have meant.
func (c Cluster) allTopics(ctx context.Context) (*kafkago.MetadataResponse, error) {
	tracker := &saslTracker{Mechanism: c.SASL}
	if c.SASL != nil {
		c.SASL = tracker
	}
	client := c.client()
	defer closeClient(client)
	metadata, err := client.Metadata(ctx, &kafkago.MetadataRequest{})
	if isHangUp(err) && tracker.unfinished.Load() > 0 {
		err = errHungUpInSASL
	}
	return metadata, err
}
