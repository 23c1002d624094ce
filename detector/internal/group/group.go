package group

import (
	"cmp"
	"slices"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/decimal"
	"github.com/weir/weir/window"
)

// A Key tells the groups of a rule apart.
type Key struct {
	// nodes holds the nodes of by, and zeros after them. fields spells its attributes.
	nodes  [MaxKey]window.Node
	fields string
}

// A BoundEdge is an edge of a group, and the link that it stands for.
type BoundEdge struct {
	Edge window.Seq
	Link int
}

// A group holds the edges of all matches with one key.
//
// An edge belongs for as long as one of its matches is wholly in the window. So
// its expiry is the oldest edge of the youngest match that it is in.
type group struct {
	*Aggregation
	key Key
	// expiries holds each edge's expiry. A fan has none, since there each edge
	// joins once and expires with itself.
	expiries     smallMap[roleEdge, window.Seq]
	queue        expiryQueue
	peak         int // the greatest length of queue
	accumulators []accumulator
	star         star

	// If gathering ran out of steps, edges may be missing until the floor has come
	// to wholeFrom.
	wholeFrom window.Seq

	touched window.Seq // the newest edge that concerned the group
	due     window.Seq // it needs attention once the floor is past this
	index   int        // in the table's queue, or -1 if it is not kept
	weight  int        // as counted in the table's total
	// places holds its index in the table's list for each node of its key.
	places [MaxKey]int
}

// A roleEdge packs an edge's position and its role.
type roleEdge int64

const roleBits = 8

func (m roleEdge) edge() window.Seq { return window.Seq(m >> roleBits) }
func (m roleEdge) role() int        { return int(m & (1<<roleBits - 1)) }

func newGroup(d *Aggregation) *group {
	return &group{Aggregation: d, accumulators: make([]accumulator, len(d.measures))}
}

func (g *group) reset() {
	g.expiries.reset()
	g.queue, g.peak = g.queue[:0], 0
	for i := range g.accumulators {
		g.accumulators[i].reset()
	}
	g.star.reset()
}

// isVacant reports whether nothing ties the group to its key, whose nodes may then
// leave the window and lend their numbers to others. A star's key is on every edge
// that touches it.
func (g *group) isVacant() bool { return len(g.queue) == 0 && !g.IsStar() }

// addMatch adds the edges of the match in env. It returns the set of the links whose
// last edge was already in the group for as long.
func (g *group) addMatch(env *cond.Env) (saturated uint64) {
	links, oldest := g.plan.Pattern.Links, env.Edges[0]
	for i := range links {
		oldest = min(oldest, slices.Min(env.EdgesOf(i, links[i].IsPath)))
	}
	for i := range links {
		for _, edge := range env.EdgesOf(i, links[i].IsPath) {
			if saturated &^= 1 << i; !g.add(env, i, edge, oldest) {
				saturated |= 1 << i
			}
		}
	}
	for i, tip := range g.tips {
		edge, end := env.Edges[tip.place], window.Src
		if env.Log.Slot(edge).Node(end) != env.Nodes[tip.node] {
			end = window.Dst
		}
		g.add(env, len(links)+2*i+int(end), edge, oldest)
	}
	return saturated
}

// add puts an edge in the group in one role, at least until expiry leaves the window. It
// reports whether that changed anything.
func (g *group) add(env *cond.Env, role int, edge, expiry window.Seq) bool {
	m := roleEdge(edge)<<roleBits | roleEdge(role)
	old, present := g.expiries.get(m)
	if present && old >= expiry {
		return false
	}
	if !g.isFan {
		g.expiries.set(m, expiry)
	}
	if !present {
		g.queue.push(queued{expiry, m})
		g.peak = max(g.peak, len(g.queue))
	}
	for i := range g.measures {
		switch measure := &g.measures[i]; {
		case !measure.covers(role):
		case measure.Function == cond.Min || measure.Function == cond.Max:
			g.accumulators[i].offer(measure.Function, env.Number(edge, measure.Field), expiry)
		case !present:
			g.accumulators[i].change(env, measure.in(role), edge, +1)
		}
	}
	return true
}

// expire removes the edges whose matches reach back before floor. Their edges
// must not have been evicted yet.
func (g *group) expire(env *cond.Env, floor window.Seq) {
	for len(g.queue) > 0 && g.queue[0].expiry < floor {
		m := g.queue.pop().roleEdge
		if expiry, present := g.expiries.get(m); present && expiry >= floor {
			g.queue.push(queued{expiry, m})
			continue
		}
		g.expiries.delete(m)
		for i := range g.measures {
			if g.measures[i].covers(m.role()) {
				g.accumulators[i].change(env, g.measures[i].in(m.role()), m.edge(), -1)
			}
		}
	}
}

// values appends the value of each aggregate.
func (g *group) values(dst []decimal.Number, floor window.Seq) []decimal.Number {
	for i := range g.measures {
		dst = append(dst, g.accumulators[i].value(g.measures[i].Function, floor))
	}
	return dst
}

// edges appends the group's edges in log order, each once.
func (g *group) edges(dst []BoundEdge) []BoundEdge {
	for _, q := range g.queue {
		if role := q.roleEdge.role(); role < len(g.plan.Pattern.Links) {
			dst = append(dst, BoundEdge{Edge: q.roleEdge.edge(), Link: role})
		}
	}
	slices.SortFunc(dst, func(a, b BoundEdge) int { return cmp.Or(cmp.Compare(a.Edge, b.Edge), a.Link-b.Link) })
	return slices.CompactFunc(dst, func(a, b BoundEdge) bool { return a.Edge == b.Edge })
}
