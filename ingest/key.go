package ingest

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"strconv"
	"strings"

	"github.com/weir/weir/ingest/internal/assemble"
	"github.com/weir/weir/ingest/internal/inspect"
	"github.com/weir/weir/ingest/internal/jsonfields"
	"github.com/weir/weir/ingest/internal/value"
)

// binaryKeyBytes has the size of each binary key format. The integers are those of Kafka's own serializers.
var binaryKeyBytes = map[string]int{"int32": 4, "int64": 8, "uuid": 16}

// A recordKey reads a Kafka record's key in the mapping's key format.
type recordKey struct {
	format  string
	schemas schemaReader
	// text is the key as text or JSON, and hadSchema is set if the registry made it JSON.
	text      []byte
	hadSchema bool

	digits, json []byte
}

// open decodes a record's key into text. If it fails, text is empty.
func (k *recordKey) open(ctx context.Context, r *Record) (err error) {
	k.text, k.hadSchema = nil, false
	switch size := binaryKeyBytes[k.format]; {
	case len(r.Key) == 0:
	case size > 0 && len(r.Key) != size:
		return fmt.Errorf("it has %d bytes, and mapping.key_format %s needs %d", len(r.Key), k.format, size)
	case size > 0:
		k.digits = appendBinaryKey(k.digits[:0], r.Key)
		k.text = k.digits
	case k.format == "text":
		k.text = r.Key
	case len(r.Key) == binaryKeyBytes["int64"] && bytes.HasPrefix(r.Key, make([]byte, 5)): // no schema has the id 0
		return binaryKeyError(r.Key)
	default:
		if k.text, k.hadSchema, err = k.schemas.text(ctx, r, r.Key, "__key_schema_id"); err != nil {
			if k.text = nil; len(r.Key) == binaryKeyBytes["int64"] && ctx.Err() == nil {
				return fmt.Errorf("%w, or if the key is a binary integer, set mapping.key_format to int64", err)
			}
		}
	}
	return err
}

func appendBinaryKey(dst, key []byte) []byte {
	switch len(key) {
	case binaryKeyBytes["int32"]:
		return strconv.AppendInt(dst, int64(int32(binary.BigEndian.Uint32(key))), 10)
	case binaryKeyBytes["int64"]:
		return strconv.AppendInt(dst, int64(binary.BigEndian.Uint64(key)), 10)
	}
	return value.AppendUUID(dst, key)
}

func binaryKeyError(key []byte) error {
	for format, size := range binaryKeyBytes {
		if len(key) == size {
			return fmt.Errorf("%w: %x is binary, not text; if the key is %s, set mapping.key_format to %s", assemble.ErrAmbiguous, key, appendBinaryKey(nil, key), format)
		}
	}
	return nil
}

// whole returns the key as the value of kafka.key.
func (k *recordKey) whole(b *assemble.Builder, role assemble.Role) (string, error) {
	text := assemble.View(k.text)
	switch {
	case text == "" || k.format == "text":
		return text, nil
	case role == assemble.ID && !(k.hadSchema && text[0] == '"'): // an id only has to be unique, so it is not unwrapped
		return text, nil
	case text[0] == '"' || text[0] == '{' || strings.HasPrefix(text, structStart):
		if scalar, ok := jsonfields.Scalar(k.object(nil)); ok {
			if text[0] == '{' && (strings.HasPrefix(scalar, "{") || strings.HasPrefix(scalar, `"`)) { // Debezium encodes MongoDB's id again
				if inner, ok := jsonfields.Scalar([]byte(scalar)); ok {
					return inner, nil
				}
			}
			return scalar, nil
		}
		if text[0] != '"' && role != assemble.Attribute && !b.HasWarned(assemble.CompositeKey) {
			b.Warn(assemble.CompositeKey, fmt.Sprintf("the key %s has several fields, and is used whole; to use one, write kafka.key.NAME", assemble.Quote(text)))
		}
	case role != assemble.Attribute && !inspect.IsPrintable(text):
		return text, binaryKeyError(k.text)
	}
	return text, nil
}

// structStart begins what Kafka Connect's StringConverter makes of a key, as in Struct{account=101}.
const structStart = "Struct{"

// object returns the key as JSON, with Struct{...} converted and Kafka Connect's schema wrapper
// taken off. The wrapper stays if one of the paths starts with payload.
func (k *recordKey) object(paths *jsonfields.Extractor) []byte {
	if _, payload, ok := jsonfields.ConnectParts(k.text); ok && (paths == nil || !paths.WantsBelow("payload")) {
		return payload
	}
	fields, ok := strings.CutPrefix(assemble.View(k.text), structStart)
	if !ok || !strings.HasSuffix(fields, "}") || strings.Contains(fields, "{") {
		return k.text
	}
	k.json = append(k.json[:0], '{')
	for field := range strings.SplitSeq(strings.TrimSuffix(fields, "}"), ",") {
		name, text, ok := strings.Cut(field, "=")
		if !ok { // a value has a comma, so the fields cannot be told apart
			return k.text
		}
		k.json = append(appendQuoted(append(appendQuoted(k.json, name), ':'), text), ',')
	}
	k.json[len(k.json)-1] = '}'
	return k.json
}
