package kafka

import (
	"sync"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/weir/weir/ingest/internal/merge"
	"github.com/weir/weir/window"
)

// A chunk is the answer to one fetch.
type chunk struct {
	partition      int // index in the reader
	sent, answered merge.Instant
	end            int64 // the high watermark
	next           int64 // where the next fetch starts
	gap            *Gap
	// The slices run in parallel. The merge keeps edges alive, but not records.
	records []*kgo.Record
	edges   []window.Edge
	errs    []error
	room    *recordRoom
}

// release gives up the records. Their keys and values stay valid.
func (c *chunk) release() {
	if c.room != nil {
		clear(c.room.records[:min(c.room.used, len(c.room.records))])
		recordRooms.Put(c.room)
	}
}

// A recordRoom lends franz-go the memory for one fetch's records, which would
// otherwise be a third of all that a reader allocates.
type recordRoom struct {
	records []kgo.Record
	used    int // beyond the length of records if they did not suffice
}

var (
	_           kgo.PoolRecords = (*recordRoom)(nil)
	recordRooms                 = sync.Pool{New: func() any { return new(recordRoom) }}
)

// newRecordRoom returns a room that would have held its last fetch.
func newRecordRoom() *recordRoom {
	r, _ := recordRooms.Get().(*recordRoom)
	if r.used > len(r.records) {
		r.records = make([]kgo.Record, r.used+r.used/4)
	}
	r.used = 0
	return r
}

// GetRecords leaves it to franz-go to allocate what does not fit.
func (r *recordRoom) GetRecords(n int) []kgo.Record {
	if r.used += n; r.used > len(r.records) {
		return nil
	}
	return r.records[r.used-n : r.used : r.used]
}

func (*recordRoom) PutRecords([]kgo.Record) {}
