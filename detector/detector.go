package detector

import (
	"errors"
	"math"
	"slices"
	"time"

	"github.com/weir/weir/detector/internal/enrich"
	"github.com/weir/weir/detector/internal/match"
	"github.com/weir/weir/detector/internal/schedule"
	"github.com/weir/weir/detector/internal/search"
	"github.com/weir/weir/detector/internal/store"
	"github.com/weir/weir/window"
)

// ErrStopped is returned by a detector that [Options.Poll] has stopped.
var ErrStopped = errors.New("the matching was stopped")

// A Detector matches rules on a stream of edges. It is not safe for concurrent use.
type Detector struct {
	options Options
	// columns names the attributes of the logs. Alerts leave out those in unwanted,
	// which only rules that have since been removed read.
	columns, unwanted []string

	store     *store.Store
	main      *store.Log
	enricher  *enrich.Enricher
	origins   store.Column[Origin]
	scheduler *schedule.Scheduler
	rules     []*activeRule
	output    output
	call      call

	// unsettled is the first edge of the main log whose time a new edge may still have.
	unsettled window.Seq
	// copying is the snapshot that has yet to copy the window, or nil.
	copying *Snapshot

	watches    []watch
	cap        capWatch
	duplicates int64
}

// An activeRule is a rule in one detector.
type activeRule struct {
	*Rule
	task      *schedule.Task
	reporters []*reporter
	// shown holds the attributes of its alerts' edges.
	shown []shownColumn
	// repeats counts the alerts that were found again after a late edge.
	repeats int64
}

// New returns a detector with an empty window. The rules' names must differ, as
// they do if the rules come from one call of [Compile].
func New(rules []*Rule, options Options) *Detector {
	options.Shares, options.Workers = max(options.Shares, 1), max(options.Workers, 1)
	if options.OnNotice == nil {
		options.OnNotice = func(Notice) {}
	}
	if options.Parallel == nil {
		options.Workers = 1
	}
	d := &Detector{options: options, cap: capWatch{edges: window.MaxEdges - headroom, noticed: math.MinInt64}}
	if options.MaxEdges > 0 {
		d.cap.edges = min(d.cap.edges, window.Seq(options.MaxEdges))
	}
	d.columns = d.wantedAttributes(rules)
	needs := make([]store.Need, len(rules))
	for i, rule := range rules {
		needs[i] = rule.program.Need(d.columnsOf(rule))
	}
	var logs []*store.Log
	d.store, logs = store.New(d.columns, options.Recent, needs)
	d.main = d.store.Main
	d.enricher = enrich.New(nil, d.main.Log, d.columns)
	d.enricher.Workers, d.enricher.Parallel = options.Workers, options.Parallel
	d.scheduler = schedule.New(d.store, schedule.Options{
		Workers: options.Workers, Parallel: options.Parallel, Paced: options.Pace, Ceiling: d.cap.edges,
		Lateness: options.AllowedLateness, Poll: d.poll, Deliver: d.deliver,
	})
	d.install(rules, needs, logs)
	return d
}

func (d *Detector) poll(task int) (stop bool) {
	return d.options.Poll != nil && d.options.Poll(d.rules[task].Rule)
}

func (d *Detector) wantedAttributes(rules []*Rule) []string {
	names := slices.Clone(d.options.Keep)
	for _, rule := range rules {
		names = append(names, rule.Attributes...)
	}
	for _, a := range computedBy(rules) {
		names = append(names, a.Name)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// columnsOf returns the column of each attribute that a rule's conditions read.
func (d *Detector) columnsOf(rule *Rule) (columns []int) {
	for _, a := range rule.attributes {
		columns = append(columns, slices.Index(d.columns, a.Name))
	}
	return columns
}

// Reload replaces the rules and keeps the window, so a new rule sees the edges
// already in it. A rule whose fingerprint is unchanged keeps its counts, its active
// shards and its memory for once_per. Any other starts with all its shards active.
//
// A history keeps its state, and an edge keeps the values that were computed for it, even
// if a list or a table that they read has changed.
//
// If the rules need edges or an attribute that were not kept or not computed, Reload
// changes nothing and returns false. They then need a new detector.
func (d *Detector) Reload(rules []*Rule) bool {
	if !d.enricher.Computes(d.definitions(rules)) {
		return false
	}
	lacking := func(name string) bool {
		return !slices.Contains(d.columns, name) || slices.Contains(d.unwanted, name) || d.isComputed(name)
	}
	needs, logs := make([]store.Need, len(rules)), make([]*store.Log, len(rules))
	for i, rule := range rules {
		if slices.ContainsFunc(rule.Attributes, lacking) {
			return false
		}
		needs[i] = rule.program.Need(d.columnsOf(rule))
		if same := d.unchanged(rule); same != nil {
			logs[i] = same.task.Log
		} else if logs[i] = d.store.Find(needs[i]); logs[i] == nil {
			return false
		}
	}
	d.copying = nil // the logs may no longer keep what it needs
	d.install(rules, needs, logs)
	return true
}

func (d *Detector) unchanged(rule *Rule) *activeRule {
	at := slices.IndexFunc(d.rules, func(r *activeRule) bool { return r.Fingerprint == rule.Fingerprint })
	if at < 0 {
		return nil
	}
	return d.rules[at]
}

func (d *Detector) install(rules []*Rule, needs []store.Need, logs []*store.Log) {
	active, tasks := make([]*activeRule, len(rules)), make([]*schedule.Task, len(rules))
	computed, wanted := computedBy(rules), d.wantedAttributes(rules)
	d.unwanted = slices.DeleteFunc(slices.Clone(d.columns), func(name string) bool { return slices.Contains(wanted, name) })
	for i, rule := range rules {
		if active[i] = d.unchanged(rule); active[i] == nil {
			active[i] = d.activate(rule, logs[i])
		}
		active[i].Rule, active[i].shown, tasks[i] = rule, d.shownColumns(d.unread(rule, computed)), active[i].task
	}
	d.rules = active
	d.enricher.Reload(d.definitions(rules), d.columns)
	d.store.Narrow(needs, logs)
	d.scheduler.Install(tasks)
	d.watches = newWatches(d.rules, d.columns, d.watches)
}

func (d *Detector) activate(rule *Rule, log *store.Log) *activeRule {
	setup := &match.Setup{
		Program: rule.program, Log: log, Columns: d.columnsOf(rule), Shards: match.NewShards(d.options.Shares),
		Limits: match.Limits{Alerts: rule.limits.alerts, Steps: rule.limits.steps}, Lateness: d.options.AllowedLateness, Trace: d.options.Trace,
		From: math.MinInt64,
	}
	if !d.options.From.IsZero() {
		setup.From = int64(d.options.From.Sub(time.Unix(0, 0))) // Sub stops at the ends of the range, where UnixNano wraps
	}
	if d.options.OnAlert == nil {
		// After a late edge, only its id tells a new alert from one that has been counted.
		setup.Limits, setup.CountOnly = match.Limits{Alerts: math.MaxInt64, Steps: search.Unlimited}, d.options.AllowedLateness == 0
	}
	if d.options.MaxSteps > 0 {
		setup.Limits.Steps = min(setup.Limits.Steps, d.options.MaxSteps)
	}
	setup.Limits.Steps = min(setup.Limits.Steps, search.Unlimited)
	r := &activeRule{Rule: rule}
	r.task = d.scheduler.NewTask(setup, func() match.Reporter {
		r.reporters = append(r.reporters, &reporter{rule: r, detector: d})
		return r.reporters[len(r.reporters)-1]
	})
	return r
}

// SetActive says whether this detector searches for one shard of a rule, as it
// does at first. An inactive shard costs nothing, raises nothing, and uses up no
// period of once_per. Unknown rules and shards are ignored.
func (d *Detector) SetActive(rule string, shard int, active bool) {
	for _, r := range d.rules {
		if r.Name == rule {
			r.task.SetActive(shard, active)
		}
	}
}

// evict drops what no rule can use any more, even after a late edge.
func (d *Detector) evict() {
	if d.main.Head() == d.main.Tail() {
		return
	}
	now, lateness := d.newest(), d.options.AllowedLateness
	d.output.forget(d.scheduler.Evict(d.evictionTime(now)), lateness)
	d.unsettled = d.main.From(now, match.Plus(lateness, time.Nanosecond), d.unsettled)
	d.enricher.Settle(d.unsettled) // a snapshot can be cut there, even with no lateness
	settled := d.main.Head()
	if lateness > 0 {
		settled = d.unsettled
	}
	d.store.Settle(settled)
	d.origins.Forget(min(settled, d.scheduler.Matched()))
}

// newest returns the time of the last edge, of which there must be one.
func (d *Detector) newest() int64 { return d.main.Time(d.main.Head() - 1) }
