package ingest

import (
	"errors"
	"time"

	"github.com/weir/weir/ingest/internal/assemble"
	"github.com/weir/weir/ingest/internal/jsonfields"
	"github.com/weir/weir/ingest/internal/registry"
)

// The limits of one record: the size of its value, and the edges in it.
const (
	MaxRecordBytes = assemble.MaxRecordBytes
	MaxRecordEdges = assemble.MaxRecordEdges
)

// A Record is a Kafka record.
type Record struct {
	Topic      string
	Partition  int32
	Offset     int64
	Key, Value []byte
	Headers    []Header
	Timestamp  time.Time
}

// A Header is a header of a Kafka record.
type Header struct {
	Key   string
	Value []byte
}

// header returns the last value of the named header, as Kafka's own client does.
func (r *Record) header(key string) (value []byte, found bool) {
	for _, h := range r.Headers {
		if h.Key == key {
			value, found = h.Value, true
		}
	}
	return value, found
}

// ErrSkipped means that a record is sound but is no edge: a tombstone, a record
// that the filter leaves out or that has an ignored node, an empty batch, or a change
// that adds no edge.
var ErrSkipped = assemble.ErrSkipped

// A Rejection is the error for a record that is refused.
type Rejection struct {
	Reason Reason
	// Message names the cause. It quotes the record's text, and only the start of it.
	Message string
}

func (r *Rejection) Error() string { return r.Message }

// A Reason is the kind of a [Rejection]. It is safe to use in a subject or a label.
type Reason string

// The reasons for refusing a record.
const (
	// Malformed means that the record is not in the format expected.
	Malformed Reason = "malformed"
	// Oversized means that it is beyond [MaxRecordBytes] or [MaxRecordEdges], or nested over 64 deep.
	Oversized Reason = "oversized"
	// MissingField means that it has no value for src, dst or time.
	MissingField Reason = "missing_field"
	// Ambiguous means that a name or a value has two readings, and the mapping settles neither.
	Ambiguous Reason = "ambiguous"
	// BadTime means that its time cannot be read.
	BadTime Reason = "bad_time"
	// UnknownSchema means that the registry lacks its schema, or that the schema cannot be used.
	UnknownSchema Reason = "unknown_schema"
	// Late means that it came too long after newer edges to be matched.
	Late Reason = "late"
	// Future means that its time is too far ahead to be true.
	Future Reason = "future"
)

// Reasons lists every [Reason].
func Reasons() []Reason {
	return []Reason{Malformed, Oversized, MissingField, Ambiguous, BadTime, UnknownSchema, Late, Future}
}

func reject(err error) *Rejection {
	if rejection, ok := errors.AsType[*Rejection](err); ok {
		return &Rejection{rejection.Reason, err.Error()}
	}
	reason := Malformed
	switch {
	case errors.Is(err, assemble.ErrMissing):
		reason = MissingField
	case errors.Is(err, assemble.ErrAmbiguous):
		reason = Ambiguous
	case errors.Is(err, assemble.ErrTime):
		reason = BadTime
	case errors.Is(err, jsonfields.ErrDepth), errors.Is(err, registry.ErrTooLarge), errors.Is(err, assemble.ErrTooLarge):
		reason = Oversized
	case errors.Is(err, registry.ErrSchema):
		reason = UnknownSchema
	}
	return &Rejection{reason, err.Error()}
}
