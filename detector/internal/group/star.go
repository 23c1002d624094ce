package group

import (
	"cmp"
	"slices"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/plan"
	"github.com/weir/weir/detector/internal/search"
	"github.com/weir/weir/detector/internal/syntax"
	"github.com/weir/weir/window"
)

// isStar reports whether a pattern is two edges that meet only at the key, with no
// term about both, as gather-scatter is. Its matches are then all pairs of an edge
// from each side that are in order and lead to different nodes, and the group's edges can
// be told without listing the pairs.
func isStar(p *plan.Plan) bool {
	links := p.Pattern.Links
	if len(links) != 2 || len(p.Pattern.Nodes) != 3 || len(p.Key) != 1 || p.KeyFields != nil || p.Unless != nil || !p.Pattern.IsPlain() {
		return false
	}
	var sides [2]cond.Needs
	for i, link := range links {
		if link.IsPath || link.Ends[0] == link.Ends[1] || !slices.Contains(link.Ends[:], p.Key[0]) {
			return false
		}
		sides[i] = cond.Needs{Nodes: 1<<link.Ends[0] | 1<<link.Ends[1], Tips: 3 << cond.Tip(i, window.Src)}
	}
	return !slices.ContainsFunc(p.Terms, func(t *cond.Term) bool { return !t.Needs.Within(sides[0]) && !t.Needs.Within(sides[1]) })
}

// An arm is an edge at a star's hub, and the node that it leads to.
type arm struct {
	edge window.Seq
	far  window.Node
}

var noArm = arm{edge: -1}

// A star holds, for each side, the edges that wait for a partner on the other.
type star [2]struct {
	// fresh holds the arms that no later edge has yet been tried with.
	fresh []arm
	// held holds those that were, but only with edges to their own far node. That
	// is the same node for all of them.
	held []arm
	// newest is the newest arm that has left fresh, and runnerUp the newest that
	// leads elsewhere. One of the two is any edge's best partner.
	newest, runnerUp arm
}

func (s *star) reset() {
	for i := range s {
		side := &s[i]
		side.fresh, side.held, side.newest, side.runnerUp = side.fresh[:0], side.held[:0], noArm, noArm
	}
}

func (s *star) size() int { return len(s[0].fresh) + len(s[0].held) + len(s[1].fresh) + len(s[1].held) }

func dropBefore(arms []arm, floor window.Seq) []arm {
	for len(arms) > 0 && arms[0].edge < floor {
		arms = arms[1:]
	}
	return arms
}

// canBeLast reports whether an edge on one side can complete a match.
func (d *Aggregation) canBeLast(side int) bool {
	return d.plan.Order.Before[side][1-side] < syntax.Precedes
}

// hubEnd returns the end that one side's edges have at the hub.
func (d *Aggregation) hubEnd(side int) window.End {
	return endAt(d.plan.Pattern.Links[side], d.plan.Key[0])
}

// feed adds the next edge of one side, and reports whether it completes a match.
func (g *group) feed(m *search.Searcher, side int, edge window.Seq) (completes bool) {
	a := arm{edge: edge, far: m.Log.Slot(edge).Node(g.hubEnd(side).Other())}
	if own := &g.star[side]; g.canBeLast(1 - side) {
		own.fresh = append(dropBefore(own.fresh, m.Floor), a)
	}
	if !g.canBeLast(side) {
		return false
	}
	order := &g.plan.Order.Before
	partners := search.Span{Floor: m.Floor, Ceil: edge}.Before(m.Log, edge, order[1-side][side]).After(m.Log, edge, order[side][1-side])
	best := g.pair(&m.Env, 1-side, a.far, partners)
	if best.edge < partners.Floor {
		return false
	}
	g.add(&m.Env, side, edge, best.edge)
	return true
}

// pair admits the arms of one side that lie in the span and do not lead to taken,
// and returns the newest arm that does not. Each arm is handled at most twice.
func (g *group) pair(env *cond.Env, side int, taken window.Node, span search.Span) arm {
	s := &g.star[side]
	if s.held = dropBefore(s.held, span.Floor); len(s.held) > 0 && s.held[0].far != taken {
		for _, a := range s.held {
			g.add(env, side, a.edge, a.edge)
		}
		s.held = s.held[:0]
	}
	fresh := dropBefore(s.fresh, span.Floor)
	for ; len(fresh) > 0 && fresh[0].edge < span.Ceil; fresh = fresh[1:] {
		a := fresh[0]
		if a.far != s.newest.far {
			s.runnerUp = s.newest
		}
		if s.newest = a; a.far == taken {
			s.held = append(s.held, a)
		} else {
			g.add(env, side, a.edge, a.edge)
		}
	}
	if len(fresh) == 0 {
		fresh = s.fresh[:0] // keep the room
	}
	if s.fresh = fresh; s.newest.far != taken {
		return s.newest
	}
	return s.runnerUp
}

// advanceStar is Advance for a star.
func (t *Table) advanceStar() {
	m := t.searcher
	var on [2]bool
	trace := m.Trace
	for side, part := range t.sides {
		m.Visitor, m.Count, m.Trace = nil, 0, sideCounts(trace, side)
		m.Completed(part)
		on[side] = m.Count > 0
	}
	if m.Trace = trace; t.hubEnd(0) == t.hubEnd(1) {
		t.advanceHub(t.hubEnd(0), on)
		return
	}
	t.advanceHub(t.hubEnd(0), [2]bool{on[0], false})
	t.advanceHub(t.hubEnd(1), [2]bool{false, on[1]})
}

// advanceHub takes the new edge, on the given sides, to the hub at one of its ends.
func (t *Table) advanceHub(end window.End, on [2]bool) {
	m := t.searcher
	key := Key{nodes: [MaxKey]window.Node{m.Log.Slot(m.Now).Node(end)}}
	if !on[0] && !on[1] {
		return
	}
	if g := t.groups[key]; g != nil {
		completes := false
		for side := range on {
			completes = on[side] && g.feed(m, side, m.Now) || completes
		}
		t.conclude(g, completes, true)
		return
	}
	m.Nodes[t.plan.Key[0]] = key.nodes[0]
	canComplete := on[0] && t.canBeLast(0) || on[1] && t.canBeLast(1)
	if canComplete && t.mayAlert(&key) && t.host.Wants(true, true) {
		t.gatherStar(key)
	}
}

// gatherStar replays a hub's edges in log order.
func (t *Table) gatherStar(key Key) {
	m, g, steps := t.searcher, t.newGroup(key), int64(0)
	t.scratch = t.scratch[:0]
	for side, part := range t.sides {
		t.collector = collector{table: t, side: side}
		steps += t.search(part, &key, &t.collector)
	}
	slices.SortFunc(t.scratch, func(a, b BoundEdge) int { return cmp.Or(cmp.Compare(a.Edge, b.Edge), a.Link-b.Link) })
	completes := false
	for _, a := range t.scratch {
		completes = g.feed(m, a.Link, a.Edge) && a.Edge == m.Now || completes
	}
	t.conclude(g, completes, steps >= worthKeeping)
}
