package layout

import (
	"bytes"
	"errors"
	"strings"

	"github.com/weir/weir/ingest/file/internal/text"
	"github.com/weir/weir/ingest/internal/assemble"
	"github.com/weir/weir/ingest/internal/delimited"
)

// maxRowLines bounds how far a row is followed in search of a closing quote.
const maxRowLines = 10_000

// Split returns the cells of the row that starts with the scanner's last line, and reads further
// lines while a quote is open. If that gives no valid row, it puts those lines back, so a stray
// quote spoils only its own row.
func Split(s *text.Scanner, splitter *delimited.Splitter, line string) ([]string, error) {
	cells, err := splitter.Split(line)
	if err == nil || !errors.Is(err, delimited.ErrOpenQuote) {
		return cells, err
	}
	for lines := 1; lines < maxRowLines && errors.Is(err, delimited.ErrOpenQuote); lines++ {
		row, added, readErr := s.Extend()
		if readErr != nil {
			break
		}
		if bytes.Count(added, []byte(`"`))%2 == 1 || splitter.Quote == delimited.SingleQuotes && bytes.Count(added, []byte(`'`))%2 == 1 {
			cells, err = splitter.Split(assemble.View(row))
		}
	}
	if err != nil {
		s.Retract()
		return nil, delimited.ErrOpenQuote
	}
	return cells, nil
}

// Marker returns the length of the # or % or // that a line starts with, and
// whether what follows shows it to be a comment: #1001 may well be a name.
func Marker(line string) (length int, certain bool) {
	rest := strings.TrimLeft(line, " ")
	if rest == "" || rest[0] != '#' && rest[0] != '%' && !strings.HasPrefix(rest, "//") {
		return 0, false
	}
	after := strings.TrimLeft(rest, rest[:1])
	return len(line) - len(after), after == "" || after[0] == ' ' || len(rest)-len(after) > 1
}

// IsBlank reports whether a row has no content. DOS ends a file with ^Z.
func IsBlank(cells []string) bool {
	for _, cell := range cells {
		if cell != "" && cell != "\x1a" {
			return false
		}
	}
	return true
}
