package jsonfields

import (
	"encoding/binary"
	"math/bits"
	"strings"
)

// Each function here takes the offset of a token, and returns the offset after it, or invalid. They
// replace jsontext's tokenizer, which alone takes longer than a whole extraction with these: see
// BenchmarkExtract. FuzzExtract checks that both accept the same JSON.

const invalid = -1

func skipSpace(text []byte, at int) int {
	for at < len(text) && text[at] <= ' ' && (text[at] == ' ' || text[at] == '\n' || text[at] == '\r' || text[at] == '\t') {
		at++
	}
	return at
}

// skipString does not check UTF-8. That is done later, and only for wanted values.
func skipString(text []byte, at int) (end int, hasEscapes bool) {
	for at++; at < len(text); {
		at = skipPlain(text, at)
		switch {
		case at == len(text) || text[at] < ' ':
			return invalid, false
		case text[at] == '"':
			return at + 1, hasEscapes
		}
		if at, hasEscapes = skipEscape(text, at), true; at == invalid {
			break
		}
	}
	return invalid, false
}

// skipPlain stops at a quote, a backslash or a control character, looking at eight bytes at a time.
func skipPlain(text []byte, at int) int {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	for ; at+8 <= len(text); at += 8 {
		w := binary.LittleEndian.Uint64(text[at:])
		// A byte below n borrows when n is taken from it, which sets its high bit.
		if found := (((w ^ '"'*ones) - ones) | ((w ^ '\\'*ones) - ones) | (w - ' '*ones)) &^ w & highs; found != 0 {
			return at + bits.TrailingZeros64(found)/8
		}
	}
	for at < len(text) && text[at] >= ' ' && text[at] != '"' && text[at] != '\\' {
		at++
	}
	return at
}

func skipEscape(text []byte, at int) int {
	if at+1 < len(text) && strings.IndexByte(`"\/bfnrt`, text[at+1]) >= 0 {
		return at + 2
	}
	if at+6 > len(text) || text[at+1] != 'u' {
		return invalid
	}
	for _, c := range text[at+2 : at+6] {
		if c-'0' > 9 && (c|0x20)-'a' > 5 {
			return invalid
		}
	}
	return at + 6
}

// skipLiteral takes a number, true, false or null. It takes NaN and the infinities
// for null: they are not JSON, but Python and some Java libraries write them.
func skipLiteral(text []byte, at int) (end int, isNull bool) {
	var word string
	switch c := text[at]; {
	case c == 't':
		word = "true"
	case c == 'f':
		word = "false"
	case c == 'n':
		word, isNull = "null", true
	case c == 'N':
		word, isNull = "NaN", true
	case c == 'I':
		word, isNull = "Infinity", true
	case c == '-' && hasAt(text, at, "-I"):
		word, isNull = "-Infinity", true
	default:
		return skipNumber(text, at), false
	}
	if !hasAt(text, at, word) {
		return invalid, false
	}
	return at + len(word), isNull
}

func skipNumber(text []byte, at int) int {
	if text[at] == '-' {
		at++
	}
	if at < len(text) && text[at] == '0' {
		at++
	} else if at = skipDigits(text, at); at == invalid {
		return invalid
	}
	if at < len(text) && text[at] == '.' {
		if at = skipDigits(text, at+1); at == invalid {
			return invalid
		}
	}
	if at < len(text) && text[at]|0x20 == 'e' {
		if at++; at < len(text) && (text[at] == '+' || text[at] == '-') {
			at++
		}
		return skipDigits(text, at)
	}
	return at
}

func skipDigits(text []byte, at int) int {
	start := at
	for at < len(text) && text[at]-'0' <= 9 {
		at++
	}
	if at == start {
		return invalid
	}
	return at
}

func hasAt(text []byte, at int, prefix string) bool {
	return len(text)-at >= len(prefix) && string(text[at:at+len(prefix)]) == prefix
}
