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

// A constant is a value that comes from the file's path or the options, for rows that lack the field.
type constant struct {
	want int
	text string
}

// newBuilder makes the builder for rows with that header. A column called a+b is one field, not a join.
func (r *fileReader) newBuilder(m ingest.Mapping, header []string) (err error) {
	r.builder, err = assemble.New(assemble.Mapping(m), assemble.Options{
		Attributes: slices.Concat(r.options.Attributes, r.options.Keep),
		ReadBy:     r.options.Needs.ReadBy,
		Filter:     r.filter,
		Style:      assemble.AsFlag,
		IsField: func(name string) bool {
			return slices.ContainsFunc(header, func(field string) bool { return assemble.WantedField{Name: name}.Fit(field) != assemble.NoFit })
		},
	})
	if err != nil {
		return err
	}
	r.builder.Observe(r.observer, true)
	fields := partitionFields(r.file.path)
	if r.options.AllFields { // Rules may read a field by its position or path, so it is kept under that name too.
		for _, w := range slices.Clone(r.builder.Wanted) {
			if _, renamed := m.Attributes[w.Name]; w.IsValue() && !renamed {
				r.builder.AddAttribute(w.Name)
			}
		}
		for _, f := range fields {
			if !slices.Contains(header, f.name) {
				r.builder.AddAttribute(f.name)
			}
		}
	}
	if topic := r.options.Topic; topic != "" {
		fields = append(fields, field{"topic", topic}, field{"kafka.topic", topic})
	}
	r.constants = nil
	for i, w := range r.builder.Wanted {
		if n := slices.IndexFunc(fields, func(f field) bool { return !w.Usual && w.Fit(f.name) != assemble.NoFit }); n >= 0 {
			r.constants = append(r.constants, constant{i, fields[n].text})
		}
	}
	return nil
}

// bind finds the column of each wanted field, and fails if a required one is missing.
func (r *fileReader) bind(header []string) (*assemble.Columns, jsonfields.Cells, error) {
	columns, err := r.builder.Bind(header)
	if err != nil {
		return nil, nil, r.errorf("%w", err)
	}
	cells := jsonfields.BindCells(r.builder, header, columns)
	var needed, optional []assemble.WantedField
	for i, w := range r.builder.Wanted {
		switch {
		case !r.builder.Lacks(columns, i) || r.needsNoMessage(i):
		case r.isOnlyKept(w):
			optional = append(optional, w)
		default:
			needed = append(needed, w)
		}
	}
	if len(needed) > 0 {
		return nil, nil, r.errorf("%s", strings.Join(r.builder.Absent(header, needed...), "\n"+r.name+": "))
	}
	r.warnOfAbsent(header, optional)
	if r.builder.Format = columns; r.options.AllFields {
		r.addColumns(header, columns)
	}
	return columns, cells, nil
}

func (r *fileReader) warnOfAbsent(header []string, wants []assemble.WantedField) {
	for _, problem := range r.builder.Absent(header, wants...) {
		r.notef("warning: %s", problem)
	}
}

// needsNoMessage reports whether a missing field can go unreported: a constant supplies it, or an
// earlier wanted field has the same name, and is reported.
func (r *fileReader) needsNoMessage(want int) bool {
	wants := r.builder.Wanted
	return slices.ContainsFunc(r.constants, func(c constant) bool { return c.want == want }) ||
		slices.ContainsFunc(wants[:want], func(w assemble.WantedField) bool { return w.Name == wants[want].Name && !w.Usual })
}

func (r *fileReader) isOnlyKept(w assemble.WantedField) bool {
	return w.Role == assemble.Attribute && !slices.ContainsFunc(r.options.Attributes, func(name string) bool {
		return cmp.Or(r.options.Mapping.Attributes[name], name) == w.Name
	})
}

// addColumns makes every column an attribute. One without a name of its own is known by its position.
func (r *fileReader) addColumns(header []string, columns *assemble.Columns) {
	counts := map[string]int{}
	for _, name := range header {
		counts[name]++
	}
	for i, name := range header {
		if name == "" || counts[name] > 1 {
			name = strconv.Itoa(i + 1)
		}
		if r.builder.AddAttribute(name) {
			columns.Index = append(columns.Index, i)
			columns.Fields = append(columns.Fields, assemble.Field{Path: name, Rank: assemble.ExactName})
		}
	}
}
