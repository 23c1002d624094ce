package diagnose

import (
	"fmt"
	"slices"
	"strings"

	"github.com/weir/weir/detector/internal/syntax"
	"github.com/weir/weir/window"
)

// maxTries bounds the attempts to put an edge in a place of the pattern.
const maxTries = 5_000_000

// A layer tries every way to lay a pattern on a few edges. It looks only at their nodes.
type layer struct {
	pattern *syntax.Pattern
	edges   []Edge
	visit   func()

	// hops holds the edges of each link, and nodes the name of each node that is bound.
	hops  [][]*Edge
	nodes map[int]string
	// taken holds the nodes that no other may be the same as, and used the edges in hops.
	taken map[string]bool
	used  map[*Edge]bool
	tries int

	// deadEnd says what the longest attempt lacked, and deadEndAt how many edges it had.
	deadEnd   string
	deadEndAt int
}

func newLayer(pattern *syntax.Pattern, edges []Edge) *layer {
	return &layer{
		pattern: pattern, edges: edges, hops: make([][]*Edge, len(pattern.Links)),
		nodes: map[int]string{}, taken: map[string]bool{}, used: map[*Edge]bool{}, deadEndAt: -1,
	}
}

// layFrom lays the links from the given one on.
func (l *layer) layFrom(link int) {
	if link == len(l.hops) {
		l.visit()
		return
	}
	for i := range l.edges {
		l.eachWay(link, &l.edges[i], func(from, to string) {
			l.bind(l.pattern.Links[link].Ends[window.Src], from, func() { l.arrive(link, to) })
		})
	}
	l.noteDeadEnd(link, l.nodes[l.pattern.Links[link].Ends[window.Src]])
}

// eachWay makes an edge the next hop of a link, in each direction that the link allows.
func (l *layer) eachWay(link int, e *Edge, then func(from, to string)) {
	if l.tries++; l.used[e] || l.tries > maxTries {
		return
	}
	l.used[e], l.hops[link] = true, append(l.hops[link], e)
	if then(e.Src, e.Dst); l.pattern.Links[link].Undirected && e.Src != e.Dst {
		then(e.Dst, e.Src)
	}
	l.hops[link] = l.hops[link][:len(l.hops[link])-1]
	delete(l.used, e)
}

// arrive ends a link at a node, and tries to go on through that node too.
func (l *layer) arrive(link int, node string) {
	def := l.pattern.Links[link]
	if len(l.hops[link]) >= def.MinHops {
		l.bind(def.Ends[window.Dst], node, func() { l.layFrom(link + 1) })
	}
	if len(l.hops[link]) == def.MaxHops || l.taken[node] {
		return
	}
	l.taken[node] = true
	for i := range l.edges {
		l.eachWay(link, &l.edges[i], func(from, to string) {
			if from == node {
				l.arrive(link, to)
			}
		})
	}
	l.noteDeadEnd(link, node)
	delete(l.taken, node)
}

// bind calls then with a node of the pattern standing for a name, if it can.
func (l *layer) bind(node int, name string, then func()) {
	bound, isBound := l.nodes[node]
	switch {
	case isBound && bound == name:
		then()
	case isBound:
	case l.pattern.IsFree(node):
		l.nodes[node] = name
		then()
		delete(l.nodes, node)
	case !l.taken[name]:
		l.nodes[node], l.taken[name] = name, true
		then()
		delete(l.nodes, node)
		delete(l.taken, name)
	}
}

// noteDeadEnd records that a link cannot go on from a node, which is "" if it may be any.
func (l *layer) noteDeadEnd(link int, from string) {
	if len(l.used) <= l.deadEndAt {
		return
	}
	l.deadEndAt, l.deadEnd = len(l.used), l.pattern.LinkLabel(link)+" needs an edge"
	if from != "" {
		l.deadEnd += " from " + Show(from)
	}
	if to, isBound := l.nodes[l.pattern.Links[link].Ends[window.Dst]]; isBound {
		l.deadEnd += " that leads to " + Show(to)
	}
	if l.deadEnd += ", and none of those named fits"; len(l.used) > 0 {
		l.deadEnd += " (" + l.describe() + ")"
	}
}

// describe says which edges and nodes are bound.
func (l *layer) describe() string {
	var parts []string
	for link, hops := range l.hops {
		if len(hops) > 0 {
			parts = append(parts, linkName(l.pattern, link)+" is "+listIDs(hops))
		}
	}
	for node, label := range l.pattern.Nodes {
		if name, isBound := l.nodes[node]; isBound && label != "" {
			parts = append(parts, label+" is "+Show(name))
		}
	}
	return strings.Join(parts, "; ")
}

// shapeFault says why no way of laying the pattern takes in the edges. isGroup is set if
// they may make up several matches.
func (l *layer) shapeFault(isGroup bool) string {
	least, most := 0, 0
	for _, link := range l.pattern.Links {
		least, most = least+link.MinHops, most+link.MaxHops
	}
	switch n := len(l.edges); {
	case n < least:
		return fmt.Sprintf("a match has at least %d edges, and %d were named", least, n)
	case n > most && !isGroup:
		return fmt.Sprintf("a match has at most %d edges, and %d were named", most, n)
	}
	undirected := slices.Clone(l.pattern.Links)
	for i := range undirected {
		undirected[i].Undirected = true
	}
	if laid := l.layRelaxed(&syntax.Pattern{Nodes: l.pattern.Nodes, Links: l.pattern.Links, Free: ^uint64(0)}); laid != "" {
		return "they fit only if two nodes of the pattern may be the same, which a star allows, as in (*a): " + laid
	}
	if laid := l.layRelaxed(&syntax.Pattern{Nodes: l.pattern.Nodes, Links: undirected, Free: l.pattern.Free}); laid != "" {
		return "they fit only if an edge may point the other way, which an edge with no arrowhead allows: " + laid
	}
	return l.deadEnd
}

// layRelaxed describes a way to lay another pattern on all the edges, or returns "".
func (l *layer) layRelaxed(pattern *syntax.Pattern) (laid string) {
	relaxed := newLayer(pattern, l.edges)
	relaxed.visit = func() {
		if laid == "" && len(relaxed.used) == len(l.edges) {
			laid = relaxed.describe()
		}
	}
	relaxed.layFrom(0)
	return laid
}
