package plan

import (
	"cmp"
	"slices"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/syntax"
	"github.com/weir/weir/window"
)

// maxChoices bounds the size of a plan: after so many sets of bound links, the
// rest of the plan offers no alternatives.
const maxChoices = 96

// proceed plans the links that are not yet bound.
func (b *builder) proceed(then *Then, bound cond.Needs) {
	b.number(then)
	choice, planned := b.choices[bound.Paths]
	if !planned {
		choice = b.choose(bound)
		b.choices[bound.Paths] = choice
		for _, step := range choice {
			if step != nil {
				b.complete(step, bound)
			}
		}
	}
	then.Next, then.Other = choice[0], choice[1]
}

// choose returns the cheapest kind of step, the latest such link first since its
// time bounds the most others. For an Extend, it also returns one along another
// chain, the earliest first.
func (b *builder) choose(bound cond.Needs) (choice [2]*Step) {
	var steps []*Step
	for link := range b.Pattern.Links {
		if (b.wanted&^bound.Paths)&(1<<link) != 0 {
			steps = append(steps, b.sketch(link, bound))
		}
	}
	if len(steps) == 0 {
		return choice
	}
	slices.SortFunc(steps, func(x, y *Step) int {
		return cmp.Or(cmp.Compare(x.Kind, y.Kind), b.predecessors(y.Link)-b.predecessors(x.Link), y.Link-x.Link)
	})
	best := steps[0]
	choice[0] = best
	if best.Kind != Extend || len(b.choices) >= maxChoices {
		return choice
	}
	for _, step := range steps {
		if step.Kind == Extend && (step.From != best.From || step.Ends[step.From] != best.Ends[best.From]) {
			choice[1] = step
		}
	}
	return choice
}

func (b *builder) predecessors(link int) (n int) {
	for other := range b.Pattern.Links {
		if b.Order.Before[other][link] != syntax.Unrelated {
			n++
		}
	}
	return n
}

// sketch returns the step that would bind a link, with just enough to rank it.
func (b *builder) sketch(index int, bound cond.Needs) *Step {
	link := b.Pattern.Links[index]
	step := &Step{Link: index}
	boundEnds := 0
	for _, at := range bothEnds {
		if step.Ends[at] = Var(link.Ends[at]); bound.Nodes&(1<<link.Ends[at]) != 0 {
			step.From = at
			boundEnds++
		}
	}
	step.Kind = [...]Kind{Scan, Extend, Close}[boundEnds]
	if link.IsPath {
		step.Kind = [...]Kind{Pick, Walk, Bridge}[boundEnds]
	}
	return step
}

// complete fills in a sketch, and plans what follows it.
func (b *builder) complete(step *Step, before cond.Needs) {
	b.boundInTime(step, before.Paths)
	if step.Kind == Pick {
		picked := before
		picked.Nodes |= 1 << step.Ends[window.Dst]
		b.settle(step, before, picked)
		b.link(&step.Then, b.sketch(step.Link, picked))
		b.complete(step.Next, picked)
		return
	}
	link := b.Pattern.Links[step.Link]
	for _, at := range bothEnds {
		step.Beside[at] = b.neighbour(step, at, before)
	}
	for i, other := range b.Pattern.Links {
		if before.Paths&(1<<i) != 0 && other.Ends == link.Ends {
			step.Twins = append(step.Twins, cond.Tip(i, window.Src))
		}
	}
	if link.IsPath {
		step.Path = b.path(step.Link, b.hopTerms(step.Link, before))
	}
	if step.Kind == Extend {
		step.Onward, step.Narrows = b.onward(step)
	}
	b.UsesPairs = b.UsesPairs || step.Kind == Close || step.Kind == Bridge
	after := b.with(before, step.Link)
	b.settle(step, before, after)
	b.proceed(&step.Then, after)
	b.straighten(&step.Then, step.Link)
}

func (b *builder) path(index int, hopTerms []*cond.Term) *Path {
	link := b.Pattern.Links[index]
	return &Path{MinHops: link.MinHops, MaxHops: link.MaxHops, Relation: b.Order.Hops, HopTerms: hopTerms, Scratch: index}
}

// boundInTime relates a step to the bound links, leaving out each relation that
// follows from a nearer one.
func (b *builder) boundInTime(step *Step, links uint64) {
	nearest := func(relation func(from, to int) syntax.Relation, tip window.End) (bounds []Bound) {
		kept := links
		for i := range b.Pattern.Links {
			direct := relation(step.Link, i)
			if links&(1<<i) == 0 || direct == syntax.Unrelated {
				continue
			}
			for via := range b.Pattern.Links {
				if via != i && kept&(1<<via) != 0 && relation(step.Link, via).Then(relation(via, i)) >= direct {
					kept &^= 1 << i
				}
			}
			if kept&(1<<i) != 0 {
				bounds = append(bounds, Bound{Place: cond.Tip(i, tip), Relation: direct})
			}
		}
		return bounds
	}
	step.Before = nearest(func(from, to int) syntax.Relation { return b.Order.Before[from][to] }, window.Src)
	step.After = nearest(func(from, to int) syntax.Relation { return b.Order.Before[to][from] }, window.Dst)
}

// neighbour returns the bound edge at one end of a step that is most surely, and
// most closely, newer than its candidates.
func (b *builder) neighbour(step *Step, end window.End, bound cond.Needs) Neighbour {
	var best Neighbour
	bestRank := -1
	for i, link := range b.Pattern.Links {
		for _, at := range bothEnds {
			if Var(link.Ends[at]) != step.Ends[end] || bound.Tips&(1<<cond.Tip(i, at)) == 0 {
				continue
			}
			rank := 0
			if relation := b.Order.Before[step.Link][i]; relation != syntax.Unrelated {
				rank = int(relation)*2*syntax.MaxLinks - b.predecessors(i)
			} else if b.newest != nil && b.newest.Link == i {
				rank = 1
			}
			if rank > bestRank {
				best, bestRank = Neighbour{Known: true, Place: cond.Tip(i, at), At: at}, rank
			}
		}
	}
	return best
}

// onward returns the end at which an Extend's new node must have an edge older than
// the step's own, if the pattern demands one.
func (b *builder) onward(step *Step) (as window.End, demanded bool) {
	for i, link := range b.Pattern.Links {
		for _, as := range bothEnds {
			if b.wanted&(1<<i) != 0 && Var(link.Ends[as]) == step.Ends[step.From.Other()] && b.Order.Before[i][step.Link] >= syntax.Precedes {
				return as, true
			}
		}
	}
	return 0, false
}

// straighten sets Straight and RunsOut, if they apply to what follows the binding of an edge.
func (b *builder) straighten(then *Then, link int) {
	next, place := then.Next, cond.Tip(link, window.Src)
	then.RunsOut = next == nil && then.checksNothing()
	if next == nil || next.Kind != Extend || then.Other != nil || !then.checksNothing() || b.Pattern.Links[link].IsPath ||
		len(next.After) > 0 || len(next.Before) != 1 {
		return
	}
	bound, beside := next.Before[0], next.Beside[next.From]
	then.Straight = bound.Place == place && bound.Relation >= syntax.Precedes && beside.Known && beside.Place == cond.Tip(link, beside.At)
	then.SkipsTies, then.Via, then.RunsOut = bound.Relation == syntax.Earlier, beside.At, then.Straight && next.RunsOut
}
