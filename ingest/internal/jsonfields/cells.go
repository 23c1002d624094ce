package jsonfields

import (
	"strings"

	"github.com/weir/weir/ingest/internal/assemble"
)

// Cells extracts wanted fields from table cells that hold JSON, such as payer.id from the column payer.
type Cells []cell

type cell struct {
	want      int
	extractor *Extractor
}

// BindCells looks, for each wanted field that has no column, for a column that its path starts with.
func BindCells(b *assemble.Builder, header []string, columns *assemble.Columns) (cells Cells) {
	for i, w := range b.Wanted {
		for column, name := range header {
			for dot, c := range w.Name {
				if c == '.' && name != "" && columns.Index[i] == assemble.NoColumn && !strings.HasPrefix(w.Name, "kafka.") && assemble.Canonical(w.Name[:dot]) == assemble.Canonical(name) {
					columns.Index[i], columns.Fields[i] = column, assemble.Field{Path: w.Name, Rank: assemble.ExactName}
					cells = append(cells, cell{i, New(assemble.WantedField{Name: w.Name[dot+1:], Role: w.Role})})
				}
			}
		}
	}
	return cells
}

// Clone returns a copy for another goroutine.
func (cells Cells) Clone() (clone Cells) {
	for _, c := range cells {
		clone = append(clone, cell{c.want, New(c.extractor.wants...)})
	}
	return clone
}

// Open replaces each such cell's JSON in values by the wanted field, which is missing if the JSON is bad.
func (cells Cells) Open(values []assemble.Value) {
	for _, c := range cells {
		text := values[c.want].Text
		if values[c.want] = (assemble.Value{}); text != "" && c.extractor.Extract(assemble.Bytes(text)) == nil {
			values[c.want] = c.extractor.Values[0]
		}
	}
}
