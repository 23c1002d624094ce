package ruletest

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/rulefile"
	"github.com/weir/weir/internal/yamlfile"
)

const maxFileBytes = 16 << 20

// A reader reads a test file. It takes every value as text, so names and amounts keep their digits.
type reader struct {
	yamlfile.File
	rules []*detector.Rule
}

// load reads a test file and the rules that it tests.
func load(path string) ([]*detector.Rule, []test, error) {
	text, err := yamlfile.ReadFile(path, maxFileBytes)
	if err != nil {
		return nil, nil, err
	}
	r := &reader{File: yamlfile.File{Name: path}}
	var rulesNode, testsNode *yaml.Node
	root := r.ParseOne(text)
	if root != nil {
		r.Record(root, "the file", "put the list of tests under tests:", yamlfile.Keys{"rules": keep(&rulesNode), "tests": keep(&testsNode).Required("[]")})
	}
	switch {
	case testsNode == nil && holdsRules(rulesNode):
		return nil, nil, fmt.Errorf("%s: these are rules; put their tests in %s, as weir test --help shows", path, testsName(path))
	case testsNode == nil && r.Problems == nil:
		return nil, nil, fmt.Errorf("%s: the file is empty", path)
	case testsNode == nil:
		return nil, nil, r.Sorted()
	}
	rulesErr := r.loadRules(rulesNode)
	var tests []test
	r.each(func(n *yaml.Node) { tests = append(tests, r.test(n)) }).Read("tests", testsNode)
	if len(tests) == 0 && r.Problems == nil {
		r.Report(root, "", "the file has no tests")
	}
	if r.Problems != nil {
		return nil, nil, errors.Join(rulesErr, r.Sorted())
	}
	return withoutUntested(r.rules, tests), tests, rulesErr
}

// keep puts a value aside, for it to be read later.
func keep(into **yaml.Node) yamlfile.Key {
	return yamlfile.Key{Read: func(_ string, value *yaml.Node) { *into = value }}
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

// loadRules loads the files that n names or, without n, the one that the test file is named after.
func (r *reader) loadRules(n *yaml.Node) error {
	var paths []string
	if n == nil {
		extension := filepath.Ext(r.Name)
		paths = []string{r.Name[:max(len(r.Name)-len("_test"+extension), 0)] + extension}
		if !rulefile.IsTest(r.Name) || !exists(paths[0]) {
			return fmt.Errorf("%s:1:1: name the rule files to test with the key rules, or put the tests for NAME.yaml in NAME_test.yaml", r.Name)
		}
	} else {
		for _, name := range yamlfile.Items(n) {
			switch {
			case name.Kind != yaml.ScalarNode || name.Value == "":
				r.Report(name, "rules and their tests are in separate files", "want the path of a rule file")
				return nil
			case filepath.IsAbs(name.Value):
				paths = append(paths, name.Value)
			default:
				paths = append(paths, filepath.Join(filepath.Dir(r.Name), name.Value))
			}
		}
	}
	set, err := rulefile.Load(paths...)
	r.rules = slices.Concat(set.Rules, set.Disabled)
	return err
}
