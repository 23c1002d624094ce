package ingest

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strconv"
	"strings"

	"github.com/weir/weir/ingest/internal/assemble"
	"github.com/weir/weir/ingest/internal/delimited"
	"github.com/weir/weir/ingest/internal/inspect"
	"github.com/weir/weir/ingest/internal/jsonfields"
	"github.com/weir/weir/window"
)

// Options holds what a [Decoder] needs besides its mapping.
type Options struct {
	// Attributes names the attributes that edges get. One called topic is the topic's name, unless
	// the record has such a field. A bad attribute never rejects a record: its value is kept as
	// text, or left out.
	Attributes []string
	// CompileFilter is needed if the mapping has a filter.
	CompileFilter func(condition string) (Filter, error)
	// Registry is needed for Avro and Protobuf.
	Registry *Registry
	// SeveralTopics gives an edge with no id the id topic:partition:offset, not partition:offset.
	SeveralTopics bool
	// Logger, if set, is told once which fields were found by their usual names, and of each sign
	// that records are being misread.
	Logger *slog.Logger
	// Inspector looks for those signs. Without one, a decoder has its own.
	Inspector *Inspector
}

// A Decoder turns Kafka records into edges. It is not safe for concurrent use.
type Decoder struct {
	options Options
	// mapped reads records as the mapping says, and encoded reads those that [Encode] wrote.
	mapped, encoded     *recordReader
	observed, announced bool

	arena   arena
	schemas schemaReader
	id      []byte
	takeRow func(error) error // addRow, bound once to save an allocation for each record
	lone    [1]window.Edge

	// These describe the current record. fault is the error of its first bad row.
	record  *Record
	reader  *recordReader
	edge    window.Edge
	edges   []window.Edge
	fault   error
	badRows int
}

// A recordReader reads records with one mapping.
type recordReader struct {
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
	filter, err := assemble.CompileFilter(m.Filter, assemble.AsKey, o.CompileFilter)
	if err != nil {
		return nil, err
	}
	build := assemble.Options{Attributes: o.Attributes, Filter: filter, Style: assemble.AsKey}
	d := &Decoder{options: o, schemas: schemaReader{registry: o.Registry}}
	d.takeRow = d.addRow
	if d.mapped, err = newRecordReader(m, build, o.Registry); err != nil {
		return nil, err
	}
	build.PrefixOnce = true
	d.encoded, err = newRecordReader(encodedMapping(m), build, o.Registry)
	return d, err
}

func newRecordReader(m Mapping, o assemble.Options, registry *Registry) (*recordReader, error) {
	b, err := assemble.New(assemble.Mapping(m), o)
	if err != nil {
		return nil, err
	}
	r := &recordReader{builder: b}
	if r.kafka, err = newKafkaFields(b, registry); err != nil {
		return nil, err
	}
	if m.Format != "delimited" {
		r.json = jsonfields.NewReader(b)
		r.json.Supply = r.kafka.supply
		return r, nil
	}
	if r.text, err = delimited.NewReader(b, r.kafka.supplies); err != nil {
		return nil, err
	}
	r.text.Supply = r.kafka.supply
	return r, nil
}

// AppendEdges appends the edges of a record to dst, in the record's order. They own
// their memory, so they may be kept, and the record reused.
//
// The error is [ErrSkipped] if the record is valid but has no edge, a [*Rejection] if it is bad, or
// ctx.Err() if ctx ends during a wait for the schema registry. A rejection may come with edges, if
// the record holds several and only some are bad.
func (d *Decoder) AppendEdges(ctx context.Context, dst []window.Edge, r *Record) ([]window.Edge, error) {
	d.record, d.reader, d.edges, d.fault, d.badRows = r, d.mapped, dst, nil, 0
	if _, ok := r.header(encodedHeader); ok {
		d.reader = d.encoded
	}
	if !d.observed {
		d.observe(r.Topic)
	}
	err := d.read(ctx)
	edges := d.edges
	d.record, d.edges = nil, nil
	switch {
	case err == nil && d.fault == nil && len(edges) > len(dst):
		return edges, nil
	case err == nil && d.fault == nil:
		return dst, ErrSkipped
	case ctx.Err() != nil && errors.Is(err, ctx.Err()):
		return dst, err
	case d.badRows > 1:
		return edges, reject(fmt.Errorf("%w; %d more of the record's edges are bad too", d.fault, d.badRows-1))
	}
	if err = cmp.Or(err, d.fault); errors.Is(err, jsonfields.ErrSyntax) {
		err = fmt.Errorf("%w%s", err, formatAdvice(r.Value))
	}
	return edges, reject(err)
}

// formatAdvice names the likely format of a value that is not JSON, with what to do, or returns "".
func formatAdvice(value []byte) string {
	start := string(bytes.TrimSpace(value[:min(len(value), 256)]))
	switch {
	case strings.HasPrefix(start, "\x1f\x8b"):
		return "; it is compressed with gzip, so have the producer set compression.type instead"
	case strings.HasPrefix(start, "\xff\xfe"), strings.HasPrefix(start, "\xfe\xff"), strings.HasPrefix(start, "{\x00"):
		return "; it is UTF-16, so have the producer write UTF-8"
	case strings.HasPrefix(start, "<"):
		return "; it looks like XML, so convert it to JSON before the topic"
	case !strings.ContainsAny(start, "{[") && inspect.IsPrintable(start) && strings.ContainsAny(start, ",;|\t"):
		return "; if it is a row of cells, set mapping.format to delimited"
	}
	return ""
}

// Decode is [Decoder.AppendEdges] for a record that holds one edge. It rejects one that holds more.
func (d *Decoder) Decode(ctx context.Context, r *Record) (window.Edge, error) {
	edges, err := d.AppendEdges(ctx, d.lone[:0], r)
	switch {
	case err != nil:
		return window.Edge{}, err
	case len(edges) > 1:
		return window.Edge{}, &Rejection{Malformed, fmt.Sprintf("the record holds %d edges, and its reader takes only one", len(edges))}
	}
	return edges[0], nil
}

// read adds the edges of the current record. Its error is a fault of the whole record, not of one row.
func (d *Decoder) read(ctx context.Context) error {
	r, reader := d.record, d.reader
	if r.Value == nil {
		return nil
	}
	if len(r.Value) > MaxRecordBytes {
		return &Rejection{Oversized, fmt.Sprintf("the record has %d bytes, and the limit is %d", len(r.Value), MaxRecordBytes)}
	}
	value, framed, err := d.schemas.text(ctx, r, r.Value, "__value_schema_id")
	if err != nil {
		return err
	}
	if format := reader.builder.Mapping().Format; !framed && (format == "avro" || format == "protobuf") {
		return fmt.Errorf("the record has no schema id, which mapping.format %s needs", format)
	}
	if err := reader.kafka.open(ctx, r); err != nil {
		return err
	}
	if value = bytes.TrimPrefix(value, []byte("\ufeff")); reader.text != nil {
		return reader.text.Read(value, d.takeRow)
	}
	// Debezium sends a change of the primary key as a delete and a create, and marks the latter.
	_, reader.json.IsKeyChange = r.header("__debezium.oldkey")
	return reader.json.Read(value, assemble.MaxRecordEdges, d.takeRow)
}

// addRow builds the edge of the row in the builder, unless the row has a fault.
func (d *Decoder) addRow(fault error) error {
	b := d.reader.builder
	e := &d.edge
	if fault == nil {
		fault = b.Build(e)
	}
	switch {
	case fault == nil:
		if e.ID == "" {
			e.ID = d.position()
		}
		if !d.announced && d.reader == d.mapped {
			d.announce()
		}
		d.arena.adopt(e)
		d.edges = append(d.edges, *e)
	case errors.Is(fault, ErrSkipped):
	case d.badRows > 0:
		d.badRows++
	default:
		d.fault, d.badRows = b.InElement(fault), 1
	}
	return nil
}

func (d *Decoder) position() string {
	r, b := d.record, d.reader.builder
	d.id = d.id[:0]
	if d.options.SeveralTopics {
		d.id = append(append(d.id, r.Topic...), ':')
	}
	d.id = append(strconv.AppendInt(d.id, int64(r.Partition), 10), ':')
	d.id = strconv.AppendInt(d.id, r.Offset, 10)
	return b.PlaceID(assemble.View(d.id))
}

// observe has the inspector look at the first records, if there is a logger for what it finds.
func (d *Decoder) observe(topic string) {
	d.observed = true
	log := d.options.Logger
	if log == nil {
		return
	}
	source := cmp.Or(d.options.Inspector, NewInspector(RuleNeeds{})).inspector.Source(topic, func(severity inspect.Severity, message string) {
		if severity == inspect.Note {
			log.Info(message, "topic", topic)
		} else {
			log.Warn(message, "topic", topic)
		}
	})
	d.mapped.builder.Observe(source, true)
	d.encoded.builder.Observe(source, true)
}

// announce logs the fields that were found by usual names other than src, dst, time and id.
func (d *Decoder) announce() {
	d.announced = true
	found := []slog.Attr{slog.String("topic", d.record.Topic)}
	for _, choice := range d.mapped.builder.Choices() {
		found = append(found, slog.String(choice.Role.String(), choice.Path))
	}
	if len(found) > 1 {
		orDiscard(d.options.Logger).LogAttrs(context.Background(), slog.LevelInfo, "found fields by their usual names", found...)
	}
}
