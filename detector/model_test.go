package detector_test

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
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
	isPath, either bool
}

// A modelUnless has "*" for an end that may be any node. The edge is named u.
type modelUnless struct {
	modelLink
	between       []string
	before, after int
	where         []predicate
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
	againIf         []predicate
	by, free        []string
	unless          []modelUnless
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
	for otherName, other := range l.nodes {
		if other == node && !slices.Contains(l.free, name) && !slices.Contains(l.free, otherName) {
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
		if l.used[e.seq] || len(before) > 0 && !related(before[len(before)-1], l.order, e) {
			continue
		}
		l.hops[link.name], l.used[e.seq] = append(before, e), true
		for _, ends := range link.orientations(e) {
			if isBound && at != ends[0] {
				continue
			}
			l.with(from, ends[0], func() {
				if len(before)+1 >= link.min {
					l.with(link.dst, ends[1], func() { l.link(index + 1) })
				}
				if inner := link.name + "#" + strings.Repeat("|", len(before)); len(before)+1 < link.max {
					l.with(inner, ends[1], func() { l.hop(index, inner) })
				}
			})
		}
		l.hops[link.name], l.used[e.seq] = before, false
	}
}

func (link modelLink) orientations(e modelEdge) [][2]string {
	if link.either {
		return [][2]string{{e.src, e.dst}, {e.dst, e.src}}
	}
	return [][2]string{{e.src, e.dst}}
}

func (u modelUnless) cancels(l laying, log []modelEdge) bool {
	own := l.all()
	first, last := own[0], own[len(own)-1]
	return slices.ContainsFunc(log, func(e modelEdge) bool {
		counts := e.seq < first.seq && first.time-e.time < u.before || e.seq > last.seq && e.time-last.time < u.after
		if u.between != nil {
			x, y := l.edge(u.between[0]).seq, l.edge(u.between[1]).seq
			counts = min(x, y) < e.seq && e.seq < max(x, y)
		}
		fits := func(ends [2]string) bool {
			return (u.src == "*" || l.node(u.src) == ends[0]) && (u.dst == "*" || l.node(u.dst) == ends[1])
		}
		if !counts || slices.Contains(own, e) || !slices.ContainsFunc(u.orientations(e), fits) {
			return false
		}
		with := laying{l.nodes, maps.Clone(l.edges)}
		with.edges["u"] = []modelEdge{e}
		return allHold(u.where, with)
	})
}

// key returns false if the laying lacks an attribute of the key.
func (r *modelRule) key(l laying) (string, bool) {
	var key []string
	for _, name := range r.by {
		switch edge, attribute, _ := strings.Cut(name, "."); {
		case attribute == "":
			key = append(key, l.node(name))
		case attribute == "kind":
			key = append(key, l.edge(edge).kind)
		case known(l.edge(edge)):
			key = append(key, strconv.FormatFloat(float64(l.edge(edge).cents)/100, 'f', -1, 64))
		default:
			return "", false
		}
	}
	return strings.Join(key, ","), !slices.Contains(key, "")
}

// completed returns the layings that end with the edge at last and stand, by key.
func (r *modelRule) completed(log []modelEdge, oldest, last int) map[string][]laying {
	byKey := map[string][]laying{}
	if slices.ContainsFunc(r.unless, func(u modelUnless) bool { return log[last].time+u.after > log[len(log)-1].time }) {
		return nil
	}
	for _, l := range r.layings(log[oldest : last+1]) {
		near := log[max(0, oldest-200):min(len(log), last+200)]
		if key, ok := r.key(l); ok && !slices.ContainsFunc(r.unless, func(u modelUnless) bool { return u.cancels(l, near) }) {
			byKey[key] = append(byKey[key], l)
		}
	}
	return byKey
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
	groups, alerted, oldest := map[string][]laying{}, map[string]int{}, 0
	for i, edge := range log {
		for edge.time-log[oldest].time >= r.within {
			oldest++
		}
		for key, layings := range r.completed(log, oldest, i) {
			if r.having != nil {
				groups[key] = slices.DeleteFunc(append(groups[key], layings...), func(l laying) bool { return l.all()[0].seq < oldest })
				layings = slices.DeleteFunc([]laying{union(groups[key])}, func(l laying) bool { return !allHold(r.having, l) })
			}
			slices.SortStableFunc(layings, func(a, b laying) int { return r.level(b) - r.level(a) })
			for _, l := range layings {
				var ids []string
				for _, e := range l.all() {
					ids = append(ids, e.id)
				}
				identity := r.describe(key, edge.id, ids)
				if r.oncePer > 0 {
					identity = fmt.Sprint(key, " ", edge.time/r.oncePer)
				}
				if level := r.level(l); alerted[identity] <= level {
					alerted[identity], alerts = level+1, append(alerts, r.describe(key, edge.id, ids))
				}
			}
		}
	}
	slices.Sort(alerts)
	return alerts
}

func (r *modelRule) level(l laying) (level int) {
	for i := range r.againIf {
		if allHold(r.againIf[i:i+1], l) {
			level = i + 1
		}
	}
	return level
}

// describe leaves the edges out under once_per alone, where any match will do.
func (r *modelRule) describe(key, trigger string, ids []string) string {
	if r.oncePer > 0 && r.having == nil {
		ids = nil
	}
	return fmt.Sprintf("at %s key %s edges %v", trigger, key, ids)
}

// onlyGains reports whether more edges can only add to the rule's alerts.
func (r *modelRule) onlyGains() bool { return r.having == nil && r.unless == nil && r.againIf == nil }
