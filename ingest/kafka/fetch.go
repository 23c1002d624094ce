package kafka

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/weir/weir/ingest"
	"github.com/weir/weir/ingest/internal/merge"
	"github.com/weir/weir/window"
)

const (
	// fetchWait is how long a broker holds a fetch that has nothing to return.
	fetchWait = time.Second
	// The partitions share fetchBudget bytes, within these bounds for each. A
	// broker returns a larger batch of records all the same.
	fetchBudget   = 32 << 20
	minFetchBytes = 64 << 10
	maxFetchBytes = 1 << 20
	readCommitted = 1
)

// started is the origin of the merge's clock.
var started = time.Now().Add(-time.Second)

func now() merge.Instant { return time.Since(started) }

var decompressor = kgo.DefaultDecompressor()

// A fetcher reads and decodes one partition.
type fetcher struct {
	client    *Client
	partition Partition
	decoder   *ingest.Decoder
	activity  string
	record    ingest.Record // reused
}

// read returns the records from an offset on, waiting out any failure. If there
// are none yet, it returns an empty chunk after a while.
func (f *fetcher) read(ctx context.Context, offset int64, maxBytes int32) (*chunk, error) {
	var c *chunk
	err := f.client.retry(ctx, f.activity, func() (err error) {
		c, err = f.fetch(ctx, offset, maxBytes)
		if errors.Is(err, kafkago.OffsetOutOfRange) {
			c, err = f.outOfRange(ctx, offset)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return c, f.decode(ctx, c)
}

func (f *fetcher) fetch(ctx context.Context, offset int64, maxBytes int32) (*chunk, error) {
	leader, err := f.client.layout.Load().leader(f.partition)
	if err != nil {
		return nil, err
	}
	sent := now()
	response, err := call[*kmsg.FetchResponse](ctx, f.client, leader, fetchWait+requestTimeout, f.request(offset, maxBytes))
	switch {
	case err != nil:
		return nil, err
	case response.ErrorCode != 0:
		return nil, codeError(response.ErrorCode)
	case len(response.Topics) != 1 || len(response.Topics[0].Partitions) != 1:
		return nil, errors.New("the answer to a fetch does not hold the partition")
	}
	answered, answer := now(), &response.Topics[0].Partitions[0]
	if err := codeError(answer.ErrorCode); err != nil {
		return nil, err
	}
	room := newRecordRoom()
	options := kgo.ProcessFetchPartitionOpts{Offset: offset, IsolationLevel: kgo.ReadCommitted(), Pools: []kgo.Pool{room}}
	fetched, next := kgo.ProcessFetchPartition(options, answer, decompressor, nil)
	if fetched.Err != nil && next == offset {
		return nil, fmt.Errorf("the records at offset %d are damaged: %w", offset, fetched.Err)
	}
	return &chunk{sent: sent, answered: answered, end: max(answer.HighWatermark, next), next: next, records: fetched.Records, room: room}, nil
}

func (f *fetcher) request(offset int64, maxBytes int32) *kmsg.FetchRequest {
	asked := kmsg.NewFetchRequestTopicPartition()
	asked.Partition, asked.FetchOffset, asked.PartitionMaxBytes = f.partition.ID, offset, maxBytes
	request := kmsg.NewPtrFetchRequest()
	request.MaxWaitMillis, request.MinBytes, request.MaxBytes = int32(fetchWait.Milliseconds()), 1, math.MaxInt32
	request.IsolationLevel = readCommitted
	request.Topics = []kmsg.FetchRequestTopic{{Topic: f.partition.Topic, Partitions: []kmsg.FetchRequestTopicPartition{asked}}}
	if id := f.client.layout.Load().topicIDs[f.partition.Topic]; f.client.fetchesByID && id != [16]byte{} {
		// By name, a recreated topic would be read from the old one's offset.
		request.Version, request.Topics[0].TopicID = fetchWithIDs, id
	}
	return request
}

// outOfRange tells an offset that was deleted from one that the partition no
// longer reaches.
func (f *fetcher) outOfRange(ctx context.Context, offset int64) (*chunk, error) {
	sent := now()
	spans, err := f.client.spans(ctx, []Partition{f.partition})
	switch held := spans[f.partition]; {
	case err != nil:
		return nil, err
	case offset < held.first:
		gap := &Gap{Partition: f.partition, From: offset, To: held.first}
		return &chunk{sent: sent, answered: now(), end: held.end, next: held.first, gap: gap}, nil
	case offset > held.end:
		return nil, ErrChanged
	default:
		return nil, kafkago.OffsetOutOfRange
	}
}

// decode fails only if ctx ends while the decoder waits for a schema.
func (f *fetcher) decode(ctx context.Context, c *chunk) error {
	c.edges, c.errs = make([]window.Edge, len(c.records)), make([]error, len(c.records))
	r := &f.record
	for i, raw := range c.records {
		*r = ingest.Record{
			Topic: f.partition.Topic, Partition: f.partition.ID, Offset: raw.Offset,
			Key: raw.Key, Value: raw.Value, Headers: r.Headers[:0], Timestamp: timestamp(raw),
		}
		for _, h := range raw.Headers {
			r.Headers = append(r.Headers, ingest.Header{Key: h.Key, Value: h.Value})
		}
		if c.edges[i], c.errs[i] = f.decoder.Decode(ctx, r); c.errs[i] != nil && ctx.Err() != nil {
			return ctx.Err()
		}
	}
	return nil
}

// timestamp returns the zero time for a record that has none.
func timestamp(r *kgo.Record) time.Time {
	if r.Timestamp.UnixMilli() <= 0 {
		return time.Time{}
	}
	return r.Timestamp
}

// stamp returns a record's timestamp as the merge takes it.
func stamp(r *kgo.Record) int64 {
	return max(0, min(r.Timestamp.UnixMilli(), math.MaxInt64/int64(time.Millisecond))) * int64(time.Millisecond)
}
