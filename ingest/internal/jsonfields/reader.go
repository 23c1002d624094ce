package jsonfields

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/weir/weir/ingest/internal/assemble"
)

const (
	// separators may stand between the documents of a record.
	separators = " \t\r\n,\x1e"
	// maxRowBytes bounds the values in all rows of a record, each of which repeats the shared fields.
	maxRowBytes = 64 << 20
)

// A Reader fills a builder's values from JSON records. A new one is needed when the builder's wanted fields change.
type Reader struct {
	// Supply, if set, adds the values that come from outside the record's JSON.
	Supply func()
	// IsKeyChange says that the next record, a change event, is a row's creation under a new primary key.
	IsKeyChange bool

	builder *assemble.Builder
	row     *Extractor
	changes *changes // nil without an envelope
	// These are set if a path of the mapping starts with an array position, or with Kafka Connect's
	// payload. The outer array or wrapper is then not taken off.
	startsAtPosition, startsAtPayload bool
	types                             connectTypes

	// These describe the current record.
	visit           func(error) error
	numbered        bool
	visits, maxRows int
	bytesLeft       int
	// These describe its current document.
	document []byte
	typed    bool
	rowCount int
}

// NewReader returns a reader, and makes it the builder's format.
func NewReader(b *assemble.Builder) *Reader {
	r := newReader(b, New(b.Wanted...))
	r.row.Values, b.Format = b.Values, r
	return r
}

func newReader(b *assemble.Builder, row *Extractor) *Reader {
	r := &Reader{builder: b, row: row}
	if row.paths.levels = levelsOf(b.Mapping().Each); len(row.paths.levels) > 0 {
		row.each.elements = []element{{level: noLevel}}
	}
	if b.Mapping().Envelope == assemble.Debezium {
		r.changes = newChanges(b)
	}
	paths := slices.Clone(b.Mapping().Each)
	for _, w := range b.Wanted {
		if w.Role <= assemble.Time {
			paths = append(paths, w.Name)
		}
	}
	for i, path := range paths {
		first, _, isNested := strings.Cut(assemble.Canonical(path), ".")
		_, err := strconv.Atoi(first)
		r.startsAtPosition = r.startsAtPosition || isNested && err == nil
		r.startsAtPayload = r.startsAtPayload || first == "payload" && (isNested || i < len(b.Mapping().Each))
	}
	return r
}

// FieldOf implements [assemble.Format].
func (r *Reader) FieldOf(want int) assemble.Field { return r.row.FieldOf(want) }

// Has reports whether the current row has a wanted field, if only with null in it.
func (r *Reader) Has(want int) bool { return r.row.found[want].node != nil }

// Read calls visit for each row, and at least once. It passes nil when the row is in the builder,
// [assemble.ErrSkipped] for a part that is valid but no edge, and otherwise that part's error. It
// stops at an error of visit, and returns it. Beyond maxRows, one last call reports the limit.
func (r *Reader) Read(record []byte, maxRows int, visit func(error) error) error {
	r.visit, r.numbered, r.visits = visit, len(r.row.paths.levels) > 0, 0
	r.maxRows, r.bytesLeft = maxRows, max(maxRowBytes, 2*len(record))
	err := r.readRecord(record)
	if r.document = nil; errors.Is(err, errLimitReached) {
		return nil
	}
	if err == nil && r.visits == 0 {
		r.builder.Element = 0
		return visit(assemble.ErrSkipped)
	}
	return err
}

var errLimitReached = errors.New("the rest of the record is left unread")

func (r *Reader) readRecord(record []byte) error {
	start := record[skipSpace(record, 0):]
	if hasAt(start, 0, "{") || !startsDocument(start) { // nearly always one object, which is then read in one pass
		err := r.open(record)
		if err == nil || !errors.Is(err, errSeveral) && !(errors.Is(err, ErrSyntax) && bytes.Contains(start, []byte("\n{"))) {
			return r.visitRows(err)
		}
	}
	return r.readSeries(record)
}

// readSeries reads documents that follow one another.
func (r *Reader) readSeries(text []byte) error {
	for text = bytes.Trim(text, separators); len(text) > 0; {
		end := skipValue(text, 0)
		if end == invalid { // The next line that starts an object is the next document.
			if end = bytes.Index(text, []byte("\n{")); end < 0 {
				end = len(text)
			}
		}
		document := text[:end]
		text = bytes.TrimLeft(text[end:], separators)
		r.numbered = r.numbered || len(text) > 0
		if err := r.readDocument(document); err != nil {
			return err
		}
	}
	return nil
}

// readDocument reads an object, an array of documents, or a string that holds some.
func (r *Reader) readDocument(document []byte) (err error) {
	if document[0] == '"' && startsDocument(document) {
		if inner, err := jsontext.AppendUnquote(nil, document); err == nil {
			return r.readSeries(inner)
		}
	}
	inside := document[skipSpace(document, 1):]
	isBatch := document[0] == '[' && !r.startsAtPosition && (startsDocument(inside) || hasAt(inside, 0, "]"))
	if !isBatch || skipValue(document, 0) != len(document) {
		return r.visitRows(r.open(document))
	}
	r.numbered = true
	elements(document, 0, func(at int) int {
		end := skipValue(document, at)
		if err = r.readDocument(document[at:end]); err != nil {
			return invalid
		}
		return end
	})
	return err
}

// open takes off a document's envelope, and scans what is in it.
func (r *Reader) open(document []byte) error {
	if r.typed = false; r.changes != nil {
		return r.openChange(document)
	}
	schema, payload, isWrapped := ConnectParts(document)
	if !isWrapped {
		return r.scan(document)
	}
	r.types.use(schema)
	switch r.typed = true; {
	case string(payload) == "null":
		return assemble.ErrSkipped
	case r.startsAtPayload:
		return r.scan(document)
	case payload[0] == '"' && startsDocument(payload):
		payload, _ = jsontext.AppendUnquote(nil, payload) // bad UTF-8 is left for scan to find
	}
	if err := r.scan(payload); !errors.Is(err, errSeveral) {
		return err
	}
	return fmt.Errorf("%w: the payload holds more than one value", ErrSyntax)
}

func (r *Reader) scan(document []byte) (err error) {
	r.document, r.rowCount = document, 1
	if err = r.row.scan(document); err != nil || len(r.row.paths.levels) == 0 {
		return err
	}
	// A document that lacks the arrays altogether is one row, which the filter may skip or the builder refuse.
	if r.rowCount, err = r.row.countRows(r.maxRows); r.rowCount == 0 && !r.row.each.isEmpty {
		r.rowCount = 1
	}
	return err
}

// visitRows visits the rows of the document that has been opened, or the error of opening it.
func (r *Reader) visitRows(openErr error) error {
	if openErr != nil {
		return r.visitOne(openErr, 0)
	}
	for row := range r.rowCount {
		if err := r.visitOne(r.fill(row), row); err != nil {
			return err
		}
	}
	return nil
}

func (r *Reader) visitOne(fault error, row int) error {
	b := r.builder
	r.visits++
	if b.Element, b.IDElement = 0, 0; !r.numbered {
		return r.visit(fault)
	}
	b.Element, b.IDElement = r.visits, r.idElement(row)
	for _, v := range b.Values {
		r.bytesLeft -= len(v.Text)
	}
	switch {
	case r.visits > r.maxRows:
		fault = assemble.TooManyEdges(r.maxRows)
	case r.bytesLeft < 0:
		fault = fmt.Errorf("%w: the record's edges hold more than the limit of %d MiB", assemble.ErrTooLarge, maxRowBytes>>20)
	default:
		return r.visit(fault)
	}
	return cmp.Or(r.visit(fault), errLimitReached)
}

// idElement returns the row's number among those that share its id field, or 0 if that is its own.
func (r *Reader) idElement(row int) int {
	number := r.visits // an id from outside the JSON is that of the whole record
	for i, w := range r.row.wants {
		switch {
		case w.Role != assemble.ID:
		case r.row.isUniqueToRow(i):
			return 0
		case r.row.found[i].node != nil:
			number = row + 1
		}
	}
	return number
}

// fill puts a row of the current document in the builder.
func (r *Reader) fill(row int) error {
	var err error
	if len(r.row.each.rows) == 0 {
		err = r.row.checkAmbiguity()
	} else {
		err = r.row.selectRow(row)
	}
	if err != nil {
		if ambiguity, ok := errors.AsType[*AmbiguityError](err); ok && ambiguity.First != ambiguity.Second {
			return fmt.Errorf("%w; choose one, as in %s", err, r.builder.ExampleFor(ambiguity.WantedField, ambiguity.First))
		}
		return err
	}
	if r.typed && len(r.types.byPath) > 0 {
		if err := r.convertTypes(); err != nil {
			return err
		}
	}
	if r.changes != nil {
		r.changes.supply(r.builder)
	}
	if r.Supply != nil {
		r.Supply()
	}
	if array := r.row.partlyRead; array != nil && !r.builder.HasWarned(assemble.UnreadElements) {
		r.builder.Warn(assemble.UnreadElements, fmt.Sprintf("the array %s has several elements, and only one is read; for an edge from each, set %s and leave the position out of the paths",
			assemble.Quote(array.path), r.builder.Example("each", array.path)))
	}
	return nil
}

func (r *Reader) convertTypes() error {
	for i, v := range r.row.Values {
		if v.Text == "" {
			continue
		}
		path := r.FieldOf(i).Path
		if r.changes != nil {
			path = "after." + path
		} else if r.startsAtPayload {
			path = strings.TrimPrefix(path, "payload.")
		}
		switch converted, err := r.types.byPath[path].convert(v); {
		case err == nil:
			r.row.Values[i] = converted
		case r.row.wants[i].Role == assemble.Attribute || r.row.wants[i].IsOptional():
			r.row.Values[i] = assemble.Value{}
		default:
			return fmt.Errorf("the column %s does not hold what the record's schema says: %w", assemble.Quote(r.FieldOf(i).Path), err)
		}
	}
	return nil
}
