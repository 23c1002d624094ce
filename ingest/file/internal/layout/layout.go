// Package layout works out the shape of a delimited file from its first lines:
// the separator, the header if there is one, and where the rows begin.
package layout

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/weir/weir/ingest/file/internal/text"
	"github.com/weir/weir/ingest/internal/assemble"
	"github.com/weir/weir/ingest/internal/delimited"
	"github.com/weir/weir/ingest/internal/value"
)

const (
	sampleRows = 100
	// minWidth is the cells that an edge takes: two ends and a time.
	minWidth = 3
	// separators lists those that are looked for, from the least likely to be inside a value. Hive
	// writes \x01.
	separators = "\x01\t|;,"
	// fieldsMark starts the comment that is the header in the logs of Zeek and of web servers.
	fieldsMark = "#fields"
)

var errNoTable = errors.New("no row has the three cells of an edge (source, target and time)")

// A Layout describes a delimited file.
type Layout struct {
	Separator byte
	Quote     delimited.Quoting
	// Header is nil if the file has none.
	Header []string
	// Width is the number of columns, and UsualCells the number of cells that most
	// rows have. That is greater if they end in a separator and the header does not.
	Width, UsualCells int
	// AllTrail is set if no sampled row has exactly Width cells, as when all end in a separator.
	AllTrail bool
	// Preamble is the number of lines before the rows, and Title how many of
	// them are neither blank, a comment nor the header.
	Preamble int64
	Title    int
	// Konect is the first word of a file from the KONECT collection: sym, asym or bip.
	Konect string
	// MarkedRows is set if most rows start like a comment, as when their ids are like #1001.
	MarkedRows bool
	// FirstRow is nil if the sample ends with the preamble.
	FirstRow []string
}

// A row is a sampled row. marked is set if it starts with #, % or //, which its cells leave out,
// and comment if it is certainly a comment.
type row struct {
	cells                        []string
	first, last                  int64 // lines
	marked, comment, namesFields bool
}

// Detect returns the layout of what s has read ahead, or an error if that has no rows of three
// cells. What the mapping sets is taken as given. isHeader reports whether a row has the wanted
// names.
func Detect(s *text.Scanner, m *assemble.Mapping, isHeader func(cells []string) bool) (l Layout, err error) {
	first, _ := s.Sample().Next()
	if words := strings.Fields(string(first)); len(words) > 1 && words[0] == "%" && slices.Contains([]string{"sym", "asym", "bip"}, words[1]) {
		l.Konect = words[1]
	}
	if l.Quote = delimited.QuotingOf(m); m.Quote == "" && hasSingleQuotes(s.Sample()) {
		l.Quote = delimited.SingleQuotes
	}
	separator, _ := m.Separator()
	if l.Separator = cmp.Or(separator, statedSeparator(string(first))); l.Separator == 0 {
		l.Separator = findSeparator(s, l.Quote)
	}
	rows := sample(s.Sample(), l.Separator, l.Quote)
	if l.Width, _ = commonWidth(rows); l.Width < minWidth && l.findJSONColumn(s, m.Src) {
		return l, nil
	}
	switch {
	case l.Width < minWidth && len(rows) >= sampleRows:
		return l, fmt.Errorf("%w in the first %d lines, and at most %d may stand above the header", errNoTable, sampleRows, sampleRows-1)
	case l.Width < minWidth:
		return l, errNoTable
	}
	header, data := findHeader(rows, l.Width, isHeader)
	l.UsualCells, _ = commonWidth(rows[data:])
	above := data
	if data < len(rows) {
		l.FirstRow, l.MarkedRows = rows[data].cells, mostlyMarked(rows[data:])
	}
	if header >= 0 {
		l.Header, l.Width, l.Preamble, above = rows[header].cells, len(rows[header].cells), rows[header].last, header
	} else {
		l.Preamble = rows[data].first - 1
	}
	for _, r := range rows[:above] {
		if !r.marked {
			l.Title++
		}
	}
	l.AllTrail = !slices.ContainsFunc(rows[data:], func(r row) bool { return !r.marked && len(r.cells) == l.Width })
	return l, nil
}

// findJSONColumn sets the layout of a table that is too narrow for an edge, if its first row has
// the column that the path src leads into, as id,body has for body.from.
func (l *Layout) findJSONColumn(s *text.Scanner, src string) bool {
	column, _, isPath := strings.Cut(src, ".")
	isColumn := func(cell string) bool { return isPath && assemble.Canonical(cell) == assemble.Canonical(column) }
	for _, separator := range append([]byte(separators), l.Separator) {
		rows := sample(s.Sample(), separator, l.Quote)
		if len(rows) < 2 || !slices.ContainsFunc(rows[0].cells, isColumn) {
			continue
		}
		l.Separator, l.Header, l.Preamble, l.FirstRow = separator, rows[0].cells, rows[0].last, rows[1].cells
		l.Width, l.UsualCells = len(l.Header), len(l.Header)
		return true
	}
	return false
}

// statedSeparator reads the line by which a file tells Excel its separator.
func statedSeparator(line string) byte {
	if rest, ok := strings.CutPrefix(strings.Trim(line, `"`), "sep="); ok && len(rest) == 1 {
		return rest[0]
	}
	return 0
}

// hasSingleQuotes reports whether most lines have a cell in single quotes, and no double quote.
func hasSingleQuotes(s *text.Scanner) bool {
	balance := 0
	for range sampleRows {
		line, err := s.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		isBoundary := func(i int) bool { return i < 0 || i >= len(line) || strings.IndexByte(",;|\t ", line[i]) >= 0 }
		opening, closing := bytes.IndexByte(line, '\''), bytes.LastIndexByte(line, '\'')
		startsCell := opening <= 0 || line[opening-1] != ' ' || isBoundary(opening-2) || !bytes.ContainsAny(line, ",;|\t")
		if opening < closing && isBoundary(opening-1) && startsCell && isBoundary(closing+1) && bytes.IndexByte(line, '"') < 0 {
			balance += 2 // one row outweighs a header without quotes
		} else if len(line) > 0 {
			balance--
		}
	}
	return balance > 0
}

// findSeparator prefers the one that gives most rows one width. Among equals,
// the one that is less likely to be inside values wins.
func findSeparator(s *text.Scanner, quote delimited.Quoting) byte {
	best, bestFraction := byte(delimited.Blanks), 0.0
	for _, separator := range []byte(separators) {
		if width, fraction := commonWidth(sample(s.Sample(), separator, quote)); width >= minWidth && fraction > bestFraction {
			best, bestFraction = separator, fraction
		}
	}
	// Edge lists mix tabs with spaces, and align columns with several.
	if best == '\t' || bestFraction < 0.5 {
		rows := sample(s.Sample(), delimited.Blanks, quote)
		if width, fraction := commonWidth(rows); width >= minWidth && fraction == 1 && (bestFraction < 1 || !slices.ContainsFunc(rows, hasText)) {
			return delimited.Blanks
		}
	}
	return best
}

func sample(s *text.Scanner, separator byte, quote delimited.Quoting) (rows []row) {
	splitter := delimited.Splitter{Separator: separator, Quote: quote}
	for count := 0; count < sampleRows; {
		raw, err := s.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		line := assemble.View(raw)
		marker, comment := Marker(line)
		namesFields := len(line) > len(fieldsMark) && strings.EqualFold(line[:len(fieldsMark)], fieldsMark) && strings.ContainsAny(line[len(fieldsMark):][:1], ":\t ")
		if namesFields {
			marker, comment = len(fieldsMark)+1, true
		}
		var cells []string
		if marker > 0 {
			cells, err = splitter.Split(line[marker:])
		} else if err == nil {
			cells, err = Split(s, &splitter, line)
		}
		if err != nil {
			cells = []string{line}
		}
		if IsBlank(cells) || s.Line == 1 && statedSeparator(line) != 0 {
			continue
		}
		r := row{first: s.Line, last: s.LastLine(), marked: marker > 0, comment: comment, namesFields: namesFields}
		for _, cell := range cells {
			r.cells = append(r.cells, strings.Clone(cell))
		}
		if rows = append(rows, r); !comment {
			count++
		}
	}
	return rows
}

// commonWidth returns the most frequent width of those that can hold an edge,
// and the fraction of rows that have it.
func commonWidth(rows []row) (width int, fraction float64) {
	counts, total := map[int]int{}, 0
	for _, r := range rows {
		if r.comment || r.marked && !hasValue(r) {
			continue
		}
		total++
		if n := len(r.cells); n >= minWidth {
			if counts[n]++; counts[n] >= counts[width] {
				width = n
			}
		}
	}
	return width, float64(counts[width]) / float64(max(total, 1))
}

// findHeader returns the index of the header, or -1, and that of the first row of data.
func findHeader(rows []row, width int, isHeader func([]string) bool) (header, data int) {
	for i, r := range rows {
		// A commented line must have the table's width, or it may be prose that mentions the columns.
		if r.namesFields && len(r.cells) == width || (!r.marked || len(r.cells) == width) && isHeader(r.cells) {
			return i, i + 1
		}
	}
	// No row has the wanted names. So the data starts at the first row with a number or a time in it.
	data = slices.IndexFunc(rows, func(r row) bool { return !r.comment && len(r.cells) >= minWidth && hasValue(r) })
	if data < 0 {
		data = slices.IndexFunc(rows, func(r row) bool { return !r.comment && len(r.cells) == width })
		if slices.ContainsFunc(rows[data].cells, value.StartsWithDigit) {
			return -1, data
		}
		return data, data + 1
	}
	for i := data - 1; i >= 0; i-- {
		// The rows may end in a separator that the header lacks, or the other way round.
		r, first := rows[i], rows[data]
		isAsWide := len(r.cells) == len(first.cells) || usedCells(first) <= len(r.cells) && usedCells(r) <= len(first.cells) && filled(r) == usedCells(r)
		if !r.marked && isAsWide && filled(r) >= minWidth {
			return i, data
		}
	}
	return -1, data
}

func mostlyMarked(rows []row) bool {
	balance := 0
	for _, r := range rows {
		if !r.marked {
			balance--
		} else if !r.comment && hasValue(r) {
			balance++
		}
	}
	return balance > 0
}

// usedCells leaves out the empty cells at the end of a row.
func usedCells(r row) int {
	n := len(r.cells)
	for n > 0 && r.cells[n-1] == "" {
		n--
	}
	return n
}

func filled(r row) (n int) {
	for _, cell := range r.cells {
		if cell != "" {
			n++
		}
	}
	return n
}

// hasValue reports whether a cell of the row is a number or a time, as none of a header is.
func hasValue(r row) bool {
	return slices.ContainsFunc(r.cells, func(cell string) bool {
		_, err := new(value.TimeParser).Parse(cell)
		return !errors.Is(err, value.ErrNotTime)
	})
}

func hasText(r row) bool {
	return !r.comment && slices.ContainsFunc(r.cells, func(cell string) bool { return !value.IsPlain(strings.TrimPrefix(cell, "-")) })
}
