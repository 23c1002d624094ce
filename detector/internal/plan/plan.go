// Package plan decides in which order a rule's links are searched for.
//
// A search binds the new edge to each link that can be last, and then the other
// links by connection: next comes one that touches a bound node, within the times
// that the bound edges leave open. Each term of where runs as soon as what it
// names is bound. Where several links could come next, the plan offers them all, and
// the search takes whichever has the fewest candidates, which keeps it away from hubs.
// Where it cannot avoid one, the step's [Probe] finds the edges that fit.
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
	Unless  []Unless
	// Attributes names the fields that the terms read.
	Attributes []cond.Attribute
	// Key holds the nodes of by, and KeyFields its attributes.
	Key       []int
	KeyFields []KeyField
	// AtLeast holds, for each node, a count below which having cannot hold. It may be nil.
	AtLeast []int
	// Grouped is set for having, which needs every way of laying the pattern.
	Grouped bool
	// Stateful is set if a key's matches must all be seen in one place.
	Stateful bool
}

// A KeyField is an attribute of a single edge that is part of the key.
type KeyField struct {
	Link int
	// Own reads it from the link's edge. Value reads it from an edge that the search puts
	// at Value.Place once the key is known, and keeps there while it gathers the key's group.
	Own, Value *cond.Quantity
}

// NewKeyField returns the key field with the given index among those of a rule.
func NewKeyField(index, link int, field cond.Field, text string) KeyField {
	return KeyField{link, cond.FieldAt(cond.Tip(link, window.Src), field, text), cond.FieldAt(cond.PrevHop+1+cond.Place(index), field, text)}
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
	Keyed *Stage
	// Unique is set if no set of edges can be found twice under one key.
	Unique bool
	// ShardKey holds the nodes of the key that the new edge always fixes. They decide a
	// stateful rule's shard. If there are none, the whole key does.
	ShardKey []int
	// Absences holds a search for each entry of unless.
	Absences  []*Absence
	UsesPairs bool
	// Stages is the number of anchors and steps.
	Stages int
}

// An Anchor binds the new edge to a link, or to one hop of it.
type Anchor struct {
	Link   int
	IsPath bool
	// Ends holds the nodes along the link, and Free whether each may be the same as another.
	// If Flipped, the edge points the other way.
	Ends    [2]Var
	Free    [2]bool
	Flipped bool
	// Needs is the least shape that the edge must have.
	Needs Shape
	// HopTerms are those of the link's path that can run from the start.
	HopTerms []*cond.Term
	Stage
}

// A Stage is the point in a search at which a link has just been bound: what is tested
// there, and which steps may come next.
type Stage struct {
	Terms []*cond.Term
	// KeyFields holds those that a keyed search can now compare with its key.
	KeyFields []KeyField
	// MinDegrees holds what having asks of the nodes that have just been bound.
	MinDegrees []MinDegree
	// Shard and Key are set if what decides the shard, and the whole key, have just
	// become known.
	Shard, Key bool
	// NewestSuffices is set if an older edge between the same two nodes could only lead to
	// matches that the edge now bound leads to as well.
	NewestSuffices bool
	// Next is nil when the match is complete. Any of Others may be taken instead.
	Next   *Step
	Others []*Step
	// OffersPlainPair is set if those are two plain steps that count alike.
	OffersPlainPair bool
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

func (t *Stage) checksNothing() bool {
	return len(t.Terms)+len(t.KeyFields)+len(t.MinDegrees) == 0 && !t.Shard && !t.Key
}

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
	// Ends holds the nodes along the link, and Free whether each may be the same as another.
	Ends       [2]Var
	Free       [2]bool
	Undirected bool
	// From is the end that is bound, for Extend and Walk.
	From window.End
	// Beside holds, for each bound end, a bound edge at the same node. If that is
	// newer than the step's candidates, its link leads straight to them.
	Beside [2]Neighbour
	// Before and After bound the candidates in time.
	Before, After []Bound
	// Probe narrows the candidates for a single edge. Detour may be nil.
	Probe  *Probe
	Detour *Detour
	// Plain is set for a directed Extend to a node that must be new, with a plain probe and
	// no detour. Most steps of most patterns are, so they have loops of their own.
	Plain bool
	// Saturates is set if a group can gain nothing from older edges to the same node, once
	// one of this step's edges has not extended its stay in the group.
	Saturates bool
	// Narrows is set for an Extend whose new node must have an older edge too, at
	// that edge's end Onward.
	Narrows bool
	Onward  window.End
	// Twins holds the bound edges that a candidate could otherwise repeat.
	Twins []cond.Place
	// Path is set for Bridge and Walk.
	Path *Path
	Stage
}

// Discount returns how many of a step's candidates count as one when steps are compared.
// Those that cost least are the ones after which the search can soon be cut off.
func (s *Step) Discount() int {
	switch {
	case s.Key:
		return 16
	case s.NewestSuffices && !s.Plain:
		return 2
	default:
		return 1
	}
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
	// Probes holds, for each side, the probes for its next hop by the number of hops that
	// must follow that.
	Probes [2][MaxPredecessors + 1]*Probe
	// Falling holds inequalities that no further hop can mend once they fail.
	Falling []Falling
	// Plain is set for a directed path between nodes that are not free, which no term narrows.
	Plain bool
	// Begun is set if some hops are bound already. They lie at the end BegunAt.
	Begun   bool
	BegunAt window.End
	// Scratch numbers the paths that can be under way at once.
	Scratch int
}

// A Falling is an inequality over the hops of a path, and the term that it follows from.
type Falling struct {
	*cond.Inequality
	Term *cond.Term
}

// MaxChoices is the most steps that can be offered at once.
const MaxChoices = 4

// MaxScratch bounds Path.Scratch: one for each link, and a second for the link
// that holds the new edge.
const MaxScratch = syntax.MaxLinks + 1
