// Package plan decides in which order a rule's links are searched for.
//
// A search binds the new edge to each link that can be last, and then the other
// links by connection: next comes one that touches a bound node, within the times
// that the bound edges leave open. Each term of where runs as soon as what it
// names is bound. Where two links could come next, the plan offers both, and the
// search takes whichever has fewer candidates, which keeps it away from hubs.
package plan

import (
	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/syntax"
	"github.com/weir/weir/window"
)

// A Query is a checked rule, as far as it concerns the search.
type Query struct {
	Pattern *syntax.Pattern
	Order   *syntax.Order
	Terms   []*cond.Term
	// Key holds the nodes of by.
	Key []int
	// Grouped is set for having, which needs every way of laying the pattern.
	Grouped bool
	// Stateful is set if a key's matches must all be seen in one place.
	Stateful bool
}

// A Var is an index into cond.Env.Nodes: one of the pattern's nodes, or one of
// the two inner nodes that the new edge has if it is a hop inside a path.
type Var uint8

const firstInnerVar = syntax.MaxNodes

// A Plan says how to find the matches of a query.
type Plan struct {
	Query
	// Anchors holds each role that the new edge can play.
	Anchors []*Anchor
	// Keyed finds all matches once the key's nodes are bound. It is set for Grouped.
	Keyed *Then
	// Unique is set if no set of edges can be found twice under one key.
	Unique bool
	// ShareKey holds the nodes that decide a stateful rule's share: the part of
	// the key that the new edge always fixes, or else all of it.
	ShareKey  []int
	UsesPairs bool
	// Stages is the number of anchors and steps.
	Stages int
}

// An Anchor binds the new edge to a link, or to one hop of it.
type Anchor struct {
	Link   int
	IsPath bool
	Ends   [2]Var
	// Needs is the least shape that the edge must have.
	Needs Shape
	// HopTerms are those of the link's path that can run from the start.
	HopTerms []*cond.Term
	Then
}

// A Then is what follows once something has been bound.
type Then struct {
	Terms []*cond.Term
	// Share and Key are set if the nodes of Plan.ShareKey, and of the whole key,
	// have just been completed in a stateful rule.
	Share, Key bool
	// Next is nil when the match is complete. Other, if set, may be taken instead.
	Next, Other *Step
	// Straight is set if nothing is checked here, and Next just extends to older
	// edges from the one now bound. SkipsTies says that they must be strictly older.
	// That is most of the work for an ordered chain, so searches take a shortcut.
	Straight, SkipsTies bool
	// Via is the end of the edge now bound from which a Straight stage goes on.
	Via window.End
	// RunsOut is set if every stage from here on is Straight, or a plain end.
	RunsOut bool
	// ID counts from 0 up to Plan.Stages.
	ID int
}

func (t *Then) checksNothing() bool { return len(t.Terms) == 0 && !t.Share && !t.Key }

// A Kind says how a step finds its candidates.
type Kind uint8

// The kinds of steps, from the cheapest.
const (
	// Close finds an edge between two bound nodes.
	Close Kind = iota
	// Extend finds an edge that has one end at a bound node.
	Extend
	// Bridge finds a path between two bound nodes.
	Bridge
	// Walk finds a path that has one end at a bound node.
	Walk
	// Scan finds an edge that touches no bound node.
	Scan
	// Pick chooses the last node of a path that touches no bound node.
	Pick
)

// A Step binds one link, or part of a path.
type Step struct {
	Kind Kind
	Link int
	Ends [2]Var
	// From is the end that is bound, for Extend and Walk.
	From window.End
	// Beside holds, for each bound end, a bound edge at the same node. If that is
	// newer than the step's candidates, its link leads straight to them.
	Beside [2]Neighbour
	// Before and After bound the candidates in time.
	Before, After []Bound
	// Narrows is set for an Extend whose new node must have an older edge too, at
	// that edge's end Onward.
	Narrows bool
	Onward  window.End
	// Twins holds the bound edges that a candidate could otherwise repeat.
	Twins []cond.Place
	// Path is set for Bridge and Walk.
	Path *Path
	Then
}

// A Neighbour is a bound edge and one of its ends.
type Neighbour struct {
	Known bool
	Place cond.Place
	At    window.End
}

// A Bound relates a step's candidates to a bound edge.
type Bound struct {
	Place    cond.Place
	Relation syntax.Relation
}

// A Path describes the hops that a step looks for.
type Path struct {
	// MinHops and MaxHops count the hops that are already bound too.
	MinHops, MaxHops int
	Relation         syntax.Relation
	HopTerms         []*cond.Term
	// Begun is set if some hops are bound already. They lie at the end BegunAt.
	Begun   bool
	BegunAt window.End
	// Scratch numbers the paths that can be under way at once.
	Scratch int
}

// MaxScratch bounds Path.Scratch: one for each link, and a second for the link
// that holds the new edge.
const MaxScratch = syntax.MaxLinks + 1
