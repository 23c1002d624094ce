package kafka

import (
	"iter"
	"slices"

	"github.com/weir/weir/internal/recovery"
)

// ErrCheckpoint marks a stored checkpoint that this release cannot use.
var ErrCheckpoint = recovery.ErrUnusable

// A Checkpoint says how far the partitions of one graph have been matched, and
// where the window before that point begins. Starting from an older one is always
// safe.
type Checkpoint struct {
	// Output is stored for the caller, and says how far its output had got. If the partitions have
	// different values, the least is loaded. It is 0 for a new group and after a reset.
	Output uint64
	// Bookmark is a text of at most 64 bytes that is stored for the caller with Output.
	Bookmark string

	layout     *layout
	partitions []Partition
	progress   []recovery.Progress
	replaced   []Gap
}

// Offsets are the place of a checkpoint in one partition.
type Offsets struct {
	// Every record before Done has been matched, skipped or rejected. Records before Seen have been
	// read, so their rejections have been reported.
	Done, Seen int64
}

// Partitions lists the checkpoint's partitions in log order.
func (c *Checkpoint) Partitions() iter.Seq2[Partition, Offsets] {
	return func(yield func(Partition, Offsets) bool) {
		for i, p := range c.partitions {
			if !yield(p, Offsets{Done: c.progress[i].Offset, Seen: c.progress[i].Seen}) {
				return
			}
		}
	}
}

// Time returns the event time, in nanoseconds, before which every edge has been
// matched. It is the least int64 until one has.
func (c *Checkpoint) Time() int64 {
	t := c.progress[0].Time
	for _, p := range c.progress {
		t = min(t, p.Time)
	}
	return t
}

// Horizon returns the event time before which a reader that starts from the checkpoint
// sends no edge to be matched, not even a late one.
func (c *Checkpoint) Horizon() int64 { return recovery.Horizon(c.progress) }

// Raises reports whether the group alerts on the edge with that [Batch.Place] and time. It does not
// on edges from before where it was told to start.
func (c *Checkpoint) Raises(partition int, offset, t int64) bool {
	return c.progress[partition].Raises(offset, t)
}

// entries returns the checkpoint as it is stored.
func (c *Checkpoint) entries() map[Partition]recovery.Entry {
	entries := make(map[Partition]recovery.Entry, len(c.partitions))
	for i, p := range c.partitions {
		entries[p] = recovery.Entry{
			Version: recovery.Version, TopicID: c.layout.topicID(p.Topic), Progress: c.progress[i], Output: c.Output, Bookmark: c.Bookmark,
		}
	}
	return entries
}

func newCheckpoint(l *layout, partitions []Partition, entries map[Partition]recovery.Entry) *Checkpoint {
	c := &Checkpoint{layout: l, partitions: slices.Clone(partitions)}
	for i, p := range partitions {
		e := entries[p]
		if c.progress = append(c.progress, e.Progress); i == 0 || e.Output < c.Output {
			c.Output, c.Bookmark = e.Output, e.Bookmark
		}
		if e.Replaced > 0 {
			c.replaced = append(c.replaced, Gap{Partition: p, From: min(e.Seen, e.Replaced), To: e.Replaced, Replaced: true})
		}
	}
	return c
}
