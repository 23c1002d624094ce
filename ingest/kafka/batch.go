package kafka

import (
	"sync"
	"time"

	"github.com/weir/weir/ingest"
	"github.com/weir/weir/ingest/internal/merge"
	"github.com/weir/weir/window"
)

const (
	maxBatchEdges   = 1024
	maxBatchRejects = 256
)

// A Batch is the next part of what a [Reader] has read.
type Batch struct {
	// Edges are in log order, unless the batch is Late.
	Edges []window.Edge
	// Late says that the edges are older than some that were sent earlier, by at most 5/4 of
	// [ReadOptions.AllowedLateness]. They are in no order. The next late batch waits for this one's
	// [Batch.Release].
	Late bool
	// Delays has, for each late edge that has just been read, how much older it was than the newest
	// edge sent. It includes the edges that were rejected as too late.
	Delays []time.Duration
	// Replay says that the edges only fill the window: their alerts were raised
	// before the checkpoint, or are not wanted.
	Replay  bool
	Rejects []Reject
	Gaps    []Gap
	// Skipped counts the records that the mapping says are not edges.
	Skipped int
	// Checkpoint, if set, covers this batch and all before it. It may be committed
	// once all that they caused is safe.
	Checkpoint *Checkpoint
	// These come with a checkpoint. CaughtUp says that the replay has been read. Standby says that
	// another member wrote the checkpoint, so it must not be committed.
	CaughtUp, Standby bool
	// Boundary, which comes only with a checkpoint, is where a snapshot can be taken after
	// this batch.
	Boundary *Boundary

	partitions []Partition
	items      []merge.Item
	onRelease  func()
}

// An Origin is the record that an edge came from.
type Origin struct {
	Partition Partition
	Offset    int64
	// Known is when the reader first knew that the record existed.
	Known time.Time
}

// A Reject is a record that was refused. Of one with several edges, the others are still sent.
type Reject struct {
	ingest.Rejection
	Record ingest.Record
}

// A Gap is a run of records that Kafka no longer has: the offsets from From up to,
// but not including, To.
type Gap struct {
	Partition Partition
	From, To  int64
	// Unread says that some of them were never matched. Otherwise they are only
	// missing from the window.
	Unread bool
	// Replaced says that the partition was recreated, and is read from its start, or that it lost
	// its newest records. To is then the offset that had been read.
	Replaced bool
}

var batches = sync.Pool{New: func() any { return new(Batch) }}

func newBatch(partitions []Partition) *Batch {
	b, _ := batches.Get().(*Batch)
	b.partitions = partitions
	return b
}

// Origin returns where the edge with the given index came from.
func (b *Batch) Origin(edge int) Origin {
	it := &b.items[edge]
	return Origin{Partition: b.partitions[it.Partition], Offset: it.Offset, Known: started.Add(it.Known)}
}

// Place returns what orders the edge with the given index among those of the same time:
// its partition's number in [Checkpoint.Partitions], its record's offset, and its place
// in that record.
func (b *Batch) Place(edge int) (partition int, offset int64, index int) {
	it := &b.items[edge]
	return int(it.Partition), it.Offset, int(it.Index)
}

// Delete removes the edges for whose index unwanted returns true.
func (b *Batch) Delete(unwanted func(edge int) bool) {
	kept := 0
	for i := range b.Edges {
		if !unwanted(i) {
			b.Edges[kept], b.items[kept] = b.Edges[i], b.items[i]
			kept++
		}
	}
	b.Edges, b.items = b.Edges[:kept], b.items[:kept]
}

// Release lets the reader reuse b and its Edges. What its other fields point to stays valid.
func (b *Batch) Release() {
	if b.onRelease != nil {
		b.onRelease()
	}
	clear(b.Edges)
	clear(b.items)
	*b = Batch{Edges: b.Edges[:0], items: b.items[:0]}
	batches.Put(b)
}

func (b *Batch) empty() bool {
	return len(b.Edges)+len(b.Rejects)+len(b.Gaps)+len(b.Delays)+b.Skipped == 0 && b.Checkpoint == nil
}
