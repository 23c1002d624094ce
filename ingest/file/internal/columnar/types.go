package columnar

import (
	"bytes"
	"encoding/hex"
	"math/big"
	"strconv"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/weir/weir/ingest/internal/assemble"
	"github.com/weir/weir/ingest/internal/value"
)

// A converter appends the text of a value that is not null.
type converter func(dst []byte, v parquet.Value) ([]byte, assemble.Kind)

func converterOf(t parquet.Type) converter {
	if t.LogicalType() == nil {
		return appendPhysical
	}
	switch logical := t.LogicalType().Value.(type) {
	case *format.StringType, *format.EnumType, *format.JsonType:
		return func(dst []byte, v parquet.Value) ([]byte, assemble.Kind) {
			return append(dst, v.ByteArray()...), assemble.Text
		}
	case *format.DecimalType:
		return decimalConverter(int(logical.Scale))
	case *format.TimestampType:
		if logical.IsAdjustedToUTC {
			return timeConverter(unitOf(logical.Unit), time.RFC3339Nano)
		}
		return timeConverter(unitOf(logical.Unit), value.LocalDateTime)
	case *format.DateType:
		return timeConverter(24*time.Hour, time.DateOnly)
	case *format.TimeType:
		return timeConverter(unitOf(logical.Unit), value.LocalTime)
	case *format.UUIDType:
		return appendUUID
	case *format.IntType:
		if !logical.IsSigned {
			return appendUnsigned
		}
	}
	return appendPhysical
}

func unitOf(unit format.TimeUnit) time.Duration {
	switch unit.Value.(type) {
	case *format.MilliSeconds:
		return time.Millisecond
	case *format.MicroSeconds:
		return time.Microsecond
	}
	return time.Nanosecond
}

func integer(v parquet.Value) int64 {
	if v.Kind() == parquet.Int32 {
		return int64(v.Int32())
	}
	return v.Int64()
}

func timeConverter(unit time.Duration, layout string) converter {
	return func(dst []byte, v parquet.Value) ([]byte, assemble.Kind) {
		n := integer(v)
		t := time.Unix(n*int64(unit/time.Second), 0)
		if perSecond := int64(time.Second / unit); perSecond > 0 {
			t = time.Unix(n/perSecond, n%perSecond*int64(unit))
		}
		return t.UTC().AppendFormat(dst, layout), assemble.Text
	}
}

func decimalConverter(scale int) converter {
	return func(dst []byte, v parquet.Value) ([]byte, assemble.Kind) {
		unscaled := big.NewInt(integer(v))
		if v.Kind() == parquet.ByteArray || v.Kind() == parquet.FixedLenByteArray {
			unscaled = value.Signed(v.ByteArray())
		}
		dst, _ = value.AppendScaled(dst, unscaled, scale) // one of over 1,000 digits is left missing
		return dst, assemble.Literal
	}
}

func appendUUID(dst []byte, v parquet.Value) ([]byte, assemble.Kind) {
	return value.AppendUUID(dst, v.ByteArray()), assemble.Text
}

func appendUnsigned(dst []byte, v parquet.Value) ([]byte, assemble.Kind) {
	if v.Kind() == parquet.Int32 {
		return strconv.AppendUint(dst, uint64(v.Uint32()), 10), assemble.Literal
	}
	return strconv.AppendUint(dst, v.Uint64(), 10), assemble.Literal
}

func appendPhysical(dst []byte, v parquet.Value) ([]byte, assemble.Kind) {
	switch v.Kind() {
	case parquet.Boolean:
		return strconv.AppendBool(dst, v.Boolean()), assemble.Literal
	case parquet.Int32, parquet.Int64:
		return strconv.AppendInt(dst, integer(v), 10), assemble.Literal
	case parquet.Float:
		return value.AppendFloat(dst, float64(v.Float()), 32), assemble.Literal
	case parquet.Double:
		return value.AppendFloat(dst, v.Double(), 64), assemble.Literal
	case parquet.Int96: // Spark's timestamp: nanoseconds of the day, then the Julian day
		const julianEpoch = 2440588
		words := v.Int96()
		t := time.Unix((int64(words[2])-julianEpoch)*86400, int64(words[1])<<32|int64(words[0]))
		return t.UTC().AppendFormat(dst, time.RFC3339Nano), assemble.Text
	default:
	}
	// Older writers do not mark their strings.
	if bytes.ContainsFunc(v.ByteArray(), func(r rune) bool { return r == utf8.RuneError || unicode.IsControl(r) }) {
		return hex.AppendEncode(dst, v.ByteArray()), assemble.Text
	}
	return append(dst, v.ByteArray()...), assemble.Text
}
