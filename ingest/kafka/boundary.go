package kafka

import (
	"slices"

	"github.com/weir/weir/internal/recovery"
)

// A Boundary is a point at which the caller can take a snapshot of its state. The edges before Time
// have all been sent, and the rest are in the records from Places on. In a partition that has no
// place, a reader finds the offset by searching for Time.
type Boundary struct {
	Time   int64   `json:"time"`
	Places []Place `json:"places,omitempty"`
}

// A Place is an offset in a partition.
type Place struct {
	Topic string `json:"topic"`
	// TopicID tells a recreated topic from the old one. It is empty before Kafka 2.8.
	TopicID   string `json:"topic_id,omitempty"`
	Partition int32  `json:"partition"`
	Offset    int64  `json:"offset"`
}

// Follows reports whether a reader can start from both the checkpoint and a snapshot taken at b,
// which is so if every alert from before b has been delivered. With skip, a partition in which
// nothing has been matched yet does not count: it will alert only from b on.
func (c *Checkpoint) Follows(b *Boundary, skip bool) bool {
	return !slices.ContainsFunc(c.progress, func(p recovery.Progress) bool {
		return !p.Follows(b.Time) && (!skip || p.Time != recovery.Never)
	})
}

func (c *Checkpoint) nameBoundary(b recovery.Boundary) *Boundary {
	named := &Boundary{Time: b.Time}
	for i, p := range c.partitions {
		named.Places = append(named.Places, Place{p.Topic, c.layout.topicID(p.Topic), p.ID, b.Offsets[i]})
	}
	return named
}

// snapshotAt converts a boundary to the checkpoint's numbering of partitions. It returns nil for nil.
func (c *Checkpoint) snapshotAt(b *Boundary, hasWindow bool) *recovery.Snapshot {
	if b == nil {
		return nil
	}
	offsets := make(map[Partition]int64)
	for _, place := range b.Places {
		if place.TopicID == c.layout.topicID(place.Topic) {
			offsets[Partition{place.Topic, place.Partition}] = place.Offset
		}
	}
	s := &recovery.Snapshot{Boundary: recovery.Boundary{Time: b.Time}, HasWindow: hasWindow}
	for _, p := range c.partitions {
		offset, known := offsets[p]
		if !known {
			offset = recovery.NoOffset
		}
		s.Offsets = append(s.Offsets, offset)
	}
	return s
}
