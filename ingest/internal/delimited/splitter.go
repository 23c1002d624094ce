// Package delimited splits rows of delimited text into cells.
//
// It follows RFC 4180 and takes the liberties that exports do: blanks around
// cells, quotes inside unquoted cells, and backslashes before quotes. Unlike
// encoding/csv it allocates nothing for a row, and splits on runs of blanks too.
package delimited

import (
	"errors"
	"strings"
	"unicode/utf8"

	"github.com/weir/weir/ingest/internal/assemble"
)

// The faults of a row.
var (
	// ErrOpenQuote means that the text ends inside quotes, so the row may go on in the next line.
	ErrOpenQuote  = errors.New("a quote is never closed")
	ErrAfterQuote = errors.New("text follows a closing quote")
)

// Blanks is the separator that stands for any run of spaces and tabs.
const Blanks = ' '

// A Quoting says which quotes may enclose a cell.
type Quoting uint8

// The kinds of quoting.
const (
	DoubleQuotes Quoting = iota
	// SingleQuotes allows double ones too.
	SingleQuotes
	NoQuotes
)

// QuotingOf returns the quoting that a mapping names.
func QuotingOf(m *assemble.Mapping) Quoting {
	return map[string]Quoting{"single": SingleQuotes, "none": NoQuotes}[m.Quote]
}

// A Splitter splits rows. It is not safe for concurrent use.
type Splitter struct {
	Separator byte
	Quote     Quoting

	cells   []string
	scratch []byte
}

// Split returns the cells of a row, which are valid until the next call. Unquoted
// cells lose the blanks around them, and are empty if they spell a database's null.
func (s *Splitter) Split(row string) ([]string, error) {
	if s.Quote != SingleQuotes && s.splitUnquoted(row) {
		return s.cells, nil
	}
	err := s.split(row, false)
	if err != nil && (strings.Contains(row, `\"`) || strings.Contains(row, `\'`)) && s.split(row, true) == nil {
		return s.cells, nil
	}
	return s.cells, err
}

func (s *Splitter) split(row string, backslashes bool) error {
	s.cells, s.scratch = s.cells[:0], s.scratch[:0]
	for at := 0; ; at++ {
		at = s.skipBlanks(row, at)
		if at == len(row) && s.Separator == Blanks {
			return nil
		}
		if strings.HasPrefix(row[at:], `="`) && s.Quote != NoQuotes { // how a spreadsheet is made to keep leading zeros
			at++
		}
		var cell string
		if at < len(row) && (row[at] == '"' && s.Quote != NoQuotes || row[at] == '\'' && s.Quote == SingleQuotes) {
			var err error
			if cell, at, err = s.quoted(row, at+1, backslashes); err != nil {
				return err
			}
		} else {
			end := s.cellEnd(row, at)
			cell, at = bare(row[at:end]), end
		}
		if s.cells = append(s.cells, cell); at == len(row) {
			return nil
		}
	}
}

func (s *Splitter) skipBlanks(row string, at int) int {
	for at < len(row) && (row[at] == ' ' || row[at] == '\t' && s.Separator != '\t') {
		at++
	}
	return at
}

func (s *Splitter) cellEnd(row string, at int) int {
	if s.Separator == Blanks {
		for at < len(row) && row[at] != ' ' && row[at] != '\t' {
			at++
		}
		return at
	}
	if n := strings.IndexByte(row[at:], s.Separator); n >= 0 {
		return at + n
	}
	return len(row)
}

func bare(cell string) string {
	if n := len(cell); n > 0 && (cell[0] >= utf8.RuneSelf || cell[n-1] <= ' ' || cell[n-1] >= utf8.RuneSelf) {
		cell = strings.TrimSpace(strings.TrimRight(cell, "\x00")) // fixed-width exports pad with NULs
	}
	switch cell {
	case `\N`, "NULL", "null", "#N/A":
		return ""
	}
	return cell
}

// quoted reads a cell from just after its opening quote, up to its separator.
func (s *Splitter) quoted(row string, at int, backslashes bool) (cell string, end int, err error) {
	start, from, quote := len(s.scratch), at, row[at-1:at]
	for ; ; at++ {
		if !backslashes {
			at += int(min(uint(strings.IndexByte(row[at:], quote[0])), uint(len(row)-at))) // to the end if there is none
		}
		if at >= len(row) {
			return "", 0, ErrOpenQuote
		}
		if row[at] == quote[0] && !strings.HasPrefix(row[at+1:], quote) {
			break
		}
		if row[at] == quote[0] || backslashes && row[at] == '\\' {
			s.scratch = append(s.scratch, row[from:at]...)
			at++
			from = at
		}
	}
	if cell = row[from:at]; len(s.scratch) > start {
		s.scratch = append(s.scratch, cell...)
		cell = assemble.View(s.scratch[start:])
	}
	end = s.cellEnd(row, at+1)
	if end > at+1 && strings.TrimSpace(row[at+1:end]) != "" {
		return "", 0, ErrAfterQuote
	}
	return cell, end, nil
}
