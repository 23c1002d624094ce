package ruletest

import (
	"slices"
	"strconv"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/spelling"
	"github.com/weir/weir/internal/units"
	"github.com/weir/weir/internal/yamlfile"
	"github.com/weir/weir/window"
)

func (r *reader) test(n *yaml.Node) test {
	t := test{line: n.Line}
	before := len(r.Problems)
	r.Record(n, "the test", "it has a name, edges and alerts", yamlfile.Keys{
		"name":   r.scalar(&t.name).Required("money comes back"),
		"edges":  r.each(func(n *yaml.Node) { t.edges = append(t.edges, r.edge(n, len(t.edges)+1)) }).Required("[{src: a, dst: b, time: 0s}]"),
		"alerts": r.each(func(n *yaml.Node) { t.alerts = append(t.alerts, r.expectation(n)) }).Required("[]"),
	})
	if len(t.edges) == 0 && len(r.Problems) == before {
		r.Report(n, "", "a test needs at least one edge")
	}
	return t
}

// edge takes every key but its own four for an attribute.
func (r *reader) edge(n *yaml.Node, position int) window.Edge {
	e := window.Edge{ID: strconv.Itoa(position)}
	keys := yamlfile.Keys{
		"id": r.scalar(&e.ID), "src": r.scalar(&e.Src).Required("acc-1"), "dst": r.scalar(&e.Dst).Required("acc-2"),
		"time": yamlfile.Key{Read: func(_ string, value *yaml.Node) { e.Time = r.time(value) }}.Required("90s"),
	}
	keys[yamlfile.AnyOther] = yamlfile.Key{Read: func(name string, value *yaml.Node) {
		if text := r.text(name, value); text != "" {
			e.Attrs = append(e.Attrs, window.Attr{Name: name, Value: text})
		}
	}}
	r.Record(n, "the edge", "write {src: acc-1, dst: acc-2, time: 90s, amount: 100}", keys)
	return e
}

func (r *reader) expectation(n *yaml.Node) (e expectation) {
	r.Record(n, "the alert", "write {rule: round-trip}", yamlfile.Keys{
		"rule": yamlfile.Key{Read: func(_ string, value *yaml.Node) { e.rule = r.ruleName(value) }}.Required("round-trip"),
		"at":   {Read: func(_ string, value *yaml.Node) { e.at = new(r.time(value)) }},
		"key":  r.bindings(&e.key), "nodes": r.bindings(&e.nodes), "values": r.bindings(&e.values), "attrs": r.bindings(&e.attrs),
		"edges": {Read: func(name string, value *yaml.Node) {
			e.edges = []string{} // unlike nil, this expects no edges
			r.each(func(id *yaml.Node) { e.edges = append(e.edges, r.text("an id", id)) }).Read(name, value)
		}},
	})
	return e
}

func (r *reader) ruleName(n *yaml.Node) string {
	var names []string
	for _, rule := range r.rules {
		names = append(names, rule.Name)
	}
	name := r.text("rule", n)
	if names != nil && !slices.Contains(names, name) {
		r.Report(n, spelling.Suggest(name, "rules", names), "there is no rule %q", name)
	}
	return name
}

// time reads an offset from the Unix epoch, in seconds if it has no unit, or a date.
func (r *reader) time(n *yaml.Node) int64 {
	for _, text := range []string{n.Value, n.Value + "s"} {
		if offset, err := units.ParseDuration(text); err == nil {
			return int64(offset)
		}
	}
	t, err := units.ParseTime(n.Value)
	if err != nil || !time.Unix(0, t.UnixNano()).Equal(t) {
		r.Report(n, "", "want an offset such as 90s, 1h30m or 2d, or a time such as 2026-03-01T09:30:00Z, not %q", n.Value)
	}
	return t.UnixNano()
}

func (r *reader) text(name string, n *yaml.Node) string {
	if n.Kind != yaml.ScalarNode {
		r.Report(n, "", "%s must be a single value", name)
	} else if !yamlfile.IsNull(n) {
		return n.Value
	}
	return ""
}

func (r *reader) scalar(into *string) yamlfile.Key {
	return yamlfile.Key{Read: func(name string, value *yaml.Node) { *into = r.text(name, value) }}
}

// each reads a list item by item.
func (r *reader) each(read func(item *yaml.Node)) yamlfile.Key {
	return yamlfile.Key{Read: func(name string, value *yaml.Node) {
		if value.Kind != yaml.SequenceNode {
			r.Report(value, "an empty one is []", "%s must be a list", name)
			return
		}
		for _, item := range yamlfile.Items(value) {
			read(item)
		}
	}}
}

func (r *reader) bindings(into *[]detector.Binding) yamlfile.Key {
	add := func(name string, value *yaml.Node) {
		*into = append(*into, detector.Binding{Name: name, Value: r.text(name, value)})
	}
	return yamlfile.Key{Read: func(name string, value *yaml.Node) {
		r.Record(value, name, "", yamlfile.Keys{yamlfile.AnyOther: {Read: add}})
	}}
}
