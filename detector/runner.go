package detector

import (
	"math"
	"slices"

	"github.com/weir/weir/detector/internal/group"
	"github.com/weir/weir/detector/internal/plan"
	"github.com/weir/weir/window"
)

// A runner is one rule's state in one detector.
type runner struct {
	*Rule
	index   int
	columns []int // the log's column for each of the rule's attributes
	anchors []*plan.Anchor
	shapes  uint32 // the set of each plan.Shape that fits an anchor
	limits  limits // as the options change them

	// onlyCounts is set if a match need not be looked at, since it is surely an alert
	// and nobody receives it.
	onlyCounts bool

	active       []bool // by share
	idle, shared bool   // whether none, or only some, are active

	// A stateful rule is run by one worker at a time.
	groups  *group.Table
	alerted periodKeys

	lanes []lane // by worker
}

// A lane is the part of a runner that one worker has to itself.
type lane struct {
	// floor is at or before the oldest edge within the rule's reach.
	floor   window.Seq
	counts  RuleStats
	tallies []plan.Tally
	_       [64]byte // keeps workers off each other's cache lines
}

// periodKeys holds the keys that have alerted in one period of once_per. Time only
// moves forward, so no other period matters.
type periodKeys struct {
	period int64
	keys   map[string]struct{}
}

func newRunner(d *Detector, rule *Rule, index int) *runner {
	r := &runner{
		Rule: rule, index: index, anchors: rule.plan.Anchors, limits: rule.limits,
		active: slices.Repeat([]bool{true}, d.options.Shares), lanes: make([]lane, len(d.workers)),
	}
	for _, a := range rule.attributes {
		r.columns = append(r.columns, slices.Index(d.columns, a.Name))
	}
	usesPairs := rule.plan.UsesPairs
	if rule.design != nil {
		r.groups, r.anchors, usesPairs = group.NewTable(rule.design), rule.design.Anchors(), rule.design.UsesPairs()
	}
	r.shapes = plan.FittingShapes(r.anchors)
	if usesPairs {
		d.log.IndexPairs()
	}
	if d.options.OnAlert == nil {
		r.limits = limits{math.MaxInt64, math.MaxInt64, math.MaxInt64}
		r.onlyCounts = rule.plan.Unique && !rule.plan.Stateful
	}
	if d.options.MaxSteps > 0 {
		r.limits.steps = min(r.limits.steps, d.options.MaxSteps)
	}
	if d.options.Trace {
		for i := range r.lanes {
			r.lanes[i].tallies = make([]plan.Tally, rule.plan.Stages)
		}
	}
	return r
}

// inherit carries on from a runner of the same rule.
func (r *runner) inherit(old *runner) {
	r.active, r.idle, r.shared = old.active, old.idle, old.shared
	r.groups, r.alerted, r.lanes = old.groups, old.alerted, old.lanes
}

func (r *runner) setActive(share int, active bool) {
	if r.active[share] == active {
		return
	}
	r.active[share] = active
	r.idle = !slices.Contains(r.active, true)
	r.shared = !r.idle && slices.Contains(r.active, false)
	if r.groups != nil && !active { // its groups would miss matches
		r.groups = group.NewTable(r.design)
	}
}

// enter forgets the keys of earlier periods.
func (p *periodKeys) enter(time, length int64) {
	period := time / length
	if time%length < 0 {
		period--
	}
	if period != p.period {
		p.period, p.keys = period, nil
	}
}

func (p *periodKeys) add(key []byte) {
	if p.keys == nil {
		p.keys = map[string]struct{}{}
	}
	p.keys[string(key)] = struct{}{}
}
