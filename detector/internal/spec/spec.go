// Package spec reads rule files. It checks their structure, and remembers where
// each value stands so that a later fault can be shown in its place.
package spec

import (
	"go.yaml.in/yaml/v3"
)

// The limits of a rule file.
const (
	maxFileBytes  = 4 << 20
	maxValueBytes = 32 << 10
	MaxRules      = 5000
	// MaxFaults is the number of faults after which reading stops.
	MaxFaults = 100
)

// A File is a rule file, as far as it could be read.
type File struct {
	// HasRules is set if the file has the key rules. One without it shares its definitions.
	HasRules bool
	Rules    []Rule
	Lists    []List
	Tables   []Table
	// Computed holds the derived attributes, histories and models, in the order written.
	Computed []Computed
	// Faults lists what is wrong with the file's structure.
	Faults []Fault
	// Incomplete is set if a fault kept definitions from being read.
	Incomplete bool

	lines                  []string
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

// Read reads a file's text, which is YAML or JSON. read, if not nil, gives the contents
// of a list's or a table's file.
func Read(text []byte, read func(path string) ([]byte, error)) *File {
	f := &File{read: read}
	for _, document := range f.parse(text) {
		f.document(document)
	}
	if !f.HasRules && len(f.Lists)+len(f.Tables)+len(f.Computed)+len(f.Faults) == 0 {
		f.NeedRules()
	}
	return f
}

// NeedRules adds the fault that the file has no rules.
func (f *File) NeedRules() {
	f.faultAt(1, 1, "the file has no rules", "add rules: and list each rule's name, match and within")
}

func (f *File) document(node *yaml.Node) {
	if node.Kind != yaml.MappingNode {
		f.fault(node, "a rule file is a mapping with the key rules", "put the list of rules under rules:")
		return
	}
	f.record(node, "the file", "", keys{
		"$schema": {read: func(string, *yaml.Node) {}},
		"rules":   {read: func(_ string, value *yaml.Node) { f.rules(value) }},
		"lists":   f.definitions(func() int { return len(f.Lists) }, maxLists, listHint, f.list),
		"tables":  f.definitions(func() int { return len(f.Tables) }, maxTables, tableHint, f.table),
		"derive":  f.definitions(f.countComputed, maxComputed, "write usd: e.amount * e.rate", f.derive),
		"history": f.definitions(f.countComputed, maxComputed, historyHint, f.history),
		"models":  f.definitions(f.countComputed, maxComputed, modelHint, f.model),
	})
}

// expression is value for a text that may start with a !, which YAML would swallow.
func (f *File) expression(key string, node *yaml.Node) Value {
	if node.Kind == yaml.ScalarNode && f.startsWithBang(node) {
		f.faultf(node, bangHint, bangMessage, key)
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
		f.faultf(node, "put it in quotes if it starts with a bracket or holds a colon", "%s must be a single value", key)
	case node.Tag != "!!str" && node.Style&yaml.TaggedStyle != 0:
		f.faultf(node, bangHint, bangMessage, key)
	case node.Tag == "!!null" && node.Value == "" && key != "description":
		f.faultf(node, "give it a value, or remove the key", "%s is empty", key)
	case len(node.Value) > maxValueBytes:
		f.faultf(node, "move long lists of values to lists", "%s is longer than the limit of %d bytes", key, maxValueBytes)
	default:
		return Value{Text: node.Value, node: node}
	}
	return Value{}
}
