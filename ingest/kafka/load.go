package kafka

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/weir/weir/ingest/internal/merge"
)

// A Start says where a new group begins to alert. The zero value is the earliest
// record.
type Start struct {
	// Latest skips the records that exist, and Time, if set, the edges before it.
	Latest bool
	Time   time.Time
}

// Load returns the checkpoint of a graph: the number of a partition with
// [GroupOptions.ByPartition], and otherwise 0.
//
// Where the group has none, or its offsets were reset, a member with a share
// first stores one, so that all who follow start from the same place. Any other
// gets [ErrPending].
func (g *Group) Load(ctx context.Context, a Assignment, graph int) (*Checkpoint, error) {
	began := time.Now()
	c, err := g.load(ctx, a, graph)
	return c, g.noted(began, err)
}

func (g *Group) load(ctx context.Context, a Assignment, graph int) (*Checkpoint, error) {
	l := g.client.layout.Load()
	partitions := l.partitions
	if g.options.ByPartition {
		partitions = slices.DeleteFunc(slices.Clone(partitions), func(p Partition) bool { return int(p.ID) != graph })
	}
	if len(partitions) == 0 {
		return nil, ErrPending // whoever dealt it saw a new partition first
	}
	stored, err := g.fetch(ctx, g.options.Name, partitions)
	if err == nil && len(stored) < len(partitions) {
		stored, err = g.fetch(ctx, g.options.Name, l.partitions) // to tell a new partition from a new group
	}
	if err != nil {
		return nil, err
	}
	// The ends are read after the entries, which therefore cannot be beyond them.
	needed := g.needed(l, partitions, stored)
	spans, err := g.client.spans(ctx, needed)
	if err != nil {
		return nil, err
	}
	fresh := make(map[Partition]entry)
	for _, p := range needed {
		if e, ok := g.firstEntry(l, p, spans[p], stored); ok {
			fresh[p] = e
		}
	}
	if len(fresh) > 0 {
		if err := g.begin(ctx, a, fresh, stored); err != nil {
			return nil, err
		}
	}
	maps.Copy(stored, fresh)
	maps.Copy(g.loaded, stored)
	return newCheckpoint(l, partitions, stored), nil
}

// begin stores the first entries of some partitions.
func (g *Group) begin(ctx context.Context, a Assignment, fresh, stored map[Partition]entry) error {
	if len(a.Shares) == 0 {
		return ErrPending
	}
	g.stored = nil // it is no longer what the group has
	if err := g.store(ctx, g.options.Name, a, fresh); err != nil {
		return err
	}
	for p, e := range fresh {
		if old, committed := stored[p]; committed && old.Version == 0 {
			g.client.log.Info("starting from an offset that was reset", "partition", p.String(), "offset", e.Offset)
		}
	}
	return nil
}

// needed returns the partitions of a graph, and all those of a topic that is new
// to the group: a partition without an offset beside others with one is new itself.
func (g *Group) needed(l *layout, graph []Partition, stored map[Partition]entry) []Partition {
	known := make(map[string]bool)
	for p := range stored {
		known[p.Topic] = true
	}
	return slices.DeleteFunc(slices.Clone(l.partitions), func(p Partition) bool {
		return known[p.Topic] && !slices.Contains(graph, p)
	})
}

// firstEntry returns the entry that a partition starts with, or false if the stored
// one is good.
func (g *Group) firstEntry(l *layout, p Partition, held span, stored map[Partition]entry) (entry, bool) {
	e := entry{Version: checkpointVersion, TopicID: l.topicID(p.Topic), Progress: merge.At(held.first)}
	e.Reach = merge.Never

	old, committed := stored[p]
	if !committed {
		old = g.loaded[p] // Kafka drops the offsets of a topic that is deleted
	}
	sibling, added := g.sibling(p.Topic, stored)
	switch {
	case committed && old.Version == 0:
		e.Progress = merge.At(min(old.Offset, held.end))
	case old.Seen > held.end && old.TopicID == e.TopicID && old.TopicID != "":
		e = old.cutAt(held.end)
	case old.Version != 0 && (old.Seen > held.end || old.TopicID != e.TopicID && old.TopicID != ""):
		e.Replaced = max(old.Seen, 1)
	case committed:
		return entry{}, false
	case old.Version != 0: // the offsets were lost, but not the records
		e = old
	case added && !g.options.ByPartition && sibling.TopicID == e.TopicID:
		e.Time, e.Output = sibling.Time, sibling.Output // what is older than that is late
		e.From = sibling.From
	case added:
		e.From = sibling.From
	case g.options.Start.Latest:
		e.Progress = merge.At(held.end)
	case !g.options.Start.Time.IsZero():
		e.From = g.options.Start.Time.UnixNano()
	}
	return e, true
}

// sibling returns an entry of a topic that the group has read, even if Kafka has since
// dropped its offsets.
func (g *Group) sibling(topic string, stored map[Partition]entry) (entry, bool) {
	if e, ok := stored[Partition{topic, 0}]; ok {
		return e, true
	}
	for p, e := range g.loaded {
		if p.Topic == topic {
			return e, true
		}
	}
	return entry{}, false
}

// cutAt returns the entry of a partition that has lost its tail. New records may have
// taken offsets of the lost ones, so only their time tells them from a replay.
func (e entry) cutAt(end int64) entry {
	e.Replaced = e.Seen
	e.Start, e.Offset, e.Seen = min(e.Start, end), min(e.Offset, end), end
	e.Reach, e.Newest = merge.Unknown, merge.Unknown
	return e
}
