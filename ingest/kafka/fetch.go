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
	"github.com/weir/weir/internal/recovery"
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

// started is the origin of the merge's clock. It lies in the past, since instants must be positive.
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

	// furthest is how far the partition has been read, by this fetcher or before the checkpoint.
	// checkedEpoch is that of the last leader which confirmed that it still has those records.
	furthest     position
	checkedEpoch int32
	// throttledUntil is when a quota allows the next fetch.
	throttledUntil merge.Instant
}

// errThrottled means that a fetch came back with nothing but the time to wait.
var errThrottled = errors.New("throttled")

// read returns the records from an offset on, waiting out any failure. If there
// are none yet, it returns an empty result after a while.
func (f *fetcher) read(ctx context.Context, offset int64, maxBytes int32) (*fetchResult, error) {
	var result *fetchResult
	for result == nil {
		if wait := f.throttledUntil - now(); wait > 0 && !pause(ctx, wait) {
			return nil, ctx.Err()
		}
		err := f.client.retry(ctx, f.activity, func() (err error) {
			switch result, err = f.fetch(ctx, offset, maxBytes); {
			case errors.Is(err, kafkago.OffsetOutOfRange):
				result, err = f.outOfRange(ctx, offset)
			case errors.Is(err, errThrottled):
				err = nil
			}
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	return result, f.decode(ctx, result)
}

// passed notes how far the records have been handed on.
func (f *fetcher) passed(to position) {
	if to.offset > f.furthest.offset {
		f.furthest = to
	}
}

// checkLeader returns [ErrChanged] if a new leader lacks records that have been read. Each
// fetch names the epoch that was checked, so a later leader refuses it.
func (f *fetcher) checkLeader(ctx context.Context, l *layout) error {
	epoch := l.states[f.partition].epoch
	if epoch == f.checkedEpoch {
		return nil
	}
	cut, err := f.client.findCut(ctx, l, f.partition, f.furthest)
	if err != nil {
		return err
	}
	if cut != nil {
		return ErrChanged
	}
	f.checkedEpoch = epoch
	return nil
}

func (f *fetcher) fetch(ctx context.Context, offset int64, maxBytes int32) (*fetchResult, error) {
	l := f.client.layout.Load()
	leader, err := l.leader(f.partition)
	if err == nil {
		err = f.checkLeader(ctx, l)
	}
	if err != nil {
		return nil, err
	}
	sent := now()
	response, err := call[*kmsg.FetchResponse](ctx, f.client, leader, fetchWait+requestTimeout, f.request(offset, maxBytes))
	if err != nil {
		return nil, err
	}
	if wait := throttleOf(response); wait > 0 {
		f.throttledUntil = now() + wait
		f.client.noteThrottle(wait)
	}
	switch {
	case response.ErrorCode != 0:
		return nil, codeError(response.ErrorCode)
	case len(response.Topics) == 0 && response.ThrottleMillis > 0:
		return nil, errThrottled
	case len(response.Topics) != 1 || len(response.Topics[0].Partitions) != 1:
		return nil, errors.New("the answer to a fetch does not hold the partition")
	}
	answered, answer := now(), &response.Topics[0].Partitions[0]
	if err := codeError(answer.ErrorCode); err != nil {
		return nil, err
	}
	buffer := newRecordBuffer()
	options := kgo.ProcessFetchPartitionOpts{Offset: offset, IsolationLevel: kgo.ReadCommitted(), Pools: []kgo.Pool{buffer}}
	fetched, next := kgo.ProcessFetchPartition(options, answer, decompressor, nil)
	if fetched.Err != nil && next == offset {
		return nil, fmt.Errorf("the records at offset %d are damaged: %w", offset, fetched.Err)
	}
	return &fetchResult{
		sent: sent, answered: answered, end: max(answer.HighWatermark, next), endsLog: !l.states[f.partition].replicated,
		next: next, epoch: lastEpoch(answer.RecordBatches, next), records: fetched.Records, buffer: buffer,
	}, nil
}

func (f *fetcher) request(offset int64, maxBytes int32) *kmsg.FetchRequest {
	asked := kmsg.NewFetchRequestTopicPartition()
	asked.Partition, asked.FetchOffset, asked.PartitionMaxBytes = f.partition.ID, offset, maxBytes
	asked.CurrentLeaderEpoch = f.checkedEpoch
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

// outOfRange handles an offset that the partition lacks. Below its first record, that is a gap left
// by retention. Beyond its end, the log was truncated or replaced.
func (f *fetcher) outOfRange(ctx context.Context, offset int64) (*fetchResult, error) {
	spans, err := f.client.spans(ctx, []Partition{f.partition})
	switch held := spans[f.partition]; {
	case err != nil:
		return nil, err
	case offset < held.first:
		gap := &Gap{Partition: f.partition, From: offset, To: held.first}
		return &fetchResult{answered: now(), end: held.end, next: held.first, epoch: recovery.NoEpoch, gap: gap}, nil
	case offset > held.end:
		return nil, ErrChanged
	default:
		return nil, kafkago.OffsetOutOfRange
	}
}

// decode fails only if ctx ends while the decoder waits for a schema.
func (f *fetcher) decode(ctx context.Context, result *fetchResult) error {
	result.edges, result.decoded = make([]window.Edge, 0, len(result.records)), make([]decodedRecord, len(result.records))
	r := &f.record
	for i, raw := range result.records {
		*r = ingest.Record{
			Topic: f.partition.Topic, Partition: f.partition.ID, Offset: raw.Offset,
			Key: raw.Key, Value: raw.Value, Headers: r.Headers[:0], Timestamp: timestamp(raw),
		}
		for _, h := range raw.Headers {
			r.Headers = append(r.Headers, ingest.Header{Key: h.Key, Value: h.Value})
		}
		edges, err := f.decoder.AppendEdges(ctx, result.edges, r)
		if err != nil && ctx.Err() != nil {
			return ctx.Err()
		}
		result.edges, result.decoded[i] = edges, decodedRecord{len(edges) - len(result.edges), err}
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
	return max(0, min(r.Timestamp.UnixMilli(), math.MaxInt64/int64(time.Millisecond)-1)) * int64(time.Millisecond)
}
