package recovery

import (
	"math"
	"slices"

	"golang.org/x/sync/errgroup"
)

// SampleEdges is how many edges tell the time at an offset, and so how closely a search
// homes in.
const SampleEdges = 256

// A Sampler gives a search access to a partition, since Kafka does not index event time.
type Sampler struct {
	// The partition holds the offsets from First up to End.
	First, End int64
	// Sample returns the times of up to about [SampleEdges] edges, from offset on and
	// before end. It returns none only if there are none.
	Sample func(offset, end int64) ([]int64, error)
}

// FindWindow returns the checkpoint with each Start where the window begins. It searches
// only if the checkpoint does not reach that far: the group is new, was reset, or has
// rules with a longer window now. The partitions are searched concurrently.
func FindWindow(from []Progress, partitions []Sampler, o Options) ([]Progress, error) {
	from = slices.Clone(from)
	for i := range from {
		from[i] = o.Restored.adjust(from[i])
	}
	oldest, err := oldestAlertTime(from, partitions, o)
	if err != nil {
		return nil, err
	}
	reach := Minus(Minus(oldest, o.Window), o.Lookback)
	var searches errgroup.Group
	for i, s := range partitions {
		searches.Go(func() error {
			if o.Restored != nil {
				return s.moveStartToSnapshot(&from[i], o.Restored.Offsets[i], reach, o)
			}
			return s.moveStart(&from[i], reach, o)
		})
	}
	return from, searches.Wait()
}

// oldestAlertTime returns the time of the oldest edge that may raise an alert.
func oldestAlertTime(from []Progress, partitions []Sampler, o Options) (int64, error) {
	oldest, last := int64(math.MaxInt64), int64(Never)
	for i, s := range partitions {
		if known := max(o.horizon(&from[i], Never), from[i].From); known != Never {
			oldest = min(oldest, known)
			continue
		}
		after, err := s.Sample(from[i].Offset, s.End)
		if err == nil && len(after) == 0 {
			var before []int64
			before, err = s.sampleBefore(from[i].Offset)
			last = slices.Max(append(before, last))
		}
		if err != nil {
			return 0, err
		}
		if len(after) > 0 {
			oldest = min(oldest, Minus(slices.Min(after), o.AllowedLateness))
		}
	}
	if oldest == math.MaxInt64 {
		return Minus(last, o.AllowedLateness), nil // nothing is waiting, so whatever comes follows the last edge
	}
	return oldest, nil
}

// moveStart makes p reach back to a time, and skips what is older than that and not
// wanted.
func (s Sampler) moveStart(p *Progress, reach int64, o Options) (err error) {
	// A partition is taken to be in order to within this margin.
	safe := Minus(reach, max(o.Lateness, o.AllowedLateness))
	switch {
	case p.From > p.Time && p.Reach < reach:
		p.Start, err = s.search(p.Start, s.End, safe)
		if p.Start > p.Seen {
			p.Seen, p.Epoch = p.Start, NoEpoch
		}
		p.Reach, p.Offset = reach, max(p.Offset, p.Start)
	case p.Reach > reach:
		p.Start, err = s.search(min(s.First, p.Start), p.Start, safe)
		p.Reach = reach
	}
	if p.Diverged {
		p.Offset, p.First, p.Diverged = p.Start, min(p.First, p.Start), false
	}
	return err
}

// search returns a high offset, from low on, whose edges are no later than t, or else
// low. It steps back from high in growing strides, so it reads little history.
func (s Sampler) search(low, high, t int64) (int64, error) {
	for stride := int64(SampleEdges); high-low > SampleEdges; stride = min(2*stride, high) {
		at := max(high-stride, low+(high-low)/2)
		times, err := s.Sample(at, high)
		if err != nil {
			return 0, err
		}
		if len(times) > 0 && slices.Max(times) <= t {
			low = at
		} else {
			high = at
		}
	}
	return low, nil
}

// sampleBefore returns the times of some of the last edges before an offset.
func (s Sampler) sampleBefore(offset int64) (times []int64, err error) {
	for stride := int64(SampleEdges); offset > s.First && len(times) == 0 && err == nil; stride *= 2 {
		at := max(offset-stride, s.First)
		times, err = s.Sample(at, offset)
		offset = at
	}
	return times, err
}
