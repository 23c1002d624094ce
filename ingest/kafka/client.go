package kafka

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"
)

const (
	// pollInterval is below the default lateness, so that a new partition is found
	// before the others have left its first edges behind.
	pollInterval = 500 * time.Millisecond
	pollTimeout  = 5 * time.Second
	// These versions of Metadata and Fetch name topics by id. They are used if the brokers have them.
	metadataWithIDs = 12
	fetchWithIDs    = 13
	// Checking leader epochs needs at least this version of Metadata, and one of these versions of
	// OffsetForLeaderEpoch.
	metadataWithEpochs               = 9
	minEpochVersion, maxEpochVersion = 3, 4
)

// A Partition names a partition of a topic.
type Partition struct {
	Topic string
	ID    int32
}

// String returns topic:id.
func (p Partition) String() string { return p.Topic + ":" + strconv.Itoa(int(p.ID)) }

// A Client follows the partitions and leaders of some topics. It is safe for
// concurrent use.
type Client struct {
	cluster         Cluster
	topics          []string
	log             *slog.Logger
	seeds           seeds
	transport       *kafkago.Transport
	formatter       *kmsg.RequestFormatter
	metadataVersion int16
	epochVersion    int16 // 0 if the brokers have no leader epochs
	fetchesByID     bool

	layout atomic.Pointer[layout]
	ends   atomic.Pointer[map[Partition]int64]
	faults faults
	quota  quota
	stop   func()
}

// Connect tries once to find the topics. An error names the cause: [ErrDenied],
// [ErrNoTopic], or else why the brokers cannot be reached.
func Connect(ctx context.Context, cluster Cluster, topics []string, log *slog.Logger) (*Client, error) {
	for _, topic := range topics {
		if _, err := cluster.findTopic(ctx, topic); err != nil {
			return nil, err
		}
	}
	c := &Client{
		cluster: cluster, topics: topics, log: log, transport: cluster.transport(),
		formatter: kmsg.NewRequestFormatter(kmsg.FormatterClientID(cmp.Or(cluster.ClientID, "weir"))),
		seeds:     seeds{learned: make(map[int32]string)}, faults: faults{active: make(map[string]fault)},
	}
	c.transport.MetadataTopics = []string{} // it routes by broker, so it needs no topic
	c.seeds.learn(cluster.Brokers, nil)
	c.ends.Store(&map[Partition]int64{})
	err := c.negotiate(ctx)
	if err == nil {
		err = c.refresh(ctx)
	}
	if err != nil {
		c.transport.CloseIdleConnections()
		return nil, cluster.explain(err)
	}
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	var polling sync.WaitGroup
	polling.Go(func() { c.poll(ctx) })
	c.stop = func() { cancel(); polling.Wait() }
	return c, nil
}

// Close ends the client's connections.
func (c *Client) Close() {
	c.stop()
	c.transport.CloseIdleConnections()
}

// Err returns the oldest failure that the client, its readers or its group are
// waiting out, or nil.
func (c *Client) Err() error {
	if err := c.faults.oldest(); err != nil {
		return c.cluster.explain(err)
	}
	return nil
}

// End returns a partition's high watermark as of the last poll.
func (c *Client) End(p Partition) int64 { return (*c.ends.Load())[p] }

// call sends one request. A request of version 0 is sent in the highest version
// that kafka-go and the broker share.
func call[Response kmsg.Response](ctx context.Context, c *Client, broker int32, timeout time.Duration, request kmsg.Request) (Response, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	e := &exchange{request: request, broker: broker, formatter: c.formatter, answered: make(chan kmsg.Response, 1), wake: cancel}
	_, err := c.transport.RoundTrip(ctx, c.seeds.addr(), e)
	select {
	case answer := <-e.answered:
		response, _ := answer.(Response)
		return response, nil
	default:
	}
	if errors.Is(err, kafkago.BrokerNotAvailable) {
		err = fmt.Errorf("broker %d is not available", broker) // kafka-go's words for this mislead
	}
	var none Response
	return none, err
}

// negotiate picks the versions with topic ids and leader epochs, which kafka-go lacks.
func (c *Client) negotiate(ctx context.Context) error {
	response, err := call[*kmsg.ApiVersionsResponse](ctx, c, anyBroker, requestTimeout, kmsg.NewPtrApiVersionsRequest())
	if err != nil {
		return err
	}
	for _, key := range response.ApiKeys {
		switch key.ApiKey {
		case kmsg.Metadata.Int16():
			c.metadataVersion = min(key.MaxVersion, metadataWithIDs)
		case kmsg.Fetch.Int16():
			c.fetchesByID = key.MaxVersion >= fetchWithIDs
		case kmsg.OffsetForLeaderEpoch.Int16():
			c.epochVersion = min(key.MaxVersion, maxEpochVersion)
		}
	}
	if c.epochVersion < minEpochVersion || c.metadataVersion < metadataWithEpochs {
		c.epochVersion = 0
	}
	return codeError(response.ErrorCode)
}

func (c *Client) poll(ctx context.Context) {
	for pause(ctx, pollInterval) {
		began := time.Now()
		err := c.refresh(ctx)
		c.faults.note("metadata", began, err)
		if err != nil {
			// The other idle connections are likely dead too, and each would cost a timeout.
			c.transport.CloseIdleConnections()
			continue
		}
		// Only the lag depends on these; a fetch reports a partition that fails.
		if ends, err := c.listOffsets(ctx, c.layout.Load().partitions, highWatermark); err == nil {
			c.ends.Store(&ends)
		}
	}
}

// retry repeats work until it succeeds or ctx ends. Meanwhile [Client.Err]
// reports the failure.
func (c *Client) retry(ctx context.Context, what string, work func() error) error {
	defer c.faults.note(what, time.Time{}, nil)
	for wait := 50 * time.Millisecond; ; wait = min(2*wait, time.Second) {
		began := time.Now()
		err := work()
		if err == nil || errors.Is(err, ErrChanged) {
			return err
		}
		c.faults.note(what, began, fmt.Errorf("%s: %w", what, err))
		if !pause(ctx, wait) {
			return ctx.Err()
		}
	}
}

// Retention returns how long a topic keeps its records. It returns false if there
// is no limit, or the brokers do not say.
func (c *Client) Retention(ctx context.Context, topic string) (time.Duration, bool) {
	request := kmsg.NewPtrDescribeConfigsRequest()
	request.Resources = []kmsg.DescribeConfigsRequestResource{{
		ResourceType: kmsg.ConfigResourceTypeTopic, ResourceName: topic, ConfigNames: []string{"retention.ms", "cleanup.policy"},
	}}
	response, err := call[*kmsg.DescribeConfigsResponse](ctx, c, anyBroker, pollTimeout, request)
	if err != nil || len(response.Resources) == 0 {
		return 0, false
	}
	settings := make(map[string]string)
	for _, setting := range response.Resources[0].Configs {
		if setting.Value != nil {
			settings[setting.Name] = *setting.Value
		}
	}
	retention, err := time.ParseDuration(settings["retention.ms"] + "ms")
	return retention, err == nil && retention >= 0 && strings.Contains(settings["cleanup.policy"], "delete")
}

// pause waits, and returns false if ctx ends first.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return ctx.Err() == nil
	case <-ctx.Done():
		return false
	}
}
