package cond

import (
	"fmt"
	"math/bits"
	"slices"

	"github.com/weir/weir/detector/internal/syntax"
	"github.com/weir/weir/window"
)

// A Scope holds the names that a rule's conditions may use, and gathers what they
// do use.
type Scope struct {
	Pattern *syntax.Pattern
	Lists   map[string]*List
	Tables  map[string]*Table
	// Key holds the nodes of by.
	Key []int

	// Attributes lists the attributes read so far.
	Attributes []Attribute
	// ListsUsed and TablesUsed name the lists and tables read so far.
	ListsUsed, TablesUsed []string
}

// An Attribute is one that a condition reads.
type Attribute struct {
	Name string
	// Numeric is set if somewhere it must be a number.
	Numeric bool
}

func (s *Scope) attribute(name string) Field {
	i := slices.IndexFunc(s.Attributes, func(a Attribute) bool { return a.Name == name })
	if i < 0 {
		i, s.Attributes = len(s.Attributes), append(s.Attributes, Attribute{Name: name})
	}
	return Field(i)
}

// Needs is a set of the parts of a match.
type Needs struct {
	Nodes uint64 // by index
	Tips  uint64 // by Place
	Paths uint64 // whole paths, by link
}

// Within reports whether all of n is in other.
func (n Needs) Within(other Needs) bool {
	return n.Nodes&^other.Nodes|n.Tips&^other.Tips|n.Paths&^other.Paths == 0
}

// A Term is one of the parts of where or having that && joins.
type Term struct {
	Text   string
	Offset int
	// Needs is what must be bound for the term to run, besides Hop and PrevHop.
	Needs Needs
	// Path is the link that the term walks hop by hop, or -1.
	Path     int
	UsesPrev bool
	// IsConstant is set if the term reads nothing, not even its Env.
	IsConstant bool
	// Shape is the text with the pattern's names left out, so that x.amount > 5 and
	// y.amount > 5 have the same one.
	Shape string
	// Fields lists what the term reads of single edges and hops.
	Fields []Field
	// Gate is set if the term only compares one attribute with constants.
	Gate *Gate
	// Implied is set if the term was not written, but follows from others.
	Implied bool
	// Inequalities hold wherever the term does. Equal holds the two sides of an ==.
	Inequalities []Inequality
	Equal        []*Quantity

	test      test
	threshold *threshold // if it is one
	inputs    []input
	// ifNumbers holds the inequalities of an == that may also compare texts.
	ifNumbers []Inequality
}

// Holds reports whether the term is true. If it walks a path, that is for the
// hop in env.
func (t *Term) Holds(env *Env) bool {
	if t.threshold != nil {
		return t.threshold.admits(env, env.Edges[t.threshold.place])
	}
	return t.test(env) == yes
}

// Subject returns the place of the one edge that the term reads, if it reads nothing
// else.
func (t *Term) Subject() (place Place, ok bool) {
	if t.Path >= 0 {
		return Hop, !t.UsesPrev && t.Needs == Needs{}
	}
	return Place(bits.TrailingZeros64(t.Needs.Tips)), bits.OnesCount64(t.Needs.Tips) == 1 && t.Needs.Nodes|t.Needs.Paths == 0
}

// Selects reports whether a term that has a [Term.Subject] is true of an edge. It
// leaves env as it was.
func (t *Term) Selects(env *Env, edge window.Seq) bool {
	if t.threshold != nil {
		return t.threshold.admits(env, edge)
	}
	place, _ := t.Subject()
	bound := env.Edges[place]
	env.Edges[place] = edge
	holds := t.Holds(env)
	env.Edges[place] = bound
	return holds
}

// HoldsThroughout reports whether the term is true, at every hop if it walks a
// path.
func (t *Term) HoldsThroughout(env *Env) bool {
	if t.Path < 0 {
		return t.Holds(env)
	}
	for i, hop := range env.Hops[t.Path] {
		env.Edges[PrevHop], env.Edges[Hop] = env.Edges[Hop], hop
		if (i > 0 || !t.UsesPrev) && !t.Holds(env) {
			return false
		}
	}
	return true
}

// Present returns the term that an attribute of a single edge is not missing.
func Present(link int, field Field, text string) *Term {
	place := Tip(link, window.Src)
	return &Term{
		Text: text + " != nil", Shape: fmt.Sprint("present ", field), Needs: Needs{Tips: 1 << place}, Path: -1,
		Gate: &Gate{Place: place, Field: field, filter: Filter{test: func(e *Env) truth { return truthOf(e.fields[0] != "") }}},
		test: func(e *Env) truth { return truthOf(e.Log.Value(e.Edges[place], e.Columns[field]) != 0) },
	}
}

// Where compiles the text of where. It reports the first fault of each term.
func (s *Scope) Where(text string) ([]*Term, []*syntax.Error) {
	tree, err := parse(text)
	if err != nil {
		return nil, []*syntax.Error{err}
	}
	var terms []*Term
	c := compiler{source: source(text), scope: s}
	for _, node := range conjuncts(tree, nil) {
		names := &matchNames{compiler: &c, term: &Term{Offset: c.source.offset(start(node)), Path: -1}}
		c.names = names
		test, ok := c.term(node)
		if !ok || c.excludesNothing(node) {
			continue
		}
		term := names.term
		term.Text, term.Shape, term.test = node.String(), shape(node.String(), s.Pattern), test
		term.Gate, term.IsConstant = names.gate(node), term.Needs == Needs{} && term.Path < 0
		term.threshold = c.threshold(node)
		c.analyse(node, term)
		terms = append(terms, term)
	}
	return terms, c.faults
}
