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

// A source is one file being read. The reader of its format finds the builder's
// values in each row, and the source takes them from there to the orderer.
type source struct {
	*input
	ctx  context.Context
	file inputFile
	name string
	out  edgeWriter
	// regular is the file, if it is on disk and not compressed.
	regular *io.SectionReader
	// live is set if rows may arrive slowly, and are wanted at once.
	live bool
	// unit is what the numbers of rows count, if not lines.
	unit string

	builder   *assemble.Builder
	observer  *inspect.Source
	constants []constant
	inference inference
	announced bool
	rows      int64
	edge      window.Edge
	packed    []byte
	id        []byte
	idNumber  int64

	before   Summary
	firstBad *BadRow
	// failure ends the reading. It is set where no error can be returned.
	failure error
}

// row takes the builder's values as those of a row.
func (s *source) row(number int64) error {
	if err := s.tick(); err != nil {
		return err
	}
	for _, c := range s.constants {
		if s.builder.Values[c.want].Text == "" {
			s.builder.Values[c.want], s.builder.IsASCII = assemble.Value{Text: c.text}, false
		}
	}
	if !s.announced && s.builder.Values[0].Text != "" {
		s.announce()
	}
	return s.infer(number)
}

func (s *source) tick() error {
	if s.rows++; s.rows%progressRows != 0 {
		return nil
	}
	s.progress()
	return s.ctx.Err()
}

// announce says which fields were found unaided, unless the previous file had the same.
func (s *source) announce() {
	s.announced = true
	var flags []string
	for _, choice := range s.builder.Choices() {
		flags = append(flags, s.builder.Example(choice.Role.String(), choice.Path))
	}
	if note := strings.Join(flags, " "); note != "" && note != s.choices {
		s.choices = note
		s.notef("using %s", note)
	}
}

// build makes an edge of values whose spelling is settled.
func (s *source) build(number int64) error {
	err := s.builder.Build(&s.edge)
	if err == nil {
		err = s.out.admits(s.edge.Time)
	}
	switch {
	case s.failure != nil:
		return s.failure
	case err != nil:
		return s.noEdge(number, err, true)
	}
	s.summary.Edges++
	if s.edge.ID == "" {
		s.edge.ID = s.numberedID(number)
	}
	if selects := s.options.Select; selects == nil || selects(&s.edge) {
		s.packed = s.codec.pack(s.packed[:0], &s.edge)
	} else {
		s.summary.Unused++
		s.packed = packUnused(s.packed[:0], &s.edge)
	}
	return s.out.add(s.edge.Time, s.packed)
}

// numberedID mostly has only the last digit of the previous id to change.
func (s *source) numberedID(number int64) string {
	if number == s.idNumber+1 && number%10 != 0 && len(s.id) > 0 {
		s.id[len(s.id)-1]++
	} else {
		s.id = strconv.AppendInt(append(s.id[:0], s.file.idPrefix...), number, 10)
	}
	if s.idNumber = number; s.builder.Element > 0 {
		return s.builder.ElementID(assemble.View(s.id), s.builder.Element)
	}
	return assemble.View(s.id)
}

// noEdge counts a row that is skipped, or reports one that is bad. hasValues is set if the builder holds its values.
func (s *source) noEdge(number int64, err error, hasValues bool) error {
	if errors.Is(err, assemble.ErrSkipped) {
		s.summary.Skipped++
		return nil
	}
	row := &BadRow{Place: s.place(number), Err: err}
	if s.builder.Element > 0 {
		row.Err = fmt.Errorf("in edge %d: %w", s.builder.Element, err)
	}
	if hasValues {
		if row.ID = strings.Clone(s.builder.ID()); row.ID == "" {
			row.ID = strings.Clone(s.numberedID(number))
		}
	}
	return s.reject(row)
}

// bad reports a row that cannot be read.
func (s *source) bad(number int64, err error) error {
	return s.reject(&BadRow{Place: s.place(number), Err: err})
}

func (s *source) reject(row *BadRow) error {
	s.summary.BadRows++
	if s.firstBad = cmp.Or(s.firstBad, row); s.options.Strict {
		return row
	}
	if s.options.OnBadRow != nil {
		s.options.OnBadRow(row)
	}
	return s.tick()
}

// tooLong reports a row or a record that the scanner has passed over.
func (s *source) tooLong(number int64, lines *text.Scanner) error {
	err := fmt.Errorf("longer than the limit of %d MiB", lines.Limit>>20)
	if s.unit == recordUnit && len(s.options.Mapping.Each) == 0 {
		err = fmt.Errorf("%w; if it wraps an array of records, set --each", err)
	}
	return s.bad(number, err)
}

// report passes on what the inspector has found.
func (s *source) report(severity inspect.Severity, message string) {
	switch severity {
	case inspect.Note:
		s.notef("%s", message)
	case inspect.Warning:
		s.notef("warning: %s", message)
	case inspect.Refusal:
		s.failure = s.errorf("%s", message)
	}
}

// finish follows the file's last row.
func (s *source) finish() error {
	if s.builder != nil {
		if err := s.inferAtEnd(); err != nil {
			return err
		}
		s.observer.Finish(s.builder)
	}
	switch {
	case s.failure != nil:
		return s.failure
	case s.summary.Edges > s.before.Edges:
	case s.firstBad != nil:
		return fmt.Errorf("%s has no usable row. The first is %w", s.name, s.firstBad)
	case s.summary.Skipped == s.before.Skipped:
		return fmt.Errorf("%s %w", s.name, errNoRows)
	case s.filter == nil:
		s.notef("warning: every row was skipped, as an empty batch, as a change that adds no edge, or for a node to ignore")
	}
	return nil
}

var errNoRows = errors.New("has no rows")

func (s *source) close() { s.inference.close() }

func (s *source) place(number int64) string {
	if s.unit != "" {
		return fmt.Sprintf("%s, %s %d", s.name, s.unit, number)
	}
	return fmt.Sprintf("%s:%d", s.name, number)
}

func (s *source) errorf(format string, args ...any) error {
	return fmt.Errorf("%s: %w", s.name, fmt.Errorf(format, args...))
}

func (s *source) notef(format string, args ...any) {
	if s.options.OnNote != nil {
		s.options.OnNote(s.name + ": " + fmt.Sprintf(format, args...))
	}
}

// readError explains why the bytes of a file stopped coming.
func (s *source) readError(err error) error {
	switch {
	case s.failure != nil:
		return s.failure
	case s.ctx.Err() != nil:
		return s.ctx.Err()
	case errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF):
		return s.errorf("the file is cut short")
	}
	return s.errorf("cannot be read: %w", err)
}
