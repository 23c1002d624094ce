// Package match finds the alerts of one rule for one edge.
//
// A [Program] is the compiled rule, and never changes. A [Matcher] runs it on one
// edge after another, and holds what the rule remembers between them. It knows
// nothing of other rules, of cores, or of when its turn comes.
package match

import (
	"slices"
	"time"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/group"
	"github.com/weir/weir/detector/internal/plan"
	"github.com/weir/weir/detector/internal/search"
	"github.com/weir/weir/detector/internal/store"
)

// A Program says how to find the alerts of a rule.
type Program struct {
	Name            string
	Within, OncePer time.Duration
	// Lookback is how far before a match's last edge the search reads, and Delay how far
	// after it. Only unless makes them differ from Within and 0.
	Lookback, Delay time.Duration

	Plan        *plan.Plan
	Having      *cond.Having       // nil without having
	Aggregation *group.Aggregation // likewise
	// Levels is the number of conditions in again_if. A match has the level of the last one
	// that it meets, counting from 1, or else level 0. Having tells the level of a group.
	// Without having, Again holds a plan for each condition, which finds only its matches.
	Levels int
	Again  []*plan.Plan

	// Anchors holds the roles in which a new edge concerns the rule, and Shapes a bit
	// for each plan.Shape that fits one of them.
	Anchors   []*plan.Anchor
	Shapes    uint32
	UsesPairs bool
	// firstChains has a bit for each chain that a search may begin with, at the new edge.
	firstChains plan.Shape
	// Patience is for [search.Searcher]. Tests lower it, so that small graphs have indexes too.
	Patience int
}

// Compile plans the search for a checked rule. having may be nil, and then again holds the
// query for each condition of again_if.
func Compile(name string, q plan.Query, again []plan.Query, having *cond.Having, within, oncePer time.Duration) *Program {
	for _, a := range aggregatesOf(having) {
		if a.Function == cond.CountNodes && a.AtLeast > 1 {
			q.AtLeast = append(q.AtLeast, make([]int, len(q.Pattern.Nodes)-len(q.AtLeast))...)
			q.AtLeast[a.Of] = a.AtLeast
		}
	}
	p := &Program{Name: name, Within: within, OncePer: oncePer, Lookback: within, Plan: plan.New(q), Having: having, Patience: search.DefaultPatience}
	for _, u := range q.Unless {
		p.Lookback, p.Delay = max(p.Lookback, Plus(within, u.Before)), max(p.Delay, u.After)
	}
	p.Anchors, p.UsesPairs = p.Plan.Anchors, p.Plan.UsesPairs
	for i, narrower := range again {
		p.Again = append(p.Again, plan.New(narrower))
		p.Levels, p.UsesPairs = i+1, p.UsesPairs || p.Again[i].UsesPairs
	}
	if having != nil {
		p.Levels = having.Levels()
		p.Aggregation = group.NewAggregation(p.Plan, having)
		p.Anchors, p.UsesPairs = p.Aggregation.Anchors(), p.Aggregation.UsesPairs()
	}
	p.Shapes = plan.FittingShapes(p.Anchors)
	for _, a := range p.Anchors {
		p.firstChains |= a.Needs
	}
	return p
}

func aggregatesOf(having *cond.Having) []cond.Aggregate {
	if having == nil {
		return nil
	}
	return having.Aggregates
}

// Need returns the edges that the rule can use, given the column of each of its
// attributes.
func (p *Program) Need(columns []int) store.Need {
	need := store.Need{Reach: Plus(p.Lookback, p.Delay)}
	for _, terms := range p.Plan.Selections() {
		need.Selection = append(need.Selection, store.Condition{Terms: terms, Columns: columns})
	}
	return need
}

// Plus adds two durations that are not negative, and gives the longest possible one
// where the sum would overflow.
func Plus(a, b time.Duration) time.Duration { return time.Duration(min(uint64(a)+uint64(b), 1<<63-1)) }

// Limits bounds the alerts and the search steps that one edge may cause.
type Limits struct {
	Alerts, Steps int64
}

// Shards says which parts of a rule's matching this process does.
type Shards struct {
	active []bool
	// idle is set if none is active, and partial if some are but not all.
	idle, partial bool
}

// NewShards returns n shards, all active.
func NewShards(n int) *Shards { return &Shards{active: slices.Repeat([]bool{true}, n)} }

// Idle reports whether no shard is active.
func (s *Shards) Idle() bool { return s.idle }

// Set reports whether it changed anything. It ignores a shard that does not exist.
func (s *Shards) Set(shard int, active bool) (changed bool) {
	if shard < 0 || shard >= len(s.active) || s.active[shard] == active {
		return false
	}
	s.active[shard] = active
	s.idle = !slices.Contains(s.active, true)
	s.partial = !s.idle && slices.Contains(s.active, false)
	return true
}
