package registry

import (
	"encoding/hex"
	"fmt"
	"maps"
	"math/big"
	"slices"
	"strconv"
	"time"

	"github.com/twmb/avro"

	"github.com/weir/weir/ingest/internal/value"
)

// A literal is a value in JSON's spelling.
type literal []byte

// A wallClock is a date and time with no zone, which the mapping's time zone then applies to.
type wallClock time.Time

// avroTypes keeps what the library's own conversions drop: a decimal's scale,
// and the fact that a date or a local timestamp has no zone.
var avroTypes = []avro.SchemaOpt{
	avro.CustomType{LogicalType: "decimal", Decode: decodeDecimal},
	avro.CustomType{AvroType: "int", Decode: decodeInt},
	wallClockType("local-timestamp-millis", time.UnixMilli),
	wallClockType("local-timestamp-micros", time.UnixMicro),
	wallClockType("local-timestamp-nanos", func(ns int64) time.Time { return time.Unix(0, ns) }),
}

func decodeDecimal(v any, schema *avro.SchemaNode) (any, error) {
	digits, ok := v.([]byte)
	if !ok {
		return nil, avro.ErrSkipCustomType
	}
	text, err := value.AppendScaled(nil, value.Signed(digits), schema.Scale)
	return literal(text), err
}

// decodeInt handles every logical type of an int, because Debezium marks its dates by a property instead.
func decodeInt(v any, schema *avro.SchemaNode) (any, error) {
	switch n, _ := v.(int32); {
	case schema.LogicalType == "date" || schema.Props["connect.name"] == "io.debezium.time.Date":
		return time.Unix(int64(n)*86400, 0).UTC().Format(time.DateOnly), nil
	case schema.LogicalType == "time-millis":
		return time.Duration(n) * time.Millisecond, nil
	}
	return v, nil
}

func wallClockType(logicalType string, convert func(int64) time.Time) avro.CustomType {
	return avro.CustomType{LogicalType: logicalType, Decode: func(v any, _ *avro.SchemaNode) (any, error) {
		if n, ok := v.(int64); ok {
			return wallClock(convert(n)), nil
		}
		return nil, avro.ErrSkipCustomType
	}}
}

func compileAvro(text string, references []reference) (codec, error) {
	var cache avro.SchemaCache
	for _, r := range references {
		if _, err := cache.Parse(r.text, avroTypes...); err != nil {
			return nil, fmt.Errorf("in %s: %w", r.name, err)
		}
	}
	schema, err := cache.Parse(text, avroTypes...)
	if err != nil {
		return nil, err
	}
	return func(dst, payload []byte) ([]byte, error) {
		var datum any
		rest, err := schema.Decode(payload, &datum)
		if err == nil && len(rest) > 0 {
			err = fmt.Errorf("%d bytes are left over", len(rest))
		}
		if err != nil {
			return dst, err
		}
		return appendAvro(dst, datum), nil
	}, nil
}

// appendAvro appends a datum as the library decodes it.
func appendAvro(dst []byte, datum any) []byte {
	if len(dst) > maxJSONBytes {
		return dst
	}
	switch v := datum.(type) {
	case map[string]any:
		return appendAvroRecord(dst, v)
	case []any:
		dst = append(dst, '[')
		for _, item := range v {
			dst = append(appendAvro(dst, item), ',')
		}
		return closeWith(dst, ']')
	case string:
		return appendString(dst, v)
	case []byte:
		return appendString(dst, hex.EncodeToString(v))
	case [16]byte:
		return appendString(dst, string(value.AppendUUID(nil, v[:])))
	case time.Time:
		return appendTime(dst, v, time.RFC3339Nano)
	case wallClock:
		return appendTime(dst, time.Time(v), value.LocalDateTime)
	case time.Duration:
		return appendTime(dst, time.Unix(0, int64(v)), value.LocalTime)
	case literal:
		return append(dst, v...)
	case bool:
		return strconv.AppendBool(dst, v)
	case int32:
		return strconv.AppendInt(dst, int64(v), 10)
	case int64:
		return strconv.AppendInt(dst, v, 10)
	case float32:
		return appendFloat(dst, float64(v), 32)
	case float64:
		return appendFloat(dst, v, 64)
	case *big.Rat: // a big-decimal, which carries its own scale
		return appendRat(dst, v)
	}
	return append(dst, "null"...)
}

func appendAvroRecord(dst []byte, fields map[string]any) []byte {
	// Debezium writes a numeric column that has no fixed scale in this form.
	scale, hasScale := fields["scale"].(int32)
	if digits, ok := fields["value"].([]byte); ok && hasScale && len(fields) == 2 {
		if number, err := value.AppendScaled(dst, value.Signed(digits), int(scale)); err == nil {
			return number
		}
	}
	dst = append(dst, '{')
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		dst = append(appendString(dst, name), ':')
		dst = append(appendAvro(dst, fields[name]), ',')
	}
	return closeWith(dst, '}')
}
