package plan

import (
	"cmp"
	"slices"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/syntax"
	"github.com/weir/weir/window"
)

// maxBranchings bounds the size of a plan: after so many sets of bound links, the
// rest of the plan offers no alternatives.
const maxBranchings = 256

// proceed plans the links that are not yet bound.
func (b *builder) proceed(stage *Stage, bound cond.Needs) {
	b.number(stage)
	choice, planned := b.choices[bound.Paths]
	if !planned {
		choice = b.choose(bound)
		b.choices[bound.Paths] = choice
		for _, step := range choice {
			b.complete(step, bound)
		}
	}
	if len(choice) > 0 {
		stage.Next, stage.Others = choice[0], choice[1:]
	}
	stage.OffersPlainPair = len(choice) == 2 && choice[0].Plain && choice[1].Plain && choice[0].Discount() == choice[1].Discount()
}

// choose returns the cheapest kind of step, the latest such link first since its
// time bounds the most others. For an Extend, it also returns one along each other
// chain.
func (b *builder) choose(bound cond.Needs) (choice []*Step) {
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
		return cmp.Or(cmp.Compare(x.Kind, y.Kind), b.earlierLinks(y.Link)-b.earlierLinks(x.Link), y.Link-x.Link)
	})
	if steps[0].Kind != Extend || len(b.choices) >= maxBranchings {
		return steps[:1]
	}
	for _, step := range steps {
		sameChain := func(other *Step) bool {
			return step.From == other.From && step.Ends[step.From] == other.Ends[other.From]
		}
		if step.Kind == Extend && len(choice) < MaxChoices && !slices.ContainsFunc(choice, sameChain) {
			choice = append(choice, step)
		}
	}
	return choice
}

func (b *builder) earlierLinks(link int) (n int) {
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
	step := &Step{Link: index, Undirected: link.Undirected}
	boundEnds := 0
	for _, at := range bothEnds {
		if step.Ends[at], step.Free[at] = Var(link.Ends[at]), b.Pattern.IsFree(link.Ends[at]); bound.Nodes&(1<<link.Ends[at]) != 0 {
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
		b.link(&step.Stage, b.sketch(step.Link, picked))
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
		step.Path = b.path(step.Link, b.hopTerms(step.Link, before), before)
	} else {
		step.Probe = b.edgeProbe(step, before)
		step.Saturates = b.saturates(step, before)
	}
	if step.Kind == Extend {
		step.Onward, step.Narrows = b.onward(step)
		step.Detour = b.detour(step, before)
		step.Plain = step.Probe.IsPlain() && step.Detour == nil && !step.Undirected && !step.Free[step.From.Other()]
	}
	b.UsesPairs = b.UsesPairs || step.Kind == Close || step.Kind == Bridge
	after := b.with(before, step.Link)
	b.settle(step, before, after)
	b.proceed(&step.Stage, after)
	b.straighten(&step.Stage, step.Link)
	step.NewestSuffices = b.newestSuffices(step, after)
}

// newestSuffices reports whether the rest of the search asks nothing of a step's edge but
// to come after some of its own. Before a last plain step, knowing that costs more than it saves.
func (b *builder) newestSuffices(step *Step, bound cond.Needs) bool {
	if step.Kind > Extend || step.Next == nil || step.Straight || step.Plain && step.Next.Next == nil ||
		!b.Pattern.IsPlain() || b.Unless != nil || b.KeyFields != nil {
		return false
	}
	for i, link := range b.Pattern.Links {
		if bound.Paths&(1<<i) == 0 && (b.Order.Before[step.Link][i] != syntax.Unrelated || link.Ends == b.Pattern.Links[step.Link].Ends) {
			return false
		}
	}
	readsLater := func(t *cond.Term) bool {
		return t.Needs.Tips&(3<<cond.Tip(step.Link, window.Src)) != 0 && !isReady(t, bound)
	}
	return !slices.ContainsFunc(b.Terms, readsLater)
}

func (b *builder) path(index int, hopTerms []*cond.Term, bound cond.Needs) *Path {
	link := b.Pattern.Links[index]
	p := &Path{MinHops: link.MinHops, MaxHops: link.MaxHops, Relation: b.Order.Hops, HopTerms: hopTerms, Scratch: index}
	for _, side := range bothEnds {
		p.Probes[side] = b.hopProbes(index, side, bound)
	}
	for _, term := range b.Terms {
		for i := range term.Inequalities {
			if q := &term.Inequalities[i]; onlyFalls(term, q, index, bound) {
				p.Falling = append(p.Falling, Falling{q, term})
			}
		}
	}
	p.Plain = b.Pattern.IsPlain() && len(hopTerms)+len(p.Falling) == 0 && p.Probes[window.Src][0].IsPlain() && p.Probes[window.Dst][0].IsPlain()
	return p
}

// saturates reports whether a step finds the second edge of a grouped pattern of two,
// such that any partner of one of its edges would do for all older edges between the
// same nodes. The key and those nodes then fix the nodes of the partner too.
func (b *builder) saturates(step *Step, bound cond.Needs) bool {
	links := b.Pattern.Links
	if !b.Grouped || len(links) != 2 || bound.Paths == 0 || !b.Pattern.IsPlain() || b.Unless != nil || b.KeyFields != nil {
		return false
	}
	other, own := links[1-step.Link], links[step.Link]
	readsBoth := func(t *cond.Term) bool { return countOf(t.Needs.Tips) > 1 }
	return !other.IsPath && other.Ends != own.Ends && len(step.After) == 0 && !slices.ContainsFunc(b.Terms, readsBoth) &&
		nodeSet(other.Ends[:])&^(nodeSet(own.Ends[:])|nodeSet(b.Key)) == 0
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
			if Var(link.Ends[at]) != step.Ends[end] || link.Undirected || bound.Tips&(1<<cond.Tip(i, at)) == 0 {
				continue
			}
			rank := 0
			if relation := b.Order.Before[step.Link][i]; relation != syntax.Unrelated {
				rank = int(relation)*2*syntax.MaxLinks - b.earlierLinks(i)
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
	if predecessors := step.Probe.Predecessors; len(predecessors) > 0 {
		return predecessors[0].As, true
	}
	return 0, false
}

// straighten sets Straight and RunsOut, if they apply to what follows the binding of an edge.
func (b *builder) straighten(stage *Stage, link int) {
	next, place := stage.Next, cond.Tip(link, window.Src)
	stage.RunsOut = next == nil && stage.checksNothing() && b.Pattern.IsPlain() && b.Unless == nil
	if next == nil || !next.Plain || len(stage.Others) > 0 || !stage.checksNothing() || b.Pattern.Links[link].IsPath ||
		len(next.After) > 0 || len(next.Before) != 1 {
		return
	}
	bound, beside := next.Before[0], next.Beside[next.From]
	stage.Straight = bound.Place == place && bound.Relation >= syntax.Precedes && beside.Known && beside.Place == cond.Tip(link, beside.At)
	stage.SkipsTies, stage.Via, stage.RunsOut = bound.Relation == syntax.Earlier, beside.At, stage.Straight && next.RunsOut
}
