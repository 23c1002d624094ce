package main

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"os"
	"runtime"
	"runtime/pprof"
	"slices"

	"github.com/spf13/cobra"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/ingest/file"
	"github.com/weir/weir/internal/cores"
	"github.com/weir/weir/internal/recovery"
)

type scanFlags struct {
	input        inputFlags
	count, stats bool
	cases        bool
	from         timeValue
	workers      int
	cpuProfile   string
}

func newScanCommand() *cobra.Command {
	var f scanFlags
	cmd := &cobra.Command{
		Use:   "scan FILE...",
		Short: "Find the alerts in files of edges",
		Long: `Run rules over files of edges, and print the alerts that weir run would raise.
Rows may be in any order. Alerts are text on a terminal, and JSON Lines elsewhere.

` + inputHelp,
		Example: `  weir scan payments.csv --match '(a)-->(b)-->(c)-->(a)' --within 1h
  weir scan export.csv.gz --rules configs/rules --attr 'amount=Amount Paid'
  weir scan 2026-*.parquet --rules rules.yaml --count
  weir scan payments.csv --rules configs/rules --cases
  weir scan 2026-0[1-4].csv --rules configs/rules --from 2026-04-01
  tail -f edges.jsonl | weir scan - --rules rules.yaml --lateness 5s`,
		Args: needFiles,
		RunE: f.run,
	}
	addRuleFlags(cmd)
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.BoolVar(&f.count, "count", false, "print the number of alerts for each rule, with limits off")
	flags.BoolVar(&f.cases, "cases", false, "at the end, print cases in the place of alerts: those that share an edge are one")
	cmd.MarkFlagsMutuallyExclusive("count", "cases")
	flags.Var(&f.from, "from", "report only alerts from this time on; earlier edges warm up the histories")
	flags.BoolVar(&f.stats, "stats", false, "end standard error with a line of figures in JSON")
	bindFlag(cmd, "keep", "keep", "`attributes` to show in alerts beyond those that rules read")
	addOutputFlags(cmd)
	f.input.register(cmd)
	bindFlag(cmd, "allowed-lateness", "allowed_lateness", "with --lateness, how much later still a row may be, and be matched")
	addConfigFlag(cmd)
	bindFlag(cmd, "topic", "kafka.topic", "read the files as the topic of this `name`, with its mapping")
	flags.Lookup("topic").DefValue = "" // a file is no topic unless one is named
	flags.IntVar(&f.workers, "workers", runtime.GOMAXPROCS(0), "the most cores to read and match on")
	flags.StringVar(&f.cpuProfile, "cpuprofile", "", "write a CPU profile to the `file`")
	flags.Lookup("cpuprofile").Hidden = true
	return cmd
}

func (f *scanFlags) run(cmd *cobra.Command, paths []string) error {
	if f.workers < 1 {
		return usagef("--workers must be at least 1")
	}
	cfg, rules, err := loadConfigAndRules(cmd)
	if err != nil {
		return err
	}
	reading, err := f.input.options(cmd, cfg, rules)
	if err != nil {
		return err
	}
	s := &scan{
		ctx: cmd.Context(), flags: f, rules: rules, report: newReadReport(cmd), sharesScreen: !isRegularFile(cmd.OutOrStdout()),
		options: detector.Options{Keep: cfg.Keep, From: f.from.Time, Workers: f.workers, Parallel: cores.Run},
	}
	s.writer.printer, s.writer.inBackground = newPrinter(cmd), f.workers > 1 && !(s.sharesScreen && s.report.terminal)
	if reading.Stream && cfg.AllowedLateness > 0 {
		reading.AllowedLateness, reading.OnLate = cfg.AllowedLateness, s.matchLate
		s.options.AllowedLateness = recovery.InsertDepth(cfg.AllowedLateness)
	} else if selector := detector.NewSelector(rules); selector != nil {
		reading.Select = selector.Selects
	}
	if reading.Select == nil { // with a selector, the edges that Recent would keep never arrive
		s.options.Recent = cfg.Recent
	}
	s.start()
	if reading.Workers = f.workers; f.workers > 1 {
		reading.Overlap = s.overlap()
	}
	stopProfile, err := startProfile(f.cpuProfile)
	if err != nil {
		return err
	}
	defer stopProfile()
	summary, err := readEdges(cmd, paths, reading, s.report, s.match)
	if err := cmp.Or(err, s.printRest()); err != nil {
		return err
	}
	return f.finish(cmd, s, summary)
}

func (f *scanFlags) finish(cmd *cobra.Command, s *scan, read file.Summary) error {
	stats := s.detector.Stats()
	stats.Duplicates += read.Repeats
	if f.count {
		for _, r := range stats.Rules {
			if _, err := fmt.Fprintf(cmd.OutOrStdout(), "%s\t%d\n", r.Rule.Name, r.Alerts); err != nil {
				return err
			}
		}
	}
	alerts := totalAlerts(stats)
	found := counted(alerts, "alert")
	if s.cases != nil {
		s.report.clear()
		printed, err := s.cases.print(s.writer.printer)
		if err != nil {
			return err
		}
		found += " in " + printed
	}
	s.report.summarize("Scanned", read, ": "+found)
	s.caps.summarize(s.report)
	if read.Edges > 0 && f.from.isAfter(read.Last) {
		s.report.say("warning: every edge is before --from, so nothing could be reported.")
	}
	if stats.Duplicates > 0 {
		s.report.say("Dropped " + counted(stats.Duplicates, "repeat") + " of an edge's id, ends and time.")
	}
	for _, name := range slices.Sorted(maps.Keys(stats.Missing)) {
		if n := stats.Missing[name]; n > 0 {
			s.report.say(fmt.Sprintf("%s had no usable value for %q.", counted(n, "edge"), name))
		}
	}
	if reportUndecided(s.report, s.detector); s.ctx.Err() != nil {
		return errInterrupted
	}
	for _, r := range stats.Rules {
		if cut := r.AlertLimits + r.StepLimits; cut > 0 {
			s.report.say(fmt.Sprintf("Rule %s reached a limit at %s, so some of its alerts are missing. --count has no limits.", r.Rule.Name, counted(cut, "edge")))
		}
	}
	if f.stats {
		cmd.PrintErrf(`{"edges":%d,"rejected":%d,"alerts":%d,"match_seconds":%.6f,"duplicates":%d,"skipped":%d}`+"\n",
			read.Edges, read.BadRows, alerts, s.matching.Seconds(), stats.Duplicates, read.Skipped)
	}
	return nil
}

// reportUndecided counts the matches that an unless could still have cancelled when the input ended.
func reportUndecided(report *readReport, d *detector.Detector) {
	for _, r := range d.Stats().Rules {
		if n := d.Undecided(r.Rule.Name); n > 0 {
			noun := "matches"
			if n == 1 {
				noun = "match"
			}
			report.say(fmt.Sprintf("Rule %s has %d undecided %s: the input ended within the wait of its unless.", r.Rule.Name, n, noun))
		}
	}
}

func totalAlerts(stats detector.Stats) (n int64) {
	for _, r := range stats.Rules {
		n += r.Alerts
	}
	return n
}

func isRegularFile(w io.Writer) bool {
	f, ok := w.(*os.File)
	if !ok {
		return false
	}
	info, err := f.Stat()
	return err == nil && info.Mode().IsRegular()
}

// startProfile does nothing if path is empty.
func startProfile(path string) (stop func(), err error) {
	if path == "" {
		return func() {}, nil
	}
	f, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	return func() {
		pprof.StopCPUProfile()
		f.Close()
	}, pprof.StartCPUProfile(f)
}
