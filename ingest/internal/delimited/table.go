package delimited

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/weir/weir/ingest/internal/assemble"
	"github.com/weir/weir/ingest/internal/jsonfields"
	"github.com/weir/weir/ingest/internal/value"
)

// A Table fills a builder's values from rows of cells, and refuses a row whose
// cells have been pushed out of their columns. Files and topics share it.
type Table struct {
	Splitter
	// Width is the number of columns, or 0 if that is unknown. A row may have up to
	// MaxCells cells, if those beyond the width are empty.
	Width, MaxCells int
	// AllTrail is set if every row is known to end in extra empty cells.
	AllTrail bool

	Builder *assemble.Builder
	Columns *assemble.Columns
	JSON    jsonfields.Cells

	// afterAmount is the column after the amount's, or 0. The 000.50 of an unquoted 12,000.50 would land
	// there. afterAmountIsText is set if that column has held something other than a number.
	afterAmount       int
	afterAmountIsText bool
}

// CloneFor returns a copy of the table that fills another builder, for another goroutine.
func (t *Table) CloneFor(b *assemble.Builder) Table {
	c := *t
	c.Builder, c.JSON, c.cells, c.scratch = b, t.JSON.Clone(), nil, nil
	return c
}

// Fill sets each value from the cell in its column. Cells that a row leaves out at its end are empty.
func (t *Table) Fill(cells []string) error {
	if len(cells) > t.Width && t.Width > 0 {
		if err := t.checkExtraCells(cells); err != nil {
			return err
		}
	}
	if t.Builder.Sampling() {
		t.sampleAmount(cells)
	}
	if t.afterAmount > 0 && t.afterAmount < len(cells) && MayEndAmount(cells[t.afterAmount]) {
		t.warnOfSplitAmount(cells[t.afterAmount-1], cells[t.afterAmount])
	}
	values := t.Builder.Values
	for i, column := range t.Columns.Index {
		var text string
		if uint(column) < uint(len(cells)) {
			text = cells[column]
		}
		values[i] = assemble.Value{Text: text}
	}
	t.JSON.Open(values)
	return nil
}

// checkExtraCells looks at a row with more cells than columns. A trailing separator is harmless,
// but one inside an unquoted value shifts the later cells. If the last column is empty the two look
// alike, so the row is accepted with a warning.
func (t *Table) checkExtraCells(cells []string) error {
	if i := t.splitNumber(cells); i >= 0 {
		return fmt.Errorf("%d cells, not %d; if %s is one number, it needs quotes or no comma", len(cells), t.Width, assemble.Quote(cells[i]+","+cells[i+1]))
	}
	if len(cells) > t.MaxCells || slices.ContainsFunc(cells[t.Width:], func(cell string) bool { return cell != "" }) {
		return fmt.Errorf("%d cells, not %d; a value with the separator in it needs quotes", len(cells), t.Width)
	}
	if !t.AllTrail && !t.Builder.HasWarned(assemble.ExtraCells) {
		t.Builder.Warn(assemble.ExtraCells, fmt.Sprintf("some rows have %d cells, not %d, and the last is empty; unless they just end in a separator, a value with one in it has shifted the columns, and needs quotes",
			len(cells), t.Width))
	}
	return nil
}

// splitNumber returns the first of two cells that look like the halves of 12,000.50, or -1.
func (t *Table) splitNumber(cells []string) int {
	for i := 0; t.Separator == ',' && i+1 < len(cells); i++ {
		// If all rows have extra cells, 5,100 is more likely two columns. 5,000 is not: no cell would be 000.
		if areHalves(cells[i], cells[i+1]) && (!t.AllTrail || cells[i+1][0] == '0') && !t.identifiesEdge(i) {
			return i
		}
	}
	return -1
}

func areHalves(head, tail string) bool {
	if thousands, _, _ := strings.Cut(tail, "."); len(thousands) != 3 || !value.IsPlain(tail) {
		return false
	}
	head = strings.TrimLeft(head, "-$£€")
	return len(head) <= 3 && value.IsPlain(head) && head[0] != '0' && !strings.Contains(head, ".")
}

// sampleAmount finds the amount's column, and notes whether the next one holds text.
func (t *Table) sampleAmount(cells []string) {
	for i, column := range t.Columns.Index {
		if w := t.Builder.Wanted[i]; t.afterAmount == 0 && t.Separator == ',' && w.IsValue() && column >= 0 && column+1 < t.Width && assemble.IsAmount(w.Name) {
			t.afterAmount = column + 1
		}
	}
	t.afterAmountIsText = t.afterAmountIsText || t.afterAmount > 0 && (t.afterAmount >= len(cells) || cells[t.afterAmount] != "" && !value.IsPlain(cells[t.afterAmount]))
}

// AfterAmount returns the column that follows the amount's, or 0 if there is none.
func (t *Table) AfterAmount() int { return t.afterAmount }

// MayEndAmount reports whether a cell is like the 000.50 of 12,000.50.
func MayEndAmount(cell string) bool { return len(cell) >= len("000.0") && cell[3] == '.' }

// warnOfSplitAmount catches an unquoted 12,000.50 in a row that also omits its last cell, and so
// has the right number of cells.
func (t *Table) warnOfSplitAmount(amount, next string) {
	if (t.afterAmountIsText || next[0] == '0') && !t.Builder.HasWarned(assemble.SplitAmount) && areHalves(amount, next) {
		t.Builder.Warn(assemble.SplitAmount, fmt.Sprintf("the amount %s is followed by the cell %s; if %s is one number, it needs quotes or no comma",
			assemble.Quote(amount), assemble.Quote(next), assemble.Quote(amount+","+next)))
	}
}

// identifiesEdge reports whether a column is an end, the time or the id.
func (t *Table) identifiesEdge(column int) bool {
	for i, w := range t.Builder.Wanted {
		if w.Role <= assemble.ID && t.Columns.Index[i] == column {
			return true
		}
	}
	return false
}

// WarnOfSwallowedRows warns if a cell that spans lines seems to hold rows, as happens between two
// stray quotes. That is valid CSV, and stays one cell: otherwise whoever can write a memo could
// forge rows.
func (t *Table) WarnOfSwallowedRows(cells []string, place string) {
	rowCells := t.Width
	if t.AllTrail {
		rowCells = t.MaxCells
	}
	for _, cell := range cells {
		if lines := strings.Count(cell, "\n"); lines > 0 && t.Width > 1 && strings.Count(cell, string(t.Separator)) == lines*(rowCells-1) {
			t.Builder.Warn(assemble.SwallowedRows, fmt.Sprintf("a quoted cell in %s takes in %d more line(s) that look like rows; if the quotes are stray, remove them or set %s",
				place, lines, t.Builder.Example("quote", "none")))
		}
	}
}

// ExplainQuote adds the remedy to an error of Split.
func (t *Table) ExplainQuote(err error) error {
	if errors.Is(err, ErrOpenQuote) || errors.Is(err, ErrAfterQuote) {
		return fmt.Errorf("%w; if quotes are only text here, set %s", err, t.Builder.Example("quote", "none"))
	}
	return err
}
