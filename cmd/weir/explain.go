package main

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/sink"
	"github.com/weir/weir/window"
)

type explainFlags struct {
	input inputFlags
	names []string
	ids   []string
}

func newExplainCommand() *cobra.Command {
	var f explainFlags
	cmd := &cobra.Command{
		Use:   "explain [FILE...]",
		Short: "Show how rules are searched for, or why one did not fire",
		Long: `Print each rule's plan in words. Given files of edges, run the rules on them,
and add how many edges each stage looked at (steps) and how many partial
matches it passed on.

With --edges, say instead why a rule does or does not alert on the edges with
those ids.`,
		Example: `  weir explain --match '(a)-[p]->{2,5}(a)' --within 1d
  weir explain payments.csv --rules configs/rules --rule round-trip
  weir explain payments.csv --rules configs/rules --rule round-trip --edges t1,t2,t3`,
		RunE: f.run,
	}
	cmd.Flags().SortFlags = false
	addRuleFlags(cmd)
	cmd.Flags().StringSliceVar(&f.names, "rule", nil, "explain only the rules with these `names`")
	cmd.Flags().StringSliceVar(&f.ids, "edges", nil, "say why the rule does or does not alert on the edges with these `ids`")
	f.input.register(cmd)
	addConfigFlag(cmd)
	return cmd
}

func (f *explainFlags) run(cmd *cobra.Command, paths []string) error {
	cfg, rules, err := loadConfigAndRules(cmd)
	if err != nil {
		return err
	}
	if rules, err = selectRules(rules, f.names); err != nil {
		return err
	}
	if len(f.ids) > 0 {
		return f.diagnose(cmd, cfg, rules, paths)
	}
	// With a receiver for alerts, the limits apply as they would in production.
	d := detector.New(rules, detector.Options{Trace: len(paths) > 0, OnAlert: func(detector.Alert) {}})
	if len(paths) > 0 {
		reading, err := f.input.options(cmd, cfg, rules)
		if err != nil {
			return err
		}
		report := newReadReport(cmd)
		summary, err := readEdges(cmd, paths, reading, report, func(edges []window.Edge) error { return d.Append(edges...) })
		if err != nil {
			return err
		}
		report.summarize("Read", summary, "")
	}
	var texts []string
	stats := d.Stats()
	for _, r := range stats.Rules {
		texts = append(texts, describeRule(r.Rule)+"\n"+d.Explain(r.Rule.Name)+describeCost(r, stats.Edges))
	}
	return writeLines(cmd.OutOrStdout(), strings.Join(texts, "\n\n"))
}

func selectRules(rules []*detector.Rule, names []string) ([]*detector.Rule, error) {
	if len(names) == 0 {
		return rules, nil
	}
	var known []string
	for _, rule := range rules {
		known = append(known, rule.Name)
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			return nil, usagef("there is no rule named %q; the rules are %s", name, strings.Join(known, ", "))
		}
	}
	return slices.DeleteFunc(rules, func(r *detector.Rule) bool { return !slices.Contains(names, r.Name) }), nil
}

func describeRule(r *detector.Rule) string {
	var text strings.Builder
	fmt.Fprintf(&text, "%s: %s, order %s\n", r.Name, strings.Join(strings.Fields(r.Match), " "), r.Order)
	for _, warning := range r.Warnings {
		fmt.Fprintf(&text, "warning: %s; %s\n", warning.Message, warning.Hint)
	}
	return text.String()
}

func describeCost(r detector.RuleStats, edges int64) string {
	if edges == 0 {
		return ""
	}
	text := fmt.Sprintf("\nIn all: %s, and %s (%.1f for each edge).\n", counted(r.Alerts, "alert"), counted(r.Steps, "step"), float64(r.Steps)/float64(edges))
	if cut := r.AlertLimits + r.StepLimits; cut > 0 {
		text += fmt.Sprintf("A limit was reached at %s.\n", counted(cut, "edge"))
	}
	return text
}

// writeLines writes text that may quote a rule, made safe for a terminal.
func writeLines(w io.Writer, text string) error {
	for line := range strings.Lines(text) {
		if _, err := fmt.Fprintln(w, sink.Printable(strings.TrimSuffix(line, "\n"))); err != nil {
			return err
		}
	}
	return nil
}
