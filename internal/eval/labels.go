package eval

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"github.com/weir/weir/internal/spreadsheet"
)

// A Label says what an edge is known to be.
type Label struct {
	Fraud bool
	// Case names the case that a fraudulent edge is part of, if any.
	Case string
}

// ParseLabel reads an edge's cells in the label column and the case column.
func ParseLabel(label, caseName string) (Label, error) {
	switch strings.ToLower(strings.TrimSpace(label)) {
	case "1", "1.0", "true", "yes":
		return Label{Fraud: true, Case: strings.TrimSpace(caseName)}, nil
	case "0", "0.0", "false", "no", "":
		return Label{}, nil
	}
	return Label{}, fmt.Errorf("the label %.40q is not 1, true or yes, nor 0, false, no or empty", label)
}

// Columns names the columns of a file of labels.
type Columns struct {
	// ID is optional. Without it, the ids are in the column id, or else in the first.
	ID, Label, Case string
	// NeedCase makes a file without the case column an error.
	NeedCase bool
}

// SameColumn reports whether two names find one column. As in a file of edges, case,
// spaces, underscores and hyphens do not count.
func SameColumn(a, b string) bool {
	keepDistinctive := func(r rune) rune {
		if r == '_' || r == '-' || unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) {
			return -1
		}
		return unicode.ToLower(r)
	}
	return strings.Map(keepDistinctive, a) == strings.Map(keepDistinctive, b)
}

// ReadLabels reads CSV with a header, plain or in gzip, and returns the labels of the
// fraudulent edges by id.
func ReadLabels(r io.Reader, columns Columns) (map[string]Label, error) {
	rows, err := newCSVReader(r)
	if err != nil {
		return nil, err
	}
	header, err := rows.Read()
	if err != nil {
		return nil, fmt.Errorf("reading the header: %w", err)
	}
	id, label, caseColumn, err := columns.find(header)
	if err != nil {
		return nil, err
	}
	labels := map[string]Label{}
	for {
		row, err := rows.Read()
		if errors.Is(err, io.EOF) {
			return labels, nil
		} else if err != nil {
			return nil, err
		}
		caseName := ""
		if caseColumn >= 0 {
			caseName = row[caseColumn]
		}
		l, err := ParseLabel(row[label], caseName)
		if err != nil {
			line, _ := rows.FieldPos(label)
			return nil, fmt.Errorf("line %d: %w", line, err)
		}
		if l.Fraud {
			labels[spreadsheet.Unescape(strings.TrimSpace(row[id]))] = l // the console escapes the ids that it exports
		}
	}
}

// find returns -1 for the case column if there is none.
func (c Columns) find(header []string) (id, label, caseColumn int, err error) {
	index := func(name string) int {
		return slices.IndexFunc(header, func(cell string) bool { return SameColumn(cell, name) })
	}
	if id = index(c.ID); c.ID == "" || id < 0 {
		id = max(index("id"), 0)
	}
	switch label, caseColumn = index(c.Label), index(c.Case); {
	case label < 0:
		err = fmt.Errorf("there is no column %q for the labels, only %.40q", c.Label, header)
	case caseColumn < 0 && c.NeedCase:
		err = fmt.Errorf("there is no column %q for the cases, only %.40q", c.Case, header)
	case id == label || id == caseColumn:
		err = errors.New("there is no column id for the edges' ids")
	}
	return id, label, caseColumn, err
}

// newCSVReader takes whichever of the usual delimiters the first line has most of.
func newCSVReader(r io.Reader) (*csv.Reader, error) {
	text := bufio.NewReader(r)
	if start, _ := text.Peek(2); string(start) == "\x1f\x8b" {
		unpacked, err := gzip.NewReader(text)
		if err != nil {
			return nil, err
		}
		text = bufio.NewReader(unpacked)
	}
	const byteOrderMark = "\uFEFF"
	if start, _ := text.Peek(len(byteOrderMark)); string(start) == byteOrderMark {
		_, _ = text.Discard(len(byteOrderMark)) // it is in the buffer
	}
	start, _ := text.Peek(text.Size())
	header, _, _ := bytes.Cut(start, []byte("\n"))
	rows := csv.NewReader(text)
	rows.Comma = slices.MaxFunc([]rune{',', ';', '\t'}, func(a, b rune) int {
		return bytes.Count(header, []byte{byte(a)}) - bytes.Count(header, []byte{byte(b)})
	})
	return rows, nil
}
