package delimited

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/weir/weir/ingest/internal/assemble"
	"github.com/weir/weir/ingest/internal/jsonfields"
)

// A Reader fills a builder's values from records that hold one row on each line.
type Reader struct {
	// Supply, if set, adds the values that come from outside the record's text.
	Supply func()

	table Table
	// firstCells is the number of cells in the first row, if the mapping lists no columns.
	firstCells int
}

// maxPosition is the last column that a mapping can name without listing the columns.
const maxPosition = 1 << 10

// NewReader returns a reader. It fails if a required field is not among the mapping's columns,
// unless supplied says that [Reader.Supply] provides it.
func NewReader(b *assemble.Builder, supplied func(want int) bool) (*Reader, error) {
	m := b.Mapping()
	separator, _ := m.Separator()
	header := m.Columns
	if header == nil && m.Src == "" && m.Dst == "" && m.Time == "" {
		header = []string{"src", "dst", "time"}
	}
	t := Table{Splitter: Splitter{Separator: cmp.Or(separator, ','), Quote: QuotingOf(m)}, Width: len(header), MaxCells: math.MaxInt, Builder: b}
	if t.Width == 0 {
		header = make([]string, maxPosition)
	}
	var err error
	if t.Columns, err = b.Bind(header); err != nil {
		return nil, fmt.Errorf("mapping.columns: %w", err)
	}
	t.JSON, b.Format = jsonfields.BindCells(b, header, t.Columns), t.Columns
	var faults []error
	for i, w := range b.Wanted {
		// Rules are shared by all topics, so one topic may lack their attributes.
		switch {
		case !b.Lacks(t.Columns, i) || w.Role == assemble.Attribute || supplied(i):
		case t.Width == 0:
			faults = append(faults, fmt.Errorf("mapping: without mapping.columns, %s needs a position", assemble.Quote(w.Name)))
		default:
			faults = append(faults, fmt.Errorf("mapping.columns: %s", b.Absent(header, w)[0]))
		}
	}
	return &Reader{table: t}, errors.Join(faults...)
}

// Read calls visit for each row, as [jsonfields.Reader.Read] does.
func (r *Reader) Read(record []byte, visit func(error) error) error {
	b, text := r.table.Builder, strings.Trim(assemble.View(record), "\r\n")
	for number := 1; ; number++ {
		cells, rest, err := r.nextRow(text)
		if b.Element, b.IDElement = 0, 0; number > 1 || rest != "" {
			b.Element = number
			if !r.hasOwnID() {
				b.IDElement = number
			}
		}
		if number > assemble.MaxRecordEdges {
			return visit(assemble.TooManyEdges(assemble.MaxRecordEdges))
		}
		if err == nil {
			err = r.fill(cells)
		}
		if err = visit(err); err != nil || rest == "" {
			return err
		}
		text = rest
	}
}

func (r *Reader) hasOwnID() bool {
	for i, w := range r.table.Builder.Wanted {
		if w.Role == assemble.ID && r.table.Columns.Index[i] != assemble.NoColumn {
			return true
		}
	}
	return false
}

// nextRow splits the first row of text, which spans several lines if a quoted cell does.
func (r *Reader) nextRow(text string) (cells []string, rest string, err error) {
	line, rest, _ := strings.Cut(text, "\n")
	cells, err = r.table.Split(strings.TrimRight(line, "\r"))
	for more, lines := rest, 1; errors.Is(err, ErrOpenQuote) && more != "" && lines < maxRecordRowLines; lines++ {
		_, more, _ = strings.Cut(more, "\n")
		if cells, err = r.table.Split(strings.TrimRight(text[:len(text)-len(more)], "\r\n")); err == nil {
			r.table.WarnOfSwallowedRows(cells, "a record")
			rest = more
		}
	}
	return cells, strings.TrimLeft(rest, "\r\n"), r.table.ExplainQuote(err)
}

// maxRecordRowLines bounds how far a row of a record is followed in search of a closing quote.
const maxRecordRowLines = 100

func (r *Reader) fill(cells []string) error {
	t := &r.table
	switch columns := t.Builder.Mapping().Columns; {
	case columns != nil && slices.Equal(cells, columns): // a batch may have a header
		return assemble.ErrSkipped
	case len(cells) < t.Width:
		return fmt.Errorf("the row has %d cells, not %d; check mapping.columns and mapping.delimiter", len(cells), t.Width)
	case t.Width == 0 && len(cells) != cmp.Or(r.firstCells, len(cells)) && !t.Builder.HasWarned(assemble.ExtraCells):
		t.Builder.Warn(assemble.ExtraCells, fmt.Sprintf("some rows have %d cells and others %d, so a separator in a value may have shifted the columns; set mapping.columns to have such rows rejected",
			r.firstCells, len(cells)))
	}
	r.firstCells = cmp.Or(r.firstCells, len(cells))
	err := t.Fill(cells)
	if err == nil && r.Supply != nil {
		r.Supply()
	}
	return err
}
