package window

import (
	"strconv"
	"strings"
)

// A Value is an attribute of an edge in the window, or 0 if the edge lacks it.
// Two Values are equal if and only if they are spelled alike.
type Value int64

// The low bits of a Value say what the rest holds: the digits of a decimal, with
// its number of places plus one as the tag, or the number of a text.
const (
	tagBits = 5
	tagMask = 1<<tagBits - 1
	textTag = tagMask

	maxPlaces = 18
	maxDigits = 1<<(63-tagBits) - 1
)

// Decimal returns the value as digits × 10^-places. It succeeds for plain
// decimals of up to 17 digits; longer numbers and those with an exponent are
// held as text.
func (v Value) Decimal() (digits int64, places int, ok bool) {
	places = int(v&tagMask) - 1
	return int64(v >> tagBits), places, uint(places) <= maxPlaces
}

func (v Value) isText() bool { return v&tagMask == textTag }

func (v Value) textID() uint32 { return uint32(v >> tagBits) }

func textValue(id uint32) Value { return Value(id)<<tagBits | textTag }

// packDecimal packs text if appendDecimal would spell it the same way again.
func packDecimal(text string) (Value, bool) {
	body, negative := strings.CutPrefix(text, "-")
	if body == "" || len(body) > 1 && body[0] == '0' && body[1] != '.' {
		return 0, false
	}
	digits, places := int64(0), 0
	for i := range len(body) {
		switch c := body[i]; {
		case c-'0' <= 9 && digits <= maxDigits:
			digits = digits*10 + int64(c-'0')
		case c == '.' && places == 0 && i > 0 && i < len(body)-1:
			places = len(body) - 1 - i
		default:
			return 0, false
		}
	}
	if digits > maxDigits || places > maxPlaces || negative && digits == 0 {
		return 0, false
	}
	if negative {
		digits = -digits
	}
	return Value(digits<<tagBits) | Value(places+1), true
}

func appendDecimal(text []byte, digits int64, places int) []byte {
	if places == 0 {
		return strconv.AppendInt(text, digits, 10)
	}
	var buffer [20]byte
	body := strconv.AppendInt(buffer[:0], max(digits, -digits), 10)
	if digits < 0 {
		text = append(text, '-')
	}
	whole := len(body) - places
	if whole > 0 {
		return append(append(append(text, body[:whole]...), '.'), body[whole:]...)
	}
	return append(append(text, "0.000000000000000000"[:2-whole]...), body...)
}
