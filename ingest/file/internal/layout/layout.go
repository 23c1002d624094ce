// Package layout works out the form of a delimited file from its first lines:
// the separator, the header if there is one, and where the rows begin.
package layout

import (
	"errors"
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
)

// A Layout describes a delimited file.
type Layout struct {
	Separator byte
	// Header is nil if the file has none.
	Header []string
	// Width is the number of columns, and UsualCells the number of cells that most
	// rows have. That is greater if they end in a separator and the header does not.
	Width, UsualCells int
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

// A row is a sampled row. If it starts like a comment, cells are without the marker.
type row struct {
	cells           []string
	first, last     int64 // lines
	marked, comment bool
}

// Detect returns the layout of what s has read ahead, or false if no rows of
// three cells are there. A separator of 0 is found out. IsHeader recognises a
// row that has the names wanted.
func Detect(s *text.Scanner, separator byte, isHeader func(cells []string) bool) (l Layout, ok bool) {
	first, _ := s.Sample().Next()
	if words := strings.Fields(string(first)); len(words) > 1 && words[0] == "%" && slices.Contains([]string{"sym", "asym", "bip"}, words[1]) {
		l.Konect = words[1]
	}
	if stated := statedSeparator(string(first)); separator == 0 {
		separator = stated
	}
	if l.Separator = separator; separator == 0 {
		l.Separator = findSeparator(s)
	}
	rows := sample(s.Sample(), l.Separator)
	if l.Width, _ = commonWidth(rows); l.Width < minWidth {
		return l, false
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
	return l, true
}

// statedSeparator reads the line by which a file tells Excel its separator.
func statedSeparator(line string) byte {
	if rest, ok := strings.CutPrefix(strings.Trim(line, `"`), "sep="); ok && len(rest) == 1 {
		return rest[0]
	}
	return 0
}

// findSeparator prefers the one that gives most rows one width. Among equals,
// the one that is less likely to be inside values wins.
func findSeparator(s *text.Scanner) byte {
	best, bestShare := byte(delimited.Blanks), 0.0
	for _, separator := range []byte("\t|;,") {
		if width, share := commonWidth(sample(s.Sample(), separator)); width >= minWidth && share > bestShare {
			best, bestShare = separator, share
		}
	}
	// Edge lists mix tabs with spaces, and align columns with several.
	if best == '\t' || bestShare < 0.5 {
		rows := sample(s.Sample(), delimited.Blanks)
		if width, share := commonWidth(rows); width >= minWidth && share == 1 && (bestShare < 1 || !slices.ContainsFunc(rows, hasText)) {
			return delimited.Blanks
		}
	}
	return best
}

func sample(s *text.Scanner, separator byte) (rows []row) {
	splitter := delimited.Splitter{Separator: separator}
	for count := 0; count < sampleRows; {
		raw, err := s.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		line := assemble.View(raw)
		marker, comment := Marker(line)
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
		r := row{first: s.Line, last: s.LastLine(), marked: marker > 0, comment: comment}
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
// and the share of rows that have it.
func commonWidth(rows []row) (width int, share float64) {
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
		// A comment is a header only if it could not be prose about the columns.
		if (!r.marked || len(r.cells) == width) && isHeader(r.cells) {
			return i, i + 1
		}
	}
	// The names are not the ones wanted, or there are none. Data has a time in it, and a header has not.
	data = slices.IndexFunc(rows, func(r row) bool { return !r.comment && len(r.cells) >= minWidth && hasValue(r) })
	if data < 0 {
		data = slices.IndexFunc(rows, func(r row) bool { return !r.comment && len(r.cells) == width })
		if slices.ContainsFunc(rows[data].cells, startsWithDigit) {
			return -1, data
		}
		return data, data + 1
	}
	for i := data - 1; i >= 0; i-- {
		if r := rows[i]; !r.marked && len(r.cells) == len(rows[data].cells) && filled(r) >= minWidth {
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

func filled(r row) (n int) {
	for _, cell := range r.cells {
		if cell != "" {
			n++
		}
	}
	return n
}

func hasValue(r row) bool { return slices.ContainsFunc(r.cells, isValue) }

func hasText(r row) bool {
	return !r.comment && slices.ContainsFunc(r.cells, func(cell string) bool { return !value.IsPlain(strings.TrimPrefix(cell, "-")) })
}

func startsWithDigit(cell string) bool { return cell != "" && '0' <= cell[0] && cell[0] <= '9' }

func isValue(cell string) bool {
	_, err := new(value.Clock).Parse(cell)
	return !errors.Is(err, value.ErrNotTime)
}
