package plan

import (
	"slices"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/syntax"
	"github.com/weir/weir/window"
)

var bothEnds = [...]window.End{window.Src, window.Dst}

// New plans the search for a query.
func New(q Query) *Plan {
	all := uint64(1)<<len(q.Pattern.Links) - 1
	if q.Grouped {
		return build(q, all)
	}
	q.Order = breakSymmetry(q)
	p := build(q, all)
	p.Unique = isUnique(q)
	return p
}

// NewPart plans the search for one link of a query, with the terms that concern
// it alone.
func NewPart(q Query, link int) *Plan {
	q.Order, q.Stateful = &syntax.Order{}, false
	return build(q, 1<<link)
}

type builder struct {
	*Plan
	wanted uint64 // links
	// choices remembers, for the start in hand, what comes after each set of
	// links, so that alternatives join again.
	choices map[uint64][2]*Step
	// newest is the anchor in hand, or nil for the keyed start.
	newest *Anchor
}

func build(q Query, links uint64) *Plan {
	b := builder{Plan: &Plan{Query: q}, wanted: links}
	for link := range slices.Backward(q.Pattern.Links) {
		if links&(1<<link) != 0 {
			b.addAnchors(link)
		}
	}
	b.ShareKey = shareKey(q.Key, b.Anchors)
	for _, anchor := range b.Anchors {
		b.choices, b.newest = map[uint64][2]*Step{}, anchor
		b.follow(anchor)
	}
	if q.Grouped {
		b.choices, b.newest = map[uint64][2]*Step{}, nil
		key := cond.Needs{Nodes: nodeSet(q.Key)}
		b.Keyed = &Then{Terms: b.ready(key)}
		b.proceed(b.Keyed, key)
	}
	return b.Plan
}

func nodeSet(nodes []int) (set uint64) {
	for _, node := range nodes {
		set |= 1 << node
	}
	return set
}

// shareKey returns the part of a key that the new edge always fixes, or else all of
// it. Instances of different releases must agree on shares, so it may not change.
func shareKey(key []int, anchors []*Anchor) []int {
	fixed := slices.DeleteFunc(slices.Clone(key), func(node int) bool {
		return slices.ContainsFunc(anchors, func(a *Anchor) bool { return !slices.Contains(a.Ends[:], Var(node)) })
	})
	if len(fixed) == 0 {
		return key
	}
	return fixed
}

// with returns what is bound once a whole link is, too.
func (b *builder) with(bound cond.Needs, link int) cond.Needs {
	bound.Nodes |= nodeSet(b.Pattern.Links[link].Ends[:])
	bound.Tips |= 3 << cond.Tip(link, window.Src)
	bound.Paths |= 1 << link
	return bound
}

// ready returns the terms that can run in full.
func (b *builder) ready(bound cond.Needs) []*cond.Term {
	return b.terms(func(t *cond.Term) bool { return isReady(t, bound) })
}

func isReady(t *cond.Term, bound cond.Needs) bool {
	return t.Needs.Within(bound) && (t.Path < 0 || bound.Paths&(1<<t.Path) != 0)
}

// hopTerms returns the terms that can run on each hop of a path as it is found.
func (b *builder) hopTerms(link int, bound cond.Needs) []*cond.Term {
	return b.terms(func(t *cond.Term) bool { return t.Path == link && t.Needs.Within(bound) })
}

func (b *builder) terms(wanted func(*cond.Term) bool) []*cond.Term {
	var terms []*cond.Term
	for _, t := range b.Terms {
		if wanted(t) {
			terms = append(terms, t)
		}
	}
	return terms
}

// settle gives a step the checks that it makes possible.
func (b *builder) settle(step *Step, before, after cond.Needs) {
	step.Terms = b.terms(func(t *cond.Term) bool {
		return isReady(t, after) && !isReady(t, before) && (step.Path == nil || !slices.Contains(step.Path.HopTerms, t))
	})
	b.noteKey(&step.Then, before.Nodes, after.Nodes)
}

func (b *builder) noteKey(then *Then, before, after uint64) {
	completes := func(nodes []int) bool { return nodeSet(nodes)&^before != 0 && nodeSet(nodes)&^after == 0 }
	if b.Stateful && b.newest != nil {
		then.Share, then.Key = completes(b.ShareKey), completes(b.Key)
	}
}

func (b *builder) number(then *Then) {
	then.ID = b.Stages
	b.Stages++
}

// link makes step what follows then.
func (b *builder) link(then *Then, step *Step) {
	b.number(then)
	then.Next = step
}
