// Package search runs a plan against the window.
//
// A search counts a step for each edge that it looks at, and allocates only for the
// indexes of long chains.
// It sees the log as of one edge, so its matches, their order and its step count
// do not depend on what has been appended since.
package search

import (
	"slices"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/plan"
	"github.com/weir/weir/detector/internal/syntax"
	"github.com/weir/weir/window"
)

// An Action tells a search how to go on after a match.
type Action uint8

// The actions.
const (
	Continue Action = iota
	// NextKey skips the rest of the matches that extend the key as just bound.
	NextKey
	Stop
)

// A Visitor receives the matches of a search, which it reads from the searcher's Env.
type Visitor interface {
	// Wants reports whether to go on, now that the shard or the key is known.
	Wants(shard, key bool) bool
	Match() Action
}

// Groups is what a search must know of the groups that a rule with having keeps between
// edges. Such a group has to see all of its matches, or be dropped.
type Groups interface {
	// Drop is told that matches with this node in this place of the key are left out.
	Drop(place plan.Var, node window.Node)
	// AppendKept appends the node at one index of each kept key that has this node in this place.
	AppendKept(dst []window.Node, place plan.Var, node window.Node, index int) []window.Node
	// Saturated reports whether, since it was last asked, there has been a match whose edge
	// for this link was already in its group for as long.
	Saturated(link int) bool
}

// A Searcher holds the state of one search at a time.
type Searcher struct {
	// Now is the new edge, Floor the oldest that may take part in a match, and Oldest the
	// oldest that may cancel one.
	Now, Floor, Oldest window.Seq
	Shape              plan.Shape // of Now
	Budget
	// Patience is how many edges of a chain are passed over in vain before an index is used.
	Patience int
	// Cache belongs to the rule in hand.
	Cache *Cache
	// Visitor may be nil, and then matches are only added to Count.
	Visitor Visitor
	Count   int64
	// Groups must be set for a rule with having.
	Groups Groups
	// Trace, if set, has counts for each stage of the plan.
	Trace []plan.StageCount

	plan *plan.Plan
	// isPlain is set if whatever the plan binds is a match.
	isPlain bool
	// matches counts those of all searches, except the ones that were the last for their key.
	matches  int64
	action   Action
	ceil     window.Seq // no candidate is this new
	used     []bool     // by node: whether the match has it, other than as a free node
	paths    [plan.MaxScratch]path
	reach    reach
	firstHop [1]window.Seq
	// These are room for cursors, for the keys of detours, and for the edges of a match.
	rooms     [][]entry
	nodeStack []window.Node
	own       []window.Seq
	// futile holds, for each link, far nodes whose older edges its step need not try.
	futile [syntax.MaxLinks][]window.Node
	// tracedSteps sums the steps in Trace.
	tracedSteps int64
	cond.Env
}

// Completed finds the matches whose newest edge is Now.
func (m *Searcher) Completed(p *plan.Plan) {
	m.begin(p, m.Now)
	slot := m.Log.Slot(m.Now)
	for _, a := range p.Anchors {
		src, dst := slot.Node(window.Src), slot.Node(window.Dst)
		if a.Needs&^m.Shape != 0 || !canJoin(a.Ends, a.Free, src, dst) || a.Flipped && src == dst {
			continue
		}
		if a.Flipped {
			src, dst = dst, src
		}
		m.markEnds(a.Free, src, dst, true)
		m.anchor(a, slot, src, dst)
		if m.markEnds(a.Free, src, dst, false); m.action != Continue {
			break
		}
	}
}

func (m *Searcher) begin(p *plan.Plan, ceil window.Seq) {
	if m.action, m.ceil = Continue, ceil; m.plan != p {
		m.plan, m.isPlain = p, p.Pattern.IsPlain() && p.Unless == nil
	}
}

// anchor searches with the new edge in one role, and its ends in the order of the link.
func (m *Searcher) anchor(a *plan.Anchor, slot *window.Slot, src, dst window.Node) {
	if a.Straight && a.RunsOut && m.Visitor == nil && m.Trace == nil {
		s, ceil := onward(&a.Stage, m.Now, slot)
		m.count(a.Next, s, m.Floor, ceil)
		return
	}
	m.Nodes[a.Ends[window.Src]], m.Nodes[a.Ends[window.Dst]] = src, dst
	switch m.bind(a.Link, m.Now); {
	case a.IsPath && !m.beginPath(a):
	case a.Straight && m.Trace == nil:
		m.descend(&a.Stage, m.Now, slot)
	default:
		m.proceed(&a.Stage)
	}
}

// Keyed finds all matches up to Now that have the given nodes as their key, and the
// attributes of the edges in the places of [plan.KeyField.Value].
func (m *Searcher) Keyed(p *plan.Plan, key []window.Node) {
	m.begin(p, m.Now+1)
	for i, node := range key {
		m.Nodes[p.Key[i]] = node
		m.mark(node, p.Pattern.IsFree(p.Key[i]), true)
	}
	m.proceed(p.Keyed)
	for _, node := range key {
		m.used[node] = false
	}
}

// mark notes that the match has a node, or no longer has. A free node takes no node away
// from the others.
func (m *Searcher) mark(node window.Node, free, used bool) {
	if !free {
		m.used[node] = used
	}
}

func (m *Searcher) markEnds(free [2]bool, src, dst window.Node, used bool) {
	m.mark(src, free[window.Src], used)
	m.mark(dst, free[window.Dst], used)
}

// HasDegree reports whether at least n edges up to Now have node at the given end.
func (m *Searcher) HasDegree(node window.Node, as window.End, n int) bool {
	for s := m.last(node, as, m.Now+1); s >= m.Floor; s -= m.Log.Slot(s).Back(as, as) {
		if n--; n <= 0 {
			return true
		}
	}
	return false
}

// Prepare must be called after appending to the log, and before searching it.
func (m *Searcher) Prepare() {
	if lacking := m.Log.NodeBound() - len(m.used); lacking > 0 {
		m.used = append(m.used, make([]bool, lacking)...)
	}
}

func (m *Searcher) bind(link int, s window.Seq) {
	m.Edges[cond.Tip(link, window.Src)], m.Edges[cond.Tip(link, window.Dst)] = s, s
}

// spend counts steps, and reports whether the search may go on.
func (m *Searcher) spend(steps int64) bool {
	if m.Steps += steps; m.Steps > m.checkAt {
		m.check()
	}
	return m.action == Continue
}

// check stops the search if its budget is spent, and reports whether it may go on.
func (m *Searcher) check() bool {
	if m.poll(); m.Exhausted() {
		m.action = Stop
	}
	return m.action == Continue
}

// proceed checks what has just been bound, and goes on from there. It reports whether any
// other edge between the same nodes would be in vain.
func (m *Searcher) proceed(stage *plan.Stage) (futile bool) {
	if !m.holdThroughout(stage.Terms) || len(stage.KeyFields) > 0 && !m.hasKey(stage.KeyFields) {
		return false
	}
	if stage.Key {
		m.noteKey()
	}
	byNodesAlone := m.plan.KeyFields == nil
	if (stage.Shard || stage.Key) && m.Visitor != nil && !m.Visitor.Wants(stage.Shard, stage.Key) {
		return byNodesAlone
	}
	for i := range stage.MinDegrees {
		if d := &stage.MinDegrees[i]; !m.meets(d, m.Nodes[d.Node]) {
			return true
		}
	}
	matches := m.matches
	switch {
	case m.Trace != nil:
		m.traced(stage)
	case stage.Next != nil:
		m.take(stage)
	default:
		m.match()
	}
	if futile = stage.Key && m.action == NextKey; futile {
		m.action = Continue
	}
	return futile && byNodesAlone || stage.NewestSuffices && m.matches == matches
}

func (m *Searcher) holdThroughout(terms []*cond.Term) bool {
	for _, term := range terms {
		if !term.HoldsThroughout(&m.Env) {
			return false
		}
	}
	return true
}

// noteKey puts the edges that carry the key's attributes in the places of [plan.KeyField.Value].
func (m *Searcher) noteKey() {
	for _, f := range m.plan.KeyFields {
		m.Edges[f.Value.Place] = m.Edges[f.Own.Place]
	}
}

func (m *Searcher) hasKey(fields []plan.KeyField) bool {
	return !slices.ContainsFunc(fields, func(f plan.KeyField) bool { return f.Own.Spelling(&m.Env) != f.Value.Spelling(&m.Env) })
}

func (m *Searcher) match() {
	if !m.isPlain && !m.stands(m.plan) {
		return
	}
	if m.Visitor == nil {
		m.Count++
	} else if m.action = m.Visitor.Match(); m.action == NextKey {
		return
	}
	m.matches++
}

// traced is the rest of proceed, counting in Trace.
func (m *Searcher) traced(stage *plan.Stage) {
	m.Trace[stage.ID].Passed++
	if stage.Next == nil {
		m.match()
		return
	}
	before, deeper := m.Steps, m.tracedSteps
	step := m.take(stage)
	own := m.Steps - before - (m.tracedSteps - deeper)
	m.Trace[step.ID].Steps += own
	m.tracedSteps += own
}
