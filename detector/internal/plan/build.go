package plan

import (
	"math/bits"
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
		return build(q, all, map[string]int{})
	}
	q.Order = breakSymmetry(q)
	p := build(q, all, map[string]int{})
	p.Unique = isUnique(q)
	return p
}

// NewParts plans a search for each link of a query, with the terms that concern it
// alone. The plans can share a cache.
func NewParts(q Query) (parts []*Plan) {
	q.Order, q.Stateful, q.AtLeast = &syntax.Order{}, false, nil
	indexes := map[string]int{}
	for link := range q.Pattern.Links {
		parts = append(parts, build(q, 1<<link, indexes))
	}
	return parts
}

type builder struct {
	*Plan
	wanted uint64 // links
	// choices remembers, for the start in hand, what comes after each set of
	// links, so that alternatives join again.
	choices map[uint64][]*Step
	// indexes numbers the different filters of the probes.
	indexes map[string]int
	// newest is the anchor in hand, or nil for the keyed start.
	newest *Anchor
}

func build(q Query, links uint64, indexes map[string]int) *Plan {
	b := builder{Plan: &Plan{Query: q}, wanted: links, indexes: indexes}
	for link := range slices.Backward(q.Pattern.Links) {
		if links&(1<<link) != 0 {
			b.addAnchors(link)
		}
	}
	b.ShardKey = shardKey(q.Key, b.Anchors)
	for _, u := range q.Unless {
		b.Absences = append(b.Absences, b.absence(u))
	}
	for _, anchor := range b.Anchors {
		b.choices, b.newest = map[uint64][]*Step{}, anchor
		b.follow(anchor)
	}
	if q.Grouped {
		b.choices, b.newest = map[uint64][]*Step{}, nil
		key := cond.Needs{Nodes: nodeSet(q.Key)}
		b.Keyed = &Stage{Terms: b.ready(key)}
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

func countOf(set uint64) int { return bits.OnesCount64(set) }

// shardKey returns the part of a key that the new edge always fixes. Instances of
// different releases must agree on shards, so it may not change.
func shardKey(key []int, anchors []*Anchor) []int {
	return slices.DeleteFunc(slices.Clone(key), func(node int) bool {
		return slices.ContainsFunc(anchors, func(a *Anchor) bool { return !slices.Contains(a.Ends[:], Var(node)) })
	})
}

func (b *builder) wants(link int) bool { return b.wanted&(1<<link) != 0 }

func (b *builder) isFree(v Var) bool { return !isInner(v) && b.Pattern.IsFree(int(v)) }

func (b *builder) fieldName(field cond.Field) string {
	if field < 0 {
		return [...]string{"time", "id", "src", "dst"}[-1-field]
	}
	return b.Attributes[field].Name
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
	b.noteKey(&step.Stage, before, after)
}

// noteKey gives a stage the checks that concern the key.
func (b *builder) noteKey(stage *Stage, before, after cond.Needs) {
	key := cond.Needs{Nodes: nodeSet(b.Key)}
	for _, f := range b.KeyFields {
		tip := uint64(1) << f.Own.Place
		if key.Tips |= tip; b.newest == nil && after.Tips&^before.Tips&tip != 0 {
			stage.KeyFields = append(stage.KeyFields, f)
		}
	}
	if b.newest == nil || !b.Stateful && b.KeyFields == nil {
		return
	}
	completes := func(part cond.Needs) bool { return !part.Within(before) && part.Within(after) }
	stage.MinDegrees = b.countMinDegrees(after.Nodes &^ before.Nodes)
	if stage.Key = completes(key); len(b.ShardKey) > 0 {
		key = cond.Needs{Nodes: nodeSet(b.ShardKey)}
	}
	stage.Shard = b.Stateful && completes(key)
}

// termsFor returns the terms that can narrow the search for a link. In a keyed search,
// the link's attributes in the key are known too.
func (b *builder) termsFor(link int) (terms []*cond.Term) {
	for _, f := range b.KeyFields {
		if b.newest == nil && f.Link == link {
			terms = append(terms, &cond.Term{Path: -1, Equal: []*cond.Quantity{f.Own, f.Value}})
		}
	}
	return append(terms, b.Terms...)
}

func (b *builder) number(stage *Stage) {
	stage.ID = b.Stages
	b.Stages++
}

// link makes step what follows then.
func (b *builder) link(stage *Stage, step *Step) {
	b.number(stage)
	stage.Next = step
}
