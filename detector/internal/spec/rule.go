package spec

import (
	"maps"
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/weir/weir/detector/internal/syntax"
)

// The limits of a rule.
const (
	maxTags    = 32
	maxUnless  = 16
	maxAgainIf = 8
)

// A Rule holds the values of one rule, of which any may be absent.
type Rule struct {
	Name, Description, Severity   Value
	Enabled, Shadow               Value
	Match, Within, Order, Where   Value
	Having, OncePer               Value
	By, Tags, AgainIf             []Value
	Unless                        []Unless
	CapAlerts, CapPer             Value
	MaxAlerts, MaxSteps, MaxEdges Value
}

// An Unless is one entry of a rule's unless.
type Unless struct {
	// At has no text. It locates the entry.
	At                          Value
	Match, Where, Before, After Value
	Between                     []Value
}

func (f *File) rules(node *yaml.Node) {
	if f.HasRules = true; node.Kind != yaml.SequenceNode {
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

func (f *File) rule(node *yaml.Node) {
	var r Rule
	isMapping := f.record(node, "the rule", "it needs at least name, match and within", keys{
		"name":        f.scalar(&r.Name).required("round-trip"),
		"description": f.scalar(&r.Description),
		"severity":    f.scalar(&r.Severity),
		"tags":        f.scalars(&r.Tags, maxTags, "write tags: [aml, cards], or remove the key"),
		"enabled":     f.scalar(&r.Enabled),
		"shadow":      f.scalar(&r.Shadow),
		"match":       f.scalar(&r.Match).required("(a)-->(b)-->(a)"),
		"within":      f.scalar(&r.Within).required("1h"),
		"order":       f.scalar(&r.Order),
		"where":       f.condition(&r.Where),
		"unless":      {read: func(_ string, value *yaml.Node) { r.Unless = f.unless(value) }},
		"by":          f.scalars(&r.By, syntax.MaxNodes, "write by: [hub], or remove the key"),
		"having":      f.condition(&r.Having),
		"once_per":    f.scalar(&r.OncePer),
		"again_if":    f.scalars(&r.AgainIf, maxAgainIf, "write again_if: [count(sender) >= 100], or remove the key"),
		"cap": f.nested("write cap: {alerts: 100, per: 1h}", keys{
			"alerts": f.scalar(&r.CapAlerts).required("100"), "per": f.scalar(&r.CapPer).required("1h"),
		}),
		"limits": f.nested("write limits: {alerts: 1000, steps: 10000000, edges: 1000}", keys{
			"alerts": f.scalar(&r.MaxAlerts), "steps": f.scalar(&r.MaxSteps), "edges": f.scalar(&r.MaxEdges),
		}),
	})
	if isMapping {
		f.Rules = append(f.Rules, r)
	}
}

func (f *File) unless(node *yaml.Node) (entries []Unless) {
	const hint = `write each entry as - {match: "(b)-[back]->(a)", after: 30m}`
	for _, item := range f.items("unless", node, maxUnless, hint) {
		u := Unless{At: Value{node: item}}
		isMapping := f.record(item, "an entry of unless", hint, keys{
			"match":   f.scalar(&u.Match).required(`"(b)-[back]->(a)"`),
			"where":   f.condition(&u.Where),
			"between": f.scalars(&u.Between, 2, "name two edges of match, as in between: [reset, pay]"),
			"before":  f.scalar(&u.Before),
			"after":   f.scalar(&u.After),
		})
		if isMapping {
			entries = append(entries, u)
		}
	}
	return entries
}

// keys says how to read each key that a mapping may have.
type keys map[string]key

type key struct {
	read func(name string, value *yaml.Node)
	// example is a value to suggest if the key is missing. Only a required key has one.
	example string
}

func (k key) required(example string) key { return key{k.read, example} }

// record reads a mapping with fixed keys, and reports whether the node is a mapping.
func (f *File) record(node *yaml.Node, what, hint string, known keys) bool {
	if node.Kind != yaml.MappingNode {
		f.faultf(node, hint, "%s must be a mapping of keys to values", what)
		return false
	}
	names := slices.Sorted(maps.Keys(known))
	given := f.fields(node, names, func(name, value *yaml.Node) { known[name.Value].read(name.Value, value) })
	for _, name := range names {
		if example := known[name].example; example != "" && !slices.Contains(given, name) {
			f.faultf(node, "add a line such as "+name+": "+example, "%s has no %s", what, name)
		}
	}
	return true
}

func (f *File) nested(hint string, known keys) key {
	return key{read: func(name string, value *yaml.Node) { f.record(value, name, hint, known) }}
}

func (f *File) scalar(into *Value) key {
	return key{read: func(name string, value *yaml.Node) { *into = f.value(name, value) }}
}

func (f *File) condition(into *Value) key {
	return key{read: func(name string, value *yaml.Node) { *into = f.expression(name, value) }}
}

func (f *File) scalars(into *[]Value, most int, hint string) key {
	return key{read: func(name string, value *yaml.Node) {
		for _, item := range f.items(name, value, most, hint) {
			*into = append(*into, f.expression(name, item))
		}
	}}
}

// items returns the items of a list. A single item needs no brackets.
func (f *File) items(name string, node *yaml.Node, most int, hint string) (items []*yaml.Node) {
	if node.Kind != yaml.SequenceNode {
		return []*yaml.Node{node}
	}
	if len(node.Content) > most || len(node.Content) == 0 && name == "by" {
		f.faultf(node, hint, "%s needs a short list, of 1 to %d items", name, most)
		return nil
	}
	for _, item := range node.Content {
		items = append(items, resolve(item))
	}
	return items
}
