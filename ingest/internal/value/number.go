// Package value reads times and numbers as people and programs spell them.
//
// Nothing goes through a float, so every digit is kept. A spelling with two
// readings is an error unless the caller has settled which one holds. The
// functions are pure, and allocate nothing for the common spellings.
package value

import (
	"cmp"
	"net/netip"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/width"
)

// A Convention decides between the two readings of a text such as 1,234 or 01/02/2026.
type Convention uint8

// The conventions for numbers and for dates.
const (
	// Undecided means that a text, such as 120, fits any convention, or that the caller has chosen none.
	Undecided Convention = iota
	// Either means that a text, such as 1,234, has two different readings.
	Either
	DecimalPoint
	DecimalComma
	DayFirst
	MonthFirst
)

// maxNumberBytes bounds the work on a long text. It has room for 256 bits with separators.
const maxNumberBytes = 128

// A numeral is a number taken apart, with its separators still in.
type numeral struct {
	negative bool
	digits   string // digits and separators
	exponent string // such as "E+03", or ""
	currency string
	shows    Convention
}

// MarkOf reports what text shows about the decimal mark of its column.
func MarkOf(text string) Convention {
	if !strings.ContainsAny(text, ".,") && !hasFullWidth(text) {
		return Undecided
	}
	n, _ := splitNumeral(text)
	return n.shows
}

// LiteralMark is a shortcut to [MarkOf] for a number such as 120 or 120.50, which has one
// reading and is in JSON's spelling already. It reports false for any other text.
func LiteralMark(text string) (mark Convention, ok bool) {
	whole := countDigits(text)
	switch {
	case whole == 0 || whole > 1 && text[0] == '0':
		return Undecided, false
	case whole == len(text):
		return Undecided, true
	}
	places := len(text) - 1 - whole
	mayBeThousands := places == 3 && whole <= 3 && text[0] != '0'
	return DecimalPoint, text[whole] == '.' && places > 0 && countDigits(text[whole+1:]) == places && !mayBeThousands
}

// AppendNumber appends the JSON spelling of text, if it is a number. If the text has two readings,
// its decimal mark is a comma if mark is [DecimalComma], and otherwise a point.
func AppendNumber(dst []byte, text string, mark Convention) (_ []byte, isNumber bool) {
	n, ok := splitNumeral(text)
	if !ok {
		return dst, false
	}
	if n.shows != Either {
		mark = n.shows
	}
	decimal := byte('.')
	if mark == DecimalComma {
		decimal = ','
	}
	if n.negative {
		dst = append(dst, '-')
	}
	if n.digits[0] == decimal {
		dst = append(dst, '0')
	}
	for i := range len(n.digits) {
		if c := n.digits[i]; isDigit(c) {
			dst = append(dst, c)
		} else if c == decimal {
			dst = append(dst, '.')
		}
	}
	return append(dst, n.exponent...), true
}

// HasComma reports whether the mark of a number that shows [Either] is a comma.
func HasComma(text string) bool { return strings.ContainsAny(text, ",，") }

// IsPlain reports whether text is only digits with at most one point. [AppendNumber]
// leaves such text as it is, unless it is padded with zeros or the mark is a comma.
func IsPlain(text string) bool {
	whole := countDigits(text)
	if whole == 0 || whole == len(text) {
		return whole > 0
	}
	return text[whole] == '.' && whole+1+countDigits(text[whole+1:]) == len(text)
}

func splitNumeral(text string) (n numeral, ok bool) {
	if len(text) > maxNumberBytes {
		return numeral{}, false
	}
	text = narrowed(text)
	first := strings.IndexAny(text, "0123456789")
	if first < 0 {
		return numeral{}, false
	}
	if first > 0 && (text[first-1] == '.' || text[first-1] == ',') {
		first--
	}
	last := strings.LastIndexAny(text, "0123456789")
	before, after := text[:first], text[last+1:]
	n.digits = text[first : last+1]
	if e := strings.IndexAny(n.digits, "eE"); e > 0 {
		n.digits, n.exponent = n.digits[:e], n.digits[e:]
	}
	if !isExponent(n.exponent) || isAddress(text) || isCode(before, n.digits) {
		return numeral{}, false
	}
	if n.negative, n.currency, ok = readAffixes(before, after); !ok {
		return numeral{}, false
	}
	n.digits = unpadded(n.digits)
	if n.shows, ok = readSeparators(n.digits); !ok {
		return numeral{}, false
	}
	if n.shows == Either && strings.Contains(n.digits, ",") && strings.ContainsAny(before, "$£¥₹") {
		n.shows = DecimalPoint // no country writes $1,200 for a little over a dollar
	}
	return n, true
}

// unpadded drops the zeros with which fixed-width exports pad an amount, as in 000012.50. It keeps
// those of 007, 09.30 and 001.234, which may be codes or times.
func unpadded(digits string) string {
	whole := countDigits(digits)
	fraction := digits[min(whole+1, len(digits)):]
	if digits[0] != '0' || fraction == "" || digits[whole] != '.' && digits[whole] != ',' ||
		countDigits(fraction) != len(fraction) || whole < 3 || whole == 3 && len(fraction) == 3 {
		return digits
	}
	return digits[whole-max(len(strings.TrimLeft(digits[:whole], "0")), 1):]
}

// narrowed replaces the full-width digits and signs of East Asian keyboards.
func narrowed(text string) string {
	if !hasFullWidth(text) {
		return text
	}
	return width.Fold.String(text)
}

func hasFullWidth(text string) bool { return strings.IndexByte(text, "０"[0]) >= 0 }

// isAddress picks out the telephone numbers and IP addresses that would pass for amounts.
func isAddress(text string) bool {
	if text[0] == '+' {
		return len(text) > 8 && !strings.ContainsAny(text, ".,")
	}
	if strings.Count(text, ".") != 3 {
		return false
	}
	_, err := netip.ParseAddr(text)
	return err == nil
}

// isCode picks out names such as AMD64, whose letters happen to be those of a currency.
func isCode(before, digits string) bool {
	return before != "" && before[len(before)-1]-'A' < 26 && countDigits(digits) == len(digits)
}

func isExponent(text string) bool {
	if text == "" {
		return true
	}
	digits := text[1:]
	if digits != "" && (digits[0] == '+' || digits[0] == '-') {
		digits = digits[1:]
	}
	return digits != "" && countDigits(digits) == len(digits)
}

// readAffixes accepts one sign and a currency around the digits.
func readAffixes(before, after string) (negative bool, currency string, ok bool) {
	if before == "" && after == "" {
		return false, "", true
	}
	switch {
	case strings.Contains(before, "(") && strings.Contains(after, ")"):
		before, after, negative = without(before, "("), without(after, ")"), true
	case strings.Contains(before, "-"):
		// After letters a hyphen makes a code, such as USD-1.
		if at := strings.Index(before, "-"); at > 0 && before[at-1]-'A' < 26 {
			return false, "", false
		}
		before, negative = without(before, "-"), true
	case strings.Contains(before, "\u2212"):
		before, negative = without(before, "\u2212"), true
	case strings.Contains(after, "-"):
		after, negative = without(after, "-"), true
	default:
		before = without(before, "+")
	}
	before, after = strings.TrimSpace(before), strings.TrimSpace(after)
	return negative, cmp.Or(after, before), (before == "" || isCurrency(before)) && (after == "" || isCurrency(after))
}

func without(text, part string) string { return strings.Replace(text, part, "", 1) }

// readSeparators tries digits with each decimal mark, and reports which fit.
func readSeparators(digits string) (shows Convention, ok bool) {
	point, comma := fitsMark(digits, '.'), fitsMark(digits, ',')
	switch {
	case point && comma && strings.ContainsAny(digits, ".,"):
		return Either, true
	case point && comma:
		return Undecided, true
	case point:
		return DecimalPoint, true
	case comma:
		return DecimalComma, true
	}
	return Undecided, false
}

func fitsMark(digits string, mark byte) bool {
	whole := digits
	if at := strings.IndexByte(digits, mark); at >= 0 {
		fraction := digits[at+1:]
		if fraction == "" || countDigits(fraction) != len(fraction) {
			return false
		}
		whole = digits[:at]
	}
	if len(whole) > 1 && whole[0] == '0' {
		return false // 007 is a code
	}
	return countDigits(whole) == len(whole) || isGrouped(whole)
}

// isGrouped accepts thousands, as in 1,234,567, and lakhs, as in 12,34,567.
func isGrouped(whole string) bool {
	head := countDigits(whole)
	separator, size := utf8.DecodeRuneInString(whole[head:])
	if head == 0 || head > 3 || !strings.ContainsRune(".,' \u00a0\u2009\u202f\u2019", separator) {
		return false
	}
	text := whole[head : head+size]
	for rest := whole[head:]; ; {
		var found bool
		if rest, found = strings.CutPrefix(rest, text); !found {
			return false
		}
		size := countDigits(rest)
		if rest = rest[size:]; rest == "" {
			return size == 3
		}
		if size != 3 && (size != 2 || separator != ',') {
			return false
		}
	}
}

// StartsWithDigit reports whether the first byte of text is 0 to 9.
func StartsWithDigit(text string) bool { return text != "" && isDigit(text[0]) }

func isDigit(c byte) bool { return c-'0' <= 9 }

// countDigits returns the number of digits that text starts with.
func countDigits(text string) int {
	n := 0
	for n < len(text) && isDigit(text[n]) {
		n++
	}
	return n
}
