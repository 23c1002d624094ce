package main

import (
	"bufio"
	"bytes"
	"cmp"
	"io"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/rulefile"
	"github.com/weir/weir/window"
)

func newFeaturesCommand() *cobra.Command {
	var input inputFlags
	cmd := &cobra.Command{
		Use:   "features FILE...",
		Short: "Write each edge's histories as CSV, to train a model on",
		Long: `Write CSV with a row for each edge, in log order: its id and time, the columns
that --keep names, and each history, derived attribute and model of the rule
files. The values are those that weir run would compute. An unknown one is empty.

` + inputHelp,
		Example: `  weir features export.csv --rules configs/features.yaml --keep amount,label > train.csv
  weir features export.csv --rules rules/ --keep src,dst`,
		Args: needFiles,
		RunE: func(cmd *cobra.Command, paths []string) error { return writeFeatures(cmd, &input, paths) },
	}
	cmd.Flags().SortFlags = false
	addRulesFlag(cmd)
	bindFlag(cmd, "keep", "keep", "`columns` of the input to write too, such as src, dst, amount or a label")
	input.register(cmd)
	addConfigFlag(cmd)
	return cmd
}

func writeFeatures(cmd *cobra.Command, input *inputFlags, paths []string) error {
	cfg, err := loadConfig(cmd)
	if err != nil {
		return err
	}
	if len(cfg.Rules) == 0 {
		return usagef("name the files that define the features with --rules, such as configs/features.yaml")
	}
	set, err := rulefile.LoadDefinitions(cfg.RulePaths()...)
	if err != nil {
		return err
	}
	if len(set.Computed) == 0 {
		return usagef("there is no history, derived attribute or model in %s", strings.Join(cfg.RulePaths(), ", "))
	}
	reading, err := input.options(cmd, cfg, nil)
	if err != nil {
		return err
	}
	enricher, table := detector.NewEnricher(&set.RuleSet), newFeatureTable(cmd.OutOrStdout(), cfg.Keep, set.Computed)
	reading.Attributes, reading.Keep, reading.Workers = slices.Concat(enricher.Attributes, table.keptAttributes()), nil, runtime.GOMAXPROCS(0)

	report := newReadReport(cmd)
	report.terminal = report.terminal && isRegularFile(cmd.OutOrStdout()) // progress would run into the rows
	summary, err := readEdges(cmd, paths, reading, report, func(edges []window.Edge) error {
		err := enricher.Append(edges, table.writeRow)
		report.working("Writing", table.rows, func() string { return counted(len(set.Computed), "feature") })
		return cmp.Or(err, table.out.Flush())
	})
	if err != nil {
		return err
	}
	report.summarize("Read", summary, ": "+counted(len(set.Computed), "feature")+" for each")
	if enricher.Duplicates > 0 {
		report.say("Dropped " + counted(enricher.Duplicates, "repeat") + " of an edge's id, ends and time.")
	}
	return table.out.Flush()
}

// A featureTable writes the CSV. It formats rows itself, since encoding/csv would need a
// string for each of their many cells.
type featureTable struct {
	out *bufio.Writer
	// kept names the columns between the time and the features.
	kept []string
	rows int64
	row  []byte
}

// newFeatureTable leaves out of keep the columns that it writes anyway.
func newFeatureTable(w io.Writer, keep []string, computed []*detector.Computed) *featureTable {
	t := &featureTable{out: bufio.NewWriterSize(w, 1<<18)}
	var features []string
	for _, a := range computed {
		features = append(features, a.Name)
	}
	for _, name := range keep {
		if name != "id" && name != "time" && !slices.Contains(features, name) && !slices.Contains(t.kept, name) {
			t.kept = append(t.kept, name)
		}
	}
	header := []byte("id,time")
	for _, name := range slices.Concat(t.kept, features) {
		header = appendCell(append(header, ','), []byte(name))
	}
	_, _ = t.out.Write(append(header, '\n')) // Flush reports a failure
	return t
}

func (t *featureTable) keptAttributes() []string {
	return slices.DeleteFunc(slices.Clone(t.kept), func(name string) bool { return name == "src" || name == "dst" })
}

func (t *featureTable) writeRow(e *window.Edge, values [][]byte) error {
	row := append(appendCell(t.row[:0], []byte(e.ID)), ',')
	row = time.Unix(0, e.Time).UTC().AppendFormat(row, time.RFC3339Nano)
	for _, name := range t.kept {
		row = appendCell(append(row, ','), []byte(fieldOf(e, name)))
	}
	for _, value := range values {
		row = appendCell(append(row, ','), value)
	}
	row = append(row, '\n')
	t.row, t.rows = row, t.rows+1
	_, err := t.out.Write(t.row)
	return err
}

// fieldOf returns an end or an attribute of an edge, or "" if it has none of that name.
func fieldOf(e *window.Edge, name string) string {
	switch name {
	case "src":
		return e.Src
	case "dst":
		return e.Dst
	}
	for _, a := range e.Attrs {
		if a.Name == name {
			return a.Value
		}
	}
	return ""
}

// appendCell quotes a cell if CSV needs that.
func appendCell(row, cell []byte) []byte {
	for _, c := range cell {
		if c <= ',' && (c == ',' || c == '"' || c == '\n' || c == '\r') {
			return append(append(append(row, '"'), bytes.ReplaceAll(cell, []byte(`"`), []byte(`""`))...), '"')
		}
	}
	return append(row, cell...)
}
