package decimal

import (
	"math/big"
	"strconv"
	"strings"
)

// Text beyond these limits is not read as a number, so no record can make arithmetic costly.
const (
	maxLen      = 400
	maxExponent = 400
)

// repeatingPlaces is where String rounds a fraction that has no end.
const repeatingPlaces = 12

// Parse reads a number spelled as in JSON. Any other text is unknown.
func Parse(text string) Number {
	if n, ok := parsePlain(text); ok {
		return n
	}
	body, negative := strings.CutPrefix(text, "-")
	whole, rest := cutDigits(body)
	if whole == "" || len(whole) > 1 && whole[0] == '0' || len(text) > maxLen {
		return Number{}
	}
	var fraction string
	if after, found := strings.CutPrefix(rest, "."); found {
		if fraction, rest = cutDigits(after); fraction == "" {
			return Number{}
		}
	}
	if rest != "" && !isExponent(rest) {
		return Number{}
	}
	if digits, fits := accumulate(whole, fraction); fits && rest == "" {
		if negative {
			digits = -digits
		}
		return New(digits, len(fraction))
	}
	r, _ := new(big.Rat).SetString(text) // the spelling was checked above
	return fromRat(r)
}

// parsePlain reads an ordinary amount, such as 120.50, in one pass.
func parsePlain(text string) (n Number, ok bool) {
	if text == "" || len(text) >= len(powersOfTen) || text[0]-'1' > 8 {
		return n, false
	}
	digits, places := int64(0), 0
	for i := range len(text) {
		switch digit := text[i] - '0'; {
		case digit <= 9:
			digits = digits*10 + int64(digit)
		case text[i] == '.' && places == 0 && i < len(text)-1:
			places = len(text) - 1 - i
		default:
			return n, false
		}
	}
	return New(digits, places), true
}

func cutDigits(text string) (digits, rest string) {
	n := 0
	for n < len(text) && text[n]-'0' <= 9 {
		n++
	}
	return text[:n], text[n:]
}

func isExponent(text string) bool {
	if text[0] != 'e' && text[0] != 'E' {
		return false
	}
	exponent, err := strconv.Atoi(text[1:])
	return err == nil && -maxExponent <= exponent && exponent <= maxExponent
}

func accumulate(whole, fraction string) (digits int64, fits bool) {
	var sum uint64
	for _, part := range [...]string{whole, fraction} {
		for i := range len(part) {
			sum = sum*10 + uint64(part[i]-'0')
		}
	}
	return int64(sum), len(whole)+len(fraction) <= len(powersOfTen) && int64(sum) >= 0
}

// String spells a in plain decimal with no needless zeros, or returns "" if it is
// unknown. It is exact unless the digits never end.
func (a Number) String() string {
	if !a.Known() {
		return ""
	}
	if digits, places, ok := a.Digits(); ok {
		return spell(digits, places)
	}
	r := a.rat()
	places, exact := r.FloatPrec()
	if !exact {
		places = max(places, repeatingPlaces)
	}
	return r.FloatString(places)
}

func spell(digits int64, places int) string {
	body, negative := strings.CutPrefix(strconv.FormatInt(digits, 10), "-")
	if places > 0 {
		body = strings.Repeat("0", max(places+1-len(body), 0)) + body
		body = body[:len(body)-places] + "." + body[len(body)-places:]
	}
	if negative {
		return "-" + body
	}
	return body
}

// A Key is comparable, and equal for two numbers if and only if they are equal.
type Key struct {
	Num, Den int64
	Large    string
}

// Key returns the key of a, which must be known.
func (a Number) Key() Key {
	if a.large != nil {
		return Key{Large: a.large.String()}
	}
	divisor, rest := a.den, a.num%a.den
	for rest = max(rest, -rest); rest != 0; {
		divisor, rest = rest, divisor%rest
	}
	return Key{Num: a.num / divisor, Den: a.den / divisor}
}
