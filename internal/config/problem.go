package config

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// A Problem is a fault in the configuration.
type Problem struct {
	// Source is the file, variable or flag; it is "" for a key that nothing set.
	Source string
	// Line and Column count from 1, and are 0 outside the file.
	Line, Column int
	Key          string
	Message      string
}

func (p Problem) Error() string {
	var parts []string
	switch {
	case p.Line > 0:
		parts = []string{fmt.Sprintf("%s:%d:%d", p.Source, p.Line, p.Column), p.Key}
	case p.Source != "":
		parts = []string{p.Source}
	default:
		parts = []string{p.Key}
	}
	parts = slices.DeleteFunc(parts, func(s string) bool { return s == "" })
	return strings.Join(append(parts, p.Message), ": ")
}

// Problems is every fault that [Load] found, in the order of the file.
type Problems []Problem

func (ps Problems) Error() string {
	lines := make([]string, len(ps))
	for i, p := range ps {
		lines[i] = p.Error()
	}
	return strings.Join(lines, "\n")
}

func (ps Problems) sorted() Problems {
	slices.SortStableFunc(ps, func(a, b Problem) int {
		return cmp.Or(cmp.Compare(a.Line, b.Line), cmp.Compare(a.Column, b.Column))
	})
	return slices.Compact(ps)
}

// An origin is where a key was last set.
type origin struct {
	source       string
	line, column int
}

func (d *decoder) originOf(n *yaml.Node) origin { return origin{d.source, n.Line, n.Column} }

func (d *decoder) errorf(n *yaml.Node, key, format string, args ...any) {
	d.problems = append(d.problems, Problem{d.source, n.Line, n.Column, key, fmt.Sprintf(format, args...)})
}

// A report collects the faults of one section.
type report struct {
	decoder *decoder
	section string
}

// errorf reports a fault at a key of the section, or at the section itself if
// key is "". A key that nothing set is reported at the nearest section that is
// in the file.
func (r *report) errorf(key, format string, args ...any) {
	d, key := r.decoder, join(r.section, key)
	if slices.ContainsFunc(d.problems[:d.unread], func(p Problem) bool { return p.Key == key }) {
		return // its value could not be read, which has been said
	}
	at, found := d.config.origins[key]
	for parent := key; !found && parent != ""; {
		parent = parent[:max(strings.LastIndexAny(parent, ".["), 0)]
		if o := d.config.origins[parent]; o.line > 0 {
			at, found = o, true
		}
	}
	d.problems = append(d.problems, Problem{at.source, at.line, at.column, key, fmt.Sprintf(format, args...)})
}

// isInFile reports whether a key of the section has its value from the file.
func (r *report) isInFile(key string) bool {
	return r.decoder.config.origins[join(r.section, key)].line > 0
}

// oneOf reports a value that is not among the choices.
func (r *report) oneOf(key, value string, choices ...string) {
	if !slices.Contains(choices, value) {
		last := len(choices) - 1
		r.errorf(key, "want %s or %s, not %q", strings.Join(choices[:last], ", "), choices[last], value)
	}
}

// checkAll runs the checks of v and of everything in it.
func (d *decoder) checkAll(v reflect.Value, key string) {
	switch {
	case v.Kind() == reflect.Pointer && !v.IsNil():
		d.checkAll(v.Elem(), key)
	case v.Kind() == reflect.Slice:
		for i := range v.Len() {
			d.checkAll(v.Index(i), fmt.Sprintf("%s[%d]", key, i))
		}
	case v.Kind() == reflect.Map:
		for name, item := range v.Seq2() {
			addressable := reflect.New(item.Type()).Elem()
			addressable.Set(item)
			d.checkAll(addressable, join(key, name.String()))
		}
	case v.Kind() == reflect.Struct:
		d.checkSection(v, key)
		for f, value := range v.Fields() {
			if tag := f.Tag.Get("yaml"); tag != "" && tag != "-" && f.IsExported() {
				name, _, _ := strings.Cut(tag, ",")
				d.checkAll(value, join(key, name))
			}
		}
	}
}

func (d *decoder) checkSection(v reflect.Value, key string) {
	r := &report{d, key}
	switch section := v.Addr().Interface().(type) {
	case interface{ check(*report) }:
		section.check(r)
	case interface{ Validate() error }:
		err := section.Validate()
		if err == nil {
			return
		}
		// A line that starts with one of the section's keys is placed at that key.
		for line := range strings.Lines(err.Error()) {
			name, message, _ := strings.Cut(line, ": ")
			name = name[strings.LastIndex(name, ".")+1:]
			if !slices.Contains(namesOf(v.Type()), name) {
				name, message = "", line
			}
			r.errorf(name, "%s", strings.TrimSpace(message))
		}
	}
}
