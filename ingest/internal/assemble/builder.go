// Package assemble builds edges from the fields of records, so that every format, in a
// file or a topic, is mapped and read in the same way.
//
// A record is a Kafka message or a unit of a file, and has one or more rows: the values
// for one edge. A [Builder] lists the fields that it wants of a row. The reader of a
// format finds them and fills in their values, and [Builder.Build] checks and converts
// those without allocating. Throughout, want is an index into [Builder.Wanted], and an
// edge's ends are its source and destination.
package assemble

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/weir/weir/ingest/internal/value"
	"github.com/weir/weir/window"
)

// The limits of one record.
const (
	MaxRecordBytes = 4 << 20
	MaxRecordEdges = 100_000
)

// The kinds of error that Build and the formats wrap.
var (
	ErrSkipped   = errors.New("the record is not an edge")
	ErrMissing   = errors.New("missing field")
	ErrAmbiguous = errors.New("ambiguous")
	ErrTime      = errors.New("bad time")
	ErrEncoding  = errors.New("bad encoding")
	ErrTooLarge  = errors.New("too large")
)

// TooManyEdges returns the error for a record with more edges than the limit.
func TooManyEdges(limit int) error {
	return fmt.Errorf("%w: the record holds more than the limit of %d edges", ErrTooLarge, limit)
}

// A Filter picks the records that are edges.
type Filter interface {
	Fields() []string
	Match(values []string) bool
}

// Options says what a [Builder] does besides its mapping.
type Options struct {
	// Attributes names the attributes that edges get.
	Attributes []string
	// ReadBy names a rule that reads each attribute, for messages. It may be nil.
	ReadBy map[string]string
	// Filter is the mapping's compiled filter, or nil.
	Filter Filter
	Style  SettingStyle
	// IsField, if set, reports whether a name such as a+b is one field, and not two to be joined.
	IsField func(name string) bool
	// PrefixOnce keeps a prefix from being added to a name that already starts with it.
	PrefixOnce bool
}

// A Format is what a [Builder] asks of the reader that fills its values.
type Format interface {
	// FieldOf says where the current row has a wanted field.
	FieldOf(want int) Field
	// Advise returns a hint on where a missing field may be, to end an error message, or "".
	Advise(w WantedField) string
}

// A Field says where a row has a wanted field. The zero value means that the row lacks it.
type Field struct {
	Path string
	Rank Rank
	// Depth is the number of the mapping's each arrays that the field lies in.
	Depth int
}

// A Builder makes edges from values. It is not safe for concurrent use.
type Builder struct {
	// Wanted lists the fields to find. Values and Marks run parallel to it: the
	// format fills in Values, and Marks holds each field's decimal mark, if known.
	Wanted     []WantedField
	Values     []Value
	Marks      []value.Convention
	TimeParser value.TimeParser
	// Format must be set before Build is called.
	Format Format
	// Element is the row's number, from 1, in a record that may hold several, and otherwise 0.
	// IDElement is its number among the rows that share its id field, or 0 if the id is its own.
	Element, IDElement int

	mapping *Mapping
	options Options
	parts   [ID + 1][]int // the indices in Wanted of the fields that are joined for each role
	// plain has the index in Wanted of each role's one field, for the fast path. It is nil if the
	// mapping joins fields or changes the names of nodes.
	plain      *[ID + 1]int
	attributes []attribute
	conditions []int
	names      nameRules
	times      timeFields

	observer Observer
	sampling bool
	warned   uint64 // a bit for each Cause

	scratch  []byte
	attrs    []window.Attr
	operands []string
}

type attribute struct {
	name string
	want int
}

// New returns a builder for the mapping.
func New(m Mapping, o Options) (*Builder, error) {
	if err := m.Validate(o.Style); err != nil {
		return nil, err
	}
	b := &Builder{mapping: &m, options: o, names: newNameRules(&m), times: timeFields{date: noWant, zone: noWant}}
	b.TimeParser, _ = m.timeParser(o.Style)
	for role, fields := range [...]string{Src: m.Src, Dst: m.Dst, Time: m.timeField(), ID: m.ID} {
		b.wantRole(Role(role), fields)
	}
	if m.timeField() == "" {
		b.times.date = b.wantUsual(Date)
	}
	if m.Timezone == "" {
		b.times.zone = b.wantUsual(Zone)
	}
	if o.Filter != nil {
		for _, name := range o.Filter.Fields() {
			b.conditions = append(b.conditions, b.want(WantedField{Name: cmp.Or(m.Attributes[name], name), Role: Condition}))
		}
	}
	for _, name := range o.Attributes {
		b.AddAttribute(name)
	}
	if at := slices.IndexFunc(o.Attributes, IsAmount); at >= 0 {
		beside := "" // the object that holds the amount
		if field := cmp.Or(m.Attributes[o.Attributes[at]], o.Attributes[at]); !strings.HasPrefix(field, "kafka.") {
			beside = field[:strings.LastIndexByte(field, '.')+1]
		}
		b.want(WantedField{Name: beside + Currency.String(), Role: Currency, Usual: true})
	}
	b.plain = b.plainFields()
	return b, nil
}

func (b *Builder) wantRole(role Role, fields string) {
	switch {
	case fields == "":
		b.parts[role] = []int{b.wantUsual(role)}
	case role == ID && fields == NoID:
	case b.options.IsField != nil && b.options.IsField(fields):
		b.parts[role] = []int{b.want(WantedField{Name: fields, Role: role})}
	default:
		for name := range strings.SplitSeq(fields, "+") {
			b.parts[role] = append(b.parts[role], b.want(WantedField{Name: strings.TrimSpace(name), Role: role}))
		}
	}
}

// AddAttribute makes edges carry an attribute, and reports whether that is new.
func (b *Builder) AddAttribute(name string) (added bool) {
	if slices.ContainsFunc(b.attributes, func(a attribute) bool { return a.name == name }) {
		return false
	}
	field := cmp.Or(b.mapping.Attributes[name], name)
	b.attributes = append(b.attributes, attribute{name, b.want(WantedField{Name: field, Role: Attribute})})
	return true
}

func (b *Builder) wantUsual(role Role) int {
	return b.want(WantedField{Name: role.String(), Role: role, Usual: true})
}

func (b *Builder) want(w WantedField) int {
	b.Wanted = append(b.Wanted, w)
	b.Values = append(b.Values, Value{})
	b.Marks = append(b.Marks, conventions[b.mapping.Decimal])
	return len(b.Wanted) - 1
}

// Clone returns a builder with the same wanted fields and settings, for another goroutine.
func (b *Builder) Clone() *Builder {
	c := *b
	c.Values, c.Marks = slices.Clone(b.Values), slices.Clone(b.Marks)
	c.scratch, c.attrs, c.operands, c.times.zones = nil, nil, nil, nil
	return &c
}

// Mapping returns the builder's mapping, which must not be changed.
func (b *Builder) Mapping() *Mapping { return b.mapping }

// Setting spells a key of the mapping as the user sets it.
func (b *Builder) Setting(key string) string { return b.options.Style(key) }

// Passes reports whether Values passes the filter, if there is one.
func (b *Builder) Passes() (bool, error) {
	if b.options.Filter == nil {
		return true, nil
	}
	b.scratch, b.operands = b.scratch[:0], b.operands[:0]
	for _, i := range b.conditions {
		text, err := b.normalized(i)
		if err != nil {
			return false, b.unreadable(i, err)
		}
		b.operands = append(b.operands, text)
	}
	return b.options.Filter.Match(b.operands), nil
}

// Build turns Values into an edge, whose ID is empty if the record has none. The
// edge points into Values and into memory that the builder reuses. The error is
// [ErrSkipped] for a row that the filter leaves out, or that has an ignored node.
//
// A bad attribute is left out, and is no error. Otherwise adding a rule that reads it
// would take edges away from the other rules.
func (b *Builder) Build(e *window.Edge) error {
	if b.options.Filter != nil {
		if passes, err := b.Passes(); !passes {
			if err == nil && b.sampling {
				b.sampling = b.observer.Filtered(b)
			}
			return cmp.Or(err, ErrSkipped)
		}
	}
	b.scratch = b.scratch[:0]
	timeText, isPlain := b.identifyPlain(e)
	if !isPlain {
		var err error
		if timeText, err = b.identify(e); err != nil {
			return err
		}
	}
	attrs := b.attrs[:0]
	for _, a := range b.attributes {
		v := b.Values[a.want]
		if v.Kind != Literal {
			v.Text, _ = b.normalized(a.want)
		}
		if v.Text != "" {
			attrs = append(attrs, window.Attr{Name: a.name, Value: v.Text})
		}
	}
	if b.attrs, e.Attrs = attrs, attrs; b.sampling {
		b.sampling = b.observer.Edge(b, e, timeText)
	}
	return nil
}

// identify sets the ends, the time and the id of an edge, and returns the text of the time.
func (b *Builder) identify(e *window.Edge) (timeText string, err error) {
	if err := b.ends(e); err != nil {
		return "", err
	}
	if timeText, err = b.timeText(); err != nil {
		return "", err
	}
	if e.Time, err = b.parseTime(timeText); err != nil {
		return "", err
	}
	if e.ID = b.ID(); !isText(e.ID) {
		return "", b.notText("id", e.ID)
	}
	return timeText, nil
}

// has reports whether the row has a value for a wanted field, which may be noWant.
func (b *Builder) has(want int) bool { return want != noWant && b.Values[want].Text != "" }

// ID returns the id in Values, or "" if there is none. It is valid until the next row.
func (b *Builder) ID() string { return b.elementID(b.joined(ID), b.IDElement) }

// PlaceID returns the id of an edge whose row has none, given the place of its record,
// such as a line number. It is valid until the next row.
func (b *Builder) PlaceID(place string) string { return b.elementID(place, b.Element) }

// InElement adds to a row's fault which row it is, if the record may hold several.
func (b *Builder) InElement(fault error) error {
	if b.Element == 0 {
		return fault
	}
	return fmt.Errorf("in edge %d: %w", b.Element, fault)
}

// elementID appends #element to an id that several edges share. With 0 it returns the id as it is.
func (b *Builder) elementID(shared string, element int) string {
	if shared == "" || element == 0 {
		return shared
	}
	start := len(b.scratch)
	b.scratch = strconv.AppendInt(append(append(b.scratch, shared...), '#'), int64(element), 10)
	return View(b.scratch[start:])
}

// joined returns the text of a role's fields, or "" if one of them has none.
func (b *Builder) joined(role Role) string {
	if parts := b.parts[role]; len(parts) == 1 {
		if v := &b.Values[parts[0]]; v.Kind != Composite {
			return v.Text
		}
	}
	return b.join(role)
}

// join puts a space between the parts of a time, and a colon between others.
func (b *Builder) join(role Role) string {
	start := len(b.scratch)
	for n, i := range b.parts[role] {
		v := b.Values[i]
		if v.Text == "" || v.Kind == Composite {
			return ""
		}
		if role == Time {
			b.scratch = appendTimePart(b.scratch, start, v.Text)
		} else {
			b.scratch = appendNamePart(b.scratch, n, v.Text)
		}
	}
	return View(b.scratch[start:])
}

// missing says why a role has no value.
func (b *Builder) missing(role Role) error {
	setting := b.Setting(role.String())
	for _, i := range b.parts[role] {
		switch w, v := b.Wanted[i], b.Values[i]; {
		case v.Kind == Composite && v.Text[0] == '[':
			return fmt.Errorf("%w: %s is the array %s, not a single value; for an edge from each element, set %s",
				ErrMissing, role, Quote(v.Text), b.Example("each", b.Format.FieldOf(i).Path))
		case v.Kind == Composite:
			return fmt.Errorf("%w: %s is %s, not a single value; set %s to a dotted path into it%s", ErrMissing, role, Quote(v.Text), setting, b.Format.Advise(w))
		case v.Text != "":
		case b.Format.FieldOf(i).Path != "":
			return fmt.Errorf("%w: no value for %s in %s", ErrMissing, role, Quote(b.Format.FieldOf(i).Path))
		case w.Usual && w.Pinned.Path == "":
			return fmt.Errorf("%w: no value for %s under a usual name; set %s%s", ErrMissing, role, setting, b.Format.Advise(w))
		default:
			return fmt.Errorf("%w: no value for %s in %s%s", ErrMissing, role, Quote(cmp.Or(w.Pinned.Path, w.Name)), b.Format.Advise(w))
		}
	}
	return ErrMissing
}
