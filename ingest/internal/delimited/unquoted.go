package delimited

import (
	"math/bits"
	"unicode/utf8"

	"github.com/weir/weir/ingest/internal/assemble"
)

// otherSeparator returns a tab if the separator is Blanks, and otherwise the separator itself.
func (s *Splitter) otherSeparator() byte {
	if s.Separator == Blanks {
		return '\t'
	}
	return s.Separator
}

// splitUnquoted is a shortcut for a row with no quotes, and reports false for any other.
// FuzzSplit checks that it agrees with split.
func (s *Splitter) splitUnquoted(row string) bool {
	var b block
	cells, start := s.cells[:0], 0
	for base := 0; base < len(row); base += blockBytes {
		if classify(&b, assemble.Bytes(row[base:]), s.Separator, s.otherSeparator()); b.quotes|b.newlines != 0 {
			return false
		}
		for ; b.separators != 0; b.separators &= b.separators - 1 {
			end := base + bits.TrailingZeros64(b.separators)
			cells, start = s.appendCell(cells, row[start:end]), end+1
		}
	}
	s.cells = s.appendCell(cells, row[start:])
	return true
}

func (s *Splitter) appendCell(cells []string, cell string) []string {
	if cell == "" && s.Separator == Blanks {
		return cells
	}
	return append(cells, s.Trim(cell))
}

// Trim returns an unquoted cell without the blanks around it, or "" if it spells a database's null.
func (s *Splitter) Trim(cell string) string {
	if IsTrim(cell) {
		return cell
	}
	return bare(cell[s.skipBlanks(cell, 0):])
}

// IsTrim is a quick test that [Splitter.Trim] would leave a cell as it is. False proves nothing.
func IsTrim(cell string) bool {
	return cell != "" && startsTrimCell[cell[0]] && cell[len(cell)-1]-'!' < utf8.RuneSelf-'!'
}

// startsTrimCell is true of the bytes that begin neither a blank nor a spelling of null.
var startsTrimCell = func() (table [256]bool) {
	for c := '!'; c < utf8.RuneSelf; c++ {
		table[c] = c != '\\' && c != 'N' && c != 'n' && c != '#'
	}
	return table
}()

// SplitPlainLine finds the cells of the line that text starts with. It fills bounds, so
// that cell i is text[bounds[i]+1:bounds[i+1]], and returns the length of the line with its end.
//
// It returns 0 unless the line is ASCII with no double quote, ends in LF or CRLF, and has
// exactly len(bounds)-1 cells.
func (s *Splitter) SplitPlainLine(text []byte, bounds []int) (length int) {
	var b block
	found, last := 0, len(bounds)-1
	bounds[0] = -1
	for base := 0; base < len(text); base += blockBytes {
		classify(&b, text[base:], s.Separator, s.otherSeparator())
		inLine := (b.newlines - 1) &^ b.newlines // all bits if the line goes on
		separators := b.separators & inLine
		if (b.quotes|b.nonASCII)&inLine != 0 || found+bits.OnesCount64(separators) >= last {
			return 0
		}
		for ; separators != 0; separators &= separators - 1 {
			found++
			bounds[found] = base + bits.TrailingZeros64(separators)
		}
		if b.newlines == 0 {
			continue
		}
		end := base + bits.TrailingZeros64(b.newlines)
		if bounds[last] = end; end > 0 && text[end-1] == '\r' {
			bounds[last]--
		}
		if found != last-1 || s.Separator == Blanks && hasEmptyCell(bounds) {
			return 0
		}
		return end + 1
	}
	return 0
}

func hasEmptyCell(bounds []int) bool {
	for i := 1; i < len(bounds); i++ {
		if bounds[i] == bounds[i-1]+1 {
			return true
		}
	}
	return false
}
