package ingest

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/weir/weir/ingest/internal/assemble"
	"github.com/weir/weir/ingest/internal/jsonfields"
)

// kafkaFields supplies the fields that lie outside a record's value.
type kafkaFields struct {
	builder *assemble.Builder
	fields  []kafkaField
	// readsKey is set if a field is the key or a path in it. inKey extracts those paths.
	readsKey bool
	inKey    *jsonfields.Extractor
	// needsKey and needsInKey say the same of fields other than attributes. For those, a key that
	// cannot be read rejects the record, whereas an attribute is only left missing.
	needsKey, needsInKey bool
	key                  recordKey
	scratch              []byte
}

type kafkaField struct {
	want int // the index in the builder's Wanted
	role assemble.Role
	// source is what follows "kafka." up to the next dot, and path is the rest.
	source, path string
	// fallback is set if a field of that name in the record's value takes precedence.
	fallback bool
	value    assemble.Value
}

func newKafkaFields(b *assemble.Builder, registry *Registry) (*kafkaFields, error) {
	k := &kafkaFields{builder: b, key: recordKey{format: b.Mapping().KeyFormat, schemas: schemaReader{registry: registry}}}
	var inKey []assemble.WantedField
	for i, w := range b.Wanted {
		name, ok := strings.CutPrefix(w.Name, "kafka.")
		if !ok && w.Name != "topic" {
			continue
		}
		f := kafkaField{want: i, role: w.Role, fallback: !ok}
		f.source, f.path, _ = strings.Cut(name, ".")
		switch {
		case f.source == "key":
			needed := w.Role != assemble.Attribute
			k.readsKey, k.needsKey = true, k.needsKey || needed
			if f.path != "" {
				k.needsInKey = k.needsInKey || needed
				inKey = append(inKey, assemble.WantedField{Name: f.path, Role: w.Role})
			}
		case f.source == "headers" && f.path != "":
		case f.path == "" && slices.Contains([]string{"timestamp", "topic", "partition", "offset"}, f.source):
		default:
			return nil, fmt.Errorf("mapping: %q is not kafka.key, kafka.key.PATH, kafka.headers.NAME, kafka.timestamp, kafka.topic, kafka.partition or kafka.offset", w.Name)
		}
		if w.Name == "kafka.timestamp" && w.Role == assemble.Time {
			b.TimeParser.Layout = "" // the mapping's time format does not apply to a time that we format
		}
		k.fields = append(k.fields, f)
	}
	if len(inKey) > 0 {
		k.inKey = jsonfields.New(inKey...)
	}
	return k, nil
}

func (k *kafkaFields) supplies(want int) bool {
	return slices.ContainsFunc(k.fields, func(f kafkaField) bool { return f.want == want })
}

// open reads the fields of a record.
func (k *kafkaFields) open(ctx context.Context, r *Record) error {
	inKey, err := k.openKey(ctx, r)
	k.scratch = k.scratch[:0]
	for i := 0; i < len(k.fields) && err == nil; i++ {
		switch f := &k.fields[i]; {
		case f.source != "key":
			f.value = assemble.Value{Text: k.text(f, r)}
		case f.path == "":
			f.value.Text, err = k.key.whole(k.builder, f.role)
		case inKey == nil:
			f.value = assemble.Value{}
		default:
			f.value, inKey = inKey[0], inKey[1:]
		}
	}
	if err != nil {
		return fmt.Errorf("in the key: %w", err)
	}
	return nil
}

// openKey returns the values of the fields that lie in the key, or nil if it has none.
func (k *kafkaFields) openKey(ctx context.Context, r *Record) ([]assemble.Value, error) {
	if !k.readsKey {
		return nil, nil
	}
	if err := k.key.open(ctx, r); err != nil && (k.needsKey || ctx.Err() != nil) {
		return nil, err
	}
	if k.inKey == nil || len(k.key.text) == 0 {
		return nil, nil
	}
	err := k.inKey.Extract(k.key.object(k.inKey))
	switch {
	case err == nil:
		return k.inKey.Values, nil
	case k.needsInKey:
		return nil, err
	}
	return nil, nil
}

func (k *kafkaFields) text(f *kafkaField, r *Record) string {
	start := len(k.scratch)
	switch f.source {
	case "topic":
		return r.Topic
	case "headers":
		value, _ := r.header(f.path)
		isString := bytes.HasPrefix(value, []byte(`"`)) && f.role != assemble.ID // as Spring and Kafka Connect's JSON write one
		if isString || f.role < assemble.ID && bytes.HasSuffix(value, []byte("}")) {
			wrapped := recordKey{text: value} // a header is wrapped in the ways that a key is
			if text, ok := jsonfields.Scalar(wrapped.object(nil)); ok {
				return text
			}
		}
		return assemble.View(value)
	case "partition":
		k.scratch = strconv.AppendInt(k.scratch, int64(r.Partition), 10)
	case "offset":
		k.scratch = strconv.AppendInt(k.scratch, r.Offset, 10)
	case "timestamp":
		if r.Timestamp.UnixMilli() >= 0 { // Kafka's "none" is -1
			k.scratch = r.Timestamp.UTC().AppendFormat(k.scratch, time.RFC3339Nano)
		}
	}
	return assemble.View(k.scratch[start:])
}

// supply puts the values that open has read in the builder.
func (k *kafkaFields) supply() {
	for i := range k.fields {
		if f := &k.fields[i]; !f.fallback || k.builder.Values[f.want].Text == "" {
			k.builder.Values[f.want] = f.value
		}
	}
}
