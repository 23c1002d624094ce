package recovery

import (
	"math"
	"time"
)

const (
	// Never is the event time before all others.
	Never = math.MinInt64
	// Unknown stands for a Reach or Newest that could be any time.
	Unknown = math.MaxInt64
	// NoEpoch stands for a leader epoch that is not known.
	NoEpoch = -1
)

// Progress says how far one partition has been matched, and how to read it again up
// to there. Offsets rise from Start over Offset to Seen.
type Progress struct {
	// Start is where a replay begins. No edge before it is later than Reach.
	Start int64 `json:"start"`
	Reach int64 `json:"reach"`
	// Every edge of the records before Offset has been matched or refused.
	Offset int64 `json:"offset"`
	// Every edge of the records before Seen has been accepted or refused.
	Seen int64 `json:"seen"`
	// Time is that of the newest edge matched, in any partition. Every accepted edge
	// that is older has been matched.
	Time int64 `json:"time"`
	// Edges before the time From raise no alert.
	From int64 `json:"from"`
	// Newest is the greatest time accepted before Seen, and Disorder the most that
	// such an edge was behind an earlier one.
	Newest   int64         `json:"newest"`
	Disorder time.Duration `json:"disorder"`
	// Edges from Seen on that are older than Horizon are too late. It is at most Time.
	Horizon int64 `json:"horizon"`
	// The records before the offset First raise no alert: the group began after them.
	First int64 `json:"first,omitempty"`
	// Epoch is the leader epoch of the record before Seen.
	Epoch int32 `json:"epoch"`
	// Diverged says that records before Offset may have been replaced, so that only
	// their time tells a new edge from a replay. [FindWindow] clears it.
	Diverged bool `json:"diverged,omitempty"`
}

// At returns the progress of a partition of which only an offset is known.
func At(offset int64) Progress {
	return Progress{
		Start: offset, Offset: offset, Seen: offset, First: offset, Epoch: NoEpoch,
		Reach: Unknown, Newest: Unknown, Time: Never, From: Never, Horizon: Never,
	}
}

// Earliest returns the progress of a partition that is read from its first record.
func Earliest(offset int64) Progress {
	p := At(offset)
	p.Reach = Never
	return p
}

// Raises reports whether an edge of this partition may raise an alert at all. A late
// edge makes the detector match its successors again, wanted or not.
func (p *Progress) Raises(offset, t int64) bool { return offset >= p.First && t >= p.From }

// least returns a progress that is ahead of neither p nor q.
func (p Progress) least(q Progress) Progress {
	if q.Seen < p.Seen {
		p.Seen, p.Epoch = q.Seen, q.Epoch
	}
	p.Start, p.Reach, p.Offset = min(p.Start, q.Start), min(p.Reach, q.Reach), min(p.Offset, q.Offset)
	p.Time, p.From, p.Horizon = min(p.Time, q.Time), min(p.From, q.From), min(p.Horizon, q.Horizon)
	p.Newest, p.Disorder, p.First = max(p.Newest, q.Newest), max(p.Disorder, q.Disorder), max(p.First, q.First)
	return p
}

// Horizon returns the time before which a start from a checkpoint derives no alert.
func Horizon(checkpoint []Progress) int64 {
	t := int64(math.MaxInt64)
	for i := range checkpoint {
		t = min(t, checkpoint[i].Horizon)
	}
	return t
}

// Minus subtracts from an event time without wrapping around.
func Minus(t int64, d time.Duration) int64 {
	if t < Never+int64(d) {
		return Never
	}
	return t - int64(d)
}

// Between returns the time from a to b, which is no earlier, without wrapping around.
func Between(a, b int64) time.Duration {
	return time.Duration(min(uint64(b)-uint64(a), math.MaxInt64))
}
