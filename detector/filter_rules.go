package detector

import (
	"slices"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/decimal"
	"github.com/weir/weir/window"
)

// maxSelectorConstants bounds the work of tabulating the terms on one attribute.
const maxSelectorConstants = 1024

// A Selector tells the edges that some rule can use from those that none can, so that a
// backtest can leave the latter out as it reads. It goes by the terms that compare one
// attribute of one edge with constants, and by the bounds that follow from other terms.
// It is safe for concurrent use.
//
// A [Detector] that gets only the selected edges raises the same alerts, provided that
// repeats are dropped first. It has the same [Stats.Missing] too, and takes fewer steps.
type Selector struct {
	attributes []selectorAttribute
	// roles has a bit for each role that an edge can play: a link of a rule, or an entry of unless.
	roles uint64
}

// A selectorAttribute is an input attribute that some rule reads.
type selectorAttribute struct {
	cond.Attribute
	// roles has, for each class of value, the roles that it is fit for. Both are nil if all values are.
	classes *cond.Classes
	roles   []uint64
	// bySize has the roles of the plain numbers with so many whole digits and such a first
	// digit, where all of those have the same. That spares most values an exact comparison.
	bySize [maxWholeDigits + 1][10]sizeRoles
}

const maxWholeDigits = 9

type sizeRoles struct {
	roles uint64
	known bool
}

// A role holds the terms that an edge must pass to play it, by the attribute that they read.
type role map[string][]*cond.Gate

// NewSelector returns nil if the rules need every edge. They do if some link accepts any
// edge, if they read a history, which counts the edges that they do not match, or if they
// wait under unless, since any edge can end the wait.
func NewSelector(rules []*Rule) *Selector {
	computed := computedBy(rules)
	if slices.ContainsFunc(computed, func(a *Computed) bool { return a.definition.History != nil }) {
		return nil
	}
	s := &Selector{}
	var roles []role
	for _, rule := range rules {
		roles = append(roles, rolesOf(rule, computed)...)
		if rule.Delay() > 0 {
			return nil
		}
		for _, a := range rule.inputs {
			s.watch(a)
		}
	}
	if slices.ContainsFunc(roles, func(r role) bool { return len(r) == 0 }) {
		return nil
	}
	for i := range roles {
		s.roles |= roleBit(i)
	}
	for i := range s.attributes {
		s.attributes[i].tabulate(roles)
	}
	return s
}

// roleBit lets roles beyond the 64th share bits, which only selects more edges.
func roleBit(index int) uint64 { return 1 << (index % 64) }

// rolesOf leaves out the terms on computed attributes, which an edge has yet to get.
func rolesOf(rule *Rule, computed []*Computed) (roles []role) {
	for _, terms := range rule.plan.Selections() {
		r := role{}
		for _, t := range terms {
			if t.Gate == nil {
				continue
			}
			if name := rule.attributes[t.Gate.Field].Name; !hasComputed(computed, name) {
				r[name] = append(r[name], t.Gate)
			}
		}
		roles = append(roles, r)
	}
	return roles
}

func (s *Selector) watch(a cond.Attribute) {
	at := slices.IndexFunc(s.attributes, func(known selectorAttribute) bool { return known.Name == a.Name })
	if at < 0 {
		s.attributes = append(s.attributes, selectorAttribute{Attribute: a})
	} else if a.Numeric {
		s.attributes[at].Numeric = true
	}
}

func (a *selectorAttribute) tabulate(roles []role) {
	var constants []string
	for _, r := range roles {
		for _, gate := range r[a.Name] {
			constants = append(constants, gate.Constants...)
		}
	}
	slices.Sort(constants)
	if constants = slices.Compact(constants); len(constants) == 0 || len(constants) > maxSelectorConstants {
		return
	}
	a.classes = cond.NewClasses(constants)
	a.roles = make([]uint64, len(a.classes.Samples))
	for class, value := range a.classes.Samples {
		for i, r := range roles {
			if !slices.ContainsFunc(r[a.Name], func(gate *cond.Gate) bool { return !gate.Admits(value) }) {
				a.roles[class] |= roleBit(i)
			}
		}
	}
	for whole, unit := 1, 1; whole <= maxWholeDigits; whole, unit = whole+1, 10*unit {
		for first := 1; first <= 9; first++ {
			class := a.classes.OfText("", decimal.Int(first*unit))
			a.bySize[whole][first] = sizeRoles{a.roles[class], class == a.classes.OfText("", decimal.Int((first+1)*unit))}
		}
	}
}

// wholeDigits returns 3 for 120 or 120.50, and 0 for what is not spelled so.
func wholeDigits(text string) int {
	whole := len(text)
	for i := range len(text) {
		if text[i]-'0' > 9 {
			if text[i] != '.' || whole < i || i == len(text)-1 {
				return 0
			}
			whole = i
		}
	}
	return whole
}

// Selects reports whether the detector needs an edge: to match it, or to count it among
// those that lack a usable value.
func (s *Selector) Selects(e *window.Edge) bool {
	roles := s.roles
	for i := range s.attributes {
		a := &s.attributes[i]
		text := attributeOf(e, a.Name)
		if whole := wholeDigits(text); whole > 0 && whole <= maxWholeDigits && len(text) <= 2*maxWholeDigits {
			if size := a.bySize[whole][text[0]-'0']; size.known {
				roles &= size.roles
				continue
			}
		}
		n := decimal.Parse(text)
		if text == "" || a.Numeric && !n.Known() {
			return true
		}
		if a.classes != nil {
			roles &= a.roles[a.classes.OfText(text, n)]
		}
	}
	return roles != 0
}

func attributeOf(e *window.Edge, name string) string {
	for i := range e.Attrs {
		if a := &e.Attrs[i]; a.Name == name && a.Value != "" {
			return a.Value
		}
	}
	return ""
}
