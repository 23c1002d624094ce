package jsonfields

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/weir/weir/ingest/internal/assemble"
)

// maxNames bounds the names that advice is drawn from.
const maxNames = 1000

// A NameFinder lists the names in records, as a builder's [Reader] would see them.
type NameFinder struct{ reader *Reader }

// NewNameFinder returns a finder that calls found with the names of each row's own fields, or with
// the paths of all fields if deep is set. found may get a name more than once.
func NewNameFinder(b *assemble.Builder, deep bool, found func(name string)) *NameFinder {
	row := New()
	row.paths.onName, row.paths.deep = found, deep
	return &NameFinder{newReader(b.Clone(), row)}
}

// Read finds the names in a record. It ignores errors, which a [Reader] will report.
func (f *NameFinder) Read(record []byte, maxRows int) {
	_ = f.reader.Read(record, maxRows, func(error) error { return nil }) // Read returns only the errors of this function
}

// Advise implements [assemble.Format].
func (r *Reader) Advise(w assemble.WantedField) string {
	if strings.HasPrefix(w.Name, "kafka.") || strings.HasPrefix(w.Name, assemble.Debezium+".") {
		return ""
	}
	var names []string
	x := New()
	x.paths.deep, x.paths.onName = true, func(name string) {
		if len(names) < maxNames {
			names = append(names, name)
		}
	}
	if x.scan(r.document) != nil || names == nil {
		return ""
	}
	b := r.builder
	has := func(path string) bool {
		return slices.ContainsFunc(names, func(name string) bool { return assemble.Canonical(name) == assemble.Canonical(path) })
	}
	if r.changes == nil && has("op") && has("after") {
		return fmt.Sprintf("; the record looks like a change event, so set %s", b.Example("envelope", assemble.Debezium))
	}
	for _, path := range b.Mapping().Each {
		if !has(path) {
			return fmt.Sprintf("; the record has no %s for %s. Its fields are %s", assemble.Quote(path), b.Setting("each"), assemble.List(names))
		}
	}
	if path := holderOf(w, names); path != "" && !slices.Contains(b.Mapping().Each, path) {
		advice := fmt.Sprintf("; it seems to lie in %s, so for an edge from each object there, set %s", assemble.Quote(path), b.Example("each", path))
		outside := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return strings.HasPrefix(name, path+".") })
		if other := holderOf(w, outside); other != "" {
			advice += fmt.Sprintf(". That leaves out %s; if it holds edges too, put them all in one array first", assemble.Quote(other))
		}
		return advice
	}
	if bytes.Contains(r.document, []byte(`"eyJ`)) { // how {" begins in base64
		return "; a field seems to hold JSON in base64, which has to be decoded before Weir reads it"
	}
	if near := assemble.Nearest(w.Name, names); near != "" && !w.Usual && !has(w.Name) {
		return fmt.Sprintf("; did you mean %s?", assemble.Quote(near))
	}
	return ". The fields are " + assemble.List(names)
}

// holderOf returns the path of an array or an object that has a field which fits the wanted field, or "".
func holderOf(w assemble.WantedField, names []string) string {
	for _, name := range names {
		if slices.ContainsFunc(names, func(other string) bool { return strings.HasPrefix(other, name+".") }) {
			continue // an object is no value
		}
		for i, c := range name {
			if c == '.' && w.Fit(name[i+1:]) > assemble.RareName {
				return name[:i]
			}
		}
		// If the whole path fits, the field was missed only because an array is in the way.
		if dot := strings.LastIndexByte(name, '.'); dot > 0 && w.Fit(name) != assemble.NoFit {
			return name[:dot]
		}
	}
	return ""
}
