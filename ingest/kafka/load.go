package kafka

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/weir/weir/internal/recovery"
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
// If the group has none, or its offsets were reset, a member with a shard first stores one, so that
// all members start from the same place. A member without a shard gets [ErrPending].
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
		return nil, ErrPending // the leader assigned a new partition that we have not seen yet
	}
	stored, err := g.fetch(ctx, g.options.Name, partitions)
	if err == nil && len(stored) < len(partitions) {
		stored, err = g.fetch(ctx, g.options.Name, l.partitions) // to tell a new partition from a new group
	}
	if err != nil {
		return nil, err
	}
	// The ends are read after the entries, so an entry beyond its end means that records were lost.
	needed := g.needed(l, partitions, stored)
	spans, err := g.client.spans(ctx, needed)
	if err != nil {
		return nil, err
	}
	fresh := make(map[Partition]recovery.Entry)
	for _, p := range needed {
		known, log := g.known(p, stored), recovery.Log{TopicID: l.topicID(p.Topic), First: spans[p].first, End: spans[p].end}
		if old := cmp.Or(known.Committed, known.Remembered); old != nil && old.TopicID == log.TopicID {
			if log.Cut, err = g.client.findCut(ctx, l, p, position{old.Seen, old.Epoch}); err != nil {
				return nil, err
			}
		}
		if e, isFresh := recovery.Load(known, log, g.policy()); isFresh {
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
func (g *Group) begin(ctx context.Context, a Assignment, fresh, stored map[Partition]recovery.Entry) error {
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

// needed returns the partitions to load: those of the graph, and all of any topic that is new to
// the group. Those get their first entries together, since later a partition without one is taken
// for a partition that was added.
func (g *Group) needed(l *layout, graph []Partition, stored map[Partition]recovery.Entry) []Partition {
	known := make(map[string]bool)
	for p := range stored {
		known[p.Topic] = true
	}
	return slices.DeleteFunc(slices.Clone(l.partitions), func(p Partition) bool {
		return known[p.Topic] && !slices.Contains(graph, p)
	})
}

// known returns the entries that bear on where a partition starts.
func (g *Group) known(p Partition, stored map[Partition]recovery.Entry) (known recovery.Stored) {
	if e, ok := stored[p]; ok {
		known.Committed = &e
	}
	if e, ok := g.loaded[p]; ok {
		known.Remembered = &e
	}
	if e, ok := stored[Partition{p.Topic, 0}]; ok {
		known.Sibling = &e
		return known
	}
	for other, e := range g.loaded { // Kafka may have dropped the topic's offsets since
		if other.Topic == p.Topic {
			known.Sibling = &e
			break
		}
	}
	return known
}

func (g *Group) policy() recovery.Policy {
	policy := recovery.Policy{Latest: g.options.Start.Latest, From: recovery.Never, OneGraph: !g.options.ByPartition}
	if from := g.options.Start.Time; !from.IsZero() {
		policy.From = from.UnixNano()
	}
	return policy
}
