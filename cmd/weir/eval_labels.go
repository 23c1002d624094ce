package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/ingest/file"
	"github.com/weir/weir/internal/eval"
	"github.com/weir/weir/window"
)

const defaultCaseColumn = "case"

// labelFlags holds the flags that say where the labels are.
type labelFlags struct {
	label, caseName, path string
}

func (f *labelFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.label, "label", "label", "the `column` that is 1, true or yes for fraud")
	flags.StringVar(&f.caseName, "case", "", "the `column` that names an edge's case (default: case, if there is one)")
	flags.StringVar(&f.path, "labels", "", "a CSV `file` that holds those columns, beside the edges' ids")
}

// A labelSource finds the label of an edge, in its own columns or in a second file.
type labelSource struct {
	columns eval.Columns
	path    string
	// byID holds the second file's labels of fraud, and met the ids of those whose edge has come.
	byID map[string]eval.Label
	met  map[string]bool
	// found is set once an edge is labelled as fraud.
	found bool
}

// open reads the second file, or else adds the label's columns to those that are read.
func (f *labelFlags) open(cmd *cobra.Command, rules []*detector.Rule, reading *file.Options) (*labelSource, error) {
	if f.label == "" {
		return nil, usagef("--label needs the name of a column")
	}
	s := &labelSource{path: f.path, columns: eval.Columns{
		ID: reading.Mapping.ID, Label: f.label, Case: cmp.Or(f.caseName, defaultCaseColumn), NeedCase: f.caseName != "",
	}}
	if err := s.checkNoLeak(rules, reading.Mapping.Attributes); err != nil {
		return nil, err
	}
	if f.path == "" {
		reading.Attributes, reading.Keep = append(reading.Attributes, s.columns.Label), []string{s.columns.Case}
		if s.columns.NeedCase {
			reading.Attributes, reading.Keep = append(reading.Attributes, s.columns.Case), nil
		}
		return s, nil
	}
	labels := cmd.InOrStdin()
	if f.path != "-" {
		opened, err := os.Open(f.path)
		if err != nil {
			return nil, err
		}
		defer opened.Close()
		labels = opened
	}
	var err error
	if s.byID, err = eval.ReadLabels(labels, s.columns); err != nil {
		return nil, fmt.Errorf("%s: %w", f.path, err)
	}
	s.met = map[string]bool{}
	return s, nil
}

// checkNoLeak fails if a rule or a history reads the label or the case, under any name
// that the mapping gives it. It would be judged on answers that it has seen.
func (s *labelSource) checkNoLeak(rules []*detector.Rule, renames map[string]string) error {
	check := func(reader string, attributes []string) error {
		for _, name := range attributes {
			for _, answer := range [...]string{s.columns.Label, s.columns.Case} {
				if field := cmp.Or(renames[name], name); eval.SameColumn(field, cmp.Or(renames[answer], answer)) {
					return fmt.Errorf("%s reads %q, which holds the answers that it would be judged by", reader, field)
				}
			}
		}
		return nil
	}
	if len(rules) == 0 {
		return errors.New("no rule is enabled")
	}
	for _, a := range rules[0].Set().Computed {
		if err := check(a.Name+", "+a.Definition+",", a.Attributes); err != nil {
			return err
		}
	}
	for _, rule := range rules {
		if err := check("the rule "+rule.Name, rule.Attributes); err != nil {
			return err
		}
	}
	return nil
}

func (s *labelSource) of(e *window.Edge) (label eval.Label, err error) {
	if s.path == "" {
		if label, err = eval.ParseLabel(fieldOf(e, s.columns.Label), fieldOf(e, s.columns.Case)); err != nil {
			return label, fmt.Errorf("edge %.80s: %w", e.ID, err)
		}
	} else if label = s.byID[e.ID]; label.Fraud {
		s.met[strings.Clone(e.ID)] = true
	}
	s.found = s.found || label.Fraud
	return label, nil
}

// finish fails if no edge was fraud, and warns of labels whose id no edge had.
func (s *labelSource) finish(report *readReport) error {
	switch unmet := len(s.byID) - len(s.met); {
	case unmet > 0 && !s.found:
		return fmt.Errorf("no edge has an id that %s labels as fraud; name the column of the edges' ids with --id", s.path)
	case !s.found:
		return fmt.Errorf("no edge is labelled 1, true or yes in %q", s.columns.Label)
	case unmet > 0:
		report.say(fmt.Sprintf("warning: left out %s in %s, for want of an edge with that id.", counted(unmet, "label"), s.path))
	}
	return nil
}
