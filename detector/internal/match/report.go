package match

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/group"
	"github.com/weir/weir/detector/internal/search"
	"github.com/weir/weir/window"
)

// A Reporter takes a matcher's output. What it is given holds only during the call.
type Reporter interface {
	Alert(*Finding)
	Limit(Limit, *Candidate)
	// Full reports whether it holds as much as it should.
	Full() bool
}

// Discard is a reporter that keeps nothing.
var Discard Reporter = discard{}

type discard struct{}

func (discard) Alert(*Finding)          {}
func (discard) Limit(Limit, *Candidate) {}
func (discard) Full() bool              { return false }

// A Limit is one of the two kinds of [Limits].
type Limit uint8

// The limits that an edge can reach.
const (
	AlertLimit Limit = iota
	StepLimit
)

// A Finding is a match, or a group of matches, that raises an alert.
type Finding struct {
	*Candidate
	// Env holds the nodes, and the values of the aggregates of having.
	Env   *cond.Env
	ID    string
	Shard int
	// Level is as [Program.Levels] describes. HigherIDs holds the id for each level above it.
	Level     int
	HigherIDs []string
	// Edges holds the edges in log order.
	Edges []group.BoundEdge
}

// Wants is part of [search.Visitor] and [group.Host].
func (m *Matcher) Wants(shard, key bool) bool {
	if shard && m.Shards.partial && !m.Shards.active[m.shard()] {
		return false
	}
	return !key || !m.periods.hasAny() || !m.isSilenced()
}

// isSilenced reports whether the key in hand can alert no more in this period.
func (m *Matcher) isSilenced() bool {
	const fewKeys = 256 // their map stays in the processor's caches
	key := m.Plan.Key
	if len(m.periods.current.keys) <= fewKeys || len(key) > 2 || m.Plan.KeyFields != nil || m.Levels > 0 {
		return m.periods.has(m.spellKey(), m.level)
	}
	nodes, cache := [2]window.Node{m.searcher.Nodes[key[0]], m.searcher.Nodes[key[len(key)-1]]}, &m.periods.silenced
	if cache.has(m.Log.Log, nodes) {
		return true
	}
	if !m.periods.has(m.spellKey(), m.level) {
		return false
	}
	cache.add(m.Log.Log, nodes)
	return true
}

// Match is part of [search.Visitor].
func (m *Matcher) Match() search.Action {
	m.edges = m.edges[:0]
	for i, link := range m.Plan.Pattern.Links {
		for _, edge := range m.searcher.EdgesOf(i, link.IsPath) {
			m.edges = append(m.edges, group.BoundEdge{Edge: edge, Link: i})
		}
	}
	slices.SortFunc(m.edges, func(a, b group.BoundEdge) int { return cmp.Compare(a.Edge, b.Edge) })
	if !m.Plan.Unique && m.OncePer == 0 && m.isRepeat() {
		return search.Continue
	}
	return m.Alert(func() []group.BoundEdge { return m.edges })
}

// isRepeat reports whether the new edge has completed these edges under this key before.
func (m *Matcher) isRepeat() bool {
	m.spellKey()
	for _, bound := range m.edges {
		m.scratch = binary.AppendUvarint(m.scratch, uint64(m.searcher.Now-bound.Edge))
	}
	if _, seen := m.seen[string(m.scratch)]; seen {
		return true
	}
	if m.seen == nil {
		m.seen = map[string]struct{}{}
	}
	m.seen[string(m.scratch)] = struct{}{}
	return false
}

func (m *Matcher) forgetMatches() {
	const mostKept = 64 // clearing a map takes as long as it ever was
	if len(m.seen) > mostKept {
		m.seen = nil
	}
	clear(m.seen)
}

// Alert is part of [group.Host]. It raises an alert, if the limit allows.
func (m *Matcher) Alert(edges func() []group.BoundEdge) search.Action {
	level := m.level
	if m.Having != nil && m.Levels > 0 {
		if level = m.Having.Level(m.finding.Env); m.periods.has(m.spellKey(), level) {
			return search.Continue
		}
	}
	if m.alerts == m.Limits.Alerts {
		m.Counts.AlertLimits++
		m.out.Limit(AlertLimit, m.finding.Candidate)
		return search.Stop
	}
	m.alerts++
	if !m.early {
		m.Counts.Alerts++
	}
	if f := &m.finding; !m.CountOnly && !m.early {
		f.Edges = edges()
		f.ID, f.Shard, f.Level, f.HigherIDs = m.alertID(f.Edges, level), m.shard(), level, nil
		for higher := level + 1; higher <= m.Levels; higher++ {
			f.HigherIDs = append(f.HigherIDs, m.alertID(f.Edges, higher))
		}
		m.out.Alert(f)
	}
	if m.OncePer == 0 {
		return search.Continue
	}
	if m.periods.add(m.spellKey(), level); level < m.level {
		return search.Continue // the group may yet grow
	}
	return search.NextKey
}
