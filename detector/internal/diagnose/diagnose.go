// Package diagnose says which part of a rule some given edges fail.
//
// To lay a pattern is to choose edges for each of its links, and so a node for each of its nodes.
// The package tries every way to do that, by brute force, and tests each way against the parts of
// the rule in turn. The way that gets furthest is the one reported.
package diagnose

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/match"
	"github.com/weir/weir/detector/internal/search"
	"github.com/weir/weir/detector/internal/syntax"
	"github.com/weir/weir/internal/units"
	"github.com/weir/weir/window"
)

// A Stage is a part of a rule. They are tested in this order.
type Stage int

// The stages. Edges that reach Matched fail none of the others.
const (
	Shape Stage = iota
	Order
	Within
	Where
	Unless
	Having
	Matched
)

func (s Stage) String() string {
	return [...]string{"shape", "order", "within", "where", "unless", "having", "matched"}[s]
}

// An Edge is one that the user has asked about. It may have left the log.
type Edge struct {
	window.Edge
	Seq window.Seq
}

// A Result says how far the edges get.
type Result struct {
	// Stage is the first that they fail, and Faults has a sentence for each way in which they do.
	Stage  Stage
	Faults []string
	// Laid says which edges and nodes stand for the pattern's, unless the shape fails.
	Laid string
	// Keys holds the keys under which the edges match, by the names in by.
	Keys []map[string]string
}

func (r *Result) isFurtherThan(other *Result) bool {
	return r.Stage > other.Stage || r.Stage == other.Stage && len(r.Faults) < len(other.Faults)
}

// ErrTooManyWays is returned if the search for ways to lay the pattern reaches its limit.
var ErrTooManyWays = errors.New("the pattern can be laid on these edges in too many ways; name fewer")

type examiner struct {
	*match.Setup
	*binder
	searcher search.Searcher
	// groups holds the faults of having for each key that has been looked at.
	groups map[string][]string
}

// Examine tests edges, which are in log order, against a rule. Without having they must
// form one match, and with it each must be part of one. The rule's log must hold all
// that the rule can reach from the last of them.
func Examine(rule *match.Setup, edges []Edge) (Result, error) {
	x := &examiner{Setup: rule, binder: newBinder(rule.Plan.Pattern, edges), groups: map[string][]string{}}
	x.searcher.Log, x.searcher.Columns, x.searcher.Patience = rule.Log.Log, rule.Columns, rule.Patience
	x.searcher.Prepare()
	newest, furthest := &edges[len(edges)-1], map[*Edge]*Result{}
	var keys []map[string]string
	x.visit = func() {
		if rule.Having == nil && len(x.used) < len(edges) {
			return
		}
		result := x.test()
		for e := range x.used {
			if furthest[e] == nil || result.isFurtherThan(furthest[e]) {
				furthest[e], result.Laid = &result, x.describe()
			}
		}
		if result.Stage == Matched && x.used[newest] {
			keys = append(keys, x.key())
		}
	}
	if x.layFrom(0); x.tries > maxTries {
		return Result{}, ErrTooManyWays
	}
	result := x.worstOf(furthest)
	result.Keys = keys
	return result, nil
}

// worstOf returns the result of the edge that gets least far.
func (x *examiner) worstOf(furthest map[*Edge]*Result) Result {
	if len(furthest) == 0 {
		return Result{Stage: Shape, Faults: []string{x.shapeFault(x.Having != nil)}}
	}
	worst := &Result{Stage: Matched + 1}
	for i := range slices.Backward(x.edges) {
		result := furthest[&x.edges[i]]
		if result == nil {
			return Result{Stage: Shape, Faults: []string{Show(x.edges[i].ID) + " fits no place in the pattern beside the other edges"}}
		}
		if result.Stage < worst.Stage {
			worst = result
		}
	}
	return *worst
}

// test returns the first stage that the pattern fails, as it is laid now.
func (x *examiner) test() Result {
	tests := [...]func() []string{Order: x.orderFaults, Within: x.withinFaults, Where: x.whereFaults, Unless: x.unlessFaults, Having: x.havingFaults}
	for stage := Order; stage < Matched; stage++ {
		if faults := tests[stage](); len(faults) > 0 {
			return Result{Stage: stage, Faults: faults}
		}
	}
	return Result{Stage: Matched}
}

func (x *examiner) orderFaults() (faults []string) {
	for i, hops := range x.hops {
		for n := 1; n < len(hops); n++ {
			faults = append(faults, orderFault(hops[n-1], x.Plan.Order.Hops, hops[n])...)
		}
		for j, others := range x.hops {
			for _, a := range hops {
				for _, b := range others {
					if i != j {
						faults = append(faults, orderFault(a, x.Plan.Order.Before[i][j], b)...)
					}
				}
			}
		}
	}
	return faults
}

// orderFault returns a fault if a does not come before b as the relation requires.
func orderFault(a *Edge, relation syntax.Relation, b *Edge) []string {
	switch {
	case relation == syntax.Unrelated:
	case a.Time > b.Time:
		return []string{fmt.Sprintf("%s (%s) must come before %s (%s)", Show(a.ID), units.FormatTime(a.Time), Show(b.ID), units.FormatTime(b.Time))}
	case a.Time == b.Time && relation == syntax.Earlier:
		return []string{fmt.Sprintf("%s must be earlier than %s, but both are at %s; order: loose allows that", Show(a.ID), Show(b.ID), units.FormatTime(a.Time))}
	case a.Seq > b.Seq && relation == syntax.Precedes:
		return []string{fmt.Sprintf("%s must come before %s in the input, since both are at %s", Show(a.ID), Show(b.ID), units.FormatTime(a.Time))}
	}
	return nil
}

func (x *examiner) withinFaults() []string {
	first, last := x.edges[0], x.edges[len(x.edges)-1]
	span := time.Unix(0, last.Time).Sub(time.Unix(0, first.Time))
	if span < x.Within {
		return nil
	}
	return []string{fmt.Sprintf("%s is %s after %s, and that must be less than %s",
		Show(last.ID), units.FormatDuration(span), Show(first.ID), units.FormatDuration(x.Within))}
}

// bindEnv gives terms the edges and nodes that the pattern is laid on now.
func (x *examiner) bindEnv() *cond.Env {
	env := &x.searcher.Env
	for node, name := range x.nodes {
		env.Nodes[node], _ = x.Log.Find(name)
	}
	for link, hops := range x.hops {
		env.Hops[link] = nil
		for _, hop := range hops {
			env.Hops[link] = append(env.Hops[link], hop.Seq)
		}
		env.Edges[cond.Tip(link, window.Src)], env.Edges[cond.Tip(link, window.Dst)] = hops[0].Seq, hops[len(hops)-1].Seq
	}
	for _, f := range x.Plan.KeyFields {
		env.Edges[f.Value.Place] = env.Edges[f.Own.Place]
	}
	return env
}

func (x *examiner) whereFaults() (faults []string) {
	env := x.bindEnv()
	for _, term := range x.Plan.Terms {
		if term.Implied || term.HoldsThroughout(env) { // this leaves env at the hop that fails
			continue
		}
		fault := term.Text + " is false"
		if term.IsUnknown(env) {
			fault = term.Text + " is unknown"
		}
		if term.Path >= 0 {
			fault += " at " + Show(string(x.Log.ID(env.Edges[cond.Hop])))
		}
		if readings := term.Readings(env); len(readings) > 0 {
			fault += ": " + listReadings(readings)
		}
		faults = append(faults, fault)
	}
	return faults
}

// prepare lets the searcher see the log as it was when an edge had just been appended.
func (x *examiner) prepare(now window.Seq) *search.Searcher {
	s := &x.searcher
	s.Now, s.Floor, s.Oldest, s.Cache = now, x.Log.From(x.Log.Time(now), x.Within, 0), x.Log.Tail(), &search.Cache{}
	s.Allow(search.Unlimited)
	return s
}

func (x *examiner) unlessFaults() []string {
	if len(x.Plan.Absences) == 0 {
		return nil
	}
	last := window.Seq(0)
	for e := range x.used {
		last = max(last, e.Seq)
	}
	s := x.prepare(last)
	entry := s.Cancellation(x.Plan)
	if entry == nil {
		return nil
	}
	e := x.Log.Edge(s.Edges[cond.Tip(entry.Step.Link, window.Src)])
	return []string{fmt.Sprintf("%s, from %s to %s at %s, fits %s and cancels the match",
		Show(e.ID), Show(e.Src), Show(e.Dst), units.FormatTime(e.Time), entry.Pattern.LinkLabel(entry.Step.Link))}
}

// havingFaults tests the key's whole group, as of the newest edge in question.
func (x *examiner) havingFaults() (faults []string) {
	if x.Having == nil {
		return nil
	}
	key := fmt.Sprint(x.key())
	if faults, known := x.groups[key]; known {
		return faults
	}
	s := x.prepare(x.edges[len(x.edges)-1].Seq)
	s.Aggregates = x.Aggregation.Values(s)
	env := x.bindEnv()
	for _, term := range x.Having.Terms {
		if !term.Holds(env) {
			faults = append(faults, fmt.Sprintf("%s is not true of all matches with this key: %s", term.Text, listReadings(term.Readings(env))))
		}
	}
	x.groups[key] = faults
	return faults
}

// key returns the values of by, as the pattern is laid now.
func (x *examiner) key() map[string]string {
	key := map[string]string{}
	for _, node := range x.Plan.Key {
		key[x.pattern.Nodes[node]] = x.nodes[node]
	}
	for _, f := range x.Plan.KeyFields {
		key[f.Value.Text] = strings.Clone(f.Value.Spelling(x.bindEnv()))
	}
	return key
}
