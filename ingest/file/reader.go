package file

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/weir/weir/ingest/file/internal/text"
	"github.com/weir/weir/ingest/internal/assemble"
	"github.com/weir/weir/ingest/internal/inspect"
	"github.com/weir/weir/window"
)

// progressRows is how many rows pass between two looks at the context and reports of progress.
const progressRows = 4096

// A fileReader reads one file. The code for the file's format puts the values of each row
// in the builder and calls row, which makes an edge of them and passes it to out.
type fileReader struct {
	*input
	ctx  context.Context
	file inputFile
	name string
	out  edgeWriter
	// regular is the file, if it is on disk and not compressed.
	regular *io.SectionReader
	// live is set if rows may arrive slowly, and are wanted at once.
	live bool
	// unit is the word for a row in messages, such as "record". It is "" if rows are known by their lines.
	unit string

	builder   *assemble.Builder
	observer  *inspect.Source
	constants []constant
	inference inference
	announced bool
	rows      int64
	edge      window.Edge
	packed    batch
	id        []byte
	idNumber  int64

	before   Summary
	firstBad *BadRow
	// failure ends the reading. It is set where no error can be returned.
	failure error
}

// row makes an edge of the values in the builder, now or when the file has shown how to read them.
func (r *fileReader) row(number int64) error {
	if err := r.tick(1); err != nil {
		return err
	}
	for _, c := range r.constants {
		if r.builder.Values[c.want].Text == "" {
			r.builder.Values[c.want] = assemble.Value{Text: c.text}
		}
	}
	if !r.announced && r.builder.Values[0].Text != "" {
		r.announce()
	}
	return r.infer(number)
}

// tick counts rows. Now and then it reports progress, and looks whether reading should stop.
func (r *fileReader) tick(rows int64) error {
	if r.rows += rows; r.rows < progressRows {
		return nil
	}
	r.rows = 0
	r.progress()
	return r.ctx.Err()
}

// announce says which fields were found by their usual names, unless the previous file had the same.
func (r *fileReader) announce() {
	r.announced = true
	var flags []string
	for _, choice := range r.builder.Choices() {
		flags = append(flags, r.builder.Example(choice.Role.String(), choice.Path))
	}
	if note := strings.Join(flags, " "); note != "" && note != r.choices {
		r.choices = note
		r.notef("using %s", note)
	}
}

// build makes an edge of the values in the builder, whose dates and numbers now have only one reading.
func (r *fileReader) build(number int64) error {
	err := r.builder.Build(&r.edge)
	if err == nil {
		err = r.out.admits(r.edge.Time)
	}
	switch {
	case r.failure != nil:
		return r.failure
	case err != nil:
		return r.noEdge(number, err, true)
	}
	r.summary.Edges++
	if r.edge.ID == "" {
		r.edge.ID = r.numberedID(number)
	}
	if r.packed.reset(); r.options.Select == nil || r.options.Select(&r.edge) {
		r.packed.addEdge(&r.edge, r.codec)
	} else {
		r.packed.addUnused(&r.edge)
		r.summary.Unused++
	}
	return r.out.addAll(r.packed.bytes)
}

// numberedID returns the id of an edge whose row has none. Row numbers are mostly consecutive, so
// it can often just raise the last digit of the previous id.
func (r *fileReader) numberedID(number int64) string {
	if number == r.idNumber+1 && number%10 != 0 && len(r.id) > 0 {
		r.id[len(r.id)-1]++
	} else {
		r.id = strconv.AppendInt(append(r.id[:0], r.file.idPrefix...), number, 10)
	}
	r.idNumber = number
	return r.builder.PlaceID(assemble.View(r.id))
}

// noEdge counts a row that is skipped, or reports one that is bad. hasValues is set if the builder holds its values.
func (r *fileReader) noEdge(number int64, err error, hasValues bool) error {
	if errors.Is(err, assemble.ErrSkipped) {
		r.summary.Skipped++
		return nil
	}
	row := &BadRow{Place: r.place(number), Err: r.builder.InElement(err)}
	if hasValues {
		if row.ID = strings.Clone(r.builder.ID()); row.ID == "" {
			row.ID = strings.Clone(r.numberedID(number))
		}
	}
	return r.reject(row)
}

// bad reports a row that cannot be read.
func (r *fileReader) bad(number int64, err error) error {
	return r.reject(&BadRow{Place: r.place(number), Err: err})
}

func (r *fileReader) reject(row *BadRow) error {
	r.summary.BadRows++
	if r.firstBad = cmp.Or(r.firstBad, row); r.options.Strict {
		return row
	}
	if r.options.OnBadRow != nil {
		r.options.OnBadRow(row)
	}
	return r.tick(1)
}

// tooLong reports a row or a record that the scanner has passed over.
func (r *fileReader) tooLong(number int64, lines *text.Scanner) error {
	err := fmt.Errorf("longer than the limit of %d MiB", lines.Limit>>20)
	if r.unit == recordUnit && len(r.options.Mapping.Each) == 0 {
		err = fmt.Errorf("%w; if it wraps an array of records, set --each", err)
	}
	return r.bad(number, err)
}

// report passes on what the inspector has found.
func (r *fileReader) report(severity inspect.Severity, message string) {
	switch severity {
	case inspect.Note:
		r.notef("%s", message)
	case inspect.Warning:
		r.notef("warning: %s", message)
	case inspect.Refusal:
		r.failure = r.errorf("%s", message)
	}
}

// finish ends the reading of the file, and fails if it had no usable row.
func (r *fileReader) finish() error {
	if r.builder != nil {
		if err := r.inferAtEnd(); err != nil {
			return err
		}
		r.observer.Finish(r.builder)
	}
	switch {
	case r.failure != nil:
		return r.failure
	case r.summary.Edges > r.before.Edges:
	case r.firstBad != nil:
		return fmt.Errorf("%s has no usable row. The first is %w", r.name, r.firstBad)
	case r.summary.Skipped == r.before.Skipped:
		return fmt.Errorf("%s %w", r.name, errNoRows)
	case r.filter == nil:
		r.notef("warning: every row was skipped, as an empty batch, as a change that adds no edge, or for a node to ignore")
	}
	return nil
}

var errNoRows = errors.New("has no rows")

func (r *fileReader) close() { r.inference.close() }

func (r *fileReader) place(number int64) string {
	if r.unit != "" {
		return fmt.Sprintf("%s, %s %d", r.name, r.unit, number)
	}
	return fmt.Sprintf("%s:%d", r.name, number)
}

func (r *fileReader) errorf(format string, args ...any) error {
	return fmt.Errorf("%s: %w", r.name, fmt.Errorf(format, args...))
}

func (r *fileReader) notef(format string, args ...any) {
	if r.options.OnNote != nil {
		r.options.OnNote(r.name + ": " + fmt.Sprintf(format, args...))
	}
}

// readError explains why the bytes of a file stopped coming.
func (r *fileReader) readError(err error) error {
	switch {
	case r.failure != nil:
		return r.failure
	case r.ctx.Err() != nil:
		return r.ctx.Err()
	case errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF):
		return r.errorf("the file is cut short")
	}
	return r.errorf("cannot be read: %w", err)
}
