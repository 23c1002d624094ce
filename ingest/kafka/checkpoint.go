package kafka

import (
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/weir/weir/ingest/internal/merge"
)

// checkpointVersion rises when an older release would misread what is stored.
const checkpointVersion = 1

// ErrCheckpoint marks a stored checkpoint that this release cannot use.
var ErrCheckpoint = errors.New("unusable checkpoint")

// A Checkpoint says how far the partitions of one graph have been matched, and
// where the window before that point begins. Starting from an older one is always
// safe.
type Checkpoint struct {
	// Output is the caller's: where its output stood. Of several checkpoints, the
	// least is kept. It is 0 for a new group and after a reset.
	Output uint64

	layout     *layout
	partitions []Partition
	progress   []merge.Progress
	replaced   []Gap
}

// Offsets are the place of a checkpoint in one partition.
type Offsets struct {
	// Every record before Done has been matched, skipped or rejected. Every record
	// before Seen that is rejected has been.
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

// An entry is the part of a checkpoint that is stored with one partition's offset,
// as the metadata of the commit. Its size is fixed, and under 512 bytes.
type entry struct {
	Version int    `json:"weir"`
	TopicID string `json:"topic_id,omitempty"`
	merge.Progress
	Output uint64 `json:"stream"`
	// Replaced is the offset that had been reached before the partition was
	// recreated or cut short, until that has been reported.
	Replaced int64 `json:"replaced,omitempty"`
	// Term is set in the report of a share: see [Group.Commit].
	Term string `json:"term,omitempty"`
}

// entries returns the checkpoint as it is stored.
func (c *Checkpoint) entries() map[Partition]entry {
	entries := make(map[Partition]entry, len(c.partitions))
	for i, p := range c.partitions {
		entries[p] = entry{Version: checkpointVersion, TopicID: c.layout.topicID(p.Topic), Progress: c.progress[i], Output: c.Output}
	}
	return entries
}

func newCheckpoint(l *layout, partitions []Partition, entries map[Partition]entry) *Checkpoint {
	c := &Checkpoint{layout: l, partitions: slices.Clone(partitions), Output: entries[partitions[0]].Output}
	for _, p := range partitions {
		e := entries[p]
		c.progress, c.Output = append(c.progress, e.Progress), min(c.Output, e.Output)
		if e.Replaced > 0 {
			c.replaced = append(c.replaced, Gap{Partition: p, From: min(e.Seen, e.Replaced), To: e.Replaced, Replaced: true})
		}
	}
	return c
}

func (e entry) String() string {
	text, _ := json.Marshal(e) // it holds only numbers and strings
	return string(text)
}

// parseEntry reads a committed offset. One that something else committed, such as
// an operator's reset, gives an entry of version 0 that knows only the offset.
func parseEntry(offset int64, metadata string) (entry, error) {
	foreign := entry{Progress: merge.At(offset)}
	var header struct {
		Version *json.RawMessage `json:"weir"`
	}
	if json.Unmarshal([]byte(metadata), &header) != nil || header.Version == nil {
		return foreign, nil //nolint:nilerr // other tools store what they like
	}
	if version := string(*header.Version); version != fmt.Sprint(checkpointVersion) {
		return entry{}, fmt.Errorf("%w: it has version %.20s, and this release reads version %d", ErrCheckpoint, version, checkpointVersion)
	}
	var e entry
	if err := json.Unmarshal([]byte(metadata), &e); err != nil {
		return entry{}, fmt.Errorf("%w: %w", ErrCheckpoint, err)
	}
	if e.Offset != offset {
		return foreign, nil
	}
	return e, nil
}
