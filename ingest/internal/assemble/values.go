package assemble

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"
	"unsafe"

	"github.com/weir/weir/ingest/internal/value"
)

// A Value is the content of a field. An empty text is a missing value.
type Value struct {
	Text string
	Kind Kind
}

// A Kind says how far a value's text needs interpreting.
type Kind uint8

// The kinds of values.
const (
	// Text may spell a number in any way.
	Text Kind = iota
	// Literal is a number or a boolean of a typed format, in JSON's spelling.
	Literal
	// Composite is an object or an array, which can only be an attribute.
	Composite
)

// normalized returns a value with a number or a boolean in JSON's spelling. With
// [ErrAmbiguous] it returns the text as it is, and with [ErrEncoding] none.
func (b *Builder) normalized(i int) (string, error) {
	text, mark := b.Values[i].Text, b.Marks[i]
	switch kind := b.Values[i].Kind; {
	case kind == Literal || text == "" || mark != value.DecimalComma && value.IsPlain(text) && !isPadded(text):
		return text, nil
	case !isText(text):
		return "", ErrEncoding
	case kind == Composite:
		return text, nil
	case text == "True" || text == "TRUE":
		return "true", nil
	case text == "False" || text == "FALSE":
		return "false", nil
	}
	start := len(b.scratch)
	var isNumber bool
	if b.scratch, isNumber = value.AppendNumber(b.scratch, text, mark); !isNumber {
		return text, nil
	}
	if mark == value.Undecided && value.HasComma(text) && value.MarkOf(text) == value.Either {
		return text, ErrAmbiguous
	}
	return View(b.scratch[start:]), nil
}

func isPadded(digits string) bool { return digits[0] == '0' && len(digits) > 1 && digits[1] != '.' }

// unreadable explains an error of normalized.
func (b *Builder) unreadable(i int, err error) error {
	field, text := Quote(b.Wanted[i].Name), b.Values[i].Text
	if errors.Is(err, ErrEncoding) {
		return b.notText(field, text)
	}
	return fmt.Errorf("%w: the comma of %s in %s could mark decimals or thousands; set %s to comma or point",
		err, Quote(text), field, b.Setting("decimal"))
}

func (b *Builder) notText(field, text string) error {
	return fmt.Errorf("%w: %s is %s, which is not UTF-8", ErrEncoding, field, Quote(text))
}

// isText is utf8.ValidString, but faster for short ASCII.
func isText(text string) bool {
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			return utf8.ValidString(text[i:])
		}
	}
	return true
}

// Quote makes a user's text safe and short enough for a message.
func Quote(text string) string {
	const limit = 60
	if len(text) > limit {
		return strconv.Quote(strings.ToValidUTF8(text[:limit], "")) + "..."
	}
	return strconv.Quote(text)
}

// View returns bytes as a string without a copy. It is valid until they change.
func View(b []byte) string {
	return unsafe.String(unsafe.SliceData(b), len(b)) //nolint:gosec // a copy for each field would be most of a row's cost
}

// Bytes returns a string's bytes without a copy. They must not be changed.
func Bytes(text string) []byte {
	return unsafe.Slice(unsafe.StringData(text), len(text)) //nolint:gosec // likewise
}
