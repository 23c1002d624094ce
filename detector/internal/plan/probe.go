package plan

import (
	"fmt"
	"slices"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/window"
)

// A Probe says which edges of a chain are worth trying for a step. All of it follows
// from the rule, so it never hides a match. On a short chain it is only a filter. On a
// long one the search builds an index from it, so that a hub costs what its fitting
// edges do, whatever its degree.
type Probe struct {
	Filter
	// Equal, if set, is what Key must equal. Otherwise Limits bound it.
	Equal  *cond.Quantity
	Limits []Limit
	// Times bounds the edges' times, and so their positions.
	Times []Limit
}

// A Filter is the part of a probe that does not depend on the rest of the match. It
// decides what an index holds, and in which order.
type Filter struct {
	// Index is the same for two filters of a plan that can share an index.
	Index int
	// Selection holds terms on the edge alone.
	Selection []*cond.Term
	// FarTerms holds terms that also read the node at its far end, which is Far.
	FarTerms []*cond.Term
	Far      Var
	Link     int
	// Key, if set, is a value of the edge to look it up by: for equality if Hashed.
	Key    *cond.Quantity
	Hashed bool
	// Predecessors and MinDegrees say what must lie beyond the far node.
	Predecessors []Predecessor
	MinDegrees   []MinDegree
}

// A Limit bounds a value by what is already bound.
type Limit struct {
	Term          *cond.Term
	Value         cond.Linear
	Upper, Strict bool
	// IfPositive, if set, must be positive for the limit to hold.
	IfPositive *cond.Quantity
	// OnlyPositive says that the limit holds only for values that are positive numbers.
	OnlyPositive bool
	// NeedsHop is set if it reads the hop beside the one sought, and Partial if it reads
	// aggregates over the hops found so far.
	NeedsHop, Partial bool
}

// IsPlain reports whether the probe tests nothing but the shape of the graph.
func (p *Probe) IsPlain() bool {
	return len(p.Selection)+len(p.FarTerms)+len(p.Times) == 0 && p.Key == nil
}

// A target is the edge that a probe looks for.
type target struct {
	link int
	// side is the end that a path grows from. It is not used for a single edge.
	side  window.End
	bound cond.Needs
}

// probe returns the probe for a target, without predecessors or degrees.
func (b *builder) probe(terms []*cond.Term, t target) *Probe {
	p := &Probe{Filter: Filter{Link: t.link, Selection: selection(b.Pattern, terms, t.link)}}
	var keys []*cond.Quantity
	limits := map[*cond.Quantity][]Limit{}
	for _, term := range terms {
		if key, other := b.equality(term, t); key != nil && p.Equal == nil {
			p.Key, p.Equal, p.Hashed = key, other, true
		}
		b.eachLimit(term, t, func(key *cond.Quantity, limit Limit) {
			at := slices.IndexFunc(keys, func(k *cond.Quantity) bool { return sameValue(k, key) })
			if at < 0 {
				at, keys = len(keys), append(keys, key)
			}
			limits[keys[at]] = append(limits[keys[at]], limit)
		})
	}
	for _, key := range keys {
		switch {
		case key.IsField && key.Field == cond.TimeField:
			p.Times = slices.DeleteFunc(limits[key], func(l Limit) bool { return l.OnlyPositive && !l.Partial })
		case p.Equal == nil && tightness(limits[key]) > tightness(p.Limits):
			p.Key, p.Limits = key, limits[key]
		}
	}
	p.Times = append(p.Times, b.inheritedTimes(terms, t)...)
	return p
}

func sameValue(a, b *cond.Quantity) bool {
	return a.IsField && b.IsField && a.Field == b.Field || a.Text == b.Text
}

// tightness ranks a band above a limit on one side.
func tightness(limits []Limit) (sides int) {
	for _, upper := range [...]bool{false, true} {
		if slices.ContainsFunc(limits, func(l Limit) bool { return l.Upper == upper }) {
			sides++
		}
	}
	return sides
}

// sought returns the place at which a term reads the target.
func (b *builder) sought(term *cond.Term, t target) (place cond.Place, ok bool) {
	switch {
	case !b.Pattern.Links[t.link].IsPath:
		return cond.Tip(t.link, window.Src), term.Path < 0
	case term.UsesPrev && t.side == window.Dst:
		return cond.PrevHop, term.Path == t.link
	default:
		return cond.Hop, term.Path == t.link
	}
}

// isKnown reports whether a quantity has its value before the edge at place is found.
func isKnown(q *cond.Quantity, place cond.Place, bound cond.Needs) bool {
	return q.Needs.Within(bound) && !(place == cond.Hop && q.ReadsHop) && !(place == cond.PrevHop && q.ReadsPrev)
}

// equality returns the two sides of a term that sets a value of the target equal to a
// known one.
func (b *builder) equality(term *cond.Term, t target) (key, other *cond.Quantity) {
	place, ok := b.sought(term, t)
	for i, q := range term.Equal {
		isTime := q.IsField && q.Field == cond.TimeField
		if other = term.Equal[1-i]; ok && !isTime && q.OneEdge && q.Place == place && isKnown(other, place, t.bound) && (other.Path >= 0 || !term.UsesPrev) {
			return q, other
		}
	}
	return nil, nil
}

// eachLimit yields the limits that a term puts on values of the target, given what is bound.
func (b *builder) eachLimit(term *cond.Term, t target, yield func(key *cond.Quantity, limit Limit)) {
	place, ok := b.sought(term, t)
	for i := range term.Inequalities {
		q := &term.Inequalities[i]
		if ok {
			limitsAt(term, q, place, t.bound, yield)
		}
		if !onlyFalls(term, q, t.link, t.bound) {
			continue
		}
		// The next hop is at least the final minimum, and at most the maximum or the sum.
		for j, s := range q.Summands {
			if a := s.Aggregate; a != nil && a.Of == t.link && a.Function >= cond.Sum {
				limit := Limit{Term: term, Value: q.Solve(j), Upper: !s.Rises(), Strict: q.Strict, Partial: true, OnlyPositive: s.Sign != cond.Positive}
				yield(cond.FieldAt(cond.Hop, a.Field, b.fieldName(a.Field)), limit)
			}
		}
	}
}

func limitsAt(term *cond.Term, q *cond.Inequality, place cond.Place, bound cond.Needs, yield func(*cond.Quantity, Limit)) {
	for i, s := range q.Summands {
		if !s.OneEdge || s.Place != place || len(q.Summands) == 1 && s.Field != cond.TimeField {
			continue
		}
		limit := Limit{Term: term, Value: q.Solve(i), Upper: !s.Rises(), Strict: q.Strict, IfPositive: q.IfPositive, NeedsHop: term.UsesPrev}
		if q.IfPositive != nil && q.IfPositive.Text == s.Text {
			limit.IfPositive, limit.OnlyPositive = nil, true
		}
		if (limit.IfPositive == nil || isKnown(limit.IfPositive, place, bound)) &&
			!slices.ContainsFunc(limit.Value.Summands, func(other cond.Summand) bool { return !isKnown(other.Quantity, place, bound) }) {
			yield(s.Quantity, limit)
		}
	}
}

// onlyFalls reports whether an inequality reads aggregates over a path, such that each
// further hop can only bring it closer to failing, and otherwise only what is bound.
func onlyFalls(term *cond.Term, q *cond.Inequality, link int, bound cond.Needs) bool {
	readsPath := false
	for _, s := range q.Summands {
		a := s.Aggregate
		if a == nil || a.Of != link {
			if !s.Needs.Within(bound) {
				return false
			}
			continue
		}
		grows := a.Function <= cond.CountValues || a.Function == cond.Max || a.Function == cond.Sum && s.Sign >= cond.NotNegative
		if readsPath = true; !(grows && !s.Rises()) && !(a.Function == cond.Min && s.Rises()) {
			return false
		}
	}
	return readsPath && term.Path < 0 && q.IfPositive == nil
}

// inheritedTimes returns the limits on the target's time that follow from those on edges
// which must come before or after it, and are still to be found.
func (b *builder) inheritedTimes(terms []*cond.Term, t target) (times []Limit) {
	for link, l := range b.Pattern.Links {
		for _, end := range bothEnds {
			earlier, later := b.Order.Before[link][t.link] != 0, b.Order.Before[t.link][link] != 0
			if link == t.link {
				earlier, later = l.IsPath && b.Order.Hops != 0 && end == window.Src, l.IsPath && b.Order.Hops != 0 && end == window.Dst
			}
			if t.bound.Tips&(1<<cond.Tip(link, end)) != 0 || !earlier && !later {
				continue
			}
			for _, term := range terms {
				for i := 0; i < len(term.Inequalities) && term.Path < 0; i++ {
					limitsAt(term, &term.Inequalities[i], cond.Tip(link, end), t.bound, func(key *cond.Quantity, limit Limit) {
						if key.IsField && key.Field == cond.TimeField && !limit.OnlyPositive && (limit.Upper && later || !limit.Upper && earlier) {
							times = append(times, limit)
						}
					})
				}
			}
		}
	}
	return times
}

// register gives a finished probe the number of its index.
func (b *builder) register(p *Probe) *Probe {
	key := ""
	if p.Key != nil {
		key = fmt.Sprintln(p.Key.Text, p.Key.Place, p.Hashed)
	}
	// Terms are spelled by their addresses, which is what tells them apart here.
	signature := fmt.Appendln(nil, p.Link, p.Far, p.Selection, p.FarTerms, key)
	for _, l := range p.Predecessors {
		signature = fmt.Appendln(signature, l.As, l.Relation, l.Distinct, l.Probe.Index, l.Terms, l.Place, l.Beside)
	}
	for _, d := range p.MinDegrees {
		signature = fmt.Appendln(signature, d.Node, d.As, d.Probe.Index, d.AtLeast, d.Counted)
	}
	index, known := b.indexes[string(signature)]
	if !known {
		index = len(b.indexes)
		b.indexes[string(signature)] = index
	}
	p.Index = index
	return p
}
