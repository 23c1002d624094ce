// Package search runs a plan against the window.
//
// A search allocates nothing, and counts a step for each edge that it looks at.
// It sees the log as of one edge, so its matches, their order and its step count
// do not depend on what has been appended since.
package search

import (
	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/plan"
	"github.com/weir/weir/window"
)

// A Verdict tells a search how to go on after a match.
type Verdict uint8

// The verdicts.
const (
	Continue Verdict = iota
	// NextKey skips the rest of the matches that extend the key as just bound.
	NextKey
	Stop
)

// A Visitor receives the matches of a search, which it reads from the searcher's Env.
type Visitor interface {
	// Wants reports whether to go on, now that the share or the key is known.
	Wants(share, key bool) bool
	Match() Verdict
}

// A Searcher holds the state of one search at a time.
type Searcher struct {
	// Now is the new edge, and Floor the oldest that may take part.
	Now, Floor window.Seq
	Shape      plan.Shape // of Now
	Budget
	// Cache belongs to the rule in hand.
	Cache *Cache
	// Visitor may be nil, and then matches are only added to Count.
	Visitor Visitor
	Count   int64
	// Trace, if set, has a tally for each stage of the plan.
	Trace []plan.Tally

	verdict  Verdict
	ceil     window.Seq // no candidate is this new
	used     []bool     // by node: whether the match has it
	paths    [plan.MaxScratch]path
	reach    reach
	firstHop [1]window.Seq
	// tracedSteps sums the steps in all tallies.
	tracedSteps int64
	cond.Env
}

// Completed finds the matches whose newest edge is Now.
func (m *Searcher) Completed(p *plan.Plan) {
	m.verdict, m.ceil = Continue, m.Now
	slot := m.Log.Slot(m.Now)
	src, dst := slot.Node(window.Src), slot.Node(window.Dst)
	m.used[src], m.used[dst] = true, true
	for _, a := range p.Anchors {
		if (src == dst) != (a.Ends[window.Src] == a.Ends[window.Dst]) || a.Needs&^m.Shape != 0 {
			continue
		}
		if a.Straight && a.RunsOut && m.Visitor == nil && m.Trace == nil {
			s, ceil := onward(&a.Then, m.Now, slot)
			m.count(a.Next, s, m.Floor, ceil)
			continue
		}
		m.Nodes[a.Ends[window.Src]], m.Nodes[a.Ends[window.Dst]] = src, dst
		m.bind(a.Link, m.Now)
		if a.IsPath && !m.beginPath(a) {
			continue
		}
		if a.Straight && m.Trace == nil {
			m.descend(&a.Then, m.Now, slot)
		} else {
			m.proceed(&a.Then)
		}
		if m.verdict != Continue {
			break
		}
	}
	m.used[src], m.used[dst] = false, false
}

// Keyed finds all matches up to Now that have the given nodes as their key.
func (m *Searcher) Keyed(p *plan.Plan, key []window.Node) {
	m.verdict, m.ceil = Continue, m.Now+1
	for i, node := range key {
		m.Nodes[p.Key[i]] = node
		m.used[node] = true
	}
	m.proceed(p.Keyed)
	for _, node := range key {
		m.used[node] = false
	}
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

// spend counts a step, and reports whether the search may go on.
func (m *Searcher) spend() bool {
	if m.Steps++; m.Steps > m.checkAt {
		m.check()
	}
	return m.verdict == Continue
}

// check stops the search if its budget is spent, and reports whether it may go on.
func (m *Searcher) check() bool {
	if m.poll(); m.Exhausted() {
		m.verdict = Stop
	}
	return m.verdict == Continue
}

// proceed checks what has just been bound, and goes on from there.
func (m *Searcher) proceed(then *plan.Then) {
	for _, term := range then.Terms {
		if !term.HoldsThroughout(&m.Env) {
			return
		}
	}
	if (then.Share || then.Key) && !m.Visitor.Wants(then.Share, then.Key) {
		return
	}
	switch {
	case m.Trace != nil:
		m.traced(then)
	case then.Next != nil:
		m.take(then)
	default:
		m.match()
	}
	if then.Key && m.verdict == NextKey {
		m.verdict = Continue
	}
}

func (m *Searcher) match() {
	if m.Visitor == nil {
		m.Count++
		return
	}
	m.verdict = m.Visitor.Match()
}

// traced is the rest of proceed, keeping tallies.
func (m *Searcher) traced(then *plan.Then) {
	m.Trace[then.ID].Passed++
	if then.Next == nil {
		m.match()
		return
	}
	before, deeper := m.Steps, m.tracedSteps
	step := m.take(then)
	own := m.Steps - before - (m.tracedSteps - deeper)
	m.Trace[step.ID].Steps += own
	m.tracedSteps += own
}
