package plan

import (
	"slices"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/syntax"
	"github.com/weir/weir/window"
)

func isInner(v Var) bool { return v >= firstInnerVar }

// addAnchors adds the roles that the new edge can play in a link. In a path it may
// be the only hop, the last, the first, or one in between.
func (b *builder) addAnchors(index int) {
	link, needs := b.Pattern.Links[index], Shape(0)
	for other := range b.Pattern.Links {
		if b.Order.Before[index][other] >= syntax.Precedes {
			return
		}
		if other != index && b.Order.Before[index][other] == syntax.NotLater {
			needs = Tie
		}
	}
	src, dst := Var(link.Ends[window.Src]), Var(link.Ends[window.Dst])
	add := func(possible bool, src, dst Var) {
		for _, flipped := range [...]bool{false, true} {
			if possible && (!flipped || link.Undirected) {
				b.Anchors = append(b.Anchors, &Anchor{
					Link: index, IsPath: link.IsPath, Ends: [2]Var{src, dst}, Free: [2]bool{b.isFree(src), b.isFree(dst)}, Flipped: flipped, Needs: needs,
				})
			}
		}
	}
	hopsMayFollow := b.Order.Hops < syntax.Precedes && !rotates(b.Query)
	add(link.MinHops == 1, src, dst)
	add(link.MaxHops >= 2, firstInnerVar, dst)
	if b.Order.Hops == syntax.NotLater {
		needs = Tie
	}
	add(link.MaxHops >= 2 && hopsMayFollow, src, firstInnerVar+1)
	add(link.MaxHops >= 3 && hopsMayFollow, firstInnerVar, firstInnerVar+1)
}

// follow plans all that comes after an anchor: the rest of its path, if any, and
// then the other links.
func (b *builder) follow(a *Anchor) {
	var bound cond.Needs
	for _, at := range bothEnds {
		a.Needs |= b.anchorNeeds(a, at)
		if !isInner(a.Ends[at]) {
			bound.Nodes |= 1 << a.Ends[at]
			bound.Tips |= 1 << cond.Tip(a.Link, at)
		}
	}
	if !isInner(a.Ends[window.Src]) && !isInner(a.Ends[window.Dst]) {
		bound = b.with(bound, a.Link)
	} else {
		a.HopTerms = b.hopTerms(a.Link, bound)
	}
	a.Terms = b.ready(bound)
	b.noteKey(&a.Stage, cond.Needs{}, bound)
	for _, node := range a.Ends {
		// A single neighbour is covered by Needs, at less cost.
		a.MinDegrees = append(a.MinDegrees, slices.DeleteFunc(b.shapeMinDegrees(a.Link, node), func(d MinDegree) bool { return d.AtLeast < 2 })...)
	}

	stage := &a.Stage
	for _, toward := range [...]window.End{window.Dst, window.Src} {
		if isInner(a.Ends[toward]) {
			step, after := b.finishPath(a, toward, bound)
			b.link(stage, step)
			stage, bound = &step.Stage, after
		}
	}
	b.proceed(stage, bound)
	b.straighten(stage, a.Link)
}

// anchorNeeds returns the chains that the pattern needs at one end of the new edge.
func (b *builder) anchorNeeds(a *Anchor, at window.End) (needs Shape) {
	own, edgeEnd := b.Pattern.Links[a.Link], at
	if a.Flipped {
		edgeEnd = at.Other()
	}
	if isInner(a.Ends[at]) && !own.Undirected {
		return chain(at, at.Other())
	}
	for _, as := range bothEnds {
		for i, link := range b.Pattern.Links {
			isNewEdge := i == a.Link && !isInner(a.Ends[as])
			if b.wants(i) && !link.Undirected && Var(link.Ends[as]) == a.Ends[at] && !isNewEdge {
				needs |= chain(edgeEnd, as)
			}
		}
	}
	return needs
}

// finishPath plans the hops between the new edge and one end of its path.
func (b *builder) finishPath(a *Anchor, toward window.End, before cond.Needs) (*Step, cond.Needs) {
	link, from := b.Pattern.Links[a.Link], toward.Other()
	step := &Step{Kind: Walk, Link: a.Link, From: from, Undirected: link.Undirected, Path: b.path(a.Link, a.HopTerms, before)}
	step.Path.Begun, step.Path.BegunAt = true, from
	step.Ends[from], step.Ends[toward] = a.Ends[toward], Var(link.Ends[toward])
	step.Free[toward] = b.isFree(step.Ends[toward])
	if before.Nodes&(1<<link.Ends[toward]) != 0 {
		step.Kind, step.Beside[toward] = Bridge, b.neighbour(step, toward, before)
	}

	after := b.with(before, a.Link)
	if toward == window.Dst && isInner(a.Ends[window.Src]) { // hops before the new edge are still to come
		step.Path.MinHops, step.Path.MaxHops, step.Path.Scratch = 0, link.MaxHops-1, MaxScratch-1
		after = cond.Needs{Nodes: 1 << link.Ends[toward], Tips: 1 << cond.Tip(a.Link, toward)}
	}
	b.settle(step, before, after)
	b.UsesPairs = b.UsesPairs || step.Kind == Bridge
	return step, after
}
