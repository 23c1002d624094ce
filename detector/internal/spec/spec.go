// Package spec reads rule files. It checks their structure, and remembers where
// each value stands so that a later fault can be shown in its place.
package spec

import (
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/weir/weir/detector/internal/syntax"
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

// A Rule holds the values of one rule, of which any may be absent.
type Rule struct {
	Name, Description, Severity, Shadow Value
	Match, Within, Order, Where         Value
	Having, OncePer                     Value
	By                                  []Value
	MaxAlerts, MaxSteps, MaxEdges       Value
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

func (f *File) rules(node *yaml.Node) {
	if node.Kind != yaml.SequenceNode {
		f.fault(node, "rules must be a list", "start each rule with a dash, as in - name: round-trip")
		return
	}
	for _, item := range node.Content {
		if len(f.Rules) == MaxRules {
			f.faultf(item, "", "there can be at most %d rules", MaxRules)
			return
		}
		f.rule(resolve(item))
	}
}

var (
	ruleKeys  = []string{"name", "description", "severity", "shadow", "match", "within", "order", "where", "by", "having", "once_per", "limits"}
	limitKeys = []string{"alerts", "steps", "edges"}
)

func (f *File) rule(node *yaml.Node) {
	if node.Kind != yaml.MappingNode {
		f.fault(node, "a rule is a mapping of keys to values", "it needs at least name, match and within")
		return
	}
	var r Rule
	values := map[string]*Value{
		"name": &r.Name, "description": &r.Description, "severity": &r.Severity, "shadow": &r.Shadow,
		"match": &r.Match, "within": &r.Within, "order": &r.Order, "where": &r.Where, "having": &r.Having, "once_per": &r.OncePer,
		"alerts": &r.MaxAlerts, "steps": &r.MaxSteps, "edges": &r.MaxEdges,
	}
	set := func(key string, value *yaml.Node) { *values[key] = f.value(key, value) }
	given := f.fields(node, ruleKeys, func(key string, value *yaml.Node) {
		switch {
		case key == "by":
			r.By = f.by(value)
		case key == "limits" && value.Kind != yaml.MappingNode:
			f.fault(value, "limits must be a mapping", "write limits: {alerts: 1000, steps: 10000000, edges: 1000}")
		case key == "limits":
			f.fields(value, limitKeys, set)
		default:
			set(key, value)
		}
	})
	for _, required := range [...][2]string{{"name", "round-trip"}, {"match", "(a)-->(b)-->(a)"}, {"within", "1h"}} {
		if !slices.Contains(given, required[0]) {
			f.faultf(node, "add a line such as "+required[0]+": "+required[1], "the rule has no %s", required[0])
		}
	}
	f.Rules = append(f.Rules, r)
}

func (f *File) by(node *yaml.Node) []Value {
	items := []*yaml.Node{node}
	if node.Kind == yaml.SequenceNode {
		items = node.Content
	}
	if len(items) == 0 || len(items) > syntax.MaxNodes {
		f.fault(node, "by needs a short list of nodes", "write by: [hub], or remove the key")
		return nil
	}
	var values []Value
	for _, item := range items {
		values = append(values, f.value("by", resolve(item)))
	}
	return values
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
