package schedule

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

// A taskSet has a bit for each task of a router, by its index there.
type taskSet []uint64

func newTaskSet(tasks []*Task, has func(*Task) bool) taskSet {
	set := make(taskSet, (len(tasks)+63)/64)
	for i, r := range tasks {
		if has(r) {
			set[i/64] |= 1 << (i % 64)
		}
	}
	return set
}

// gates finds the rules that a new edge can concern, at a cost that does not grow with their
// number. One table is indexed by the edge's [plan.Shape], which says whether its nodes have
// earlier edges in and out. The others are indexed by the value of an attribute that rules
// compare with constants; such a comparison is a [cond.Gate].
type gates struct {
	byShape [plan.Shapes]taskSet
	fits    [plan.Shapes]uint8 // 1 for a shape that some rule can use
	columns []gateColumn
}

// A gateColumn holds the rules that admit each class of an attribute's values.
type gateColumn struct {
	column  int
	classes *cond.Classes
	admits  []taskSet
}

func newGates(tasks []*Task) (g gates) {
	for shape := range g.byShape {
		g.byShape[shape] = newTaskSet(tasks, func(r *Task) bool { return r.Shapes>>shape&1 != 0 })
	}
	gated := map[int][]gatedRule{} // by column
	for index, r := range tasks {
		for shape := range g.fits {
			g.fits[shape] |= uint8(r.Shapes >> shape & 1)
		}
		for field, column := range r.Columns {
			if rule, ok := gatesOf(r, index, cond.Field(field)); ok {
				gated[column] = append(gated[column], rule)
			}
		}
	}
	for column, rules := range gated {
		if len(rules) >= fewestGated {
			g.columns = append(g.columns, newGateColumn(column, rules, newTaskSet(tasks, everyTask)))
		}
	}
	return g
}

func everyTask(*Task) bool { return true }

// A gatedRule holds a rule's gates on one attribute, for each anchor: each place in the
// pattern that the new edge can take.
type gatedRule struct {
	index     int
	anchors   [][]*cond.Gate
	constants []string
}

// gatesOf succeeds if every anchor of the rule has a gate on the field.
func gatesOf(r *Task, index int, field cond.Field) (rule gatedRule, ok bool) {
	rule.index = index
	for _, anchor := range r.Anchors {
		own := anchorGates(anchor, field)
		if len(own) == 0 {
			return rule, false
		}
		for _, gate := range own {
			rule.constants = append(rule.constants, gate.Constants...)
		}
		rule.anchors = append(rule.anchors, own)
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
	return slices.ContainsFunc(r.anchors, func(own []*cond.Gate) bool {
		return !slices.ContainsFunc(own, func(g *cond.Gate) bool { return !g.Admits(value) })
	})
}

func newGateColumn(column int, rules []gatedRule, all taskSet) gateColumn {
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
func (g *gates) admit(set taskSet, log *window.Log, s window.Seq) taskSet {
	for i := range g.columns {
		c := &g.columns[i]
		for j, word := range c.admits[c.classes.Of(log, log.Value(s, c.column))] {
			set[j] &= word
		}
	}
	return set
}
