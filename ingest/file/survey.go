package file

import (
	"fmt"
	"slices"
	"strings"

	"github.com/weir/weir/ingest/file/internal/spill"
	"github.com/weir/weir/ingest/internal/assemble"
	"github.com/weir/weir/ingest/internal/value"
)

// A survey lets the whole file settle how dates and numbers are spelled. From
// the first value with two readings, rows are held until another in its column
// has only one.
type survey struct {
	// commaLikely is set if the file's separator suggests decimal commas.
	commaLikely bool

	// surveyed is how many of the builder's wants have been considered for columns.
	surveyed int
	columns  []column
	// undecided counts the columns that rows are held for.
	undecided int
	held      *spill.Sorter
	packed    []byte
	numbers   numericTimes
	// rounded is the first node whose name seems to have lost digits.
	rounded string
}

// A column is a field whose spelling the mapping leaves open.
type column struct {
	want   int
	isTime bool
	// doubt is the first value with two readings, proof the first with one, and
	// conflict the first with only the other.
	doubt, proof, conflict sighting
}

type sighting struct {
	reading value.Reading
	row     int64
	text    string
}

func (s sighting) exists() bool { return s.reading != value.Unsettled }

// clone copies what is known, of a survey that holds no rows.
func (v *survey) clone() survey {
	return survey{commaLikely: v.commaLikely, surveyed: v.surveyed, columns: slices.Clone(v.columns), numbers: v.numbers, rounded: v.rounded}
}

func (v *survey) equal(other *survey) bool {
	return slices.Equal(v.columns, other.columns) && v.numbers == other.numbers && v.rounded == other.rounded
}

func (v *survey) close() {
	if v.held != nil {
		v.held.Close()
		v.held = nil
	}
}

// settle looks at the builder's values, and builds or holds the row.
func (s *source) settle(number int64) error {
	v, b := &s.survey, s.builder
	if v.surveyed < len(b.Wants) {
		v.addColumns(b)
	}
	for i := range v.columns {
		c := &v.columns[i]
		field := b.Values[c.want]
		reading := value.Unsettled
		if c.isTime {
			field.Text = b.TimeText() // by itself, the clock time 09.30.15 would pass for a date
			v.numbers.observe(field.Text)
			if b.Mapping().DateOrder == "" {
				reading = value.OrderOf(field.Text)
			}
		} else if field.Kind == assemble.Text {
			reading = value.MarkOf(field.Text)
		}
		if reading != value.Unsettled && reading != c.proof.reading {
			if err := s.observe(c, sighting{reading, number, field.Text}); err != nil {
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

func (v *survey) addColumns(b *assemble.Builder) {
	m := b.Mapping()
	for ; v.surveyed < len(b.Wants); v.surveyed++ {
		role := b.Wants[v.surveyed].Role
		if role == assemble.Time && b.Wants[v.surveyed-1].Role == assemble.Time {
			continue // the first part of a joined time stands for all
		}
		if role == assemble.Time && m.TimeFormat == "" && m.TimeUnit == "" || role >= assemble.Attribute && m.Decimal == "" {
			v.columns = append(v.columns, column{want: v.surveyed, isTime: role == assemble.Time})
		}
	}
}

func (s *source) observe(c *column, seen sighting) error {
	wasUndecided := c.undecided()
	switch {
	case seen.reading == value.Either && !c.doubt.exists():
		c.doubt = seen.kept()
		if !wasUndecided && s.options.Stream && s.pointIsLikely(c) && !c.proof.exists() {
			s.decide(c, sighting{value.DecimalPoint, seen.row, c.doubt.text}) // a stream cannot wait for its end
		}
	case seen.reading == value.Either:
	case !c.proof.exists():
		s.decide(c, seen.kept())
	case !c.conflict.exists():
		c.conflict = seen.kept()
	}
	if c.undecided() && !wasUndecided {
		if s.survey.undecided++; s.options.Stream {
			s.notef("rows are held until one shows how to read %s; to have them at once, %s", assemble.Quote(c.doubt.text), c.remedy())
		}
	} else if wasUndecided && !c.undecided() {
		s.survey.undecided--
	}
	if c.conflict.exists() && (c.isTime || c.doubt.exists()) {
		return fmt.Errorf("%s: %s has %s, but %s at %s has %s; %s", s.place(c.conflict.row), assemble.Quote(c.conflict.text),
			descriptions[c.conflict.reading], assemble.Quote(c.proof.text), s.place(c.proof.row), descriptions[c.proof.reading], c.remedy())
	}
	return nil
}

var descriptions = map[value.Reading]string{
	value.DayFirst: "the day first", value.MonthFirst: "the month first",
	value.DecimalPoint: "a decimal point", value.DecimalComma: "a decimal comma",
}

func (s sighting) kept() sighting {
	s.text = strings.Clone(s.text)
	return s
}

func (c *column) undecided() bool { return c.doubt.exists() && !c.proof.exists() }

func (c *column) remedy() string {
	if c.isTime {
		return "set --date-order to dmy or mdy"
	}
	return "set --decimal to point or comma"
}

func (s *source) decide(c *column, proof sighting) {
	if c.proof = proof; c.isTime {
		s.builder.Clock.Order = proof.reading
	} else {
		s.builder.Marks[c.want] = proof.reading
	}
}

// pointIsLikely reports whether a column's 1.234 can be taken at face value, since nothing in the file speaks against it.
func (s *source) pointIsLikely(c *column) bool {
	if c.isTime || s.survey.commaLikely || value.HasComma(c.doubt.text) {
		return false
	}
	for _, other := range s.survey.columns {
		if other.proof.reading == value.DecimalComma {
			return false
		}
	}
	return true
}

func (s *source) hold(number int64) error {
	v := &s.survey
	if v.held == nil {
		v.held = spill.NewSorter(s.holdBudget())
	}
	v.packed = v.packed[:0]
	for _, field := range s.builder.Values {
		v.packed = appendText(append(v.packed, byte(field.Kind)), field.Text)
	}
	return v.held.Add(number, v.packed)
}

func (s *source) release() error {
	defer s.survey.close()
	return s.survey.held.Drain(func(number int64, packed []byte) error {
		values := s.builder.Values
		clear(values) // later rows may have added wants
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

// settleAtEnd refuses a file that has not shown how to read it.
func (s *source) settleAtEnd() error {
	for i := range s.survey.columns {
		if c := &s.survey.columns[i]; c.undecided() && !s.pointIsLikely(c) {
			question := "the mark in %s could be for decimals or for thousands"
			if c.isTime {
				question = "%s could have the day or the month first"
			}
			return fmt.Errorf("%s: %s, and no other row tells; %s", s.place(c.doubt.row), fmt.Sprintf(question, assemble.Quote(c.doubt.text)), c.remedy())
		}
	}
	if s.survey.held != nil {
		if err := s.release(); err != nil {
			return err
		}
	}
	s.checkRoundedNames()
	return s.checkNumericTimes()
}
