package delimited

import (
	"encoding/binary"
	"math/bits"
	"unicode/utf8"

	"github.com/weir/weir/ingest/internal/assemble"
)

// Masks with the same bits in each byte of a word.
const (
	ones     = 0x0101010101010101
	lowBits  = 0x7f * ones
	highBits = 0x80 * ones
)

// splitUnquoted is a shortcut for a row with no quotes, and reports false for any other.
// It looks at eight bytes at a time, and has no branch that depends on the length of a
// cell. FuzzSplit holds it to the results of split.
func (s *Splitter) splitUnquoted(row string) bool {
	if len(row) < 8 {
		return false
	}
	cells, start, allBytes := s.cells[:0], 0, uint64(0)
	for base := 0; base < len(row); base += 64 {
		separators, quotes, seen := s.findSeparators(assemble.Bytes(row), base)
		if allBytes |= seen; quotes {
			return false
		}
		for ; separators != 0; separators &= separators - 1 {
			end := base + bits.TrailingZeros64(separators)
			cells, start = append(cells, row[start:end]), end+1
		}
	}
	s.cells, s.isASCII = append(cells, row[start:]), allBytes&highBits == 0
	for _, cell := range s.cells {
		if cell == "" || !startsPlainCell[cell[0]] || cell[len(cell)-1]-'!' >= utf8.RuneSelf-'!' {
			s.tidy()
			break
		}
	}
	return true
}

// findSeparators returns a bit for each separator in up to 64 bytes from base on, whether
// those have a quote, and the union of their words.
func (s *Splitter) findSeparators(row []byte, base int) (separators uint64, quotes bool, seen uint64) {
	separator, other, quoteBytes := uint64(s.Separator)*ones, uint64(s.Separator)*ones, uint64(0)
	if s.Separator == Blanks {
		other = '\t' * ones
	}
	for at, end := base, min(base+64, len(row)); at < end; at += 8 {
		from := min(at, len(row)-8) // the last word overlaps the one before
		word := binary.LittleEndian.Uint64(row[from:]) >> (8 * uint(at-from) % 64)
		seen, quoteBytes = seen|word, quoteBytes|zeroBytes(word^'"'*ones)
		found := zeroBytes(word^separator) | zeroBytes(word^other)
		separators |= found >> 7 * 0x0102040810204080 >> 56 << (uint(at) % 64) // gathers a bit from each byte
	}
	return separators, quoteBytes != 0, seen
}

// zeroBytes returns a word with the high bit set in each byte that is 0 in the given one.
func zeroBytes(word uint64) uint64 { return ^((word&lowBits + lowBits) | word) & highBits }

// startsPlainCell is true of the bytes that begin neither a blank nor a spelling of null.
var startsPlainCell = func() (table [256]bool) {
	for c := '!'; c < utf8.RuneSelf; c++ {
		table[c] = c != '\\' && c != 'N' && c != 'n' && c != '#'
	}
	return table
}()

// tidy trims the cells, and empties those that spell null.
func (s *Splitter) tidy() {
	kept := s.cells[:0]
	for _, cell := range s.cells {
		if cell != "" || s.Separator != Blanks {
			kept = append(kept, bare(cell[s.skipBlanks(cell, 0):]))
		}
	}
	s.cells = kept
}
