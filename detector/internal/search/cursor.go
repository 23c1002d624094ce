package search

import (
	"math"
	"slices"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/decimal"
	"github.com/weir/weir/detector/internal/plan"
	"github.com/weir/weir/window"
)

const (
	// DefaultPatience suits [Searcher.Patience]. It is multiplied by plainPatienceFactor for
	// edges that cost no more than a look at a link.
	DefaultPatience     = 32
	plainPatienceFactor = 2
	// Chains are followed in step for maxComparedFactor times the patience, to find the shortest.
	maxComparedFactor = 4
	// A chain is taken for a hub's if it seems to be hubFactor times as long as the part missed.
	hubFactor = 256
	// A cursor asks an index for firstFetch edges, and then for four times as many each time.
	firstFetch = 8
)

// A cursor yields the edges of a chain that pass a probe, the newest first. It follows
// the chain until that proves wasteful, and takes the rest from an index. When it turns
// depends only on the log, so the steps that it counts do too.
type cursor struct {
	probe *plan.Probe
	chain chain
	// at is the next edge of the chain. Once the cursor has turned, it stays, and Ceil
	// comes down instead.
	at window.Seq
	Span
	// If banded, keys must lie from least to most, or be at most exempt.
	banded              bool
	least, most, exempt int64
	// distinct leaves out the far nodes that the match has, and skip some others.
	distinct bool
	skip     nodeSet
	// oncePerNode makes a race count one edge to each far node, since the step may need no more.
	oncePerNode bool

	// misses counts the edges since the last that passed, with the steps that testing them took.
	misses int
	// From the step lookAheadAt on, it tests predecessors and degrees, which pays only once the
	// search has proved long. It is 0 before the first edge.
	lookAheadAt int64
	// fetch is how many edges it last asked an index for, and fetched what is left of them.
	fetch         int
	fetched, room []entry
}

// narrow applies a probe's limits to a cursor. hasHop says whether the hop beside the
// one sought is in place.
func (m *Searcher) narrow(c *cursor, hasHop bool) {
	p := c.probe
	if c.at < c.Floor {
		return
	}
	for i := range p.Times {
		if value := m.limitOf(c, &p.Times[i], hasHop); value.Known() {
			c.Span = c.limitInTime(m.Log, &p.Times[i], value)
		}
	}
	if p.Key == nil {
		return
	}
	c.least, c.most, c.exempt = math.MinInt64, math.MaxInt64, math.MinInt64
	if p.Equal != nil && (hasHop || p.Equal.Path < 0) {
		if c.least = p.Equal.Hash(&m.Env); c.least == decimal.NoRank {
			c.Floor = math.MaxInt64
		}
		c.banded, c.most = true, c.least
	}
	for i := range p.Limits {
		if value := m.limitOf(c, &p.Limits[i], hasHop); value.Known() {
			c.limitKeys(&p.Limits[i], value.Rank())
		}
	}
}

// limitOf returns the value of a limit, which is unknown if it does not apply. It ends
// the cursor if the limit's term cannot be true of any edge.
func (m *Searcher) limitOf(c *cursor, l *plan.Limit, hasHop bool) decimal.Number {
	if l.NeedsHop && !hasHop || l.IfPositive != nil && l.IfPositive.Number(&m.Env).Rank() <= 0 {
		return decimal.Number{}
	}
	value := l.Value.Value(&m.Env)
	if !value.Known() && !l.Partial && lacksNumber(&m.Env, l) {
		c.Floor = math.MaxInt64
	}
	return value
}

// lacksNumber reports whether a limit reads something that is not a number.
func lacksNumber(env *cond.Env, l *plan.Limit) bool {
	return slices.ContainsFunc(l.Value.Summands, func(s cond.Summand) bool { return !s.Number(env).Known() })
}

func (c *cursor) limitKeys(l *plan.Limit, rank int64) {
	margin := int64(0)
	if l.Strict && rank%2 == 0 {
		margin = 1
	}
	if c.banded = true; l.Upper {
		c.most = min(c.most, rank-margin)
	} else {
		c.least = max(c.least, rank+margin)
	}
	if l.OnlyPositive {
		c.exempt = 0
	}
}

func (c *cursor) admits(key int64) bool {
	return c.least <= key && key <= c.most || c.exempt == 0 && key <= 0
}

// skipFrom leaves out all further edges to a node. The cursor remembers only a few.
func (c *cursor) skipFrom(node window.Node) {
	if int(c.skip.n) == len(c.skip.nodes) {
		copy(c.skip.nodes[:], c.skip.nodes[1:])
		c.skip.n--
	}
	c.skip.add(node)
}

// next returns the cursor's next edge, or a nil slot. It counts steps, but leaves it to
// the caller to look at the budget.
func (m *Searcher) next(c *cursor) (window.Seq, *window.Slot) {
	f, kind, patience := &c.probe.Filter, c.chain.kind, m.Patience
	if c.probe.IsPlain() {
		patience *= plainPatienceFactor
	}
	if c.lookAheadAt == 0 {
		c.lookAheadAt = m.Steps + int64(patience)
	}
	for start := c.at; c.at >= c.Floor && c.misses < patience; {
		// A chain that goes on as densely as its last few edges is a hub's, and no more need be missed.
		if c.misses == patience/8+1 && c.at-c.Floor > hubFactor*(start-c.at) {
			c.turn()
			break
		}
		edge, slot := c.at, m.Log.Slot(c.at)
		c.at = kind.previous(edge, slot)
		m.Steps++
		c.misses++
		far, steps := kind.far(slot), m.Steps
		if edge >= c.Ceil || m.excludes(c, far) || c.banded && !c.admits(m.keyOf(f, edge)) || !m.selects(f, edge, far) {
			continue
		}
		if steps <= c.lookAheadAt || m.hasPredecessors(f, kind, edge) && m.meetsAll(f.MinDegrees, far) {
			c.misses = 0
			return edge, slot
		}
		c.misses += min(int(m.Steps-steps), patience/2)
	}
	if c.at < c.Floor {
		return 0, nil
	}
	return m.nextIndexed(c)
}

func (m *Searcher) excludes(c *cursor, far window.Node) bool {
	return c.distinct && m.used[far] || c.skip.n > 0 && c.skip.has(far)
}

// turn makes a cursor take all further edges from an index.
func (c *cursor) turn() { c.misses = math.MaxInt }

func (m *Searcher) nextIndexed(c *cursor) (window.Seq, *window.Slot) {
	f, steps := &c.probe.Filter, m.Steps
	for len(c.fetched) > 0 || m.fetch(c) {
		e := c.fetched[0]
		if c.fetched = c.fetched[1:]; m.excludes(c, e.far) {
			continue
		}
		if all := m.Cache.indexesOf(f.Index); !m.staysIndexed(all, f, c.chain.kind, e.edge) {
			all.byChain[c.chain].remove(e)
			continue
		}
		m.Steps = steps + 1 // the upkeep of an index is paid for by the edges that enter it
		return e.edge, m.Log.Slot(e.edge)
	}
	m.Steps, c.Floor = steps+1, math.MaxInt64
	return 0, nil
}

// fetch gets the next edges from the index, and reports whether there are any.
func (m *Searcher) fetch(c *cursor) bool {
	if c.Ceil = min(c.Ceil, c.at+1); c.Ceil <= c.Floor {
		return false
	}
	x := m.indexOf(c)
	if last := len(m.rooms) - 1; c.fetch == 0 && last >= 0 {
		c.room, m.rooms = m.rooms[last], m.rooms[:last]
	}
	c.fetch = max(firstFetch, 4*c.fetch)
	skip := c.skip
	q := query{Span: c.Span, least: math.MinInt64, most: math.MaxInt64, skip: &skip, want: c.fetch, found: c.room[:0]}
	if c.distinct {
		q.used = m.used
	}
	if c.banded {
		if c.exempt == 0 {
			q.most = 0
			q.search(&x.root)
		}
		q.least, q.most = max(c.least, c.exempt+1), c.most
	}
	q.search(&x.root)
	q.keepNewest()
	c.room, c.fetched, c.Ceil = q.found, q.found, c.Floor
	if len(q.found) == c.fetch {
		c.Ceil = q.found[c.fetch-1].edge
	}
	return len(q.found) > 0
}

// close gives back what a cursor has borrowed.
func (m *Searcher) close(c *cursor) {
	const mostKept = 1 << 12
	if c.fetch > 0 && cap(c.room) <= mostKept {
		m.rooms = append(m.rooms, c.room)
	}
}

// A position is a place in the chain of the edges that have one node at one end.
type position struct {
	at window.Seq
	Span
	as window.End
	// discount is the number of its edges that count as one when chains are compared.
	discount int
}

// shortestChain returns the index of the chain that ends first, or -1 if all are long.
// Following them in step costs a few times the shortest, however long the others are.
func (m *Searcher) shortestChain(chains []position, plain bool) int {
	patience := maxComparedFactor * m.Patience
	if plain {
		patience *= plainPatienceFactor
	}
	var at [plan.MaxChoices]window.Seq
	for i := range chains {
		at[i%len(at)] = chains[i].at
	}
	// A chain drops out once it has proved long, so that the others need not follow it further.
	for round, long := 0, 0; long < len(chains); round++ {
		long = 0
		for i := range chains {
			c, s := &chains[i], &at[i%len(at)]
			if round*c.discount > patience {
				long++
				continue
			}
			for range c.discount {
				if *s < c.Floor {
					return i
				}
				*s -= m.Log.Slot(*s).Back(c.as, c.as)
			}
		}
		m.Steps++
	}
	return -1
}

// race returns the index of the cursor that has the fewest edges, and uses them up. It
// also reports whether that one has any.
func (m *Searcher) race(cursors []cursor) (winner int, hasEdges bool) {
	for c := &cursors[0]; ; c = &cursors[winner] {
		_, slot := m.next(c)
		if slot == nil || !m.spend(0) {
			break
		}
		if c.oncePerNode {
			c.skipFrom(c.chain.kind.far(slot))
		}
		winner = (winner + 1) % len(cursors)
		hasEdges = hasEdges || winner == 0
	}
	for i := range cursors {
		m.close(&cursors[i])
	}
	return winner, hasEdges
}
