package value

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"
)

// maxDecimalDigits is the greatest precision of a PostgreSQL numeric that has a declared one.
const maxDecimalDigits = 1000

// The layouts for typed times that have no zone. The mapping's time zone then applies to them.
const (
	LocalDateTime = "2006-01-02T15:04:05.999999999"
	LocalTime     = "15:04:05.999999999"
)

var errDecimalSize = errors.New("a decimal has more than 1,000 digits")

// Signed reads a big-endian integer in two's complement, as Avro, Parquet and
// Kafka Connect store the digits of a decimal.
func Signed(b []byte) *big.Int {
	n := new(big.Int).SetBytes(b)
	if len(b) > 0 && b[0] >= 0x80 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(b))))
	}
	return n
}

// AppendScaled appends unscaled / 10^scale, with scale digits after the point.
func AppendScaled(dst []byte, unscaled *big.Int, scale int) ([]byte, error) {
	if scale > maxDecimalDigits || scale < -maxDecimalDigits || unscaled.BitLen() > maxDecimalDigits*10/3 {
		return dst, errDecimalSize
	}
	digits, negative := strings.CutPrefix(unscaled.String(), "-")
	if negative {
		dst = append(dst, '-')
	}
	if scale <= 0 {
		if digits != "0" {
			digits += strings.Repeat("0", -scale)
		}
		return append(dst, digits...), nil
	}
	digits = strings.Repeat("0", max(0, scale+1-len(digits))) + digits
	point := len(digits) - scale
	return append(append(append(dst, digits[:point]...), '.'), digits[point:]...), nil
}

// AppendUUID appends 16 bytes in the usual spelling of a UUID.
func AppendUUID(dst, b []byte) []byte {
	return fmt.Appendf(dst, "%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
}

// AppendFloat appends the shortest digits that give the same float of that
// size, which are those that its writer most likely meant. It appends nothing
// for NaN and the infinities.
func AppendFloat(dst []byte, f float64, bitSize int) []byte {
	switch size := math.Abs(f); {
	case math.IsNaN(f) || math.IsInf(f, 0):
		return dst
	case size != 0 && (size < 1e-6 || size >= 1e21):
		return strconv.AppendFloat(dst, f, 'e', -1, bitSize)
	}
	return strconv.AppendFloat(dst, f, 'f', -1, bitSize)
}
