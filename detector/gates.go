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

// A ruleSet has a bit for each runner, by its index.
type ruleSet []uint64

func newRuleSet(runners []*runner, has func(*runner) bool) ruleSet {
	set := make(ruleSet, (len(runners)+63)/64)
	for i, r := range runners {
		if has(r) {
			set[i/64] |= 1 << (i % 64)
		}
	}
	return set
}

// gates tells which rules an edge can concern, however many there are: with one
// look-up for the edges around it, and one for each attribute that rules select by.
type gates struct {
	byShape [plan.Shapes]ruleSet
	fits    [plan.Shapes]uint8 // 1 if there is any such rule
	columns []gateColumn
}

// A gateColumn holds the rules that admit each class of an attribute's values.
type gateColumn struct {
	column  int
	classes *cond.Classes
	admits  []ruleSet
}

func newGates(runners []*runner) (g gates) {
	for shape := range g.byShape {
		g.byShape[shape] = newRuleSet(runners, func(r *runner) bool { return r.shapes>>shape&1 != 0 })
	}
	gated := map[int][]gatedRule{} // by column
	for _, r := range runners {
		for shape := range g.fits {
			g.fits[shape] |= uint8(r.shapes >> shape & 1)
		}
		for field, column := range r.columns {
			if rule, ok := gatesOf(r, cond.Field(field)); ok {
				gated[column] = append(gated[column], rule)
			}
		}
	}
	for column, rules := range gated {
		if len(rules) >= fewestGated {
			g.columns = append(g.columns, newGateColumn(column, rules, newRuleSet(runners, everyRule)))
		}
	}
	return g
}

func everyRule(*runner) bool { return true }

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

func newGateColumn(column int, rules []gatedRule, all ruleSet) gateColumn {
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

// admit removes from a set the rules that the attributes of the edge at s rule out.
func (g *gates) admit(set ruleSet, log *window.Log, s window.Seq) ruleSet {
	for i := range g.columns {
		c := &g.columns[i]
		for j, word := range c.admits[c.classes.Of(log, log.Value(s, c.column))] {
			set[j] &= word
		}
	}
	return set
}
