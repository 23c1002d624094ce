package main

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/pprof"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/ingest/file"
	"github.com/weir/weir/internal/cases"
	"github.com/weir/weir/internal/cores"
	"github.com/weir/weir/internal/recovery"
	"github.com/weir/weir/sink"
	"github.com/weir/weir/window"
)

const (
	// shownNotices is how many notices of one kind are shown for a rule. The rest are only counted.
	shownNotices = 3
	// pendingAlerts is how many alerts are printed together, with the clock of the matching stopped.
	pendingAlerts = 256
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
	cfg, err := loadConfig(cmd)
	if err != nil {
		return err
	}
	rules, err := rulesFromFlags(cmd, cfg)
	if err != nil {
		return err
	}
	reading, err := f.input.options(cmd, cfg, rules)
	if err != nil {
		return err
	}
	reading.Workers = f.workers
	deferFirstCollection()
	s := &scan{report: newReadReport(cmd), sharesScreen: !isRegularFile(cmd.OutOrStdout()), notices: map[noticeKey]int64{}}
	s.printer = newPrinter(cmd)
	options := detector.Options{OnNotice: s.notice, Keep: cfg.Keep, From: f.from.Time, Workers: f.workers, Parallel: cores.Run}
	if reading.Stream && cfg.AllowedLateness > 0 {
		reading.AllowedLateness, reading.OnLate = cfg.AllowedLateness, s.matchLate
		options.AllowedLateness = recovery.InsertDepth(cfg.AllowedLateness)
	}
	switch {
	case f.cases:
		s.cases = &scanCases{index: cases.NewIndex(0)}
		options.OnAlert = s.caps.before(withoutCapped(s.cases.add), s.notice)
	case !f.count:
		options.OnAlert = s.caps.before(s.alert, s.notice)
	}
	s.detector = detector.New(rules, options)
	stopProfile, err := startProfile(f.cpuProfile)
	if err != nil {
		return err
	}
	defer stopProfile()
	summary, err := readEdges(cmd, paths, reading, s.report, s.match)
	if err != nil {
		return err
	}
	return f.finish(cmd, s, summary)
}

func (f *scanFlags) finish(cmd *cobra.Command, s *scan, read file.Summary) error {
	stats := s.detector.Stats()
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
		printed, err := s.cases.print(s.printer)
		if err != nil {
			return err
		}
		found += " in " + printed
	}
	s.report.summarize("Scanned", read, ": "+found)
	s.caps.summarize(s.report)
	if read.Edges > 0 && f.from.isAfter(stats.Newest) {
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
	reportUndecided(s.report, s.detector)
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

// reportUndecided tells of the matches that the input ended too soon for.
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

// A scan passes edges to a detector, and prints what it finds.
type scan struct {
	detector *detector.Detector
	printer  *sink.Printer
	report   *readReport
	cases    *scanCases // nil without --cases
	caps     scanCaps
	// sharesScreen is set if alerts could run into the line of progress.
	sharesScreen bool

	edges    int64
	matching time.Duration
	pending  []detector.Alert
	notices  map[noticeKey]int64
	printErr error
}

type noticeKey struct {
	rule *detector.Rule
	kind detector.NoticeKind
}

func (s *scan) match(edges []window.Edge) error {
	return s.matched(edges, time.Now(), s.detector.Append(edges...))
}

func (s *scan) matchLate(edges []window.Edge) error {
	return s.matched(edges, time.Now(), s.detector.Insert(edges, nil))
}

// matched prints the alerts of edges whose matching began at start, and ended with err.
func (s *scan) matched(edges []window.Edge, start time.Time, err error) error {
	s.print()
	s.matching += time.Since(start)
	s.edges += int64(len(edges))
	s.report.working("Matching", s.edges, func() string { return counted(totalAlerts(s.detector.Stats()), "alert") })
	return cmp.Or(err, s.printErr)
}

func (s *scan) alert(a detector.Alert) {
	if s.pending = append(s.pending, a); len(s.pending) == pendingAlerts {
		s.print()
	}
}

// print writes the pending alerts, and takes its time off that of the matching.
func (s *scan) print() {
	if len(s.pending) == 0 {
		return
	}
	start := time.Now()
	if s.sharesScreen {
		s.report.clear()
	}
	for i := range s.pending {
		s.printErr = cmp.Or(s.printErr, s.printer.Alert(&s.pending[i]))
	}
	s.printErr = cmp.Or(s.printErr, s.printer.Flush())
	s.pending = s.pending[:0]
	s.matching -= time.Since(start)
}

func (s *scan) notice(n detector.Notice) {
	key := noticeKey{n.Rule, n.Kind}
	if s.notices[key]++; s.notices[key] > shownNotices && n.Rule != nil {
		return
	}
	s.print()
	s.report.say(warningOf(&n))
}

func warningOf(n *detector.Notice) string {
	if n.Rule == nil {
		return "warning: " + n.Message
	}
	return fmt.Sprintf("warning: rule %s, edge %s: %s", n.Rule.Name, n.Edge.ID, n.Message)
}

func isRegularFile(w io.Writer) bool {
	f, ok := w.(*os.File)
	if !ok {
		return false
	}
	info, err := f.Stat()
	return err == nil && info.Mode().IsRegular()
}

// deferFirstCollection lets the heap reach some 64 MB before the collector
// starts. Until then it would run often, and find only rows that wait to be sorted.
func deferFirstCollection() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(1600)
		runtime.AddCleanup(new([64]byte), func(percent int) { debug.SetGCPercent(percent) }, 100)
	}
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
