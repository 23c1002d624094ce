package detector

import (
	"slices"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/plan"
	"github.com/weir/weir/window"
)

const (
	// fewestGated is the number of rules from which a look-up beats asking each.
	fewestGated = 3
	// maxColumnConstants bounds a column's table. Rules beyond it are always asked.
	maxColumnConstants = 4096
)

// gates tells from an edge's attributes which rules it can concern, with one
// look-up for each attribute, however many rules there are. Sets of rules are bits.
type gates struct {
	all     []uint64
	columns []gateColumn
}

// A gateColumn holds the rules that admit each class of an attribute's values.
type gateColumn struct {
	column  int
	classes *cond.Classes
	admits  [][]uint64
}

func newGates(runners []*runner) *gates {
	g := &gates{all: make([]uint64, (len(runners)+63)/64)}
	gated := map[int][]gatedRule{} // by column
	for _, r := range runners {
		g.all[r.index/64] |= 1 << (r.index % 64)
		for field, column := range r.columns {
			if rule, ok := gatesOf(r, cond.Field(field)); ok {
				gated[column] = append(gated[column], rule)
			}
		}
	}
	for column, rules := range gated {
		if len(rules) >= fewestGated {
			g.columns = append(g.columns, newGateColumn(column, rules, g.all))
		}
	}
	if g.columns == nil {
		return nil
	}
	return g
}

// A gatedRule holds, for each role of the new edge, the gates on one attribute.
type gatedRule struct {
	index     int
	roles     [][]*cond.Gate
	constants []string
}

// gatesOf succeeds if every role of the new edge has a gate on the field.
func gatesOf(r *runner, field cond.Field) (rule gatedRule, ok bool) {
	rule.index = r.index
	for _, anchor := range r.anchors {
		role := anchorGates(anchor, field)
		if len(role) == 0 {
			return rule, false
		}
		for _, gate := range role {
			rule.constants = append(rule.constants, gate.Constants...)
		}
		rule.roles = append(rule.roles, role)
	}
	return rule, true
}

func anchorGates(a *plan.Anchor, field cond.Field) (found []*cond.Gate) {
	for _, term := range slices.Concat(a.Terms, a.HopTerms) {
		if term.Gate != nil && term.Gate.Field == field {
			found = append(found, term.Gate)
		}
	}
	return found
}

func (r *gatedRule) admits(value string) bool {
	return slices.ContainsFunc(r.roles, func(role []*cond.Gate) bool {
		return !slices.ContainsFunc(role, func(g *cond.Gate) bool { return !g.Admits(value) })
	})
}

func newGateColumn(column int, rules []gatedRule, all []uint64) gateColumn {
	var constants []string
	for i, rule := range rules {
		if len(constants)+len(rule.constants) > maxColumnConstants {
			rules = rules[:i]
			break
		}
		constants = append(constants, rule.constants...)
	}
	c := gateColumn{column: column, classes: cond.NewClasses(constants)}
	for _, sample := range c.classes.Samples {
		admits := slices.Clone(all)
		for _, rule := range rules {
			if !rule.admits(sample) {
				admits[rule.index/64] &^= 1 << (rule.index % 64)
			}
		}
		c.admits = append(c.admits, admits)
	}
	return c
}

func (c *gateColumn) lookUp(log *window.Log, s window.Seq) []uint64 {
	return c.admits[c.classes.Of(log, log.Value(s, c.column))]
}

// admit appends the set of rules that the edge at s can concern.
func (g *gates) admit(dst []uint64, log *window.Log, s window.Seq) []uint64 {
	dst = append(dst, g.all...)
	for i := range g.columns {
		for j, word := range g.columns[i].lookUp(log, s) {
			dst[j] &= word
		}
	}
	return dst
}
