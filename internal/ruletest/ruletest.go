// Package ruletest runs unit tests for rules: a few edges, and the alerts that
// they must raise.
//
// Each test runs on a new detector, the same one that scan and run use. A test
// passes only if its alerts and those raised pair off exactly. docs/cookbook.md
// describes the format.
package ruletest

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/spelling"
	"github.com/weir/weir/window"
)

// A Result is the outcome of one test.
type Result struct {
	Name string
	Line int
	// Failure holds the lines that explain a failure, and is empty for a pass.
	Failure []string
}

type test struct {
	name   string
	line   int
	edges  []window.Edge
	alerts []expectation
}

// Run runs the tests in a file. An error means that the file or its rules have
// faults, and names each with its place.
func Run(path string) ([]Result, error) {
	rules, tests, err := load(path)
	if err != nil {
		return nil, err
	}
	results := make([]Result, len(tests))
	for i, t := range tests {
		results[i] = Result{Name: t.name, Line: t.line, Failure: t.run(rules)}
	}
	return results, nil
}

func (t *test) run(rules []*detector.Rule) (failure []string) {
	var raised []detector.Alert
	d := detector.New(rules, detector.Options{
		OnAlert: func(a detector.Alert) { raised = append(raised, a) },
		OnNotice: func(n detector.Notice) {
			// After a limit, an alert that was not raised proves nothing.
			if n.Kind == detector.StepLimit || n.Kind == detector.HistoryLimit {
				failure = append(failure, n.Message)
			}
		},
	})
	slices.SortStableFunc(t.edges, func(a, b window.Edge) int { return cmp.Compare(a.Time, b.Time) })
	if err := d.Append(t.edges...); err != nil {
		return []string{err.Error()}
	}
	missing, extra := pairOff(t.alerts, raised)
	for _, e := range missing {
		failure = append(failure, "expected, not raised:  "+e.String())
	}
	for _, a := range extra {
		failure = append(failure, "raised, not expected:  "+expectationOf(&a).String())
	}
	return slices.Concat(failure, t.absentAttributes(rules, missing), t.tooShort(rules, missing))
}

// tooShort points out a rule that was still waiting when the test ended.
func (t *test) tooShort(rules []*detector.Rule, missing []expectation) (hints []string) {
	last := len(t.edges) - 1
	for _, rule := range rules {
		if wait := rule.Delay(); wait > 0 && expectsRule(missing, rule) && (last == 0 || time.Duration(t.edges[last].Time-t.edges[last-1].Time) < wait) {
			hints = append(hints, fmt.Sprintf("%s alerts only at an edge %s after its match; end the test with any edge that late", rule.Name, spellTime(int64(wait))))
		}
	}
	return hints
}

// absentAttributes points out what is usually a typo in the rule or the test.
func (t *test) absentAttributes(rules []*detector.Rule, missing []expectation) []string {
	var present, hints []string
	for _, e := range t.edges {
		for _, attr := range e.Attrs {
			present = append(present, attr.Name)
		}
	}
	for _, rule := range rules {
		for _, name := range rule.Attributes {
			if slices.Contains(present, name) || !expectsRule(missing, rule) {
				continue
			}
			hint := fmt.Sprintf("%s reads %q, which no edge of this test has", rule.Name, name)
			if near := spelling.Nearest(name, present); near != "" {
				hint += fmt.Sprintf("; they have %q", near)
			}
			hints = append(hints, hint)
		}
	}
	return hints
}
