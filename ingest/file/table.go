package file

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/weir/weir/ingest"
	"github.com/weir/weir/ingest/file/internal/layout"
	"github.com/weir/weir/ingest/file/internal/text"
	"github.com/weir/weir/ingest/internal/assemble"
	"github.com/weir/weir/ingest/internal/delimited"
	"github.com/weir/weir/ingest/internal/jsonfields"
	"github.com/weir/weir/ingest/internal/value"
)

// A table is a delimited file whose layout is known.
type table struct {
	*fileReader
	layout.Layout
	rows delimited.Table
	// timeColumn serves hasNumericTime. It is NoColumn if a name in the header starts with a digit.
	timeColumn int
	plain      *plainRows
}

func (r *fileReader) readTable(lines *text.Scanner, m ingest.Mapping) error {
	t := &table{fileReader: r}
	if err := t.detect(lines, m); err != nil {
		return err
	}
	if len(m.Each) > 0 {
		return r.errorf("a table has no arrays for --each")
	}
	if err := t.bindColumns(m); err != nil {
		return err
	}
	t.timeColumn = t.rows.Columns.Index[slices.IndexFunc(t.builder.Wanted, func(w assemble.WantedField) bool { return w.Role == assemble.Time })]
	if slices.ContainsFunc(t.Header, value.StartsWithDigit) {
		t.timeColumn = assemble.NoColumn
	}
	if t.Title > 0 {
		r.notef("passed over %d line(s) above the table, which starts after line %d", t.Title, t.Preamble)
	}
	if t.Quote == delimited.SingleQuotes && m.Quote == "" {
		r.notef("cells are in single quotes; to keep those as text, set --quote double")
	}
	r.inference.commaLikely = t.Separator == ';'
	for lines.Line < t.Preamble {
		_, _ = lines.Next() // these lines were in the sample, so reading them cannot fail
	}
	t.plain = t.newPlainRows()
	return r.readLines(lines, t)
}

func (t *table) fork(r *fileReader) lineReader {
	fork := &table{fileReader: r, Layout: t.Layout, timeColumn: t.timeColumn, rows: t.rows.CloneFor(r.builder)}
	fork.plain = fork.newPlainRows()
	return fork
}

func (*table) join(lineReader) {}

func (t *table) detect(lines *text.Scanner, m ingest.Mapping) error {
	if err := t.newBuilder(m, nil); err != nil {
		return err
	}
	var err error
	for {
		if t.Layout, err = layout.Detect(lines, t.builder.Mapping(), t.builder.IsHeader); t.FirstRow != nil || !t.fillMore(lines) {
			break
		}
	}
	switch first := bytes.TrimSpace(lines.Ahead()); {
	case lines.Err() != nil:
		return t.readError(lines.Err())
	case err == nil:
		return nil
	case len(first) == 0:
		return errNoRows
	default:
		first, _, _ = bytes.Cut(first, []byte("\n"))
		if bytes.Contains(first, []byte(`{"`)) && bytes.HasSuffix(bytes.TrimSpace(first), []byte("}")) {
			return t.errorf("the lines have text before their JSON, as in %s; cut that off, as with sed 's/^[^{]*//'", assemble.Quote(string(first)))
		}
		return t.errorf("%w. The file starts with %s; if its cells have an unusual separator, set --delimiter", err, assemble.Quote(string(first)))
	}
}

// fillMore reads more text for the sample, and reports whether there was any. It doubles the
// sample, so that detection is repeated only a few times. Of a live stream it takes what has come.
func (t *table) fillMore(lines *text.Scanner) bool {
	before := len(lines.Ahead())
	for lines.Fill() && !t.live && len(lines.Ahead()) < 2*before { //nolint:revive // the condition does the work
	}
	return len(lines.Ahead()) > before
}

func (t *table) bindColumns(m ingest.Mapping) (err error) {
	header := t.Header
	switch {
	case m.Columns != nil && (header == nil || !t.builder.IsHeader(header)):
		if header = m.Columns; len(header) != t.Width {
			return t.errorf("--columns has %d names, but the rows have %d cells", len(header), t.Width)
		}
	case header == nil:
		if header, err = t.assumedHeader(&m); err != nil {
			return err
		}
	}
	if err := t.newBuilder(m, header); err != nil {
		return err
	}
	t.rows = delimited.Table{
		Splitter: delimited.Splitter{Separator: t.Separator, Quote: t.Quote},
		Width:    t.Width, MaxCells: max(t.Width, t.UsualCells), AllTrail: t.AllTrail, Builder: t.builder,
	}
	if t.rows.Columns, t.rows.JSON, err = t.bind(header); err != nil && t.Header == nil && m.Columns == nil {
		return fmt.Errorf("%w\n%s has no header, so its columns are known by position, or by the names that --columns gives them", err, t.name)
	}
	return err
}

// assumedHeader returns the names that the columns of an edge list have by convention.
func (t *table) assumedHeader(m *ingest.Mapping) ([]string, error) {
	header := make([]string, t.Width)
	switch {
	case t.Konect == "bip" && m.SrcPrefix == m.DstPrefix:
		return nil, t.errorf("this KONECT graph is bipartite, so one number names two nodes; keep them apart, as in --src-prefix user: --dst-prefix item:")
	case t.Konect != "":
		copy(header, []string{"src", "dst", "weight", "time"})
		t.notef("a KONECT list, whose columns are src, dst, weight and time")
	case t.Width == 3:
		copy(header, []string{"src", "dst", "time"})
	case m.Time != "":
		copy(header, []string{"src", "dst"})
	}
	// A column that a flag has given to one role is not assumed to have another.
	for _, w := range t.builder.Wanted {
		if position, ok := w.Position(); ok && w.Role <= assemble.Time && position <= t.Width && header[position-1] != "weight" {
			header[position-1] = ""
		}
	}
	for role, field := range map[string]string{"src": m.Src, "dst": m.Dst, "time": m.Time} {
		if field == "" && !slices.Contains(header, role) {
			return nil, t.errorf("the rows have %d cells and no header; say which they are by position, as in --src 1 --dst 2 --time %[1]d", t.Width)
		}
	}
	return header, nil
}

func (t *table) readLine(lines *text.Scanner, raw []byte) error {
	line, number := assemble.View(raw), lines.Line
	if line == "" {
		return nil
	}
	if mayBeComment(line) {
		if isComment, err := t.comment(number, line); isComment {
			return err
		}
	}
	cells, err := layout.Split(lines, &t.rows.Splitter, line)
	if err == nil && layout.IsBlank(cells) {
		return nil
	}
	if err == nil && t.Header != nil && !t.hasNumericTime(cells) {
		if t.repeatsHeader(cells) {
			return nil
		}
		if t.movesColumns(cells) {
			return fmt.Errorf("%s: another header starts here, with the columns in other places; give the exports as separate files", t.place(number))
		}
	}
	switch {
	case err != nil:
		err = t.rows.ExplainQuote(err)
	case len(cells) < t.Width && (t.Separator == delimited.Blanks || lines.Unfinished()):
		err = fmt.Errorf("%d cell(s), not %d", len(cells), t.Width)
	default:
		err = t.rows.Fill(cells)
	}
	if err != nil {
		return t.bad(number, err)
	}
	if lines.LastLine() > number && !t.builder.HasWarned(assemble.SwallowedRows) {
		t.rows.WarnOfSwallowedRows(cells, fmt.Sprint("line ", number))
	}
	return t.row(number)
}

func mayBeComment(line string) bool {
	return line[0] == '#' || line[0] == '%' || line[0] == '/' || line[0] == ' '
}

// comment reports whether a line is a comment, and not a row that starts with a name like #1001. If
// it has a row's width but few rows start so, it could be either, and is reported as a bad row.
func (t *table) comment(number int64, line string) (isComment bool, err error) {
	marker, certain := layout.Marker(line)
	if marker == 0 || certain {
		return certain, nil
	}
	if cells, _ := t.rows.Split(line); len(cells) != t.Width {
		return true, nil
	}
	if t.MarkedRows {
		return false, nil
	}
	return true, t.bad(number, errors.New("could be a comment or a row; put a space after the mark, or quotes around the name"))
}

// hasNumericTime is a quick test that a row is not a header.
func (t *table) hasNumericTime(cells []string) bool {
	return uint(t.timeColumn) < uint(len(cells)) && value.StartsWithDigit(cells[t.timeColumn])
}

// repeatsHeader spots the header of another export that has been appended.
func (t *table) repeatsHeader(cells []string) bool {
	return len(cells) > 1 && len(cells) == len(t.Header) && cells[1] == t.Header[1] && slices.Equal(cells[2:], t.Header[2:])
}

// movesColumns spots the header of an appended export whose rows would be misread.
func (t *table) movesColumns(cells []string) bool {
	// Few rows get as far as IsHeader, which is slow.
	if len(cells) < 2 || cells[1] == "" || !slices.Contains(t.Header, cells[1]) || !t.builder.IsHeader(cells) {
		return false
	}
	columns, _ := t.builder.Bind(cells) // an ambiguous name gets no column, which counts as moved
	jsonfields.BindCells(t.builder, cells, columns)
	return !slices.Equal(columns.Index, t.rows.Columns.Index)
}
