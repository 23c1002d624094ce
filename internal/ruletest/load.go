package ruletest

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/config"
	"github.com/weir/weir/internal/rulefile"
	"github.com/weir/weir/window"
)

// load reads a test file and the rules that it tests.
func load(path string) ([]*detector.Rule, []test, error) {
	r := &reader{path: path}
	root, err := r.document()
	if err != nil {
		return nil, nil, err
	}
	top := r.object(root, []string{"tests"}, "rules")
	if top == nil {
		return nil, nil, errors.Join(r.faults...)
	}
	if top["tests"] == nil && holdsRules(top["rules"]) {
		return nil, nil, fmt.Errorf("%s: these are rules; put their tests in %s, as weir test --help shows", path, testsName(path))
	}
	rules := r.rules(root, top["rules"])
	var tests []test
	for _, n := range r.list(top["tests"]) {
		tests = append(tests, r.test(n, rules))
	}
	if len(tests) == 0 && len(r.faults) == 0 {
		r.faultf(root, "the file has no tests")
	}
	return withoutUntested(rules, tests), tests, errors.Join(r.faults...)
}

// withoutUntested leaves out the disabled rules that no test expects an alert of.
func withoutUntested(rules []*detector.Rule, tests []test) []*detector.Rule {
	return slices.DeleteFunc(rules, func(rule *detector.Rule) bool {
		expects := func(t test) bool { return expectsRule(t.alerts, rule) }
		return slices.Contains(rule.Set().Disabled, rule) && !slices.ContainsFunc(tests, expects)
	})
}

// TestsOf returns NAME_test.yaml for the rule file NAME.yaml, if there is such a
// file, and otherwise the path itself.
func TestsOf(path string) string {
	if tests := testsName(path); exists(tests) {
		return tests
	}
	return path
}

func testsName(path string) string {
	extension := filepath.Ext(path)
	return strings.TrimSuffix(path, extension) + "_test" + extension
}

// holdsRules tells a list of rules from a list of their files.
func holdsRules(n *yaml.Node) bool {
	return n != nil && n.Kind == yaml.SequenceNode && len(n.Content) > 0 && n.Content[0].Kind == yaml.MappingNode
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// rulePaths returns the paths that n names or, without n, the test file's namesake.
func (r *reader) rulePaths(root, n *yaml.Node) []string {
	if n == nil {
		extension := filepath.Ext(r.path)
		if rulefile.IsTest(r.path) {
			if namesake := r.path[:len(r.path)-len("_test"+extension)] + extension; exists(namesake) {
				return []string{namesake}
			}
		}
		r.faultf(root, "name the rule files to test with the key rules, or put the tests for NAME.yaml in NAME_test.yaml")
		return nil
	}
	names := []*yaml.Node{n}
	if n.Kind == yaml.SequenceNode {
		names = r.list(n)
	}
	var paths []string
	for _, name := range names {
		if name.Kind != yaml.ScalarNode || name.Value == "" {
			r.faultf(name, "want the path of a rule file; rules and their tests are in separate files")
			return nil
		}
		path := name.Value
		if !filepath.IsAbs(path) {
			path = filepath.Join(filepath.Dir(r.path), path)
		}
		paths = append(paths, path)
	}
	return paths
}

func (r *reader) rules(root, n *yaml.Node) []*detector.Rule {
	before := len(r.faults)
	paths := r.rulePaths(root, n)
	if len(r.faults) > before {
		return nil
	}
	set, err := rulefile.Load(paths...)
	if err != nil {
		r.faults = append(r.faults, err)
		return nil
	}
	return slices.Concat(set.Rules, set.Disabled)
}

func (r *reader) test(n *yaml.Node, rules []*detector.Rule) test {
	fields := r.object(n, []string{"name", "edges", "alerts"})
	t := test{name: r.text(fields["name"]), line: n.Line}
	for i, edge := range r.list(fields["edges"]) {
		t.edges = append(t.edges, r.edge(edge, i+1))
	}
	if edges := fields["edges"]; edges != nil && len(t.edges) == 0 {
		r.faultf(edges, "a test needs at least one edge")
	}
	for _, alert := range r.list(fields["alerts"]) {
		t.alerts = append(t.alerts, r.expectation(alert, rules))
	}
	return t
}

// edge takes every key but its own four for an attribute.
func (r *reader) edge(n *yaml.Node, position int) window.Edge {
	e := window.Edge{ID: strconv.Itoa(position)}
	fields := r.mapping(n)
	r.require(n, fields, "src", "dst", "time")
	for name, value := range inOrder(fields) {
		switch text := r.text(value); {
		case name == "id":
			e.ID = text
		case name == "src":
			e.Src = text
		case name == "dst":
			e.Dst = text
		case name == "time":
			e.Time = r.time(value)
		case text != "":
			e.Attrs = append(e.Attrs, window.Attr{Name: name, Value: text})
		}
	}
	return e
}

func (r *reader) expectation(n *yaml.Node, rules []*detector.Rule) expectation {
	fields := r.object(n, []string{"rule"}, "at", "key", "nodes", "values", "attrs", "edges")
	e := expectation{
		rule: r.text(fields["rule"]),
		key:  r.bindings(fields["key"]), nodes: r.bindings(fields["nodes"]), values: r.bindings(fields["values"]),
		attrs: r.bindings(fields["attrs"]),
	}
	if at := fields["at"]; at != nil {
		e.at = new(r.time(at))
	}
	if edges := fields["edges"]; edges != nil {
		e.edges = []string{}
		for _, id := range r.list(edges) {
			e.edges = append(e.edges, r.text(id))
		}
	}
	var names []string
	for _, rule := range rules {
		names = append(names, rule.Name)
	}
	if rule := fields["rule"]; rule != nil && rules != nil && !slices.Contains(names, e.rule) {
		r.faultf(rule, "there is no rule %q%s", e.rule, suggest(e.rule, names))
	}
	return e
}

func (r *reader) bindings(n *yaml.Node) []detector.Binding {
	var all []detector.Binding
	for name, value := range inOrder(r.mapping(n)) {
		all = append(all, detector.Binding{Name: name, Value: r.text(value)})
	}
	return all
}

// time reads an offset from the Unix epoch, in seconds if it has no unit, or a date.
func (r *reader) time(n *yaml.Node) int64 {
	for _, text := range []string{n.Value, n.Value + "s"} {
		if offset, err := config.ParseDuration(text); err == nil {
			return int64(offset)
		}
	}
	t, err := config.ParseTime(n.Value)
	if err != nil || !time.Unix(0, t.UnixNano()).Equal(t) {
		r.faultf(n, "want an offset such as 90s, 1h30m or 2d, or a time such as 2026-03-01T09:30:00Z, not %q", n.Value)
	}
	return t.UnixNano()
}
