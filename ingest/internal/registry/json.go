package registry

import (
	"fmt"
	"math/big"
	"time"

	"github.com/weir/weir/ingest/internal/value"
)

// appendString appends a JSON string. Bad UTF-8 is kept, so that a wanted field with it is refused
// later. Replacing it, as JSON libraries do, could merge two nodes.
func appendString(dst []byte, text string) []byte {
	dst = append(dst, '"')
	for i := range len(text) {
		switch c := text[i]; {
		case c == '"' || c == '\\':
			dst = append(dst, '\\', c)
		case c < ' ':
			dst = fmt.Appendf(dst, `\u%04x`, c)
		default:
			dst = append(dst, c)
		}
	}
	return append(dst, '"')
}

func appendFloat(dst []byte, f float64, bitSize int) []byte {
	if number := value.AppendFloat(dst, f, bitSize); len(number) > len(dst) {
		return number
	}
	return append(dst, "null"...)
}

func appendRat(dst []byte, r *big.Rat) []byte {
	places, _ := r.FloatPrec()
	return append(dst, r.FloatString(places)...)
}

func appendTime(dst []byte, t time.Time, layout string) []byte {
	return append(t.UTC().AppendFormat(append(dst, '"'), layout), '"')
}

// closeWith ends an object or an array whose every item was followed by a comma.
func closeWith(dst []byte, bracket byte) []byte {
	if dst[len(dst)-1] == ',' {
		dst = dst[:len(dst)-1]
	}
	return append(dst, bracket)
}
