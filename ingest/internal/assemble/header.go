package assemble

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// NoColumn stands for a wanted field that no column supplies.
const NoColumn = -1

// Columns says where a header has each of a builder's wanted fields. It is the [Format] of a table.
type Columns struct {
	// Index has the column of each wanted field, or NoColumn.
	Index  []int
	Fields []Field
}

// FieldOf implements [Format].
func (c *Columns) FieldOf(want int) Field {
	if want >= len(c.Fields) {
		return Field{}
	}
	return c.Fields[want]
}

// Advise implements [Format]. It has no hint, since missing columns are reported with the header.
func (*Columns) Advise(WantedField) string { return "" }

// Bind finds the column of each wanted field in a header. It fails if two columns fit
// one wanted field, but not if none does: see [Builder.Lacks].
func (b *Builder) Bind(header []string) (*Columns, error) {
	c := &Columns{Index: make([]int, len(b.Wanted)), Fields: make([]Field, len(b.Wanted))}
	ownNames := HasOwnNames(b.Wanted, func(want int) Field {
		_, rank := candidates(b.Wanted[want], header, true)
		return Field{Rank: rank}
	})
	var faults []error
	for i, w := range b.Wanted {
		fitting, rank := candidates(w, header, !w.Usual || w.IsOptional() || ownNames)
		if position, isPosition := w.Position(); isPosition && position <= len(header) {
			fitting, rank = []int{position - 1}, ExactName
		}
		c.Index[i] = NoColumn
		switch {
		case len(fitting) == 1, len(fitting) > 1 && (w.Role == Zone || w.Role == Currency): // either of tz and utc_offset will do
			c.Index[i], c.Fields[i] = fitting[0], Field{Path: cmp.Or(header[fitting[0]], w.Name), Rank: rank}
		case len(fitting) > 1 && w.Role == Date && c.Index[b.parts[Time][0]] == NoColumn:
			faults = append(faults, b.ambiguity(b.Wanted[b.parts[Time][0]], header, fitting))
		case len(fitting) > 1 && !w.IsOptional() && rank > RareName:
			faults = append(faults, b.ambiguity(w, header, fitting))
		}
	}
	return c, errors.Join(faults...)
}

// Lacks reports whether a header has no column for a field that is required.
func (b *Builder) Lacks(c *Columns, want int) bool {
	w := b.Wanted[want]
	hasDate := b.times.date != noWant && c.Index[b.times.date] != NoColumn
	return c.Index[want] == NoColumn && !w.IsOptional() && !(w.Role == Time && hasDate)
}

// IsHeader reports whether cells name the source, the destination and the time. Fields that the
// mapping gives by position are not looked for.
func (b *Builder) IsHeader(cells []string) (named bool) {
	has := func(w WantedField) bool {
		return slices.ContainsFunc(cells, func(cell string) bool { return w.Fit(cell) != NoFit })
	}
	for _, w := range b.Wanted {
		if _, isPosition := w.Position(); w.Role <= Time && !isPosition {
			if named = has(w) || w.Role == Time && w.Usual && has(b.Wanted[b.times.date]); !named {
				return false
			}
		}
	}
	return named
}

// A Choice is a field that was found by a usual name, such as sender, and not by its role's own.
type Choice struct {
	Role Role
	Path string
}

// Choices lists the fields of the current row that were found by such names.
func (b *Builder) Choices() (choices []Choice) {
	for i, w := range b.Wanted {
		if !w.Usual || w.Role > ID {
			continue
		}
		path := b.Format.FieldOf(i).Path
		if w.Role == Time {
			switch useDate, useTime := b.chooseTime(); {
			case useDate && useTime:
				path = b.Format.FieldOf(b.times.date).Path + "+" + path
			case useDate:
				path = b.Format.FieldOf(b.times.date).Path
			case !useTime:
				continue
			}
		}
		if path != "" && path[strings.LastIndexByte(path, '.')+1:] != w.Name {
			choices = append(choices, Choice{w.Role, path})
		}
	}
	return choices
}

// Position returns the position, from 1, that the wanted field names, if it names one.
func (w WantedField) Position() (position int, ok bool) {
	position, err := strconv.Atoi(w.Name)
	return position, err == nil && position > 0
}

// HasOwnNames reports whether a row has fields called src, dst and time. In such a row, a field
// called source or date is taken for an attribute, and makes nothing ambiguous.
func HasOwnNames(wants []WantedField, fieldOf func(want int) Field) bool {
	for i, w := range wants {
		if w.Usual && w.Role <= Time && fieldOf(i).Rank < CanonicalName {
			return false
		}
	}
	return true
}

// candidates returns the columns that fit, or only those that fit best, and the best rank.
func candidates(w WantedField, header []string, onlyBest bool) (columns []int, best Rank) {
	for _, name := range header {
		best = max(best, w.Fit(name))
	}
	for i, name := range header {
		if rank := w.Fit(name); rank != NoFit && (rank == best || !onlyBest && rank > RareName) {
			columns = append(columns, i)
		}
	}
	return columns, best
}

func (b *Builder) ambiguity(w WantedField, header []string, columns []int) error {
	first, second := header[columns[0]], header[columns[1]]
	if first == second {
		return fmt.Errorf("columns %d and %d are both called %s; choose one by its position, as in %s",
			columns[0]+1, columns[1]+1, Quote(first), b.ExampleFor(w, strconv.Itoa(columns[0]+1)))
	}
	return fmt.Errorf("both %s and %s could be %s; choose one, as in %s", Quote(first), Quote(second), w.Name, b.ExampleFor(w, first))
}

// ExampleFor shows the setting that would take w from the named field.
func (b *Builder) ExampleFor(w WantedField, field string) string {
	switch setting := b.Setting("attributes"); {
	case !w.IsValue():
		return b.Example(w.Role.String(), field)
	case isFlag(setting):
		return b.Example("attributes", w.Name+"="+field)
	default:
		return fmt.Sprintf("%s: {%s: %s}", setting, Quote(w.Name), Quote(field))
	}
}

// Example shows a key of the mapping set to the text, ready to be pasted.
func (b *Builder) Example(key, text string) string {
	setting := b.Setting(key)
	if quoted := Quote(text); strings.ContainsAny(text, " '$&()<>|;*?#`") || quoted[1:len(quoted)-1] != text || !isFlag(setting) && strings.ContainsAny(text, "%-") {
		text = quoted
	}
	switch {
	case isFlag(setting):
		return setting + " " + text
	case key == "each" || key == "fold" || key == "ignore_nodes":
		return setting + ": [" + text + "]"
	}
	return setting + ": " + text
}

func isFlag(setting string) bool { return strings.HasPrefix(setting, "--") }

// Absent describes the wanted fields that a header lacks, a line for each problem, with the likeliest remedy.
func (b *Builder) Absent(header []string, wants ...WantedField) (problems []string) {
	var roles, settings []string
	for _, w := range wants {
		if w.Usual {
			roles, settings = append(roles, w.Role.String()), append(settings, b.Setting(w.Role.String()))
		} else {
			problems = append(problems, b.absentName(header, w))
		}
	}
	if roles == nil {
		return problems
	}
	return append([]string{fmt.Sprintf("no field has a usual name for %s; set %s. The fields are %s",
		strings.Join(roles, " or "), strings.Join(settings, " and "), List(header))}, problems...)
}

func (b *Builder) absentName(header []string, w WantedField) string {
	purpose := b.Setting(w.Role.String())
	if rule := b.options.ReadBy[w.Name]; w.Role == Attribute && rule != "" {
		purpose = "rule " + rule
	} else if w.Role == Attribute {
		purpose = "an attribute"
	}
	if _, isPosition := w.Position(); isPosition {
		return fmt.Sprintf("there is no column %s for %s, only %d columns", w.Name, purpose, len(header))
	}
	problem := fmt.Sprintf("there is no field %s for %s", Quote(w.Name), purpose)
	isRenamed := slices.Contains(slices.Collect(maps.Values(b.mapping.Attributes)), w.Name)
	switch near, nearAttribute := Nearest(w.Name, header), Nearest(w.Name, slices.Sorted(maps.Keys(b.mapping.Attributes))); {
	case w.IsValue() && !isRenamed && nearAttribute != "":
		return fmt.Sprintf("%s; did you mean %s?", problem, Quote(nearAttribute))
	case near == "":
		return fmt.Sprintf("%s. The fields are %s", problem, List(header))
	case w.IsValue() && !isRenamed:
		return fmt.Sprintf("%s; did you mean %s? Then use that name, or set %s", problem, Quote(near), b.ExampleFor(w, near))
	default:
		return fmt.Sprintf("%s; did you mean %s?", problem, Quote(near))
	}
}

// List quotes the first names of a header.
func List(names []string) string {
	const limit = 20
	var quoted []string
	for _, name := range names[:min(len(names), limit)] {
		quoted = append(quoted, Quote(name))
	}
	if len(names) > limit {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(names)-limit))
	}
	return strings.Join(quoted, ", ")
}

// Nearest returns the name that shares most pairs of letters with the wanted one, or "". Unlike an
// edit distance, that finds "Amount Paid" for "amount" as well as a typo.
func Nearest(wanted string, names []string) (best string) {
	padded := " " + Canonical(wanted) + " "
	bestScore := 0.0
	for _, name := range names {
		canonical, shared := " "+Canonical(name)+" ", 0
		for i := range len(padded) - 1 {
			if strings.Contains(canonical, padded[i:i+2]) {
				shared++
			}
		}
		score := float64(shared) / float64(len(padded)+len(canonical))
		if 2*shared >= len(padded)-1 && score > bestScore {
			best, bestScore = name, score
		}
	}
	return best
}
