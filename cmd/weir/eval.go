package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"runtime"
	"slices"

	"github.com/spf13/cobra"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/ingest/file"
	"github.com/weir/weir/internal/cores"
	"github.com/weir/weir/internal/eval"
	"github.com/weir/weir/window"
)

type evalFlags struct {
	input                   inputFlags
	labels                  labelFlags
	from                    timeValue
	list                    []string
	minPrecision, minRecall float64
}

func newEvalCommand() *cobra.Command {
	var f evalFlags
	cmd := &cobra.Command{
		Use:   "eval FILE...",
		Short: "Judge rules against edges that are labelled as fraud",
		Long: `Run rules over labelled edges, and print their precision and recall.

Alerts that share an edge are one group, which is true if at least a quarter of
its edges are labelled 1, true or yes. Precision is the share of groups that are
true. Recall is the share of cases with an edge in a true group; if the labels
name no cases, each labelled edge is one.

` + inputHelp,
		Example: `  weir eval labelled.csv --rules configs/rules --from 2026-04-01
  weir eval export.csv --rules rules/ --labels confirmed.csv --label fraud --list missed
  weir eval labelled.csv --rules rules/ --min-precision 0.6 --min-recall 0.5`,
		Args: needFiles,
		RunE: f.run,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	addRuleFlags(cmd)
	f.labels.register(cmd)
	flags.Var(&f.from, "from", "judge only from this time on; earlier edges warm up the histories")
	flags.StringSliceVar(&f.list, "list", nil, "`what` to list too: missed for cases, false for alerts, or both")
	completeWith(cmd, "list", "missed", "false")
	flags.Float64Var(&f.minPrecision, "min-precision", 0, "fail if the precision is below this `share`")
	flags.Float64Var(&f.minRecall, "min-recall", 0, "fail if the recall is below this `share`")
	choiceFlag(cmd, "output", "o", "the `form` of the report: text or json", "text", "json")
	f.input.register(cmd)
	addConfigFlag(cmd)
	return cmd
}

func (f *evalFlags) check() error {
	for _, what := range f.list {
		if what != "missed" && what != "false" {
			return usagef("--list takes missed and false, not %q", what)
		}
	}
	if !(min(f.minPrecision, f.minRecall) >= 0 && max(f.minPrecision, f.minRecall) <= 1) {
		return usagef("--min-precision and --min-recall are shares from 0 to 1")
	}
	return nil
}

func (f *evalFlags) run(cmd *cobra.Command, paths []string) error {
	if err := f.check(); err != nil {
		return err
	}
	cfg, rules, err := loadConfigAndRules(cmd)
	if err != nil {
		return err
	}
	reading, err := f.input.options(cmd, cfg, rules)
	if err != nil {
		return err
	}
	labels, err := f.labels.open(cmd, rules, &reading)
	if err != nil {
		return err
	}
	judge := eval.NewJudge(rules, f.from.Time)
	if err := f.runJudge(cmd, paths, reading, rules, labels, judge); err != nil {
		return err
	}
	report := judge.Report()
	if report.Edges == 0 && !f.from.IsZero() {
		return fmt.Errorf("no edge is at or after %s", &f.from)
	}
	return errors.Join(f.print(cmd, &report), belowFloor("precision", report.Precision, f.minPrecision), belowFloor("recall", report.Recall, f.minRecall))
}

// runJudge gives the judge the edges of the files, and the alerts of the rules on them.
func (f *evalFlags) runJudge(cmd *cobra.Command, paths []string, reading file.Options, rules []*detector.Rule, labels *labelSource, judge *eval.Judge) error {
	report, noticed := newReadReport(cmd), map[noticeKey]bool{}
	if !labels.columns.NeedCase {
		report.ignored = fmt.Sprintf("there is no field %q for an attribute", defaultCaseColumn)
	}
	reading.Workers = runtime.GOMAXPROCS(0)
	d := detector.New(rules, detector.Options{
		OnAlert: judge.Alert, From: f.from.Time, Workers: reading.Workers, Parallel: cores.Run,
		Poll: func(*detector.Rule) bool { return cmd.Context().Err() != nil },
		OnNotice: func(n detector.Notice) {
			if key := (noticeKey{n.Rule, n.Kind}); !noticed[key] {
				noticed[key] = true
				report.say(warningOf(&n))
			}
		},
	})
	var read int64
	alerts := func() string { return counted(totalAlerts(d.Stats()), "alert") }
	summary, err := readEdges(cmd, paths, reading, report, func(edges []window.Edge) error {
		for i := range edges {
			label, err := labels.of(&edges[i])
			if err != nil {
				return err
			}
			judge.Edge(&edges[i], label)
		}
		read += int64(len(edges))
		report.working("Matching", read, alerts)
		return d.Append(edges...)
	})
	if errors.Is(err, detector.ErrStopped) {
		return errInterrupted
	} else if err != nil {
		return err
	}
	report.summarize("Scanned", summary, ": "+alerts())
	reportUndecided(report, d)
	return labels.finish(report)
}

func (f *evalFlags) print(cmd *cobra.Command, r *eval.Report) error {
	// JSON leaves out a nil list, and shows an empty one that was asked for as [].
	if r.Missed = append([]eval.MissedCase{}, r.Missed...); !slices.Contains(f.list, "missed") {
		r.Missed = nil
	}
	if r.False = append([]eval.FalseAlert{}, r.False...); !slices.Contains(f.list, "false") {
		r.False = nil
	}
	if flagText(cmd, "output") == "json" {
		return json.NewEncoder(cmd.OutOrStdout()).Encode(r)
	}
	return r.WriteText(cmd.OutOrStdout())
}

func belowFloor(what string, got, floor float64) error {
	if got >= floor {
		return nil
	}
	return fmt.Errorf("the %s is %v, below the %v of --min-%s", what, got, floor, what)
}
