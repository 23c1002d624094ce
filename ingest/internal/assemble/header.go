package assemble

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// NoColumn stands for a want that no column supplies.
const NoColumn = -1

// Bind finds the column of each want in a header. It fails if two columns fit
// one want, but not if none does: see [Builder.Absent].
func (b *Builder) Bind(header []string) ([]int, error) {
	columns := make([]int, len(b.Wants))
	ownNames := b.hasOwnNames(header)
	var faults []error
	for i, w := range b.Wants {
		fitting := candidates(w, header, !w.Usual || w.Role == ID || ownNames)
		columns[i] = NoColumn
		switch position, isPosition := w.Position(); {
		case isPosition && position <= len(header):
			columns[i] = position - 1
		case len(fitting) == 1:
			columns[i] = fitting[0]
		case len(fitting) > 1 && (w.Role != ID || !w.Usual): // an edge can do without an id
			faults = append(faults, b.ambiguity(w, header, fitting))
		}
	}
	return columns, errors.Join(faults...)
}

// IsHeader reports whether a row has a name for each end and for the time, of
// those that are not wanted by position.
func (b *Builder) IsHeader(cells []string) (named bool) {
	for _, w := range b.Wants {
		if _, isPosition := w.Position(); w.Role <= Time && !isPosition {
			if named = len(candidates(w, cells, false)) > 0; !named {
				return false
			}
		}
	}
	return named
}

// Position returns the position, from 1, that the want names, if it names one.
func (w Want) Position() (position int, ok bool) {
	position, err := strconv.Atoi(w.Name)
	return position, err == nil && position > 0
}

// hasOwnNames reports whether the header is in Weir's own form, where a column
// called source or date is plainly an attribute.
func (b *Builder) hasOwnNames(header []string) bool {
	for _, w := range b.Wants {
		if w.Usual && w.Role != ID && !slices.ContainsFunc(header, func(name string) bool { return w.Fit(name) >= FoldedName }) {
			return false
		}
	}
	return true
}

// candidates returns the columns that fit, or only those that fit best.
func candidates(w Want, header []string, onlyBest bool) (columns []int) {
	best := UsualName
	for i, name := range header {
		rank := w.Fit(name)
		if onlyBest && rank > best {
			columns, best = columns[:0], rank
		}
		if rank >= best {
			columns = append(columns, i)
		}
	}
	return columns
}

func (b *Builder) ambiguity(w Want, header []string, columns []int) error {
	first, second := header[columns[0]], header[columns[1]]
	if first == second {
		return fmt.Errorf("columns %d and %d are both called %s; choose one by its position, as in %s",
			columns[0]+1, columns[1]+1, Quote(first), b.Example(w, strconv.Itoa(columns[0]+1)))
	}
	return fmt.Errorf("both %s and %s could be %s; choose one, as in %s", Quote(first), Quote(second), w.Name, b.Example(w, first))
}

// Example shows the setting that would give a want the field.
func (b *Builder) Example(w Want, field string) string {
	key, text := w.Role.String(), field
	if w.Role >= Attribute {
		key, text = "attributes", w.Name+"="+field
	}
	setting := b.options.Spell(key)
	if !strings.HasPrefix(setting, "--") {
		if w.Role >= Attribute {
			return fmt.Sprintf("%s: {%s: %s}", setting, Quote(w.Name), Quote(field))
		}
		setting += ":"
	}
	if quoted := Quote(text); strings.ContainsAny(text, " '$&()<>|;*?#`") || quoted[1:len(quoted)-1] != text {
		text = quoted
	}
	return setting + " " + text
}

// Absent describes the wants that a header lacks, a line for each problem, with the likeliest remedy.
func (b *Builder) Absent(header []string, wants ...Want) (problems []string) {
	var roles, settings []string
	for _, w := range wants {
		if w.Usual {
			roles, settings = append(roles, w.Role.String()), append(settings, b.options.Spell(w.Role.String()))
		} else {
			problems = append(problems, b.absentName(header, w))
		}
	}
	if roles == nil {
		return problems
	}
	return append([]string{fmt.Sprintf("no field has a usual name for %s; set %s. The fields are %s",
		strings.Join(roles, " or "), strings.Join(settings, " and "), list(header))}, problems...)
}

func (b *Builder) absentName(header []string, w Want) string {
	purpose := b.options.Spell(w.Role.String())
	if w.Role == Attribute {
		purpose = "an attribute"
	}
	if _, isPosition := w.Position(); isPosition {
		return fmt.Sprintf("there is no column %s for %s, only %d columns", w.Name, purpose, len(header))
	}
	problem := fmt.Sprintf("there is no field %s for %s", Quote(w.Name), purpose)
	switch near := nearest(w.Name, header); {
	case near == "":
		return fmt.Sprintf("%s. The fields are %s", problem, list(header))
	case w.Role >= Attribute && !slices.Contains(slices.Collect(maps.Values(b.mapping.Attributes)), w.Name):
		return fmt.Sprintf("%s; did you mean %s? Then use that name, or set %s", problem, Quote(near), b.Example(w, near))
	default:
		return fmt.Sprintf("%s; did you mean %s?", problem, Quote(near))
	}
}

// list quotes the first names of a header.
func list(names []string) string {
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

// nearest returns the name that shares most letter pairs with the wanted one,
// which finds both a slip of the keys and "Amount Paid" for "amount".
func nearest(wanted string, names []string) (best string) {
	padded := " " + Fold(wanted) + " "
	bestScore := 0.0
	for _, name := range names {
		folded, shared := " "+Fold(name)+" ", 0
		for i := range len(padded) - 1 {
			if strings.Contains(folded, padded[i:i+2]) {
				shared++
			}
		}
		score := float64(shared) / float64(len(padded)+len(folded))
		if 2*shared >= len(padded)-1 && score > bestScore {
			best, bestScore = name, score
		}
	}
	return best
}
