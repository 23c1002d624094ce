package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/ingest/file"
	"github.com/weir/weir/internal/config"
	"github.com/weir/weir/window"
)

// diagnose says why one rule does or does not alert on the edges that --edges names.
func (f *explainFlags) diagnose(cmd *cobra.Command, cfg *config.Config, rules []*detector.Rule, paths []string) error {
	switch {
	case len(paths) == 0:
		return usagef("--edges needs the file that has those edges")
	case len(rules) != 1:
		return usagef("--edges is about one rule, and there are %d; choose it with --rule", len(rules))
	}
	reading, err := f.input.options(cmd, cfg, rules)
	if err != nil {
		return err
	}
	rule, rejected := rules[0], map[string]error{}
	var summary file.Summary
	diagnosis, err := rule.Diagnose(f.ids, func(add func([]window.Edge) error) (err error) {
		report := newReadReport(cmd)
		reading.OnNote, reading.OnBadRow = report.say, func(row *file.BadRow) {
			if report.badRow(row); slices.Contains(f.ids, row.ID) {
				rejected[row.ID] = row
			}
		}
		summary, err = file.Read(cmd.Context(), paths, reading, add)
		return err
	})
	if err != nil {
		return err
	}
	parts := []string{describeRule(rule), diagnosis.Text}
	for _, id := range diagnosis.Missing {
		parts = append(parts, "  FAIL  input     "+describeMissing(id, rejected[id], summary)+"\n")
	}
	if diagnosis.Failed == "" && len(diagnosis.Missing) == 0 {
		parts = append(parts, describeDelivery(rule))
	}
	return writeLines(cmd.OutOrStdout(), strings.Join(parts, ""))
}

func describeMissing(id string, rejection error, read file.Summary) string {
	if rejection != nil {
		return fmt.Sprintf("%q was rejected: %s", id, strings.ReplaceAll(rejection.Error(), "\n", " "))
	}
	text := fmt.Sprintf("none of %s has the id %q; without an id column, an edge's id is its line number", counted(read.Edges, "edge"), id)
	if bare := strings.TrimLeft(id, "# "); bare != id && bare != "" { // alerts show an id as #tx-2
		text = fmt.Sprintf("none of %s has the id %q; try %q", counted(read.Edges, "edge"), id, bare)
	}
	if read.BadRows > 0 {
		text += "; it may be among " + counted(read.BadRows, "bad row")
	}
	if read.Skipped > 0 {
		text += "; it may be among " + counted(read.Skipped, "row") + " filtered out"
	}
	return text
}

// describeDelivery says why an alert may not have been where somebody looked for it.
func describeDelivery(rule *detector.Rule) string {
	switch {
	case rule.Shadow:
		return "The rule has shadow: true, so its alerts go to the shadow subject.\n"
	case rule.Cap.Alerts > 0:
		return "The rule has a cap, and alerts over that go to the shadow subject.\n"
	default:
		return ""
	}
}
