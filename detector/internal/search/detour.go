package search

import (
	"slices"

	"github.com/weir/weir/detector/internal/plan"
	"github.com/weir/weir/window"
)

// A rule such as (a)-->(m)<--(b), by a and b, having count(m) >= 3, pairs a new edge from a
// with every other payer of m. If m is a hub, that is far too many. But a b that can alert
// shares two more nodes with a, so it can be found through a's other edges. That is a detour.

// detour runs an Extend by way of [plan.Detour] if that takes fewer steps than the direct
// cursor, and reports whether it has. It finds out by letting both go ever further.
func (m *Searcher) detour(step *plan.Step, direct *cursor) bool {
	if m.shortestChain([]position{{direct.at, direct.Span, step.From, 1}}, false) == 0 {
		return false
	}
	trial, base := *direct, len(m.nodeStack)
	defer func() { m.nodeStack = m.nodeStack[:base] }()
	defer m.close(&trial)
	for most, seen := m.Patience, 0; ; most *= 4 {
		if m.nodeStack = m.nodeStack[:base]; m.listKeysBeyond(step, most) {
			break
		}
		for ; seen < most; seen++ {
			if _, slot := m.next(&trial); slot == nil || !m.spend(0) {
				return false
			}
		}
	}
	// The running totals of a cached group need every match, even while it cannot alert.
	d := step.Detour
	m.nodeStack = m.Groups.AppendKept(m.nodeStack, d.Known, m.Nodes[d.Known], d.SoughtAt)
	slices.Sort(m.nodeStack[base:])
	end := base + len(slices.Compact(m.nodeStack[base:]))
	for i := base; i < end && m.action == Continue; i++ {
		if node := m.nodeStack[i]; !m.used[node] {
			m.Nodes[step.Ends[step.From.Other()]], m.used[node] = node, true
			m.connect(step, d.Close, m.span(step))
			m.used[node] = false
		}
	}
	return true
}

// listKeysBeyond adds to nodeStack the candidates for b: the nodes two edges away from a, by
// way of others than the hub. A b that can alert has AtLeast-1 such ways, so it is still
// found if the AtLeast-2 busiest are left out. It reports false if the others have more
// than about most edges each.
func (m *Searcher) listKeysBeyond(step *plan.Step, most int) bool {
	d, all := step.Detour, Span{m.Floor, m.Now + 1}
	known := m.Nodes[d.Known]
	out := cursor{probe: d.Out, chain: chain{kind: chainKind(d.As), node: known}, at: m.last(known, d.As, all.Ceil), Span: all}
	defer m.close(&out)
	out.skipFrom(m.Nodes[step.Ends[step.From]])
	busy, left := 0, 4*most
	for _, slot := m.next(&out); slot != nil; _, slot = m.next(&out) {
		via := slot.Node(d.As.Other())
		if via == m.Nodes[step.Ends[step.From]] {
			continue
		}
		out.skipFrom(via)
		before := len(m.nodeStack)
		if !m.listNeighbours(d.Onward, via, step.From, most) {
			m.nodeStack, busy = m.nodeStack[:before], busy+1
		}
		if left -= 1 + len(m.nodeStack) - before; busy > d.AtLeast-2 || left < 0 {
			return false
		}
	}
	return true
}

// listNeighbours adds to nodeStack the far nodes of a node's edges, unless those are
// more than most.
func (m *Searcher) listNeighbours(probe *plan.Probe, node window.Node, as window.End, most int) bool {
	c := cursor{probe: probe, chain: chain{kind: chainKind(as), node: node}, at: m.last(node, as, m.Now+1), Span: Span{m.Floor, m.Now + 1}}
	defer m.close(&c)
	for range most + 1 {
		_, slot := m.next(&c)
		if slot == nil {
			return true
		}
		m.nodeStack = append(m.nodeStack, slot.Node(as.Other()))
		c.skipFrom(slot.Node(as.Other()))
	}
	return false
}
