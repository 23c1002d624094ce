package cond

import (
	"github.com/expr-lang/expr/ast"
	"github.com/zeebo/xxh3"

	"github.com/weir/weir/detector/internal/decimal"
)

// A Quantity is a part of a term that the planner does not look into, such as e.amount or
// sum(p.amount).
type Quantity struct {
	Text string
	// Needs is what must be bound for it to have a value, besides Hop and PrevHop.
	Needs Needs
	// Path is the link whose Hop or PrevHop it reads, or -1.
	Path                int
	ReadsHop, ReadsPrev bool
	// OneEdge is set if it reads nothing but the edge at Place, and IsField if it is just
	// that edge's Field.
	OneEdge, IsField bool
	Place            Place
	Field            Field
	// Aggregate is set if it is just an aggregate over a path.
	Aggregate *Aggregate
	// Sign is what the other terms prove of it, or for an aggregate of each hop's value.
	Sign Sign

	operand operand
}

// A Sign is what is known of the sign of a number.
type Sign uint8

// The signs, from the least that can be known to the most.
const (
	AnySign Sign = iota
	NotNegative
	Positive
)

// quantity compiles a part of a term. It cannot fail, since the whole term has compiled.
func (c *compiler) quantity(node ast.Node) *Quantity {
	part := compiler{source: c.source, scope: c.scope}
	names := &matchNames{compiler: &part, term: &Term{Path: -1}}
	part.names = names
	q := &Quantity{Text: node.String(), operand: part.compile(node), Needs: names.term.Needs, Path: names.term.Path}
	q.OneEdge = len(names.reads) > 0 && q.Needs.Nodes|q.Needs.Paths == 0
	for _, r := range names.reads {
		q.Place, q.Field = names.reads[0].place, names.reads[0].field
		q.OneEdge, q.ReadsHop, q.ReadsPrev = q.OneEdge && r.place == q.Place, q.ReadsHop || r.place == Hop, q.ReadsPrev || r.place == PrevHop
	}
	if owner, path := member(node); path != "" && len(names.reads) == 1 && c.isEdge(owner) {
		q.IsField = true
	}
	if name, args, isCall := call(node); isCall && len(args) == 1 {
		if fn, isAggregate := aggregateFunctions[name]; isAggregate {
			owner, path := member(args[0])
			aggregate, _ := part.edgeAggregate(node, fn, owner, path)
			q.Aggregate = &aggregate
		}
	}
	return q
}

// isEdge reports whether a node is e, p, first(p), last(p) or prev(p).
func (c *compiler) isEdge(node ast.Node) bool {
	if name, args, isCall := call(node); isCall && len(args) == 1 && (name == "first" || name == "last" || name == "prev") {
		node = args[0]
	}
	return c.scope.Pattern.Link(identifier(node)) >= 0
}

// FieldAt returns the quantity that is a field of the edge at a place. Its Needs is empty,
// since the caller binds that place.
func FieldAt(place Place, field Field, text string) *Quantity {
	return &Quantity{Text: text, Path: -1, OneEdge: true, IsField: true, Place: place, Field: field, operand: operand{
		kind:   attribute,
		number: func(e *Env) decimal.Number { return e.Number(e.Edges[place], field) },
		text:   func(e *Env) string { return e.text(e.Edges[place], field) },
	}}
}

func (q *Quantity) isConstant() bool { return q.Needs == Needs{} && q.Path < 0 }

// Number returns the quantity's value, which is unknown unless it is a number.
func (q *Quantity) Number(env *Env) decimal.Number {
	if q.operand.number == nil {
		return decimal.Number{}
	}
	return q.operand.number(env)
}

// Spelling returns the value so that two are the same if == holds, or "" if it is missing.
func (q *Quantity) Spelling(env *Env) string {
	if n := q.Number(env); n.Known() {
		return n.String()
	}
	return q.operand.text(env)
}

// Hash returns an integer that is the same for two values if == holds. It is
// [decimal.NoRank] for a value that is missing.
func (q *Quantity) Hash(env *Env) int64 {
	n := q.Number(env)
	if !n.Known() {
		text := q.operand.text(env)
		if text == "" {
			return decimal.NoRank
		}
		if n = decimal.Parse(text); !n.Known() {
			return int64(xxh3.HashString(text) >> 1)
		}
	}
	rank := n.Rank()
	if rank%2 == 0 {
		return rank
	}
	key := n.Key() // long numbers, such as those of cards, can share a rank
	return int64(xxh3.HashStringSeed(key.Large, uint64(key.Num)*0x9e3779b97f4a7c15+uint64(key.Den)) >> 1)
}
