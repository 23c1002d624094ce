package config

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/weir/weir/internal/yamlfile"
)

// An origin is where a key was last set.
type origin struct {
	source       string
	line, column int
}

func (d *decoder) originOf(n *yaml.Node) origin { return origin{d.file.Name, n.Line, n.Column} }

// errorf reports a value that cannot be read.
func (d *decoder) errorf(n *yaml.Node, key, format string, args ...any) {
	d.unreadable[key] = true
	d.report(d.originOf(n), key, fmt.Sprintf(format, args...))
}

// report adds a problem. Its message starts with the key, unless the value came from a flag
// or a variable, whose name says enough.
func (d *decoder) report(at origin, key, message string) {
	if key != "" && (at.line > 0 || at.source == "") {
		message = key + ": " + message
	}
	d.file.Add(yamlfile.Problem{File: at.source, Line: at.line, Column: at.column, Message: message})
}

// A report collects the problems of one section.
type report struct {
	decoder *decoder
	section string
}

// errorf reports a problem at a key of the section, or at the section itself if
// key is "". A key that nothing set is reported at the nearest section that is
// in the file.
func (r *report) errorf(key, format string, args ...any) {
	d, key := r.decoder, join(r.section, key)
	if d.unreadable[key] {
		return // one problem is enough
	}
	at, found := d.config.origins[key]
	for parent := key; !found && parent != ""; {
		parent = parent[:max(strings.LastIndexAny(parent, ".["), 0)]
		if o := d.config.origins[parent]; o.line > 0 {
			at, found = o, true
		}
	}
	d.report(at, key, fmt.Sprintf(format, args...))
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

// checkAll runs the checks of a section, and of the sections and lists in it.
func (d *decoder) checkAll(v reflect.Value, key string) {
	switch v.Kind() {
	case reflect.Slice:
		for i := range v.Len() {
			d.checkAll(v.Index(i), fmt.Sprintf("%s[%d]", key, i))
		}
	case reflect.Struct:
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
