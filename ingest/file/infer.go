package file

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"github.com/weir/weir/ingest/file/internal/spill"
	"github.com/weir/weir/ingest/internal/assemble"
	"github.com/weir/weir/ingest/internal/value"
)

// An inference lets the whole file settle how dates and numbers are spelled. From
// the first value with two readings, rows are held until another in its column
// has only one.
type inference struct {
	// commaLikely is set if the file's separator suggests decimal commas.
	commaLikely bool

	// considered is how many of the builder's wants have been considered for columns.
	considered int
	columns    []column
	// undecided counts the columns that rows are held for.
	undecided int
	held      *spill.Sorter
	packed    []byte
}

// A column is a field whose spelling the mapping leaves open.
type column struct {
	want   int
	isTime bool
	// ambiguous is the first value with two readings, decisive the first with one,
	// and conflict the first with only the other.
	ambiguous, decisive, conflict example
}

// An example is a value that shows how its column is spelled.
type example struct {
	reading value.Reading
	row     int64
	text    string
}

func (s example) exists() bool { return s.reading != value.Unsettled }

// clone copies what is known, of an inference that holds no rows.
func (v *inference) clone() inference {
	return inference{commaLikely: v.commaLikely, considered: v.considered, columns: slices.Clone(v.columns)}
}

func (v *inference) equal(other *inference) bool {
	return slices.Equal(v.columns, other.columns)
}

func (v *inference) close() {
	if v.held != nil {
		v.held.Close()
		v.held = nil
	}
}

// infer looks at the builder's values, and builds or holds the row.
func (s *source) infer(number int64) error {
	v, b := &s.inference, s.builder
	if v.considered < len(b.Wants) {
		v.addColumns(b)
	}
	for i := range v.columns {
		c := &v.columns[i]
		field := b.Values[c.want]
		reading := value.Unsettled
		if c.isTime {
			field.Text = b.TimeText() // by itself, the clock time 09.30.15 would pass for a date
			reading = value.OrderOf(field.Text)
		} else if field.Kind == assemble.Text {
			var isLiteral bool
			if reading, isLiteral = value.LiteralMark(field.Text); isLiteral {
				b.Values[c.want].Kind = assemble.Literal // spares the builder a second look
			} else {
				reading = value.MarkOf(field.Text)
			}
		}
		if reading != value.Unsettled && reading != c.decisive.reading {
			if err := s.observe(c, example{reading, number, field.Text}); err != nil {
				return err
			}
		}
	}
	if v.held == nil && v.undecided == 0 {
		return s.build(number)
	}
	if err := s.hold(number); err != nil || v.undecided > 0 {
		return err
	}
	return s.release()
}

func (v *inference) addColumns(b *assemble.Builder) {
	m := b.Mapping()
	for ; v.considered < len(b.Wants); v.considered++ {
		role := b.Wants[v.considered].Role
		if role == assemble.Time && b.Wants[v.considered-1].Role == assemble.Time {
			continue // the first part of a joined time stands for all
		}
		if role == assemble.Time && m.TimeFormat == "" && m.TimeUnit == "" && m.DateOrder == "" || b.Wants[v.considered].IsValue() && m.Decimal == "" {
			v.columns = append(v.columns, column{want: v.considered, isTime: role == assemble.Time})
		}
	}
}

func (s *source) observe(c *column, seen example) error {
	wasUndecided := c.undecided()
	switch {
	case seen.reading == value.Either && !c.ambiguous.exists():
		c.ambiguous = seen.kept()
		if !wasUndecided && s.options.Stream && s.pointIsLikely(c) && !c.decisive.exists() {
			s.decide(c, example{value.DecimalPoint, seen.row, c.ambiguous.text}) // a stream cannot wait for its end
		}
	case seen.reading == value.Either:
	case !c.decisive.exists():
		s.decide(c, seen.kept())
	case !c.conflict.exists():
		c.conflict = seen.kept()
	}
	if c.undecided() && !wasUndecided {
		if s.inference.undecided++; s.options.Stream {
			s.notef("rows are held until one shows how to read %s; to have them at once, %s", assemble.Quote(c.ambiguous.text), c.remedy())
		}
	} else if wasUndecided && !c.undecided() {
		s.inference.undecided--
	}
	if c.conflict.exists() && (c.isTime || c.ambiguous.exists()) {
		return fmt.Errorf("%s: %s has %s, but %s at %s has %s; %s", s.place(c.conflict.row), assemble.Quote(c.conflict.text),
			descriptions[c.conflict.reading], assemble.Quote(c.decisive.text), s.place(c.decisive.row), descriptions[c.decisive.reading], c.remedy())
	}
	return nil
}

var descriptions = map[value.Reading]string{
	value.DayFirst: "the day first", value.MonthFirst: "the month first",
	value.DecimalPoint: "a decimal point", value.DecimalComma: "a decimal comma",
}

func (s example) kept() example {
	s.text = strings.Clone(s.text)
	return s
}

func (c *column) undecided() bool { return c.ambiguous.exists() && !c.decisive.exists() }

func (c *column) remedy() string {
	if c.isTime {
		return "set --date-order to dmy or mdy"
	}
	return "set --decimal to point or comma"
}

func (s *source) decide(c *column, decisive example) {
	if c.decisive = decisive; c.isTime {
		s.builder.Clock.Order = decisive.reading
	} else {
		s.builder.Marks[c.want] = decisive.reading
	}
}

// pointIsLikely reports whether a column's 1.234 can be taken at face value, since nothing in the file speaks against it.
func (s *source) pointIsLikely(c *column) bool {
	if c.isTime || s.inference.commaLikely || value.HasComma(c.ambiguous.text) {
		return false
	}
	for _, other := range s.inference.columns {
		if other.decisive.reading == value.DecimalComma {
			return false
		}
	}
	return true
}

func (s *source) hold(number int64) error {
	v := &s.inference
	if v.held == nil {
		v.held = spill.NewSorter(s.holdBudget())
	}
	v.packed = binary.LittleEndian.AppendUint32(v.packed[:0], uint32(s.builder.Element))
	v.packed = binary.LittleEndian.AppendUint32(v.packed, uint32(s.builder.IDElement))
	for _, field := range s.builder.Values {
		v.packed = appendText(append(v.packed, byte(field.Kind)), field.Text)
	}
	return v.held.Add(number, v.packed)
}

func (s *source) release() error {
	defer s.inference.close()
	return s.inference.held.Drain(func(number int64, packed []byte) error {
		values := s.builder.Values
		s.builder.IsASCII = false
		clear(values) // later rows may have added wants
		s.builder.Element, s.builder.IDElement = int(binary.LittleEndian.Uint32(packed)), int(binary.LittleEndian.Uint32(packed[4:]))
		packed = packed[8:]
		for i := 0; len(packed) > 0; i++ {
			values[i].Kind = assemble.Kind(packed[0])
			values[i].Text, packed = cutText(packed[1:])
		}
		if err := s.tick(); err != nil {
			return err
		}
		return s.build(number)
	})
}

// inferAtEnd refuses a file that has not shown how to read it.
func (s *source) inferAtEnd() error {
	for i := range s.inference.columns {
		if c := &s.inference.columns[i]; c.undecided() && !s.pointIsLikely(c) {
			question := "the mark in %s could be for decimals or for thousands"
			if c.isTime {
				question = "%s could have the day or the month first"
			}
			return fmt.Errorf("%s: %s, and no other row tells; %s", s.place(c.ambiguous.row), fmt.Sprintf(question, assemble.Quote(c.ambiguous.text)), c.remedy())
		}
	}
	if s.inference.held == nil {
		return nil
	}
	return s.release()
}
