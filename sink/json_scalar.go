package sink

import (
	"bytes"
	"strconv"
	"time"
	"unicode/utf8"
)

func appendName(b []byte, name string) []byte {
	return append(appendString(b, name), ':')
}

// appendTime appends t in UTC, as [time.RFC3339Nano] would, but faster. Times
// are most of what an alert costs to write.
func appendTime(b []byte, t time.Time) []byte {
	const day = 24 * 60 * 60
	t = t.UTC()
	year, month, date := t.Date()
	if year < 0 || year > 9999 {
		return append(t.AppendFormat(append(b, '"'), time.RFC3339Nano), '"')
	}
	second := uint((t.Unix()%day + day) % day)
	b = append(b, `"0000-00-00T00:00:00`...)
	text := (*[19]byte)(b[len(b)-19:])
	putPair := func(at int, n uint) { text[at], text[at+1] = '0'+byte(n/10), '0'+byte(n%10) }
	putPair(0, uint(year)/100)
	putPair(2, uint(year)%100)
	putPair(5, uint(month))
	putPair(8, uint(date))
	putPair(11, second/3600)
	putPair(14, second/60%60)
	putPair(17, second%60)
	if nanos := t.Nanosecond(); nanos != 0 {
		point := len(b)
		b = bytes.TrimRight(strconv.AppendInt(b, 1e9+int64(nanos), 10), "0")
		b[point] = '.' // in place of the leading 1
	}
	return append(b, `Z"`...)
}

// isPlain marks the bytes that stand for themselves in a JSON string.
var isPlain = func() (plain [256]bool) {
	for c := ' '; c <= '~'; c++ {
		plain[c] = c != '"' && c != '\\'
	}
	return plain
}()

// appendString appends s as a JSON string. Beyond what JSON requires, it
// escapes the characters that a terminal would obey or take for a line break.
// A byte that is not UTF-8 becomes U+FFFD.
func appendString(b []byte, s string) []byte {
	const hex = "0123456789abcdef"
	b = append(b, '"')
	done := 0
	for i := 0; i < len(s); {
		if isPlain[s[i]] {
			i++
			continue
		}
		r, size := utf8.DecodeRuneInString(s[i:])
		if r > 0x9f && r != utf8.RuneError && r != '\u2028' && r != '\u2029' {
			i += size
			continue
		}
		b = append(b, s[done:i]...)
		switch r {
		case '"', '\\':
			b = append(b, '\\', s[i])
		case '\n':
			b = append(b, `\n`...)
		case '\t':
			b = append(b, `\t`...)
		default:
			b = append(b, '\\', 'u', hex[r>>12&0xf], hex[r>>8&0xf], hex[r>>4&0xf], hex[r&0xf])
		}
		i += size
		done = i
	}
	return append(append(b, s[done:]...), '"')
}

// isSafeNumber reports whether s is spelled as a JSON number that a reader with
// only 64-bit floats can take: its whole part is at most 2^53, and its exponent
// has at most two digits.
func isSafeNumber(s string) bool {
	const maxExact = "9007199254740992"
	if s != "" && s[0] == '-' {
		s = s[1:]
	}
	whole, s := cutDigits(s)
	switch {
	case whole == "", whole[0] == '0' && len(whole) > 1:
		return false
	case len(whole) > len(maxExact), len(whole) == len(maxExact) && whole > maxExact:
		return false
	}
	if s != "" && s[0] == '.' {
		var fraction string
		if fraction, s = cutDigits(s[1:]); fraction == "" {
			return false
		}
	}
	if s == "" || s[0] != 'e' && s[0] != 'E' {
		return s == ""
	}
	if s = s[1:]; s != "" && (s[0] == '+' || s[0] == '-') {
		s = s[1:]
	}
	exponent, s := cutDigits(s)
	return s == "" && exponent != "" && len(exponent) <= 2
}

func cutDigits(s string) (digits, rest string) {
	i := 0
	for i < len(s) && s[i] >= '0' && s[i] <= '9' {
		i++
	}
	return s[:i], s[i:]
}
