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

// A binder tries every way to bind a pattern's links to a few edges, and calls visit for each. It
// looks only at their nodes, not at times or attributes.
type binder struct {
	pattern *syntax.Pattern
	edges   []Edge
	visit   func()

	// hops holds the edges of each link, and nodes the name of each node that is bound.
	hops  [][]*Edge
	nodes map[int]string
	// taken holds the names that are bound to a node which must be distinct, and used the edges in hops.
	taken map[string]bool
	used  map[*Edge]bool
	tries int

	// deadEnd says what the longest attempt lacked, and deadEndAt how many edges it had.
	deadEnd   string
	deadEndAt int
}

func newBinder(pattern *syntax.Pattern, edges []Edge) *binder {
	return &binder{
		pattern: pattern, edges: edges, hops: make([][]*Edge, len(pattern.Links)),
		nodes: map[int]string{}, taken: map[string]bool{}, used: map[*Edge]bool{}, deadEndAt: -1,
	}
}

// layFrom lays the links from the given one on.
func (b *binder) layFrom(link int) {
	if link == len(b.hops) {
		b.visit()
		return
	}
	for i := range b.edges {
		b.eachWay(link, &b.edges[i], func(from, to string) {
			b.bind(b.pattern.Links[link].Ends[window.Src], from, func() { b.arrive(link, to) })
		})
	}
	b.noteDeadEnd(link, b.nodes[b.pattern.Links[link].Ends[window.Src]])
}

// eachWay makes an edge the next hop of a link, in each direction that the link allows.
func (b *binder) eachWay(link int, e *Edge, then func(from, to string)) {
	if b.tries++; b.used[e] || b.tries > maxTries {
		return
	}
	b.used[e], b.hops[link] = true, append(b.hops[link], e)
	if then(e.Src, e.Dst); b.pattern.Links[link].Undirected && e.Src != e.Dst {
		then(e.Dst, e.Src)
	}
	b.hops[link] = b.hops[link][:len(b.hops[link])-1]
	delete(b.used, e)
}

// arrive follows a hop that has reached a node: it tries to end the link there, and to add a hop.
func (b *binder) arrive(link int, node string) {
	def := b.pattern.Links[link]
	if len(b.hops[link]) >= def.MinHops {
		b.bind(def.Ends[window.Dst], node, func() { b.layFrom(link + 1) })
	}
	if len(b.hops[link]) == def.MaxHops || b.taken[node] {
		return
	}
	b.taken[node] = true
	for i := range b.edges {
		b.eachWay(link, &b.edges[i], func(from, to string) {
			if from == node {
				b.arrive(link, to)
			}
		})
	}
	b.noteDeadEnd(link, node)
	delete(b.taken, node)
}

// bind makes a node of the pattern stand for a name, calls then, and undoes it. It does nothing if
// that conflicts with what is bound.
func (b *binder) bind(node int, name string, then func()) {
	bound, isBound := b.nodes[node]
	switch {
	case isBound && bound == name:
		then()
	case isBound:
	case b.pattern.IsFree(node):
		b.nodes[node] = name
		then()
		delete(b.nodes, node)
	case !b.taken[name]:
		b.nodes[node], b.taken[name] = name, true
		then()
		delete(b.nodes, node)
		delete(b.taken, name)
	}
}

// noteDeadEnd records that a link cannot go on from a node, which is "" if it may be any.
func (b *binder) noteDeadEnd(link int, from string) {
	if len(b.used) <= b.deadEndAt {
		return
	}
	b.deadEndAt, b.deadEnd = len(b.used), b.pattern.LinkLabel(link)+" needs an edge"
	if from != "" {
		b.deadEnd += " from " + Show(from)
	}
	if to, isBound := b.nodes[b.pattern.Links[link].Ends[window.Dst]]; isBound {
		b.deadEnd += " that leads to " + Show(to)
	}
	if b.deadEnd += ", and none of those named fits"; len(b.used) > 0 {
		b.deadEnd += " (" + b.describe() + ")"
	}
}

// describe says which edges and nodes are bound.
func (b *binder) describe() string {
	var parts []string
	for link, hops := range b.hops {
		if len(hops) > 0 {
			parts = append(parts, linkName(b.pattern, link)+" is "+listIDs(hops))
		}
	}
	for node, label := range b.pattern.Nodes {
		if name, isBound := b.nodes[node]; isBound && label != "" {
			parts = append(parts, label+" is "+Show(name))
		}
	}
	return strings.Join(parts, "; ")
}

// shapeFault says why no way of laying the pattern takes in the edges. isGroup is set if
// they may make up several matches.
func (b *binder) shapeFault(isGroup bool) string {
	least, most := 0, 0
	for _, link := range b.pattern.Links {
		least, most = least+link.MinHops, most+link.MaxHops
	}
	switch n := len(b.edges); {
	case n < least:
		return fmt.Sprintf("a match has at least %d edges, and %d were named", least, n)
	case n > most && !isGroup:
		return fmt.Sprintf("a match has at most %d edges, and %d were named", most, n)
	}
	undirected := slices.Clone(b.pattern.Links)
	for i := range undirected {
		undirected[i].Undirected = true
	}
	if laid := b.layRelaxed(&syntax.Pattern{Nodes: b.pattern.Nodes, Links: b.pattern.Links, Free: ^uint64(0)}); laid != "" {
		return "they fit only if two nodes of the pattern may be the same, which a star allows, as in (*a): " + laid
	}
	if laid := b.layRelaxed(&syntax.Pattern{Nodes: b.pattern.Nodes, Links: undirected, Free: b.pattern.Free}); laid != "" {
		return "they fit only if an edge may point the other way, which an edge with no arrowhead allows: " + laid
	}
	return b.deadEnd
}

// layRelaxed describes a way to lay another pattern on all the edges, or returns "".
func (b *binder) layRelaxed(pattern *syntax.Pattern) (laid string) {
	relaxed := newBinder(pattern, b.edges)
	relaxed.visit = func() {
		if laid == "" && len(relaxed.used) == len(b.edges) {
			laid = relaxed.describe()
		}
	}
	relaxed.layFrom(0)
	return laid
}
