package store

import (
	"slices"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/window"
)

// maxComparedConstants bounds the work of proving that one condition implies another.
const maxComparedConstants = 1024

// A Selection is the edges that meet any of its conditions.
type Selection []Condition

// A Condition is the terms that an edge must pass to stand for one link of a rule.
// Each reads only that edge.
type Condition struct {
	Terms []*cond.Term
	// Columns gives the log's column for each of the rule's attributes.
	Columns []int
}

// All returns the selection of every edge.
func All() Selection { return Selection{{}} }

func (s Selection) isAll() bool {
	return slices.ContainsFunc(s, func(c Condition) bool { return len(c.Terms) == 0 })
}

func (s Selection) admits(env *cond.Env, edge window.Seq) bool {
	for i := range s {
		if s[i].admits(env, edge) {
			return true
		}
	}
	return false
}

// or returns the union, without the conditions that others make needless.
func (s Selection) or(other Selection) Selection {
	for _, c := range other {
		if !slices.ContainsFunc(s, c.implies) {
			s = append(slices.DeleteFunc(s, func(old Condition) bool { return old.implies(c) }), c)
		}
	}
	return s
}

// covers reports whether s surely has every edge of other.
func (s Selection) covers(other Selection) bool {
	return !slices.ContainsFunc(other, func(c Condition) bool { return !slices.ContainsFunc(s, c.implies) })
}

func (c *Condition) admits(env *cond.Env, edge window.Seq) bool {
	env.Columns = c.Columns
	for _, term := range c.Terms {
		if !term.Selects(env, edge) {
			return false
		}
	}
	return true
}

// implies reports whether each edge that meets c surely meets wider.
func (c Condition) implies(wider Condition) bool {
	return !slices.ContainsFunc(wider.Terms, func(t *cond.Term) bool {
		return !slices.Contains(c.Terms, t) && (t.Gate == nil || !c.impliesGate(t.Gate, wider.Columns[t.Gate.Field]))
	})
}

// impliesGate tries one value from each class that the gates on a column tell apart.
func (c Condition) impliesGate(wider *cond.Gate, column int) bool {
	var own []*cond.Gate
	constants := slices.Clone(wider.Constants)
	for _, t := range c.Terms {
		if t.Gate != nil && c.Columns[t.Gate.Field] == column && len(constants) < maxComparedConstants {
			own, constants = append(own, t.Gate), append(constants, t.Gate.Constants...)
		}
	}
	return !slices.ContainsFunc(cond.NewClasses(constants).Samples, func(value string) bool {
		return !wider.Admits(value) && !slices.ContainsFunc(own, func(g *cond.Gate) bool { return !g.Admits(value) })
	})
}
