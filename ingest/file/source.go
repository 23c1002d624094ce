package file

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/weir/weir/ingest"
	"github.com/weir/weir/ingest/file/internal/text"
	"github.com/weir/weir/ingest/internal/assemble"
	"github.com/weir/weir/window"
)

// progressRows is how many rows pass between two looks at the context and reports of progress.
const progressRows = 4096

// A source is one file being read. The reader of its form finds the builder's
// values in each row, and the source takes them from there to the queue.
type source struct {
	*reading
	ctx            context.Context
	name, idPrefix string
	intake         intake
	// regular is the file, if it is on disk and not compressed.
	regular *io.SectionReader
	// live is set if rows may arrive slowly, and are wanted at once.
	live bool
	// unit is what the numbers of rows count, if not lines.
	unit string

	builder    *assemble.Builder
	topicWants []int
	survey     survey
	rows       int64
	edge       window.Edge
	id         []byte
	idNumber   int64

	before   Summary
	firstBad *BadRow
	// failure is an error of the caller's, on its way up through a reader.
	failure error
}

// newBuilder prepares for rows. A name that the header has is one field, even with a + in it.
func (s *source) newBuilder(m ingest.Mapping, header []string) (err error) {
	s.builder, err = assemble.New(assemble.Mapping(m), assemble.Options{
		Attributes: slices.Concat(s.options.Attributes, s.options.Keep),
		Filter:     s.filter,
		Spell:      spell,
		IsField: func(name string) bool {
			return slices.ContainsFunc(header, func(field string) bool { return assemble.Want{Name: name}.Fit(field) != assemble.NoFit })
		},
	})
	if err != nil {
		return err
	}
	if s.options.AllFields { // A position or a path is not among a file's names, but the same mapping may ask for it again.
		for _, w := range slices.Clone(s.builder.Wants) {
			if _, renamed := m.Attributes[w.Name]; w.Role >= assemble.Attribute && !renamed {
				s.builder.AddAttribute(w.Name)
			}
		}
	}
	s.topicWants = nil
	for i, w := range s.builder.Wants {
		if s.isTopic(w) {
			s.topicWants = append(s.topicWants, i)
		}
	}
	return nil
}

// bind finds the builder's wants in a header that lists all that the file has.
func (s *source) bind(header []string) ([]int, error) {
	columns, err := s.builder.Bind(header)
	if err != nil {
		return nil, s.errorf("%w", err)
	}
	var needed, optional []assemble.Want
	for i, w := range s.builder.Wants {
		switch {
		case columns[i] != assemble.NoColumn || s.canLack(w) || s.isRepeat(i):
		case s.isOnlyKept(w):
			optional = append(optional, w)
		default:
			needed = append(needed, w)
		}
	}
	if err := s.reportAbsent(header, needed, optional); err != nil {
		return nil, err
	}
	s.choose(header, columns)
	if s.options.AllFields {
		columns = s.addColumns(header, columns)
	}
	return columns, nil
}

// reportAbsent fails if any want is needed, and otherwise warns of the optional ones.
func (s *source) reportAbsent(header []string, needed, optional []assemble.Want) error {
	if len(needed) > 0 {
		return s.errorf("%s", strings.Join(s.builder.Absent(header, needed...), "\n"+s.name+": "))
	}
	for _, problem := range s.builder.Absent(header, optional...) {
		s.notef("warning: %s", problem)
	}
	return nil
}

func (s *source) canLack(w assemble.Want) bool {
	return w.Usual && w.Role == assemble.ID || s.isTopic(w)
}

// isRepeat reports whether an earlier want names the same field, and so speaks for this one.
func (s *source) isRepeat(want int) bool {
	wants := s.builder.Wants
	return slices.ContainsFunc(wants[:want], func(w assemble.Want) bool { return w.Name == wants[want].Name && !w.Usual })
}

func (s *source) isTopic(w assemble.Want) bool {
	return s.options.Topic != "" && (w.Name == "topic" || w.Name == "kafka.topic")
}

func (s *source) isOnlyKept(w assemble.Want) bool {
	return w.Role == assemble.Attribute && !slices.ContainsFunc(s.options.Attributes, func(name string) bool {
		return cmp.Or(s.options.Mapping.Attributes[name], name) == w.Name
	})
}

// addColumns makes every column an attribute. One without a name of its own is known by its position.
func (s *source) addColumns(header []string, columns []int) []int {
	counts := map[string]int{}
	for _, name := range header {
		counts[name]++
	}
	for i, name := range header {
		if name == "" || counts[name] > 1 {
			name = strconv.Itoa(i + 1)
		}
		if s.builder.AddAttribute(name) {
			columns = append(columns, i)
		}
	}
	return columns
}

// choose fixes the fields that were found unaided, and says which they are unless they have Weir's own names.
func (s *source) choose(header []string, columns []int) {
	var choices []string
	for i, w := range s.builder.Wants {
		if !w.Usual || columns[i] == assemble.NoColumn {
			continue
		}
		name := header[columns[i]]
		if s.builder.Wants[i] = (assemble.Want{Name: name, Role: w.Role}); name != w.Name {
			choices = append(choices, s.builder.Example(w, name))
		}
	}
	if note := strings.Join(choices, " "); note != "" && note != s.choices {
		s.choices = note
		s.notef("using %s", note)
	}
}

// row takes the builder's values as those of a row.
func (s *source) row(number int64) error {
	if err := s.tick(); err != nil {
		return err
	}
	for _, i := range s.topicWants {
		if s.builder.Values[i].Text == "" {
			s.builder.Values[i] = assemble.Value{Text: s.options.Topic}
		}
	}
	return s.settle(number)
}

func (s *source) tick() error {
	if s.rows++; s.rows%progressRows != 0 {
		return nil
	}
	s.progress()
	return s.ctx.Err()
}

// build makes an edge of values whose spelling is settled.
func (s *source) build(number int64) error {
	passes, err := s.builder.Passes()
	if passes {
		err = s.builder.Build(&s.edge)
	}
	switch {
	case err != nil:
		return s.bad(number, err)
	case !passes:
		s.summary.Skipped++
		return nil
	}
	if err := s.intake.admits(s.edge.Time); err != nil {
		return s.bad(number, err)
	}
	for _, name := range [...]string{s.edge.Src, s.edge.Dst} {
		if isRounded(name) && s.survey.rounded == "" {
			s.survey.rounded = strings.Clone(name)
		}
	}
	if s.edge.ID == "" {
		s.edge.ID = s.numberedID(number)
	}
	s.summary.Edges++
	return s.intake.add(s.edge.Time, s.batch.pack(&s.edge))
}

// numberedID mostly has only the last digit of the previous id to change.
func (s *source) numberedID(number int64) string {
	if number == s.idNumber+1 && number%10 != 0 && len(s.id) > 0 {
		s.id[len(s.id)-1]++
	} else {
		s.id = strconv.AppendInt(append(s.id[:0], s.idPrefix...), number, 10)
	}
	s.idNumber = number
	return assemble.View(s.id)
}

// bad reports a row that cannot be read.
func (s *source) bad(number int64, err error) error {
	if errors.Is(err, text.ErrTooLong) {
		err = fmt.Errorf("longer than the limit of %d MiB", ingest.MaxRecordBytes>>20)
	}
	row := &BadRow{s.place(number), err}
	s.summary.BadRows++
	if s.firstBad = cmp.Or(s.firstBad, row); s.options.Strict {
		return row
	}
	if s.options.OnBadRow != nil {
		s.options.OnBadRow(row)
	}
	return s.tick()
}

// finish follows the file's last row.
func (s *source) finish() error {
	if err := s.settleAtEnd(); err != nil {
		return err
	}
	switch {
	case s.summary.Edges > s.before.Edges:
	case s.firstBad != nil:
		return fmt.Errorf("%s has no usable row. The first is %w", s.name, s.firstBad)
	case s.summary.Skipped > s.before.Skipped:
		s.notef("every row was left out; check --filter")
	default:
		return fmt.Errorf("%s has no rows", s.name)
	}
	return nil
}

func (s *source) close() { s.survey.close() }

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
