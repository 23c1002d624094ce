package jsonfields

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/weir/weir/ingest/internal/assemble"
)

// A Reader fills a builder's values from JSON records, opening the mapping's
// envelope if it has one. A new one is needed when the builder's wants change.
type Reader struct {
	// Supply, if set, adds the values that come from outside the record's JSON.
	Supply func()

	builder *assemble.Builder
	row     *Extractor
	changes *changes // nil without an envelope
}

// NewReader returns a reader for the builder.
func NewReader(b *assemble.Builder) *Reader {
	r := &Reader{builder: b, row: New(b.Wants, b.Values)}
	if b.Mapping().Envelope == assemble.Debezium {
		r.changes = newChanges(b)
	}
	return r
}

// Read fills the values, unless the record is a change that adds no edge.
func (r *Reader) Read(record []byte) (filled bool, err error) {
	if r.changes != nil {
		return r.readChange(record)
	}
	return true, r.fill(record)
}

// Row returns the part of a record that holds its fields, or nil if it has none.
func (r *Reader) Row(record []byte) []byte {
	if r.changes == nil {
		return record
	}
	if r.changes.open(record) != nil {
		return nil
	}
	return r.changes.part(afterPart)
}

// Path returns the path at which the last record had a want, or "".
func (r *Reader) Path(want int) string { return r.row.Path(want) }

func (r *Reader) fill(row []byte) error {
	if err := r.row.Extract(row); err != nil {
		if rivalry, ok := errors.AsType[*Rivalry](err); ok && rivalry.First != rivalry.Second {
			return fmt.Errorf("%w; choose one, as in %s", err, r.builder.Example(rivalry.Want, rivalry.First))
		}
		return err
	}
	if r.Supply != nil {
		r.Supply()
	}
	return nil
}

// IsChange reports whether a record looks like one of Debezium's, to explain why its fields are missing.
func IsChange(record []byte) bool {
	return bytes.Contains(record, []byte(`"op"`)) && bytes.Contains(record, []byte(`"after"`))
}
