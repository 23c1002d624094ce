package kafka

import (
	"context"
	"math"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/weir/weir/ingest/internal/merge"
)

// sampleRecords is how many records tell the time at an offset, and so how closely
// a search homes in.
const sampleRecords = 256

// A seeker finds offsets by the event time of the records, which Kafka does not
// index. It takes a partition to be in order up to the lateness.
type seeker struct {
	*fetcher
	ReadOptions
	span
}

// findWindow moves each Start to where the window begins, if the checkpoint does
// not reach that far: the group is new, was reset, or has rules with a longer
// window now.
func findWindow(ctx context.Context, fetchers []*fetcher, from []merge.Progress, o ReadOptions) ([]merge.Progress, error) {
	seekers, err := newSeekers(ctx, fetchers, o)
	if err != nil {
		return nil, err
	}
	from = slices.Clone(from)
	first, err := firstAlertTime(ctx, seekers, from)
	if err != nil {
		return nil, err
	}
	var searches errgroup.Group
	for i, s := range seekers {
		searches.Go(func() error { return s.moveStart(ctx, &from[i], merge.WindowStart(first, o.Window)) })
	}
	return from, searches.Wait()
}

func newSeekers(ctx context.Context, fetchers []*fetcher, o ReadOptions) ([]seeker, error) {
	var partitions []Partition
	for _, f := range fetchers {
		partitions = append(partitions, f.partition)
	}
	var seekers []seeker
	client := fetchers[0].client
	err := client.retry(ctx, fetchers[0].activity, func() error {
		spans, err := client.spans(ctx, partitions)
		seekers = seekers[:0]
		for _, f := range fetchers {
			seekers = append(seekers, seeker{f, o, spans[f.partition]})
		}
		return err
	})
	return seekers, err
}

// firstAlertTime returns the time of the oldest edge that may raise an alert.
func firstAlertTime(ctx context.Context, seekers []seeker, from []merge.Progress) (int64, error) {
	next, last := int64(math.MaxInt64), int64(merge.Never)
	for i, s := range seekers {
		if known := max(from[i].Time, from[i].From); known != merge.Never {
			next = min(next, known)
			continue
		}
		after, err := s.sample(ctx, from[i].Offset, s.end)
		if err == nil && len(after) == 0 {
			var before []int64
			before, err = s.sampleBefore(ctx, from[i].Offset)
			last = slices.Max(append(before, last))
		}
		if err != nil {
			return 0, err
		}
		next = slices.Min(append(after, next))
	}
	if next == math.MaxInt64 {
		return last, nil // nothing is waiting, so whatever comes follows the last edge
	}
	return next, nil
}

// moveStart makes p reach back to a time, and skips what is older than that and
// not wanted.
func (s seeker) moveStart(ctx context.Context, p *merge.Progress, reach int64) (err error) {
	switch {
	case p.From > p.Time && p.Reach < reach:
		p.Start, err = s.search(ctx, p.Start, s.end, reach)
		p.Reach, p.Offset, p.Seen = reach, max(p.Offset, p.Start), max(p.Seen, p.Start)
	case p.Reach > reach:
		p.Start, err = s.search(ctx, min(s.first, p.Start), p.Start, reach)
		if p.Reach == merge.Unknown && p.Time != merge.Never {
			p.Offset = p.Start // see entry.cutAt
		}
		p.Reach = reach
	}
	return err
}

// search returns a late offset, from low on, before which no edge is later than
// reach. It steps back from high in growing strides, so it reads little history.
func (s seeker) search(ctx context.Context, low, high, reach int64) (int64, error) {
	for stride := int64(sampleRecords); high-low > sampleRecords; stride = min(2*stride, high) {
		at := max(high-stride, low+(high-low)/2)
		times, err := s.sample(ctx, at, high)
		if err != nil {
			return 0, err
		}
		if len(times) > 0 && slices.Max(times) <= merge.WindowStart(reach, s.Lateness) {
			low = at
		} else {
			high = at
		}
	}
	return low, nil
}

// sampleBefore returns the times of some of the last edges before an offset.
func (s seeker) sampleBefore(ctx context.Context, offset int64) (times []int64, err error) {
	for stride := int64(sampleRecords); offset > s.first && len(times) == 0 && err == nil; stride *= 2 {
		at := max(offset-stride, s.first)
		times, err = s.sample(ctx, at, offset)
		offset = at
	}
	return times, err
}

// sample returns the times of the first few edges between two offsets, and none only
// if there are none. Like the merge, it waits for an open transaction.
func (s seeker) sample(ctx context.Context, offset, end int64) (times []int64, _ error) {
	for offset < end && len(times) == 0 {
		c, err := s.read(ctx, offset, minFetchBytes)
		if err != nil {
			return nil, err
		}
		for i, record := range c.records {
			if record.Offset >= end || len(times) == sampleRecords {
				break
			}
			if t := c.edges[i].Time; c.errs[i] == nil && !s.merge().Ahead(t, stamp(record), time.Now().UnixNano()) {
				times = append(times, t)
			}
		}
		offset, end = c.next, min(end, c.end)
	}
	return times, nil
}
