package file

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/weir/weir/ingest"
	"github.com/weir/weir/ingest/internal/assemble"
	"github.com/weir/weir/ingest/internal/jsonfields"
)

// A constant is the value of a want in every row that has none of its own.
type constant struct {
	want int
	text string
}

// newBuilder prepares for rows. A name that the header has is one field, even with a + in it.
func (s *source) newBuilder(m ingest.Mapping, header []string) (err error) {
	s.builder, err = assemble.New(assemble.Mapping(m), assemble.Options{
		Attributes: slices.Concat(s.options.Attributes, s.options.Keep),
		Filter:     s.filter,
		Spell:      assemble.AsFlag,
		IsField: func(name string) bool {
			return slices.ContainsFunc(header, func(field string) bool { return assemble.Want{Name: name}.Fit(field) != assemble.NoFit })
		},
	})
	if err != nil {
		return err
	}
	s.builder.Observe(s.observer, true)
	fields := partitionFields(s.file.path)
	if s.options.AllFields { // A position or a path is not among a file's names, but the same mapping may ask for it again.
		for _, w := range slices.Clone(s.builder.Wants) {
			if _, renamed := m.Attributes[w.Name]; w.IsValue() && !renamed {
				s.builder.AddAttribute(w.Name)
			}
		}
		for _, f := range fields {
			if !slices.Contains(header, f.name) {
				s.builder.AddAttribute(f.name)
			}
		}
	}
	if topic := s.options.Topic; topic != "" {
		fields = append(fields, field{"topic", topic}, field{"kafka.topic", topic})
	}
	s.constants = nil
	for i, w := range s.builder.Wants {
		if n := slices.IndexFunc(fields, func(f field) bool { return !w.Usual && w.Fit(f.name) != assemble.NoFit }); n >= 0 {
			s.constants = append(s.constants, constant{i, fields[n].text})
		}
	}
	return nil
}

// bind finds the builder's wants in a header that lists all that the file has.
func (s *source) bind(header []string) (*assemble.Columns, jsonfields.Cells, error) {
	columns, err := s.builder.Bind(header)
	if err != nil {
		return nil, nil, s.errorf("%w", err)
	}
	cells := jsonfields.BindCells(s.builder, header, columns)
	var needed, optional []assemble.Want
	for i, w := range s.builder.Wants {
		switch {
		case !s.builder.Lacks(columns, i) || s.isSpokenFor(i):
		case s.isOnlyKept(w):
			optional = append(optional, w)
		default:
			needed = append(needed, w)
		}
	}
	if len(needed) > 0 {
		return nil, nil, s.errorf("%s", strings.Join(s.builder.Absent(header, needed...), "\n"+s.name+": "))
	}
	s.warnOfAbsent(header, optional)
	if s.builder.Format = columns; s.options.AllFields {
		s.addColumns(header, columns)
	}
	return columns, cells, nil
}

func (s *source) warnOfAbsent(header []string, wants []assemble.Want) {
	for _, problem := range s.builder.Absent(header, wants...) {
		s.notef("warning: %s", problem)
	}
}

// isSpokenFor reports whether a want has a constant, or names the same field as an earlier one.
func (s *source) isSpokenFor(want int) bool {
	wants := s.builder.Wants
	return slices.ContainsFunc(s.constants, func(c constant) bool { return c.want == want }) ||
		slices.ContainsFunc(wants[:want], func(w assemble.Want) bool { return w.Name == wants[want].Name && !w.Usual })
}

func (s *source) isOnlyKept(w assemble.Want) bool {
	return w.Role == assemble.Attribute && !slices.ContainsFunc(s.options.Attributes, func(name string) bool {
		return cmp.Or(s.options.Mapping.Attributes[name], name) == w.Name
	})
}

// addColumns makes every column an attribute. One without a name of its own is known by its position.
func (s *source) addColumns(header []string, columns *assemble.Columns) {
	counts := map[string]int{}
	for _, name := range header {
		counts[name]++
	}
	for i, name := range header {
		if name == "" || counts[name] > 1 {
			name = strconv.Itoa(i + 1)
		}
		if s.builder.AddAttribute(name) {
			columns.Index = append(columns.Index, i)
			columns.Fields = append(columns.Fields, assemble.Field{Path: name, Rank: assemble.ExactName})
		}
	}
}
