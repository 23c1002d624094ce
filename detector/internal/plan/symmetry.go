package plan

import (
	"fmt"
	"math/bits"
	"slices"
	"strings"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/syntax"
)

// maxSymmetryWork bounds the search for symmetries. Past it the plan is still
// right: the search then drops repeats among the matches of each edge.
const maxSymmetryWork = 200_000

// breakSymmetry returns the query's order with added relations that let through
// only one of the layings which a symmetry turns into each other: each link in
// turn must be the newest of those that it could trade places with, while the
// links before it stay put (Grochow and Kellis, 2007).
func breakSymmetry(q Query) *syntax.Order {
	if q.namesRoles() {
		return q.Order
	}
	links, nodes := colours(q)
	m := newMapper(q)
	m.compatible = func(i, image int) bool {
		from, to := q.Pattern.Links[i], q.Pattern.Links[image]
		if i != image && links[i] != links[image] {
			return false
		}
		for end, node := range from.Ends {
			if node != to.Ends[end] && nodes[node] != nodes[to.Ends[end]] {
				return false
			}
		}
		for j, other := range m.images {
			if q.Order.Before[i][j] != q.Order.Before[image][other] || q.Order.Before[j][i] != q.Order.Before[other][image] {
				return false
			}
		}
		return true
	}
	order := *q.Order
	for i := range q.Pattern.Links {
		var orbit []int
		for j := i + 1; j < len(q.Pattern.Links); j++ {
			if m.canMove(i, j) {
				orbit = append(orbit, j)
			}
		}
		if m.exhausted() { // part of an orbit is no use
			break
		}
		for _, j := range orbit {
			order.Require(j, i, syntax.Precedes)
		}
	}
	return &order
}

// namesRoles reports whether unless or the key tells links apart, in ways that colours
// does not follow.
func (q *Query) namesRoles() bool { return q.Unless != nil || q.KeyFields != nil }

// colours describes what where and by say of each link and node. Only those of one
// colour can trade places, so whatever is entangled with others gets its own.
func colours(q Query) (links, nodes []string) {
	linkTerms, nodeTerms := make([][]string, len(q.Pattern.Links)), make([][]string, len(q.Pattern.Nodes))
	for _, t := range q.Terms {
		if t.Implied {
			continue
		}
		alone := bits.OnesCount64(t.Needs.Tips)+bits.OnesCount64(t.Needs.Nodes) == 1 && t.Needs.Paths == 0 && t.Path < 0
		describe := func(terms [][]string, i int) {
			if alone {
				terms[i] = append(terms[i], t.Shape)
			} else {
				terms[i] = append(terms[i], ownColour(i))
			}
		}
		for i := range linkTerms {
			if t.Needs.Tips&(1<<cond.Tip(i, 0)) != 0 {
				describe(linkTerms, i)
			}
		}
		for i := range nodeTerms {
			if t.Needs.Nodes&(1<<i) != 0 {
				describe(nodeTerms, i)
			}
		}
	}
	for i, link := range q.Pattern.Links {
		if link.IsPath {
			linkTerms[i] = append(linkTerms[i], ownColour(i))
		}
		links = append(links, fmt.Sprint(link.Undirected, joinSorted(linkTerms[i])))
	}
	for i := range nodeTerms {
		nodes = append(nodes, fmt.Sprint(q.Pattern.IsFree(i), joinSorted(nodeTerms[i])))
	}
	return links, nodes
}

func ownColour(i int) string { return "#" + strings.Repeat("|", i) }

func joinSorted(parts []string) string {
	slices.Sort(parts)
	return strings.Join(slices.Compact(parts), "\n")
}

// rotates reports whether the query is one unordered cycle that reads the same
// from any of its nodes, so that the new edge can be taken for its last hop.
func rotates(q Query) bool {
	links := q.Pattern.Links
	return len(links) == 1 && links[0].Ends[0] == links[0].Ends[1] && q.Order.Hops == syntax.Unrelated && len(q.Key) == 0 &&
		q.Pattern.Free == 0 && !q.namesRoles() &&
		!slices.ContainsFunc(q.Terms, func(t *cond.Term) bool { return t.Needs.Nodes|t.Needs.Tips != 0 || t.UsesPrev })
}

// isUnique reports whether a set of edges and a key surely admit only one laying.
func isUnique(q Query) bool {
	links := q.Pattern.Links
	switch {
	case slices.ContainsFunc(links, func(l syntax.Link) bool { return l.Undirected }):
		return false
	case q.Pattern.Free != 0:
		return isTotallyOrdered(q)
	case len(links) == 1 && links[0].IsPath:
		return links[0].Ends[0] != links[0].Ends[1] || len(q.Key) > 0 || q.Order.Hops >= syntax.Precedes || rotates(q)
	case slices.ContainsFunc(links, func(l syntax.Link) bool { return l.IsPath }):
		return isTotallyOrdered(q)
	}
	m := newMapper(q)
	opposed := func(r, reverse syntax.Relation) bool { return r.Then(reverse) >= syntax.Precedes }
	m.compatible = func(i, image int) bool {
		for j, other := range m.images {
			if opposed(q.Order.Before[i][j], q.Order.Before[other][image]) || opposed(q.Order.Before[j][i], q.Order.Before[image][other]) {
				return false
			}
		}
		return true
	}
	for i := range q.Pattern.Links {
		for j := i + 1; j < len(q.Pattern.Links); j++ {
			if m.canMove(i, j) || m.exhausted() {
				return false
			}
		}
	}
	return true
}

// isTotallyOrdered reports whether each edge's rank in the log gives its role, which
// takes a total order and at most one path of open length.
func isTotallyOrdered(q Query) bool {
	links, open := q.Pattern.Links, 0
	for i, link := range links {
		if link.MinHops != link.MaxHops {
			open++
		}
		for j := range i {
			if max(q.Order.Before[i][j], q.Order.Before[j][i]) < syntax.Precedes {
				return false
			}
		}
	}
	return open <= 1 && q.Order.Hops >= syntax.Precedes
}

// A mapper looks for a way to lay a pattern on itself that keeps the key in place.
type mapper struct {
	Query
	// compatible reports whether link i may go to image, given images.
	compatible func(i, image int) bool
	images     []int // of the first links
	nodes      []int // the image of each node, or -1
	work       int
}

func newMapper(q Query) *mapper {
	m := &mapper{Query: q, nodes: slices.Repeat([]int{-1}, len(q.Pattern.Nodes))}
	for _, node := range q.Key {
		m.nodes[node] = node
	}
	return m
}

func (m *mapper) exhausted() bool { return m.work > maxSymmetryWork }

// canMove reports whether link i can go to j while the links before i stay put.
func (m *mapper) canMove(i, j int) bool {
	next := len(m.images)
	switch {
	case next < i:
		return m.try(next, i, j)
	case next == i:
		return m.try(j, i, j)
	}
	for image := range m.Pattern.Links {
		if next < len(m.Pattern.Links) && m.try(image, i, j) {
			return true
		}
	}
	return next == len(m.Pattern.Links)
}

// try sends the next link to image, and goes on with canMove.
func (m *mapper) try(image, i, j int) bool {
	next := len(m.images)
	if m.work++; m.exhausted() || slices.Contains(m.images, image) || !m.compatible(next, image) {
		return false
	}
	for end, node := range m.Pattern.Links[next].Ends {
		target := m.Pattern.Links[image].Ends[end]
		if m.nodes[node] == target {
			continue
		}
		if m.nodes[node] >= 0 || slices.Contains(m.nodes, target) {
			return false
		}
		m.nodes[node] = target
		defer func() { m.nodes[node] = -1 }() // both ends stay mapped until try returns
	}
	m.images = append(m.images, image)
	found := m.canMove(i, j)
	m.images = m.images[:next]
	return found
}
