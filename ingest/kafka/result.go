package kafka

import (
	"sync"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/weir/weir/ingest/internal/merge"
	"github.com/weir/weir/window"
)

// A fetchResult is the decoded answer to one fetch.
type fetchResult struct {
	partition      int // index in the reader
	sent, answered merge.Instant
	end            int64 // the high watermark
	// endsLog is set if the partition has no replicas, so that end is also the end of the leader's log.
	endsLog bool
	next    int64 // where the next fetch starts
	epoch   int32 // the leader epoch of the record before next
	gap     *Gap

	// records and decoded run in parallel. The merge keeps edges alive, but not records.
	records []*kgo.Record
	decoded []decodedRecord
	edges   []window.Edge
	buffer  *recordBuffer
}

// A decodedRecord says how many of a result's edges a record gave. It may have an error too.
type decodedRecord struct {
	edges int
	err   error
}

// take removes the first record, and returns what it gave.
func (r *fetchResult) take() (record *kgo.Record, edges []window.Edge, err error) {
	record, first := r.records[0], r.decoded[0]
	edges = r.edges[:first.edges]
	r.records, r.decoded, r.edges = r.records[1:], r.decoded[1:], r.edges[first.edges:]
	return record, edges, first.err
}

// release gives up the records. Their keys and values stay valid.
func (r *fetchResult) release() {
	if r.buffer != nil {
		clear(r.buffer.records[:min(r.buffer.used, len(r.buffer.records))])
		recordBuffers.Put(r.buffer)
	}
}

// A recordBuffer lends franz-go the memory for one fetch's records, which would
// otherwise be a third of all that a reader allocates.
type recordBuffer struct {
	records []kgo.Record
	used    int // beyond the length of records if they did not suffice
}

var (
	_             kgo.PoolRecords = (*recordBuffer)(nil)
	recordBuffers                 = sync.Pool{New: func() any { return new(recordBuffer) }}
)

// newRecordBuffer takes a buffer from the pool, and grows it if it was too small for its last fetch.
func newRecordBuffer() *recordBuffer {
	b, _ := recordBuffers.Get().(*recordBuffer)
	if b.used > len(b.records) {
		b.records = make([]kgo.Record, b.used+b.used/4)
	}
	b.used = 0
	return b
}

// GetRecords leaves it to franz-go to allocate what does not fit.
func (b *recordBuffer) GetRecords(n int) []kgo.Record {
	if b.used += n; b.used > len(b.records) {
		return nil
	}
	return b.records[b.used-n : b.used : b.used]
}

func (*recordBuffer) PutRecords([]kgo.Record) {}
