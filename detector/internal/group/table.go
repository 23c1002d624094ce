package group

import (
	"bytes"
	"container/heap"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/decimal"
	"github.com/weir/weir/detector/internal/plan"
	"github.com/weir/weir/detector/internal/search"
	"github.com/weir/weir/window"
)

const (
	// A table keeps at most Aggregation.BaseWeight edges, and weightPerEdge more for each
	// edge in the window. Past that it gathers groups afresh, which is only slower.
	defaultBaseWeight = 1 << 20
	weightPerEdge     = 4
	// groupWeight is what an empty group costs, in edges.
	groupWeight = 16

	// A group that never had more than smallGroup edges is worth reusing, up to
	// maxSpareGroups of them.
	smallGroup     = 256
	maxSpareGroups = 64
	// maxScratch is the most room that is kept between edges.
	maxScratch = 1 << 16
)

// A Host decides which keys matter, and takes the alerts. It finds the key in the
// searcher's Env.
type Host interface {
	Wants(shard, key bool) bool
	// Alert takes a group for which having holds; the values are in the Env too.
	// edges lists those of the group. The host may stop wanting a key only by returning
	// [search.NextKey].
	Alert(edges func() []BoundEdge) search.Action
}

// A Table holds the groups of one rule.
type Table struct {
	*Aggregation
	groups map[Key]*group
	// byNode lists the groups by each node of their key, if the search can leave out matches.
	byNode map[keyNode][]*group
	queue  dueQueue
	weight int
	spare  []*group

	// The rest concerns the edge in hand.
	searcher   *search.Searcher
	host       Host
	stopped    bool
	allowance  int64 // of steps for gathering
	spent      int64
	incomplete bool        // a group was used that may lack edges
	keys       []completed // that the edge completes a match for
	matched    bool        // whether it has completed any
	lastKey    Key         // that of the last match
	current    *group      // its kept group, if any
	saturated  uint64      // as returned for the last match
	collector  collector
	values     []decimal.Number
	scratch    []BoundEdge
	edges      func() []BoundEdge
}

// A completed is a key, and for each of its attributes an edge that carries it.
type completed struct {
	Key
	carriers [MaxKey]window.Seq
}

// NewTable returns a table that holds nothing yet.
func NewTable(d *Aggregation) *Table {
	t := &Table{Aggregation: d, groups: map[Key]*group{}, byNode: map[keyNode][]*group{}}
	t.edges = func() []BoundEdge {
		t.scratch = t.current.edges(t.scratch[:0])
		t.searcher.Charge(int64(len(t.scratch)))
		return t.scratch
	}
	return t
}

// Expire lets go of all that reaches back before floor. It must be called before
// those edges are evicted.
func (t *Table) Expire(env *cond.Env, floor window.Seq) {
	for len(t.queue) > 0 && t.queue[0].due < floor {
		g := t.queue[0]
		if g.touched < floor {
			t.drop(g)
			continue
		}
		// Maps do not shrink, so a group that has dwindled is made anew.
		if g.expire(env, floor); g.isVacant() || g.peak > smallGroup && len(g.queue) < g.peak/8 {
			t.drop(g)
		} else {
			t.keep(g)
		}
	}
}

// Advance takes the searcher's new edge, and alerts on each key for which it
// completes a match and having holds. The table must be given every edge that can
// be part of a match.
//
// Gathering groups has a budget of its own, as large as the searcher's. Advance
// reports whether that ran out, now or when a group that the edge concerns was
// gathered.
func (t *Table) Advance(m *search.Searcher, host Host) (exhausted bool) {
	t.Expire(&m.Env, m.Floor)
	t.searcher, t.host, t.stopped, t.incomplete, m.Groups = m, host, false, false, t
	t.spent, t.allowance = 0, m.Left()
	if t.IsStar() || t.isFan {
		t.allowance = search.Unlimited // the window bounds the work
	}
	if t.IsStar() {
		t.advanceStar()
	} else {
		t.advance()
	}
	if cap(t.scratch)+cap(t.keys) > maxScratch {
		t.scratch, t.keys = nil, nil
	}
	return t.incomplete || t.spent > t.allowance
}

func (t *Table) advance() {
	m := t.searcher
	m.Visitor, t.keys, t.matched = t, t.keys[:0], false
	m.Completed(t.plan)
	for m.Exhausted() && len(t.queue) > 0 { // any group may have missed a match
		t.drop(t.queue[len(t.queue)-1])
	}
	if len(t.keys) > 1 {
		slices.SortFunc(t.keys, t.compareKeys)
	}
	for _, c := range slices.CompactFunc(t.keys, func(a, b completed) bool { return a.Key == b.Key }) {
		for i, f := range t.plan.KeyFields {
			m.Edges[f.Value.Place] = c.carriers[i]
		}
		if g := t.groups[c.Key]; g != nil {
			t.incomplete = t.incomplete || m.Floor < g.wholeFrom
			t.conclude(g, true, true)
		} else if !t.stopped && t.spent <= t.allowance {
			t.gather(c.Key)
		}
	}
}

// gather searches for all the matches of a key.
func (t *Table) gather(key Key) {
	g, now := t.newGroup(key), t.searcher.Now
	t.collector = collector{table: t, group: g}
	steps, completes := t.search(t.plan, &key, &t.collector), true
	if t.spent > t.allowance {
		// Without the new edge, an alert could repeat an earlier one.
		g.wholeFrom, completes = now+1, slices.ContainsFunc(g.queue, func(q queued) bool { return q.roleEdge.edge() == now })
	}
	t.conclude(g, completes, steps >= worthKeeping)
}

// compareKeys goes by name, since the numbers of nodes depend on history.
func (t *Table) compareKeys(a, b completed) int {
	for i := range t.plan.Key {
		if a.nodes[i] != b.nodes[i] {
			return bytes.Compare(t.searcher.Log.Name(a.nodes[i]), t.searcher.Log.Name(b.nodes[i]))
		}
	}
	return strings.Compare(a.fields, b.fields)
}

// Wants is part of [search.Visitor].
func (t *Table) Wants(shard, key bool) bool { return t.host.Wants(shard, key) }

// Match is part of [search.Visitor]. It takes a match that the new edge completes.
func (t *Table) Match() search.Action {
	var c completed
	env := &t.searcher.Env
	for i, node := range t.plan.Key {
		c.nodes[i] = env.Nodes[node]
	}
	for i, f := range t.plan.KeyFields {
		c.carriers[i], c.fields = env.Edges[f.Value.Place], c.fields+strconv.Quote(f.Value.Spelling(env))
	}
	if !t.matched || c.Key != t.lastKey {
		t.matched, t.lastKey, t.current = true, c.Key, t.groups[c.Key]
		if t.current != nil || t.mayAlert(&c.Key) {
			t.keys = append(t.keys, c)
		}
	}
	// A group that is not kept will be gathered, so one match says all there is to know.
	if t.saturated = math.MaxUint64; t.current != nil {
		t.saturated = t.current.addMatch(env)
	}
	return search.Continue
}

// mayAlert reports whether a key's nodes have enough edges for having to hold.
func (t *Table) mayAlert(key *Key) bool {
	for _, d := range t.degrees {
		if !t.searcher.HasDegree(key.nodes[d.key], d.as, d.atLeast) {
			return false
		}
	}
	return true
}

// A collector takes the matches of a keyed search: into a group, or for one side of
// a star, into the table's scratch.
type collector struct {
	table *Table
	group *group
	side  int
}

func (*collector) Wants(_, _ bool) bool { return true }

func (c *collector) Match() search.Action {
	env := &c.table.searcher.Env
	if c.group != nil {
		c.table.saturated = c.group.addMatch(env)
	} else {
		c.table.scratch = append(c.table.scratch, BoundEdge{Edge: env.Edges[cond.Tip(c.side, window.Src)], Link: c.side})
	}
	return search.Continue
}

// search runs a keyed search on the allowance for gathering, and returns its steps.
func (t *Table) search(p *plan.Plan, key *Key, into *collector) int64 {
	m := t.searcher
	left, before, trace := m.Left(), m.Steps, m.Trace
	m.Allow(t.allowance - t.spent)
	m.Trace, m.Visitor = nil, into
	m.Keyed(p, key.nodes[:len(p.Key)])
	steps := m.Steps - before
	m.Allow(left)
	m.Trace, t.spent = trace, t.spent+steps
	return steps
}

// conclude tests a group if the new edge completes one of its matches, and then
// keeps it or lets it go.
func (t *Table) conclude(g *group, completes, keep bool) {
	m := t.searcher
	if g.isVacant() {
		t.drop(g)
		return
	}
	if g.touched = m.Now; completes && !t.stopped {
		for i, node := range t.plan.Key {
			m.Nodes[node] = g.key.nodes[i]
		}
		t.values = g.values(t.values[:0], m.Floor)
		if m.Aggregates, t.current = t.values, g; t.having.Holds(&m.Env) {
			action := t.host.Alert(t.edges)
			// A key that is no longer wanted would miss matches, and go stale.
			keep, t.stopped = keep && action != search.NextKey, action == search.Stop
		}
	}
	if keep && t.weight < t.BaseWeight+weightPerEdge*int(m.Now-m.Floor) {
		t.keep(g)
	} else {
		t.drop(g)
	}
}

func (t *Table) newGroup(key Key) *group {
	var g *group
	if last := len(t.spare) - 1; last >= 0 {
		g, t.spare = t.spare[last], t.spare[:last]
	} else {
		g = newGroup(t.Aggregation)
	}
	g.reset()
	g.key, g.index, g.weight, g.wholeFrom = key, -1, 0, 0
	return g
}

func (t *Table) keep(g *group) {
	weight, due := groupWeight+len(g.queue)+g.star.size(), g.touched
	t.weight, g.weight = t.weight+weight-g.weight, weight
	if len(g.queue) > 0 {
		due = g.queue[0].expiry
	}
	moved := due != g.due
	if g.due = due; g.index < 0 {
		t.groups[g.key] = g
		heap.Push(&t.queue, g)
		t.list(g)
	} else if moved {
		heap.Fix(&t.queue, g.index)
	}
}

func (t *Table) drop(g *group) {
	if g.index >= 0 {
		delete(t.groups, g.key)
		heap.Remove(&t.queue, g.index)
		t.unlist(g)
	}
	t.weight -= g.weight
	if max(g.peak, g.weight) <= smallGroup && len(t.spare) < maxSpareGroups {
		t.spare = append(t.spare, g)
	}
}
