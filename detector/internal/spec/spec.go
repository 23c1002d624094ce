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
	maxLists      = 1000
	maxListValues = 10_000_000
	MaxRules      = 5000
	// MaxFaults is the number of faults after which reading stops.
	MaxFaults = 100
)

// A File is a rule file, as far as it could be read.
type File struct {
	Rules []Rule
	// Lists holds the values of each list.
	Lists map[string][]string
	// Faults lists what is wrong with the file's structure.
	Faults []Fault

	lines      []string
	listValues int
	readList   func(path string) ([]byte, error)
}

// A Value is a scalar and its place.
type Value struct {
	Text string
	node *yaml.Node
}

// Present reports whether the value was given.
func (v Value) Present() bool { return v.node != nil }

// Read reads a file's text, which is YAML or JSON. readList, if not nil, gives
// the contents of a list's file.
func Read(text []byte, readList func(path string) ([]byte, error)) *File {
	f := &File{Lists: map[string][]string{}, readList: readList}
	documents := f.parse(text)
	if len(documents) == 0 && len(f.Faults) == 0 {
		f.faultAt(1, 1, "the file has no rules", "it should start with rules: and list each rule's name, match and within")
	}
	for _, document := range documents {
		f.document(document)
	}
	return f
}

func (f *File) document(node *yaml.Node) {
	if node.Kind != yaml.MappingNode {
		f.fault(node, "a rule file is a mapping with the key rules", "put the list of rules under rules:")
		return
	}
	faults, hasRules := len(f.Faults), false
	f.fields(node, []string{"rules", "lists", "$schema"}, func(key string, value *yaml.Node) {
		switch key {
		case "rules":
			hasRules = true
			f.rules(value)
		case "lists":
			f.lists(value)
		}
	})
	if !hasRules && len(f.Faults) == faults {
		f.fault(node, "the file has no rules", "add rules: with a list of them; lists belong to the file that uses them")
	}
}

func (f *File) value(key string, node *yaml.Node) Value {
	switch {
	case node.Kind != yaml.ScalarNode:
		f.faultf(node, "put it in quotes if it starts with a bracket or holds a colon", "%s must be a single value", key)
	case node.Tag != "!!str" && node.Style&yaml.TaggedStyle != 0, key == "where" && f.startsWithBang(node), key == "having" && f.startsWithBang(node):
		f.faultf(node, "put the value in quotes, or write not instead of !", "YAML takes the ! that starts this %s for a tag", key)
	case node.Tag == "!!null" && node.Value == "" && key != "description":
		f.faultf(node, "give it a value, or remove the key", "%s is empty", key)
	case len(node.Value) > maxValueBytes:
		f.faultf(node, "move long lists of values to lists", "%s is longer than the limit of %d bytes", key, maxValueBytes)
	default:
		return Value{Text: node.Value, node: node}
	}
	return Value{}
}
