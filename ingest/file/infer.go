package file

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/weir/weir/ingest/file/internal/spill"
	"github.com/weir/weir/ingest/internal/assemble"
	"github.com/weir/weir/ingest/internal/value"
)

// An inference works out from the whole file how its dates and numbers are spelled. A
// value such as 01/02/2026 or 1,234 has two readings. From the first of those on, rows
// are held back until another value in its column, such as 25/02/2026, has only one.
type inference struct {
	// commaLikely is set if the file's separator suggests decimal commas.
	commaLikely bool

	// considered counts the builder's wanted fields that addColumns has seen. A JSON file can gain more.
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
	convention value.Convention
	row        int64
	text       string
}

func (s example) exists() bool { return s.convention != value.Undecided }

// clone copies what has been inferred, but no held rows.
func (v *inference) clone() inference {
	return inference{commaLikely: v.commaLikely, considered: v.considered, columns: slices.Clone(v.columns)}
}

func (v *inference) equal(other *inference) bool {
	return slices.Equal(v.columns, other.columns)
}

// anyConvention is what shown returns for a field that needs no inference, as the mapping settles it.
const anyConvention value.Convention = math.MaxUint8

// shown returns the convention that the file has shown for one of the builder's wanted fields.
func (v *inference) shown(want int) value.Convention {
	for i := range v.columns {
		if c := &v.columns[i]; c.want == want {
			return c.decisive.convention
		}
	}
	return anyConvention
}

func (v *inference) close() {
	if v.held != nil {
		v.held.Close()
		v.held = nil
	}
}

// infer looks at the builder's values, and builds or holds the row.
func (r *fileReader) infer(number int64) error {
	v, b := &r.inference, r.builder
	if v.considered < len(b.Wanted) {
		v.addColumns(b)
	}
	for i := range v.columns {
		c := &v.columns[i]
		field := b.Values[c.want]
		convention := value.Undecided
		if c.isTime {
			field.Text = b.TimeText() // by itself, the clock time 09.30.15 would pass for a date
			convention = value.OrderOf(field.Text)
		} else if field.Kind == assemble.Text {
			var isLiteral bool
			if convention, isLiteral = value.LiteralMark(field.Text); isLiteral {
				b.Values[c.want].Kind = assemble.Literal // spares the builder a second look
			} else {
				convention = value.MarkOf(field.Text)
			}
		}
		if convention != value.Undecided && convention != c.decisive.convention {
			if err := r.observe(c, example{convention, number, field.Text}); err != nil {
				return err
			}
		}
	}
	if v.held == nil && v.undecided == 0 {
		return r.build(number)
	}
	if err := r.hold(number); err != nil || v.undecided > 0 {
		return err
	}
	return r.release()
}

func (v *inference) addColumns(b *assemble.Builder) {
	m := b.Mapping()
	for ; v.considered < len(b.Wanted); v.considered++ {
		role := b.Wanted[v.considered].Role
		if role == assemble.Time && b.Wanted[v.considered-1].Role == assemble.Time {
			continue // the parts of a joined time are one column, kept under the first
		}
		if role == assemble.Time && m.TimeFormat == "" && m.TimeUnit == "" && m.DateOrder == "" || b.Wanted[v.considered].IsValue() && m.Decimal == "" {
			v.columns = append(v.columns, column{want: v.considered, isTime: role == assemble.Time})
		}
	}
}

func (r *fileReader) observe(c *column, seen example) error {
	wasUndecided := c.undecided()
	switch {
	case seen.convention == value.Either && !c.ambiguous.exists():
		c.ambiguous = seen.kept()
		if !wasUndecided && r.options.Stream && r.pointIsLikely(c) && !c.decisive.exists() {
			r.decide(c, example{value.DecimalPoint, seen.row, c.ambiguous.text}) // a stream cannot wait for its end
		}
	case seen.convention == value.Either:
	case !c.decisive.exists():
		r.decide(c, seen.kept())
	case !c.conflict.exists():
		c.conflict = seen.kept()
	}
	if c.undecided() && !wasUndecided {
		if r.inference.undecided++; r.options.Stream {
			r.notef("rows are held until one shows how to read %s; to have them at once, %s", assemble.Quote(c.ambiguous.text), c.remedy())
		}
	} else if wasUndecided && !c.undecided() {
		r.inference.undecided--
	}
	if c.conflict.exists() && (c.isTime || c.ambiguous.exists()) {
		return fmt.Errorf("%s: %s has %s, but %s at %s has %s; %s", r.place(c.conflict.row), assemble.Quote(c.conflict.text),
			descriptions[c.conflict.convention], assemble.Quote(c.decisive.text), r.place(c.decisive.row), descriptions[c.decisive.convention], c.remedy())
	}
	return nil
}

var descriptions = map[value.Convention]string{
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

func (r *fileReader) decide(c *column, decisive example) {
	if c.decisive = decisive; c.isTime {
		r.builder.TimeParser.Order = decisive.convention
	} else {
		r.builder.Marks[c.want] = decisive.convention
	}
}

// pointIsLikely reports whether a column's 1.234 can be read as a decimal, because nothing in the
// file suggests decimal commas.
func (r *fileReader) pointIsLikely(c *column) bool {
	if c.isTime || r.inference.commaLikely || value.HasComma(c.ambiguous.text) {
		return false
	}
	for _, other := range r.inference.columns {
		if other.decisive.convention == value.DecimalComma {
			return false
		}
	}
	return true
}

func (r *fileReader) hold(number int64) error {
	v := &r.inference
	if v.held == nil {
		v.held = spill.NewSorter(r.holdBudget())
	}
	v.packed = binary.LittleEndian.AppendUint32(v.packed[:0], uint32(r.builder.Element))
	v.packed = binary.LittleEndian.AppendUint32(v.packed, uint32(r.builder.IDElement))
	for _, field := range r.builder.Values {
		v.packed = appendText(append(v.packed, byte(field.Kind)), field.Text)
	}
	return v.held.Add(number, v.packed)
}

func (r *fileReader) release() error {
	defer r.inference.close()
	return r.inference.held.Drain(func(number int64, packed []byte) error {
		values := r.builder.Values
		clear(values) // later rows may have added wanted fields
		r.builder.Element, r.builder.IDElement = int(binary.LittleEndian.Uint32(packed)), int(binary.LittleEndian.Uint32(packed[4:]))
		packed = packed[8:]
		for i := 0; len(packed) > 0; i++ {
			values[i].Kind = assemble.Kind(packed[0])
			values[i].Text, packed = cutText(packed[1:])
		}
		if err := r.tick(1); err != nil {
			return err
		}
		return r.build(number)
	})
}

// inferAtEnd builds the rows that are still held, or fails if the file has not shown how to read them.
func (r *fileReader) inferAtEnd() error {
	for i := range r.inference.columns {
		if c := &r.inference.columns[i]; c.undecided() && !r.pointIsLikely(c) {
			question := "the mark in %s could be for decimals or for thousands"
			if c.isTime {
				question = "%s could have the day or the month first"
			}
			return fmt.Errorf("%s: %s, and no other row tells; %s", r.place(c.ambiguous.row), fmt.Sprintf(question, assemble.Quote(c.ambiguous.text)), c.remedy())
		}
	}
	if r.inference.held == nil {
		return nil
	}
	return r.release()
}
