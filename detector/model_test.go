package detector_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// This file is the meaning of a rule as a brute-force program. It shares no code
// with the detector: for each new edge it tries every assignment of recent edges.

type modelEdge struct {
	seq, time    int
	id, src, dst string
	cents        int // or missing
	kind         string
}

const missing = -1

type modelLink struct {
	name, src, dst string
	min, max       int
	isPath         bool
}

// A laying is one way to match, or the union of a key's.
type laying struct {
	nodes map[string][]string
	edges map[string][]modelEdge
}

func (l laying) node(name string) string    { return l.nodes[name][0] }
func (l laying) edge(name string) modelEdge { return l.edges[name][0] }

func (l laying) all() []modelEdge {
	return distinctEdges(slices.Concat(slices.Collect(maps.Values(l.edges))...))
}

func distinctEdges(edges []modelEdge) []modelEdge {
	slices.SortFunc(edges, func(a, b modelEdge) int { return a.seq - b.seq })
	return slices.Compact(edges)
}

// A predicate is a condition as text, and as what it means.
type predicate struct {
	text  string
	holds func(laying) bool
}

type modelRelation struct{ left, operator, right string }

type modelRule struct {
	name            string
	links           []modelLink
	order           string // a word, or "" for relations
	relations       []modelRelation
	within, oncePer int
	where, having   []predicate
	by              []string
}

func related(a modelEdge, operator string, b modelEdge) bool {
	switch operator {
	case "<", "strict", "":
		return a.time < b.time
	case "<=", "loose":
		return a.time <= b.time
	case "=":
		return a.time == b.time
	case "arrival":
		return a.seq < b.seq
	default:
		return true
	}
}

func (r *modelRule) inOrder(l laying) bool {
	var written []modelEdge
	for _, link := range r.links {
		if r.order == "" {
			written = nil
		}
		for _, e := range l.edges[link.name] {
			if len(written) > 0 && !related(written[len(written)-1], r.order, e) {
				return false
			}
			written = append(written, e)
		}
	}
	for _, relation := range r.relations {
		for _, a := range l.edges[relation.left] {
			if slices.ContainsFunc(l.edges[relation.right], func(b modelEdge) bool { return !related(a, relation.operator, b) }) {
				return false
			}
		}
	}
	return true
}

func allHold(predicates []predicate, l laying) bool {
	return !slices.ContainsFunc(predicates, func(p predicate) bool { return !p.holds(l) })
}

// layings lists every way to lay the rule on the edges that uses the last of them.
func (r *modelRule) layings(edges []modelEdge) []laying {
	l := &layer{modelRule: r, edges: edges, nodes: map[string]string{}, hops: map[string][]modelEdge{}, used: map[int]bool{}}
	l.link(0)
	return slices.DeleteFunc(l.found, func(l laying) bool { return !r.inOrder(l) || !allHold(r.where, l) })
}

type layer struct {
	*modelRule
	edges []modelEdge
	nodes map[string]string
	hops  map[string][]modelEdge
	used  map[int]bool
	found []laying
}

// with goes on if a name can stand for a node.
func (l *layer) with(name, node string, then func()) {
	if bound, ok := l.nodes[name]; ok {
		if bound == node {
			then()
		}
		return
	}
	for _, other := range l.nodes {
		if other == node {
			return
		}
	}
	l.nodes[name] = node
	then()
	delete(l.nodes, name)
}

func (l *layer) hasNewest() bool { return l.used[l.edges[len(l.edges)-1].seq] }

func (l *layer) link(index int) {
	if index < len(l.links) {
		l.hop(index, l.links[index].src)
	} else if l.hasNewest() {
		l.found = append(l.found, snapshot(l.nodes, l.hops))
	}
}

func (l *layer) hop(index int, from string) {
	link := l.links[index]
	before, tried := l.hops[link.name], l.edges
	if index == len(l.links)-1 && len(before)+1 == link.max && !l.hasNewest() {
		tried = tried[len(tried)-1:]
	}
	at, isBound := l.nodes[from]
	for _, e := range tried {
		if isBound && at != e.src || l.used[e.seq] || len(before) > 0 && !related(before[len(before)-1], l.order, e) {
			continue
		}
		l.hops[link.name], l.used[e.seq] = append(before, e), true
		l.with(from, e.src, func() {
			if len(before)+1 >= link.min {
				l.with(link.dst, e.dst, func() { l.link(index + 1) })
			}
			if inner := link.name + "#" + strings.Repeat("|", len(before)); len(before)+1 < link.max {
				l.with(inner, e.dst, func() { l.hop(index, inner) })
			}
		})
		l.hops[link.name], l.used[e.seq] = before, false
	}
}

func snapshot(nodes map[string]string, hops map[string][]modelEdge) laying {
	l := laying{map[string][]string{}, map[string][]modelEdge{}}
	for name, node := range nodes {
		l.nodes[name] = []string{node}
	}
	for name, edges := range hops {
		l.edges[name] = slices.Clone(edges)
	}
	return l
}

func union(layings []laying) laying {
	u := laying{map[string][]string{}, map[string][]modelEdge{}}
	for _, l := range layings {
		for name, nodes := range l.nodes {
			u.nodes[name] = append(u.nodes[name], nodes...)
		}
		for name, edges := range l.edges {
			u.edges[name] = append(u.edges[name], edges...)
		}
	}
	for name, nodes := range u.nodes {
		u.nodes[name] = slices.Compact(slices.Sorted(slices.Values(nodes)))
	}
	for name, edges := range u.edges {
		u.edges[name] = distinctEdges(edges)
	}
	return u
}

// alerts describes the rule's alerts as [modelRule.describe] does, sorted.
func (r *modelRule) alerts(log []modelEdge) (alerts []string) {
	groups, alerted, oldest := map[string][]laying{}, map[string]bool{}, 0
	for i, edge := range log {
		for edge.time-log[oldest].time >= r.within {
			oldest++
		}
		completed := map[string][]laying{}
		for _, l := range r.layings(log[oldest : i+1]) {
			var key []string
			for _, name := range r.by {
				key = append(key, l.node(name))
			}
			completed[strings.Join(key, ",")] = append(completed[strings.Join(key, ",")], l)
		}
		for key, layings := range completed {
			if r.having != nil {
				groups[key] = slices.DeleteFunc(append(groups[key], layings...), func(l laying) bool { return l.all()[0].seq < oldest })
				layings = slices.DeleteFunc([]laying{union(groups[key])}, func(l laying) bool { return !allHold(r.having, l) })
			}
			for _, l := range layings {
				var ids []string
				for _, e := range l.all() {
					ids = append(ids, e.id)
				}
				identity := r.describe(key, edge.id, ids)
				if r.oncePer > 0 {
					identity = fmt.Sprint(key, " ", edge.time/r.oncePer)
				}
				if !alerted[identity] {
					alerted[identity], alerts = true, append(alerts, r.describe(key, edge.id, ids))
				}
			}
		}
	}
	slices.Sort(alerts)
	return alerts
}

// describe leaves the edges out under once_per alone, where any match will do.
func (r *modelRule) describe(key, trigger string, ids []string) string {
	if r.oncePer > 0 && r.having == nil {
		ids = nil
	}
	return fmt.Sprintf("at %s key %s edges %v", trigger, key, ids)
}

// onlyGains reports whether more edges can only add to the rule's alerts.
func (r *modelRule) onlyGains() bool { return r.having == nil }
