package kafka

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/weir/weir/internal/recovery"
)

// ErrPending means that a checkpoint cannot be read or stored yet, because the
// group is between two assignments or waits for another member.
var ErrPending = errors.New("the group is not ready")

const (
	// outsideGroup is the generation of a commit to a group without members.
	outsideGroup = -1
	// An unchanged checkpoint is still stored this often. Kafka lets anyone commit to a report's
	// group (see [Group.Commit]), so a member that has lost its shard may have overwritten it.
	recommitInterval = 5 * time.Second
)

// Commit stores the checkpoints of the graphs in which the assignment has shards.
//
// A group has one offset for each partition, but every shard reads all partitions. So a member
// without shard 0 commits its progress, as a report, to a group named GROUP.share-N. The owner of
// shard 0 commits the least of the reports and its own progress to the real group.
func (g *Group) Commit(ctx context.Context, a Assignment, checkpoints ...*Checkpoint) error {
	entries := make(map[Partition]recovery.Entry)
	for _, c := range checkpoints {
		maps.Copy(entries, c.entries())
	}
	began := time.Now()
	return g.noted(began, g.commit(ctx, a, entries))
}

// Confirm checks that the caller may save a snapshot at b. It asks the coordinator whether a is
// still the member's assignment, and checks that the group's checkpoint follows b. If not, it
// returns [ErrPending]. a must have the first shard of the boundary's graph.
func (g *Group) Confirm(ctx context.Context, a Assignment, b *Boundary) error {
	entries := make(map[Partition]recovery.Entry)
	for _, place := range b.Places {
		p := Partition{place.Topic, place.Partition}
		e, loaded := g.loaded[p]
		if entries[p] = e; !loaded || !e.Follows(b.Time) {
			return ErrPending
		}
	}
	g.stored = nil // so that the commit is really sent
	return g.store(ctx, g.options.Name, a, entries)
}

// noted lets [Client.Err] report a failure to read or store a checkpoint.
func (g *Group) noted(began time.Time, err error) error {
	if errors.Is(err, ErrPending) {
		g.client.faults.note(checkpointing, began, nil)
	} else {
		g.client.faults.note(checkpointing, began, err)
	}
	return err
}

func (g *Group) commit(ctx context.Context, a Assignment, entries map[Partition]recovery.Entry) error {
	if !g.options.ByPartition && a.Shares[0] != 0 {
		for p, e := range entries {
			e.Term = a.term
			entries[p] = e
		}
		return g.store(ctx, g.reportGroup(a.Shares[0]), Assignment{generation: outsideGroup, term: a.term}, entries)
	}
	for _, shard := range a.reporters {
		reports, err := g.fetch(ctx, g.reportGroup(shard), slices.Collect(maps.Keys(entries)))
		if err != nil {
			return err
		}
		for p, e := range entries {
			least, current := e.Least(reports[p], a.term)
			if !current {
				return ErrPending
			}
			entries[p] = least
		}
	}
	maps.Copy(g.loaded, entries)
	return g.store(ctx, g.options.Name, a, entries)
}

func (g *Group) reportGroup(shard int) string {
	return g.options.Name + ".share-" + strconv.Itoa(shard)
}

// store commits entries to a group, all or none.
func (g *Group) store(ctx context.Context, group string, a Assignment, entries map[Partition]recovery.Entry) error {
	if a.term == g.storedTerm && maps.Equal(entries, g.stored) && time.Since(g.storedAt) < recommitInterval {
		return nil
	}
	g.stored = nil
	request := kmsg.NewPtrOffsetCommitRequest()
	request.Group, request.Generation, request.MemberID = group, a.generation, a.member
	for topic, ids := range byTopic(slices.Collect(maps.Keys(entries))) {
		committed := kmsg.OffsetCommitRequestTopic{Topic: topic}
		for _, id := range ids {
			e := entries[Partition{topic, id}]
			partition := kmsg.NewOffsetCommitRequestTopicPartition()
			partition.Partition, partition.Offset, partition.Metadata = id, e.Offset, new(e.String())
			committed.Partitions = append(committed.Partitions, partition)
		}
		request.Topics = append(request.Topics, committed)
	}
	err := coordinate(ctx, g, group, requestTimeout, request, func(response *kmsg.OffsetCommitResponse) int16 {
		for _, topic := range response.Topics {
			for _, partition := range topic.Partitions {
				if partition.ErrorCode != 0 {
					return partition.ErrorCode
				}
			}
		}
		return 0
	})
	if errors.Is(err, kafkago.RebalanceInProgress) || errors.Is(err, kafkago.IllegalGeneration) || errors.Is(err, kafkago.UnknownMemberId) {
		return ErrPending
	}
	if err != nil {
		return fmt.Errorf("committing to group %q: %w", group, err)
	}
	g.stored, g.storedTerm, g.storedAt = entries, a.term, time.Now()
	return nil
}

// fetch returns the entries of those partitions that have a committed offset.
func (g *Group) fetch(ctx context.Context, group string, partitions []Partition) (map[Partition]recovery.Entry, error) {
	request := kmsg.NewPtrOffsetFetchRequest()
	request.Group = group
	for topic, ids := range byTopic(partitions) {
		request.Topics = append(request.Topics, kmsg.OffsetFetchRequestTopic{Topic: topic, Partitions: ids})
	}
	var topics []kmsg.OffsetFetchResponseTopic
	err := coordinate(ctx, g, group, requestTimeout, request, func(response *kmsg.OffsetFetchResponse) int16 {
		topics = response.Topics
		return response.ErrorCode
	})
	if err != nil && !errors.Is(err, kafkago.GroupIdNotFound) {
		return nil, fmt.Errorf("reading the offsets of group %q: %w", group, err)
	}
	entries := make(map[Partition]recovery.Entry)
	for _, topic := range topics {
		for _, committed := range topic.Partitions {
			p := Partition{topic.Topic, committed.Partition}
			if err := codeError(committed.ErrorCode); err != nil {
				return nil, fmt.Errorf("reading the offsets of group %q: %w", group, err)
			}
			if committed.Offset < 0 {
				continue
			}
			if entries[p], err = recovery.ParseEntry(committed.Offset, *cmp.Or(committed.Metadata, new(string))); err != nil {
				return nil, fmt.Errorf("group %q, partition %s: %w; run the release that wrote it, or reset the group's offsets", group, p, err)
			}
		}
	}
	return entries, nil
}

func byTopic(partitions []Partition) map[string][]int32 {
	topics := make(map[string][]int32)
	for _, p := range partitions {
		topics[p.Topic] = append(topics[p.Topic], p.ID)
	}
	return topics
}
