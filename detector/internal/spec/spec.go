// Package spec reads rule files. It checks their structure, and remembers where
// each value stands so that a later problem can be shown in its place.
package spec

import (
	"go.yaml.in/yaml/v3"

	"github.com/weir/weir/detector/internal/syntax"
	"github.com/weir/weir/internal/yamlfile"
)

// The limits of a rule file.
const (
	maxFileBytes  = 4 << 20
	maxValueBytes = 32 << 10
	MaxRules      = 5000
)

// A File is a rule file, as far as it could be read.
type File struct {
	yamlfile.File
	// HasRules is set if the file has the key rules. A file without it holds definitions for others.
	HasRules bool
	Rules    []Rule
	Lists    []List
	Tables   []Table
	// Computed holds the derived attributes, histories and models, in the order written.
	Computed []Computed
	// Incomplete is set if a problem kept definitions from being read.
	Incomplete bool

	listValues, tableCells int
	read                   func(path string) ([]byte, error)
}

// A Value is a scalar and its place.
type Value struct {
	Text string
	node *yaml.Node
}

// Present reports whether the value was given.
func (v Value) Present() bool { return v.node != nil }

// Line returns the line on which a value that is present starts.
func (v Value) Line() int { return v.node.Line }

// Problem gives an error in a value's text its line and column in the file.
func (f *File) Problem(v Value, err *syntax.Error) yamlfile.Problem {
	return f.Locate(v.node, err.Offset, err.Message, err.Hint)
}

// fileStart is the place of problems that concern the whole file.
var fileStart = &yaml.Node{Line: 1, Column: 1}

// Read reads a file's text, which is YAML or JSON. read, if not nil, gives the contents
// of the file that a list, a table or a model names.
func Read(name string, text []byte, read func(path string) ([]byte, error)) *File {
	f := &File{File: yamlfile.File{Name: name}, read: read}
	if len(text) > maxFileBytes {
		f.Report(fileStart, "move long lists to files of their own", "the file is larger than the limit of %d bytes", maxFileBytes)
		return f
	}
	for _, document := range f.Parse(text) {
		f.document(document)
	}
	if !f.HasRules && len(f.Lists)+len(f.Tables)+len(f.Computed)+len(f.Problems) == 0 {
		f.NeedRules()
	}
	return f
}

// NeedRules adds the problem that the file has no rules.
func (f *File) NeedRules() {
	f.Report(fileStart, "add rules: and list each rule's name, match and within", "the file has no rules")
}

func (f *File) document(node *yaml.Node) {
	if node.Kind != yaml.MappingNode {
		f.Report(node, "put the list of rules under rules:", "a rule file is a mapping with the key rules")
		return
	}
	f.Record(node, "the file", "", yamlfile.Keys{
		"$schema": {Read: func(string, *yaml.Node) {}},
		"rules":   {Read: func(_ string, value *yaml.Node) { f.rules(value) }},
		"lists":   f.definitions(func() int { return len(f.Lists) }, maxLists, listHint, f.list),
		"tables":  f.definitions(func() int { return len(f.Tables) }, maxTables, tableHint, f.table),
		"derive":  f.definitions(f.countComputed, maxComputed, "write usd: e.amount * e.rate", f.derive),
		"history": f.definitions(f.countComputed, maxComputed, historyHint, f.history),
		"models":  f.definitions(f.countComputed, maxComputed, modelHint, f.model),
	})
}

// expression reads a value that may start with a !, which YAML would swallow.
func (f *File) expression(key string, node *yaml.Node) Value {
	if node.Kind == yaml.ScalarNode && f.StartsWithBang(node) {
		f.Report(node, bangHint, bangMessage, key)
		return Value{}
	}
	return f.value(key, node)
}

const (
	bangMessage = "YAML takes the ! that starts this %s for a tag"
	bangHint    = "put the value in quotes, or write not instead of !"
)

func (f *File) value(key string, node *yaml.Node) Value {
	switch {
	case node.Kind != yaml.ScalarNode:
		f.Report(node, "put it in quotes if it starts with a bracket or holds a colon", "%s must be a single value", key)
	case node.Tag != "!!str" && node.Style&yaml.TaggedStyle != 0:
		f.Report(node, bangHint, bangMessage, key)
	case node.Tag == "!!null" && node.Value == "" && key != "description":
		f.Report(node, "give it a value, or remove the key", "%s is empty", key)
	case len(node.Value) > maxValueBytes:
		f.Report(node, "move long lists of values to lists", "%s is longer than the limit of %d bytes", key, maxValueBytes)
	default:
		return Value{Text: node.Value, node: node}
	}
	return Value{}
}
