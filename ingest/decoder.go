package ingest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strconv"

	"github.com/weir/weir/ingest/internal/assemble"
	"github.com/weir/weir/ingest/internal/delimited"
	"github.com/weir/weir/ingest/internal/jsonfields"
	"github.com/weir/weir/ingest/internal/registry"
	"github.com/weir/weir/window"
)

// Options holds what a [Decoder] needs besides its mapping.
type Options struct {
	// Attributes names the attributes that edges get. One called topic is the
	// topic's name, unless the record has such a field. They never decide whether a
	// record is an edge: a value that cannot be read is left as text, or left out.
	Attributes []string
	// CompileFilter is needed if the mapping has a filter.
	CompileFilter func(condition string) (Filter, error)
	// Registry is needed for Avro and Protobuf.
	Registry *Registry
	// SeveralTopics makes an edge with no id topic:partition:offset, not partition:offset.
	SeveralTopics bool
	// Logger, if set, is told once which of the usual names were found.
	Logger *slog.Logger
}

// A Decoder turns Kafka records into edges. It is not safe for concurrent use.
type Decoder struct {
	options Options
	// mapped reads records as the mapping says, and encoded those from Encode.
	mapped, encoded *form
	announced       bool

	arena      arena
	value, key unframer
	id         []byte
}

// A form is one way to read records.
type form struct {
	builder *assemble.Builder
	// One of json and text is set.
	json  *jsonfields.Reader
	text  *delimited.Reader
	kafka *kafkaFields
}

// NewDecoder returns a decoder, or the faults of the mapping. It does no I/O.
func NewDecoder(m Mapping, o Options) (*Decoder, error) {
	if o.Registry == nil && (m.Format == "avro" || m.Format == "protobuf") {
		return nil, fmt.Errorf("mapping.format: %s needs a schema registry; set schema_registry.url", m.Format)
	}
	build := assemble.Options{Attributes: o.Attributes, Spell: assemble.AsKey}
	var err error
	if m.Filter != "" {
		if o.CompileFilter == nil {
			return nil, errors.New("mapping.filter: there is no CompileFilter in the options")
		}
		if build.Filter, err = o.CompileFilter(m.Filter); err != nil {
			return nil, fmt.Errorf("mapping.filter: %w", err)
		}
	}
	d := &Decoder{options: o, value: unframer{registry: o.Registry}, key: unframer{registry: o.Registry}}
	if d.mapped, err = newForm(m, build); err != nil {
		return nil, err
	}
	build.PrefixOnce = true
	d.encoded, err = newForm(encodedMapping(m), build)
	return d, err
}

func newForm(m Mapping, o assemble.Options) (*form, error) {
	b, err := assemble.New(assemble.Mapping(m), o)
	if err != nil {
		return nil, err
	}
	f := &form{builder: b}
	if f.kafka, err = newKafkaFields(b); err != nil {
		return nil, err
	}
	if m.Format == "delimited" {
		f.text, err = delimited.NewReader(b, f.kafka.supplies)
		return f, err
	}
	f.json = jsonfields.NewReader(b)
	f.json.Supply = f.kafka.supply
	return f, nil
}

// Decode returns the edge of a record. The edge owns its memory, so it may be
// kept, and the record reused.
//
// The error is [ErrSkipped], a [*Rejection], or that of ctx if it ends while
// Decode waits for the schema registry.
func (d *Decoder) Decode(ctx context.Context, r *Record) (window.Edge, error) {
	f := d.mapped
	if _, ok := r.header(encodedHeader); ok {
		f = d.encoded
	}
	var e window.Edge
	switch err := d.decode(ctx, f, r, &e); {
	case err == nil:
	case errors.Is(err, ErrSkipped), ctx.Err() != nil && errors.Is(err, ctx.Err()):
		return window.Edge{}, err
	default:
		return window.Edge{}, reject(err)
	}
	if e.ID == "" {
		e.ID = d.position(r)
	}
	if !d.announced && f == d.mapped {
		d.announce(r.Topic)
	}
	d.arena.adopt(&e)
	return e, nil
}

// AppendEdges appends the edges of a record to dst, in the record's order. They own their memory.
//
// The error is as for [Decoder.Decode]. A [*Rejection] may come with edges, if only a part of the record is bad.
func (d *Decoder) AppendEdges(ctx context.Context, dst []window.Edge, r *Record) ([]window.Edge, error) {
	e, err := d.Decode(ctx, r)
	if err != nil {
		return dst, err
	}
	return append(dst, e), nil
}

func (d *Decoder) decode(ctx context.Context, f *form, r *Record, e *window.Edge) error {
	value, err := d.open(ctx, f, r)
	if err != nil {
		return err
	}
	isEdge := true
	if f.json != nil {
		isEdge, err = f.json.Read(value)
	} else if err = f.text.Read(assemble.View(value)); err == nil {
		f.kafka.supply()
	}
	if isEdge && err == nil {
		isEdge, err = f.builder.Passes()
	}
	if err != nil {
		return err
	}
	if !isEdge {
		return ErrSkipped
	}
	if err = f.builder.Build(e); errors.Is(err, assemble.ErrMissing) && f.builder.Mapping().Envelope == "" && jsonfields.IsChange(value) {
		return fmt.Errorf("%w, or mapping.envelope to debezium, since the record looks like a change event", err)
	}
	return err
}

// open returns the record's value as text, and makes its Kafka fields ready.
func (d *Decoder) open(ctx context.Context, f *form, r *Record) ([]byte, error) {
	if r.Value == nil {
		return nil, ErrSkipped
	}
	if len(r.Value) > MaxRecordBytes {
		return nil, &Rejection{Oversized, fmt.Sprintf("the record has %d bytes, and the limit is %d", len(r.Value), MaxRecordBytes)}
	}
	value, framed, err := d.value.text(ctx, r, r.Value, "__value_schema_id")
	if err != nil {
		return nil, err
	}
	if format := f.builder.Mapping().Format; !framed && (format == "avro" || format == "protobuf") {
		return nil, fmt.Errorf("the record has no schema id, which mapping.format %s needs", format)
	}
	key := r.Key
	if f.kafka.readsKey {
		if key, framed, err = d.key.text(ctx, r, r.Key, "__key_schema_id"); err != nil {
			if f.kafka.needsKey || ctx.Err() != nil {
				return nil, fmt.Errorf("in the key: %w", err)
			}
			key = nil
		}
	}
	return bytes.TrimPrefix(value, []byte("\ufeff")), f.kafka.open(r, key, framed)
}

func (d *Decoder) position(r *Record) string {
	d.id = d.id[:0]
	if d.options.SeveralTopics {
		d.id = append(append(d.id, r.Topic...), ':')
	}
	d.id = append(strconv.AppendInt(d.id, int64(r.Partition), 10), ':')
	d.id = strconv.AppendInt(d.id, r.Offset, 10)
	return assemble.View(d.id)
}

// announce logs the usual names that the record just read had, other than Weir's own.
func (d *Decoder) announce(topic string) {
	d.announced = true
	var found []slog.Attr
	for i, w := range d.mapped.builder.Wants {
		if w.Usual && d.mapped.json != nil {
			if path := d.mapped.json.Path(i); path != "" && path != w.Name {
				found = append(found, slog.String(w.Name, path))
			}
		}
	}
	if len(found) > 0 {
		orDiscard(d.options.Logger).LogAttrs(context.Background(), slog.LevelInfo, "found fields by their usual names",
			append([]slog.Attr{slog.String("topic", topic)}, found...)...)
	}
}

// An unframer turns a key or a value that carries a schema id into JSON.
type unframer struct {
	registry     *Registry
	framed, json []byte
}

// text leaves other data as it is. The id may be at its start, or in the named header.
func (u *unframer) text(ctx context.Context, r *Record, data []byte, header string) (_ []byte, framed bool, err error) {
	id, _ := r.header(header)
	inHeader := registry.IsFramed(id)
	if inHeader {
		u.framed = append(append(u.framed[:0], id...), data...)
		data = u.framed
	}
	switch {
	case !registry.IsFramed(data):
		return data, false, nil
	case u.registry == nil:
		return nil, true, &Rejection{UnknownSchema, "the record starts with a schema id, and there is no registry to ask; set schema_registry.url"}
	}
	u.json, err = u.registry.client.AppendJSON(ctx, u.json[:0], data, inHeader)
	return u.json, true, err
}
