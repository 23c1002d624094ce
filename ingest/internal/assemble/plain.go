package assemble

import "github.com/weir/weir/window"

// PlainColumns says which column of a table has each part of an edge. ID may be NoColumn.
type PlainColumns struct {
	Src, Dst, Time, ID int
	// TimeField is the index of the time in [Builder.Wanted].
	TimeField  int
	Attributes []PlainAttribute
}

// A PlainAttribute is an attribute with its column, and its index in [Builder.Wanted].
type PlainAttribute struct {
	Name          string
	Column, Field int
}

// PlainColumns is for a reader that makes edges from cells without [Builder.Build]. It reports
// false if there is more to do than copy them: a filter to apply, fields to join, or names to change.
func (b *Builder) PlainColumns(c *Columns) (p PlainColumns, ok bool) {
	hasColumn := func(want int) bool { return want != noWant && c.Index[want] != NoColumn }
	if b.plain == nil || b.options.Filter != nil || hasColumn(b.times.date) || hasColumn(b.times.zone) {
		return p, false
	}
	p = PlainColumns{Src: c.Index[b.plain[Src]], Dst: c.Index[b.plain[Dst]], Time: c.Index[b.plain[Time]], ID: c.Index[b.plain[ID]], TimeField: b.plain[Time]}
	for _, a := range b.attributes {
		if hasColumn(a.want) {
			p.Attributes = append(p.Attributes, PlainAttribute{a.name, c.Index[a.want], a.want})
		}
	}
	return p, min(p.Src, p.Dst, p.Time) != NoColumn
}

// StartRow reuses the memory of the values that [Builder.Normalize] has returned.
func (b *Builder) StartRow() { b.scratch = b.scratch[:0] }

// Normalize returns the value that an attribute gets from a text.
func (b *Builder) Normalize(want int, text string) string {
	b.Values[want] = Value{Text: text}
	text, _ = b.normalized(want)
	return text
}

// identifyPlain is a shortcut for a row in which identify would find nothing to join,
// change, warn of or refuse. It reports false for any other.
func (b *Builder) identifyPlain(e *window.Edge) (timeText string, ok bool) {
	if b.plain == nil || b.sampling || b.IDElement > 0 || b.has(b.times.date) || b.has(b.times.zone) {
		return "", false
	}
	src, dst, time, id := &b.Values[b.plain[Src]], &b.Values[b.plain[Dst]], &b.Values[b.plain[Time]], &b.Values[b.plain[ID]]
	if max(src.Kind, dst.Kind, time.Kind, id.Kind) == Composite || src.Text == "" || dst.Text == "" || time.Text == "" ||
		MayBeMangled(src.Text) || MayBeMangled(dst.Text) || !isText(src.Text) || !isText(dst.Text) || !isText(id.Text) {
		return "", false
	}
	t, err := b.TimeParser.Parse(time.Text)
	e.ID, e.Src, e.Dst, e.Time = id.Text, src.Text, dst.Text, t
	return time.Text, err == nil
}

func (b *Builder) plainFields() *[ID + 1]int {
	var plain [ID + 1]int
	for role, parts := range b.parts {
		if len(parts) != 1 {
			return nil
		}
		plain[role] = parts[0]
	}
	if m := b.mapping; m.SrcPrefix != "" || m.DstPrefix != "" || len(m.Fold)+len(m.IgnoreNodes) > 0 {
		return nil
	}
	return &plain
}
