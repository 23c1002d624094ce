package config

import (
	"encoding"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/weir/weir/internal/spelling"
)

// A Key is a setting that a flag or a variable can hold: a value, or a list of
// values.
type Key struct {
	// Name is a dotted path, such as "kafka.topic".
	Name string
	// Type is string, bool, int, duration or path.
	Type         string
	List, Secret bool
	// Default is "" for a zero value.
	Default string
}

// Keys lists the keys outside lists and dictionaries, in the order declared.
func Keys() []Key {
	return appendKeys(nil, reflect.ValueOf(Default()).Elem(), "")
}

func appendKeys(keys []Key, v reflect.Value, name string) []Key {
	switch t := v.Type(); {
	case t.Kind() == reflect.Pointer && v.IsNil():
		return appendKeys(keys, reflect.New(t.Elem()).Elem(), name)
	case t.Kind() == reflect.Pointer:
		return appendKeys(keys, v.Elem(), name)
	case isScalar(t):
		return append(keys, Key{Name: name, Type: typeName(t), Secret: t == secretType, Default: spell(v)})
	case t.Kind() == reflect.Slice && isScalar(t.Elem()):
		items := make([]string, v.Len())
		for i := range items {
			items[i] = spell(v.Index(i))
		}
		return append(keys, Key{Name: name, Type: typeName(t.Elem()), List: true, Default: strings.Join(items, ",")})
	case t.Kind() == reflect.Struct:
		for _, f := range fieldsOf(t) {
			keys = appendKeys(keys, v.FieldByIndex(f.index), join(name, f.name))
		}
	}
	return keys
}

func spell(v reflect.Value) string {
	if v.IsZero() {
		return ""
	}
	return fmt.Sprint(v.Interface())
}

func typeName(t reflect.Type) string {
	switch {
	case t == reflect.TypeFor[Path]():
		return "path"
	case t == reflect.TypeFor[time.Duration]():
		return "duration"
	case isText(t):
		return "string"
	case t.Kind() == reflect.Bool:
		return "bool"
	case t.Kind() == reflect.Int:
		return "int"
	default:
		return "string"
	}
}

func isText(t reflect.Type) bool {
	return reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]())
}

func isScalar(t reflect.Type) bool {
	return isText(t) || !slices.Contains([]reflect.Kind{reflect.Struct, reflect.Slice, reflect.Map, reflect.Pointer}, t.Kind())
}

type field struct {
	name  string
	index []int
}

// fieldsOf returns the keys of a struct, with those of its inline fields.
func fieldsOf(t reflect.Type) []field {
	var fields []field
	for f := range t.Fields() {
		switch name, options, _ := strings.Cut(f.Tag.Get("yaml"), ","); {
		case options == "inline":
			for _, inner := range fieldsOf(f.Type) {
				fields = append(fields, field{inner.name, slices.Concat(f.Index, inner.index)})
			}
		case name != "" && name != "-":
			fields = append(fields, field{name, f.Index})
		}
	}
	return fields
}

func namesOf(t reflect.Type) []string {
	var names []string
	for _, f := range fieldsOf(t) {
		names = append(names, f.name)
	}
	return names
}

func keysHint(t reflect.Type) string {
	if t.Kind() != reflect.Struct {
		return ""
	}
	return "; the keys here are " + strings.Join(namesOf(t), ", ")
}

// unknownKeyHint suggests a key of the section that is spelled much like name,
// or another section that has name itself.
func unknownKeyHint(name string, section reflect.Type) string {
	if near := spelling.Nearest(name, namesOf(section)); near != "" {
		return fmt.Sprintf("; did you mean %q?", near)
	}
	var elsewhere []string
	for _, key := range Keys() {
		if strings.HasSuffix("."+key.Name, "."+name) {
			elsewhere = append(elsewhere, key.Name)
		}
	}
	if len(elsewhere) == 1 {
		return "; did you mean " + elsewhere[0] + "?"
	}
	return keysHint(section)
}
