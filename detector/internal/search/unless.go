package search

import (
	"slices"
	"time"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/plan"
	"github.com/weir/weir/window"
)

// stands reports whether what has been bound is a match after all: its edges differ,
// and no edge cancels it.
func (m *Searcher) stands(p *plan.Plan) bool {
	m.listOwn(p)
	return len(slices.Compact(m.own)) == len(m.own) && !slices.ContainsFunc(p.Absences, m.isCancelled)
}

func (m *Searcher) listOwn(p *plan.Plan) {
	m.own = m.own[:0]
	for i, link := range p.Pattern.Links {
		m.own = append(m.own, m.EdgesOf(i, link.IsPath)...)
	}
	slices.Sort(m.own)
}

// Cancellation returns the first entry of unless that cancels the match in the Env, or nil.
// The edge that does so is then bound to the entry's link.
func (m *Searcher) Cancellation(p *plan.Plan) *plan.Absence {
	m.begin(p, m.Now)
	m.listOwn(p)
	if at := slices.IndexFunc(p.Absences, m.isCancelled); at >= 0 {
		return p.Absences[at]
	}
	return nil
}

// isCancelled also reports true if the budget runs out, since the match is then in doubt.
func (m *Searcher) isCancelled(a *plan.Absence) bool {
	sp := m.absenceSpan(a)
	near, far := m.Nodes[a.Ends[a.From]], m.Nodes[a.Ends[a.From.Other()]]
	chains := [2]chain{{kind: chainKind(a.From), node: near}, {kind: chainKind(a.From.Other()), node: near}}
	if a.Kind == plan.Close {
		chains = [2]chain{{pairChain, near, far}, {pairChain, far, near}}
	}
	return m.cancels(a, chains[0], sp) || a.Undirected && m.cancels(a, chains[1], sp)
}

func (m *Searcher) absenceSpan(a *plan.Absence) Span {
	first, last := m.own[0], m.own[len(m.own)-1]
	switch {
	case a.Unless.Before > 0:
		return Span{after(m.Log, m.Log.Time(first), a.Unless.Before, m.Oldest), first}
	case a.Unless.After > 0:
		return Span{last + 1, m.Log.After(m.Log.Time(last)+int64(a.Unless.After)-1, last)}
	default:
		x, y := m.Edges[cond.Tip(a.Between[0], window.Src)], m.Edges[cond.Tip(a.Between[1], window.Src)]
		return Span{min(x, y) + 1, max(x, y)}
	}
}

// after returns the first edge from a position on that is less than span before a time.
func after(log *window.Log, now int64, span time.Duration, from window.Seq) window.Seq {
	if horizon := now - int64(span); horizon < now { // else it lies before all times
		return log.After(horizon, from)
	}
	return from
}

func (m *Searcher) cancels(a *plan.Absence, along chain, sp Span) bool {
	c := cursor{probe: a.Probe, chain: along, Span: sp}
	if ceil := max(sp.Ceil, m.Now); along.kind == pairChain {
		c.at = m.lastPair(along.node, along.other, ceil)
	} else {
		c.at = m.last(along.node, window.End(along.kind), ceil)
	}
	m.narrow(&c, false)
	defer m.close(&c)
	for edge, slot := m.next(&c); m.spend(0); edge, slot = m.next(&c) {
		if slot == nil {
			return false
		}
		if m.bind(a.Step.Link, edge); !slices.Contains(m.own, edge) && m.holdThroughout(a.Unless.Terms) {
			break
		}
	}
	return true
}
