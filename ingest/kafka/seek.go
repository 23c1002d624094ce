package kafka

import (
	"context"
	"time"

	"github.com/weir/weir/ingest/internal/merge"
	"github.com/weir/weir/internal/recovery"
)

// findWindow gives [recovery.FindWindow] the partitions to search.
func findWindow(ctx context.Context, fetchers []*fetcher, from *Checkpoint, o merge.Options) ([]recovery.Progress, error) {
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
	return recovery.FindWindow(from.progress, samplers, o.Options)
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
