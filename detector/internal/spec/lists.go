package spec

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/weir/weir/internal/yamlfile"
)

// The limits of a file's lists.
const (
	maxLists      = 1000
	maxListValues = 10_000_000
)

const listHint = "a list is [value, value], or the path of a file with one value a line"

// A List is a named list of values.
type List struct {
	Name   Value
	Values []string
}

func (f *File) list(name Value, node *yaml.Node) {
	l := List{Name: name}
	switch node.Kind {
	case yaml.SequenceNode:
		if f.countListValues(node, len(node.Content)) {
			for _, item := range yamlfile.Items(node) {
				l.Values = append(l.Values, f.value("an item of a list", item).Text)
			}
		}
	case yaml.MappingNode:
		f.Record(node, "the list", listHint, yamlfile.Keys{"file": {Read: func(_ string, path *yaml.Node) { l.Values = f.listFile(path) }}})
	default:
		l.Values = f.listFile(node)
	}
	f.Lists = append(f.Lists, l)
}

// countListValues reports whether the file has room for more values.
func (f *File) countListValues(node *yaml.Node, more int) bool {
	if f.listValues <= maxListValues && f.listValues+more > maxListValues {
		f.Report(node, "", "a file's lists hold at most %d values", maxListValues)
		f.Incomplete = true
	}
	f.listValues += more
	return f.listValues <= maxListValues
}

// listFile reads a value from each line that is not blank or a # comment.
func (f *File) listFile(path *yaml.Node) []string {
	if path.Kind != yaml.ScalarNode || path.Value == "" {
		f.Report(path, listHint, "expected a list")
		return nil
	}
	if f.listValues > maxListValues {
		return nil
	}
	text, ok := f.readFile(path, "list", listHint)
	if !ok {
		return nil
	}
	count := 0
	for line := range bytes.Lines(text) {
		if line = bytes.TrimSpace(line); len(line) > 0 && line[0] != '#' {
			count++
		}
	}
	if !f.countListValues(path, count) {
		return nil
	}
	values, number := make([]string, 0, count), 0
	for line := range strings.Lines(string(text)) {
		number++
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		if !utf8.ValidString(line) || strings.Contains(line, "\x00") {
			f.Report(path, "save the file as UTF-8", "line %d of %s is not UTF-8", number, path.Value)
			return nil
		}
		values = append(values, line)
	}
	return values
}

// readFile returns the text of the file that a list, a table or a model names, in UTF-8.
func (f *File) readFile(path *yaml.Node, what, hint string) (text []byte, ok bool) {
	if f.read == nil {
		f.Report(path, "write a list's values in place, as in [value, value], or use what a shared file defines", "a %s cannot be read from a file here", what)
		return nil, false
	}
	text, err := f.read(path.Value)
	if err != nil {
		f.Report(path, hint, "cannot read the %s: %v", what, err)
		return nil, false
	}
	return yamlfile.Normalize(text), true
}
