// Package assemble builds edges from the fields of records, so that every
// format, in a file or a topic, has one mapping and one reading of values.
//
// A [Builder] lists the fields that it wants. A format finds them and fills in
// their values, and Build checks and converts them without allocating.
package assemble

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
	"unsafe"

	"github.com/weir/weir/ingest/internal/value"
	"github.com/weir/weir/window"
)

// The kinds of error that Build wraps.
var (
	ErrMissing   = errors.New("missing field")
	ErrAmbiguous = errors.New("ambiguous")
	ErrTime      = errors.New("bad time")
	ErrEncoding  = errors.New("bad encoding")
)

// A Filter picks the records that are edges.
type Filter interface {
	Fields() []string
	Match(values []string) bool
}

// A Value is the content of a field. An empty text is a missing value.
type Value struct {
	Text string
	Kind Kind
}

// A Kind says how far a value's text needs interpreting.
type Kind uint8

// The kinds of values.
const (
	// Text may spell a number in any way.
	Text Kind = iota
	// Literal is a number or a boolean of a typed format, in JSON's spelling.
	Literal
	// Composite is an object or an array, which can only be an attribute.
	Composite
)

// Options says what a [Builder] does besides its mapping.
type Options struct {
	// Attributes names the attributes that edges get.
	Attributes []string
	// Filter is the mapping's compiled filter, or nil.
	Filter Filter
	Spell  Spelling
	// IsField, if set, reports whether a name is known to be one field, plus signs and all.
	IsField func(name string) bool
	// PrefixOnce leaves a node alone if it has its prefix already.
	PrefixOnce bool
}

// A Builder makes edges from values. It is not safe for concurrent use.
type Builder struct {
	// Wants lists the fields to find. Values and Marks run parallel to it: the
	// format fills in Values, and Marks holds each field's decimal mark, if known.
	Wants  []Want
	Values []Value
	Marks  []value.Reading
	Clock  value.Clock

	mapping    *Mapping
	options    Options
	parts      [ID + 1][]int // the indices in Wants of the fields that are joined for each role
	attributes []attribute
	conditions []int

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
	if err := m.Validate(o.Spell); err != nil {
		return nil, err
	}
	if m.Envelope == Debezium && m.Time == "" {
		// A row's own times date from its creation, which would make a later change late.
		m.Time = Debezium + ".source.ts_ms"
	}
	b := &Builder{mapping: &m, options: o}
	b.Clock, _ = m.clock(o.Spell)
	for role, fields := range [...]string{Src: m.Src, Dst: m.Dst, Time: m.Time, ID: m.ID} {
		b.wantRole(Role(role), fields)
	}
	if o.Filter != nil {
		for _, name := range o.Filter.Fields() {
			b.conditions = append(b.conditions, b.want(Want{Name: cmp.Or(m.Attributes[name], name), Role: Condition}))
		}
	}
	for _, name := range o.Attributes {
		b.AddAttribute(name)
	}
	return b, nil
}

func (b *Builder) wantRole(role Role, fields string) {
	switch {
	case fields == "":
		b.parts[role] = []int{b.want(Want{Name: role.String(), Role: role, Usual: true})}
	case role == ID && fields == NoID:
	case b.options.IsField != nil && b.options.IsField(fields):
		b.parts[role] = []int{b.want(Want{Name: fields, Role: role})}
	default:
		for name := range strings.SplitSeq(fields, "+") {
			b.parts[role] = append(b.parts[role], b.want(Want{Name: strings.TrimSpace(name), Role: role}))
		}
	}
}

// AddAttribute makes edges carry an attribute, and adds its want, unless they do already.
func (b *Builder) AddAttribute(name string) (added bool) {
	for _, a := range b.attributes {
		if a.name == name {
			return false
		}
	}
	field := cmp.Or(b.mapping.Attributes[name], name)
	b.attributes = append(b.attributes, attribute{name, b.want(Want{Name: field, Role: Attribute})})
	return true
}

func (b *Builder) want(w Want) int {
	b.Wants = append(b.Wants, w)
	b.Values = append(b.Values, Value{})
	b.Marks = append(b.Marks, readings[b.mapping.Decimal])
	return len(b.Wants) - 1
}

// Clone returns a builder with the same wants and settings, for another goroutine.
func (b *Builder) Clone() *Builder {
	c := *b
	c.Values, c.Marks = slices.Clone(b.Values), slices.Clone(b.Marks)
	c.scratch, c.attrs, c.operands = nil, nil, nil
	return &c
}

// Mapping returns the builder's mapping, which must not be changed.
func (b *Builder) Mapping() *Mapping { return b.mapping }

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

// Build turns Values into an edge, whose ID is empty if the record has none.
// The edge points into Values and into memory that the builder reuses.
//
// No attribute makes it fail, or one rule would take edges from the others.
func (b *Builder) Build(e *window.Edge) (err error) {
	b.scratch, b.attrs = b.scratch[:0], b.attrs[:0]
	if e.Src, err = b.node(Src, b.mapping.SrcPrefix); err != nil {
		return err
	}
	if e.Dst, err = b.node(Dst, b.mapping.DstPrefix); err != nil {
		return err
	}
	if e.Time, err = b.time(); err != nil {
		return err
	}
	if e.ID = b.joined(ID); !isText(e.ID) {
		return b.notText("id", e.ID)
	}
	for _, a := range b.attributes {
		if text, _ := b.normalized(a.want); text != "" {
			b.attrs = append(b.attrs, window.Attr{Name: a.name, Value: text})
		}
	}
	e.Attrs = b.attrs
	return nil
}

// TimeText returns the time in Values with its parts joined. It is valid until the builder's next call.
func (b *Builder) TimeText() string {
	b.scratch = b.scratch[:0]
	return b.joined(Time)
}

// joined returns the text of a role's fields, or "" if one of them has none.
// Parts of a time are joined by a space, and others by a colon.
func (b *Builder) joined(role Role) string {
	if parts := b.parts[role]; len(parts) == 1 {
		if v := &b.Values[parts[0]]; v.Kind != Composite {
			return v.Text
		}
	}
	start := len(b.scratch)
	for n, i := range b.parts[role] {
		v := b.Values[i]
		if v.Text == "" || v.Kind == Composite {
			return ""
		}
		b.scratch = appendPart(b.scratch, role, n, v.Text)
	}
	return View(b.scratch[start:])
}

// appendPart escapes the separator, so that different parts never give one name.
func appendPart(dst []byte, role Role, n int, text string) []byte {
	if role == Time {
		if n > 0 {
			dst = append(dst, ' ')
		}
		return append(dst, text...)
	}
	if n > 0 {
		dst = append(dst, ':')
	}
	for i := range len(text) {
		if text[i] == ':' || text[i] == '\\' {
			dst = append(dst, '\\')
		}
		dst = append(dst, text[i])
	}
	return dst
}

func (b *Builder) node(role Role, prefix string) (string, error) {
	name := b.joined(role)
	switch {
	case name == "":
		return "", b.missing(role)
	case !isText(name):
		return "", b.notText(role.String(), name)
	case prefix == "" || b.options.PrefixOnce && strings.HasPrefix(name, prefix):
		return name, nil
	}
	start := len(b.scratch)
	b.scratch = append(append(b.scratch, prefix...), name...)
	return View(b.scratch[start:]), nil
}

func (b *Builder) time() (int64, error) {
	text := b.joined(Time)
	if text == "" {
		return 0, b.missing(Time)
	}
	t, err := b.Clock.Parse(text)
	if err == nil {
		return t, nil
	}
	kind, hint := ErrTime, ""
	switch spell := b.options.Spell; {
	case errors.Is(err, value.ErrDateOrder):
		kind, hint = ErrAmbiguous, "; set "+spell("date_order")+" to dmy or mdy"
	case errors.Is(err, value.ErrZone):
		hint = "; set " + spell("timezone") + " to the zone that uses it"
	case errors.Is(err, value.ErrNotTime):
		hint = "; if it is one, set " + spell("time_format")
	case errors.Is(err, value.ErrRange) && value.IsPlain(text):
		hint = "; check " + spell("time_unit")
	}
	return 0, fmt.Errorf("%w: %s %w%s", kind, Quote(text), err, hint)
}

// normalized returns a value with a number or a boolean in JSON's spelling. With
// [ErrAmbiguous] it returns the text as it is, and with [ErrEncoding] none.
func (b *Builder) normalized(i int) (string, error) {
	text, mark := b.Values[i].Text, b.Marks[i]
	switch kind := b.Values[i].Kind; {
	case kind == Literal || text == "" || mark != value.DecimalComma && value.IsPlain(text):
		return text, nil
	case !isText(text):
		return "", ErrEncoding
	case kind == Composite:
		return text, nil
	case text == "True" || text == "TRUE":
		return "true", nil
	case text == "False" || text == "FALSE":
		return "false", nil
	}
	start := len(b.scratch)
	var isNumber bool
	if b.scratch, isNumber = value.AppendNumber(b.scratch, text, mark); !isNumber {
		return text, nil
	}
	if mark == value.Unsettled && value.HasComma(text) && value.MarkOf(text) == value.Either {
		return text, ErrAmbiguous
	}
	return View(b.scratch[start:]), nil
}

// unreadable explains an error of normalized.
func (b *Builder) unreadable(i int, err error) error {
	field, text := Quote(b.Wants[i].Name), b.Values[i].Text
	if errors.Is(err, ErrEncoding) {
		return b.notText(field, text)
	}
	return fmt.Errorf("%w: the comma of %s in %s could mark decimals or thousands; set %s to comma or point",
		err, Quote(text), field, b.options.Spell("decimal"))
}

func (b *Builder) missing(role Role) error {
	for _, i := range b.parts[role] {
		switch w, v := b.Wants[i], b.Values[i]; {
		case v.Kind == Composite:
			return fmt.Errorf("%w: %s is %s, not a single value; set %s to a dotted path into it", ErrMissing, role, Quote(v.Text), b.options.Spell(role.String()))
		case v.Text == "" && w.Usual:
			return fmt.Errorf("%w: no value for %s under a usual name; set %s", ErrMissing, role, b.options.Spell(role.String()))
		case v.Text == "":
			return fmt.Errorf("%w: no value for %s in %s", ErrMissing, role, Quote(w.Name))
		}
	}
	return ErrMissing
}

func (b *Builder) notText(field, text string) error {
	return fmt.Errorf("%w: %s is %s, which is not UTF-8", ErrEncoding, field, Quote(text))
}

// isText is utf8.ValidString, with a start that suits short ASCII.
func isText(text string) bool {
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			return utf8.ValidString(text[i:])
		}
	}
	return true
}

// Quote makes a user's text safe and short enough for a message.
func Quote(text string) string {
	const limit = 60
	if len(text) > limit {
		return strconv.Quote(strings.ToValidUTF8(text[:limit], "")) + "..."
	}
	return strconv.Quote(text)
}

// View returns bytes as a string without a copy. It is valid until they change.
func View(b []byte) string {
	return unsafe.String(unsafe.SliceData(b), len(b)) //nolint:gosec // a copy for each field would be most of a row's cost
}
