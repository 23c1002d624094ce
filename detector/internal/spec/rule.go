package spec

import (
	"go.yaml.in/yaml/v3"

	"github.com/weir/weir/detector/internal/syntax"
	"github.com/weir/weir/internal/yamlfile"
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
		f.Report(node, "start each rule with a dash, as in - name: round-trip", "rules must be a list")
		return
	}
	for _, item := range yamlfile.Items(node) {
		if len(f.Rules) == MaxRules {
			f.Report(item, "", "there can be at most %d rules", MaxRules)
			return
		}
		f.rule(item)
	}
}

func (f *File) rule(node *yaml.Node) {
	var r Rule
	isMapping := f.Record(node, "the rule", "it needs at least name, match and within", yamlfile.Keys{
		"name":        f.scalar(&r.Name).Required("round-trip"),
		"description": f.scalar(&r.Description),
		"severity":    f.scalar(&r.Severity),
		"tags":        f.scalars(&r.Tags, maxTags, "write tags: [aml, cards], or remove the key"),
		"enabled":     f.scalar(&r.Enabled),
		"shadow":      f.scalar(&r.Shadow),
		"match":       f.scalar(&r.Match).Required("(a)-->(b)-->(a)"),
		"within":      f.scalar(&r.Within).Required("1h"),
		"order":       f.scalar(&r.Order),
		"where":       f.condition(&r.Where),
		"unless":      {Read: func(_ string, value *yaml.Node) { r.Unless = f.unless(value) }},
		"by":          f.scalars(&r.By, syntax.MaxNodes, "write by: [hub], or remove the key"),
		"having":      f.condition(&r.Having),
		"once_per":    f.scalar(&r.OncePer),
		"again_if":    f.scalars(&r.AgainIf, maxAgainIf, "write again_if: [count(sender) >= 100], or remove the key"),
		"cap": f.nested("write cap: {alerts: 100, per: 1h}", yamlfile.Keys{
			"alerts": f.scalar(&r.CapAlerts).Required("100"), "per": f.scalar(&r.CapPer).Required("1h"),
		}),
		"limits": f.nested("write limits: {alerts: 1000, steps: 10000000, edges: 1000}", yamlfile.Keys{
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
		isMapping := f.Record(item, "an entry of unless", hint, yamlfile.Keys{
			"match":   f.scalar(&u.Match).Required(`"(b)-[back]->(a)"`),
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

func (f *File) nested(hint string, known yamlfile.Keys) yamlfile.Key {
	return yamlfile.Key{Read: func(name string, value *yaml.Node) { f.Record(value, name, hint, known) }}
}

func (f *File) scalar(into *Value) yamlfile.Key {
	return yamlfile.Key{Read: func(name string, value *yaml.Node) { *into = f.value(name, value) }}
}

func (f *File) condition(into *Value) yamlfile.Key {
	return yamlfile.Key{Read: func(name string, value *yaml.Node) { *into = f.expression(name, value) }}
}

func (f *File) scalars(into *[]Value, most int, hint string) yamlfile.Key {
	return yamlfile.Key{Read: func(name string, value *yaml.Node) {
		for _, item := range f.items(name, value, most, hint) {
			*into = append(*into, f.expression(name, item))
		}
	}}
}

// items returns the items of a list. A single item needs no brackets.
func (f *File) items(name string, node *yaml.Node, most int, hint string) []*yaml.Node {
	items := yamlfile.Items(node)
	if len(items) > most || len(items) == 0 && name == "by" {
		f.Report(node, hint, "%s needs a short list, of 1 to %d items", name, most)
		return nil
	}
	return items
}
