package kafka

import (
	"context"
	"slices"
	"time"

	"github.com/weir/weir/ingest/internal/merge"
	"github.com/weir/weir/internal/recovery"
)

// minBacklog is how many records a partition must be behind for lookAhead to sample it.
const minBacklog = 16 * recovery.SampleEdges

// newSamplers gives [recovery.FindWindow] the partitions to search.
func newSamplers(ctx context.Context, fetchers []*fetcher, from *Checkpoint, o merge.Options) ([]recovery.Sampler, error) {
	var spans map[Partition]span
	client := fetchers[0].client
	err := client.retry(ctx, fetchers[0].activity, func() (err error) {
		spans, err = client.spans(ctx, from.partitions)
		return err
	})
	if err != nil {
		return nil, err
	}
	samplers := make([]recovery.Sampler, len(fetchers))
	for i, f := range fetchers {
		samplers[i] = recovery.Sampler{First: spans[f.partition].first, End: spans[f.partition].end, Sample: func(offset, end int64) ([]int64, error) {
			return f.sample(ctx, offset, end, o)
		}}
	}
	return samplers, nil
}

// lookAhead samples the end of the partition with the longest backlog, for [Reader.Ahead]. It
// has a fetcher of its own, since an open transaction there must not hold up the reading.
func (r *Reader) lookAhead(ctx context.Context, from *Checkpoint, samplers []recovery.Sampler, starts []int64, o merge.Options) {
	longest, backlog := 0, int64(0)
	for i := range samplers {
		if behind := samplers[i].End - starts[i]; behind > backlog {
			longest, backlog = i, behind
		}
	}
	if backlog < minBacklog {
		return
	}
	// Errors are ignored: Ahead only serves an optimization, and the reading reports any fault.
	if f, err := r.newFetcher(from, longest); err == nil {
		end := samplers[longest].End
		if times, _ := f.sample(ctx, end-recovery.SampleEdges, end, o); len(times) > 0 {
			r.ahead.Store(slices.Min(times))
		}
	}
}

// sample implements [recovery.Sampler]. Like the merge, it waits for an open transaction.
func (f *fetcher) sample(ctx context.Context, offset, end int64, limits merge.Options) (times []int64, _ error) {
	for offset < end && len(times) == 0 {
		result, err := f.read(ctx, offset, minFetchBytes)
		if err != nil {
			return nil, err
		}
		for len(result.records) > 0 && result.records[0].Offset < end && len(times) < recovery.SampleEdges {
			record, edges, _ := result.take()
			for _, e := range edges {
				if !limits.Ahead(e.Time, stamp(record), time.Now().UnixNano()) {
					times = append(times, e.Time)
				}
			}
		}
		offset, end = result.next, min(end, result.end)
	}
	return times, nil
}
