package file

import (
	"github.com/weir/weir/ingest/file/internal/text"
	"github.com/weir/weir/ingest/internal/assemble"
	"github.com/weir/weir/ingest/internal/delimited"
	"github.com/weir/weir/ingest/internal/value"
	"github.com/weir/weir/window"
)

// plainRows is the fast path for most rows of most exports: ASCII without quotes, with each part of
// the edge in a cell of its own, and nothing to refuse, warn of or infer from. Any other row is
// left to readLine, which gives the same edges at over twice the cost.
type plainRows struct {
	assemble.PlainColumns
	// shown has the decimal mark inferred for each attribute, and order the order of day and month.
	shown []value.Convention
	order value.Convention

	bounds []int
	edge   window.Edge
	edges  batch
}

// plainRun is how many plain rows are handed on together. Their edges then stay in the fastest cache.
const plainRun = 256

// newPlainRows returns nil if the table can have no plain rows.
func (t *table) newPlainRows() *plainRows {
	columns, ok := t.builder.PlainColumns(t.rows.Columns)
	if !ok || len(t.rows.JSON)+len(t.constants) > 0 || t.Quote == delimited.SingleQuotes || t.options.Stream || t.Header != nil && t.timeColumn < 0 {
		return nil
	}
	return &plainRows{PlainColumns: columns, shown: make([]value.Convention, len(columns.Attributes)), bounds: make([]int, t.Width+1)}
}

// readPlain reads plain rows for as long as they follow one another, up to the given line.
func (t *table) readPlain(lines *text.Scanner, last int64) error {
	p := t.plain
	if p == nil || t.builder.Sampling() || t.inference.held != nil || !t.announced {
		return nil
	}
	p.order = t.inference.shown(p.TimeField)
	for i, a := range p.Attributes {
		p.shown[i] = t.inference.shown(a.Field)
	}
	ahead, first := lines.AheadByLF(), lines.LastLine()
	used, line, unused := 0, first, int64(0)
	for last = min(last, first+plainRun); line < last; line++ {
		length := t.rows.SplitPlainLine(ahead[used:], p.bounds)
		if length == 0 || length > lines.Limit || !t.buildPlain(assemble.View(ahead[used:used+length])) {
			break
		}
		if used += length; p.edge.ID == "" {
			p.edge.ID = t.numberedID(line + 1)
		}
		if selects := t.options.Select; selects == nil || selects(&p.edge) {
			p.edges.addEdge(&p.edge, t.codec)
		} else {
			p.edges.addUnused(&p.edge)
			unused++
		}
	}
	if line == first {
		return nil
	}
	defer p.edges.reset()
	lines.Pass(used, line-first)
	t.summary.Edges, t.summary.Unused = t.summary.Edges+line-first, t.summary.Unused+unused
	if err := t.out.addAll(p.edges.bytes); err != nil {
		return err
	}
	return t.tick(line - first)
}

// cell returns a cell of the row that has just been split.
func (p *plainRows) cell(row string, column int) string {
	return row[p.bounds[column]+1 : p.bounds[column+1]]
}

// buildPlain makes the edge of a row that has just been split, or reports that the row is not plain.
func (t *table) buildPlain(row string) bool {
	p := t.plain
	id, src, dst, time := "", p.cell(row, p.Src), p.cell(row, p.Dst), p.cell(row, p.Time)
	if p.ID != assemble.NoColumn {
		if id = p.cell(row, p.ID); !delimited.IsTrim(id) {
			return false
		}
	}
	if mayBeComment(row) || !isPlainName(src) || !isPlainName(dst) || !value.StartsWithDigit(time) || time[len(time)-1] <= ' ' {
		return false
	}
	if len(time) > 2 && (time[1]-'0' > 9 || time[2]-'0' > 9) && !isKnown(value.OrderOf(time), p.order) { // it may start with a day or a month
		return false
	}
	e := &p.edge
	e.ID, e.Src, e.Dst = id, src, dst
	if after := t.rows.AfterAmount(); after > 0 && delimited.MayEndAmount(t.rows.Trim(p.cell(row, after))) {
		return false
	}
	var err error
	if e.Time, err = t.builder.TimeParser.Parse(time); err != nil {
		return false
	}
	attrs := e.Attrs[:0]
	t.builder.StartRow()
	for i := range p.Attributes {
		a := &p.Attributes[i]
		text := p.cell(row, a.Column)
		mark, isLiteral := value.LiteralMark(text)
		if !isLiteral {
			text = t.rows.Trim(text)
			mark, text = value.MarkOf(text), t.builder.Normalize(a.Field, text)
		}
		if !isKnown(mark, p.shown[i]) {
			return false
		}
		if text != "" {
			attrs = append(attrs, window.Attr{Name: a.Name, Value: text})
		}
	}
	e.Attrs = attrs
	return true
}

func isPlainName(name string) bool {
	return delimited.IsTrim(name) && !assemble.MayBeMangled(name)
}

// isKnown reports whether a value's convention adds nothing to what its column has shown.
func isKnown(shows, shown value.Convention) bool {
	return shows == value.Undecided || shows == shown || shown == anyConvention
}
