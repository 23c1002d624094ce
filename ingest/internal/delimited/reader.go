package delimited

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/weir/weir/ingest/internal/assemble"
)

// A Reader fills a builder's values from records that hold one row each, and have no header.
type Reader struct {
	builder  *assemble.Builder
	splitter Splitter
	columns  []int
	// width is the number of cells in a row, or 0 if the mapping does not say.
	width int
}

// maxPosition is the last column that a mapping can name without listing the columns.
const maxPosition = 1 << 10

// NewReader returns a reader, or the wants that neither the mapping's columns
// nor the caller supplies.
func NewReader(b *assemble.Builder, supplied func(want int) bool) (*Reader, error) {
	m := b.Mapping()
	separator, _ := m.Separator()
	r := &Reader{builder: b, splitter: Splitter{Separator: cmp.Or(separator, ',')}}
	header := m.Columns
	if header == nil && m.Src == "" && m.Dst == "" && m.Time == "" {
		header = []string{"src", "dst", "time"}
	}
	if r.width = len(header); r.width == 0 {
		header = make([]string, maxPosition)
	}
	var err error
	if r.columns, err = b.Bind(header); err != nil {
		return nil, fmt.Errorf("mapping.columns: %w", err)
	}
	var faults []error
	for i, w := range b.Wants {
		// Rules are shared by all topics, so one topic may lack their attributes.
		switch optional := w.Role == assemble.Attribute || w.Role == assemble.ID && w.Usual; {
		case r.columns[i] != assemble.NoColumn || optional || supplied(i):
		case r.width == 0:
			faults = append(faults, fmt.Errorf("mapping: without mapping.columns, %s needs a position", assemble.Quote(w.Name)))
		default:
			faults = append(faults, fmt.Errorf("mapping.columns: %s", b.Absent(header, w)[0]))
		}
	}
	return r, errors.Join(faults...)
}

// Read fills the values from a row.
func (r *Reader) Read(row string) error {
	cells, err := r.splitter.Split(strings.TrimRight(row, "\r\n"))
	if err != nil {
		return err
	}
	if r.width > 0 && (len(cells) < r.width || Overflows(cells, r.width)) {
		return fmt.Errorf("the row has %d cells, not %d; check mapping.columns and mapping.delimiter", len(cells), r.width)
	}
	Fill(r.builder.Values, r.columns, cells)
	return nil
}

// Overflows reports whether a row has content beyond its width, as when a
// separator in a value has pushed the rest into the wrong columns.
func Overflows(cells []string, width int) bool {
	for i := width; i < len(cells); i++ {
		if cells[i] != "" {
			return true
		}
	}
	return false
}

// Fill sets each value from the cell in its column.
func Fill(values []assemble.Value, columns []int, cells []string) {
	for i, column := range columns {
		var text string
		if column != assemble.NoColumn && column < len(cells) {
			text = cells[column]
		}
		values[i].Text, values[i].Kind = text, assemble.Text
	}
}
