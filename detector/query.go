package detector

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/group"
	"github.com/weir/weir/detector/internal/match"
	"github.com/weir/weir/detector/internal/plan"
	"github.com/weir/weir/detector/internal/spec"
	"github.com/weir/weir/detector/internal/syntax"
	"github.com/weir/weir/internal/spelling"
	"github.com/weir/weir/window"
)

// planned is the part of a rule that says how to search for it.
type planned struct {
	program *match.Program
	plan    *plan.Plan
	having  *cond.Having // nil without having
}

// Reach returns how long a stretch of edges the rule needs in order to raise the alerts
// that the newest of them makes due. That is Within, and more with unless.
func (r *Rule) Reach() time.Duration {
	before := time.Duration(0)
	for _, u := range r.Unless {
		before = max(before, u.Before)
	}
	return match.Plus(match.Plus(r.Within, before), r.Delay())
}

// Delay returns how long after its last edge a match is decided: the longest after of
// the rule's unless.
func (r *Rule) Delay() (delay time.Duration) {
	for _, u := range r.Unless {
		delay = max(delay, u.After)
	}
	return delay
}

// plan checks a rule's pattern and conditions, and plans its search. It returns
// false if the file has faults.
func (c *fileCompiler) plan(s *spec.Rule, r *Rule, scope *cond.Scope) bool {
	if !s.Match.Present() {
		return false
	}
	pattern, err := syntax.ParsePattern(s.Match.Text)
	if !c.report(s.Match, err) {
		return false
	}
	scope.Pattern = pattern
	q := plan.Query{Pattern: pattern, Grouped: s.Having.Present(), Stateful: s.Having.Present() || s.OncePer.Present()}
	q.Order, err = syntax.ParseOrder(cmp.Or(s.Order.Text, "strict"), pattern)
	c.report(s.Order, err)
	where := c.where(s.Where, scope)
	c.key(s.By, r, &q, scope)
	for i := range s.Unless {
		c.unless(&s.Unless[i], s.Having.Present(), r, &q, scope)
	}
	if s.Having.Present() {
		having, faults := scope.Having(s.Having.Text)
		c.report(s.Having, faults...)
		r.having = having
	}
	conditions := c.againIf(s, r, scope)
	if len(c.Problems) > 0 {
		return false
	}
	q.Attributes = scope.Attributes
	var again []plan.Query
	for i, terms := range conditions {
		// Imply writes into the terms what follows from all of them, so each query has its own.
		again = append(again, q)
		again[i].Terms = scope.Imply(slices.Concat(c.where(s.Where, scope), q.Terms, terms))
	}
	q.Terms = scope.Imply(append(where, q.Terms...))
	r.program = match.Compile(r.Name, q, again, r.having, r.Within, r.OncePer)
	r.plan = r.program.Plan
	for i := range pattern.Links {
		r.Links = append(r.Links, describeLink(pattern, i))
	}
	for node := range pattern.Nodes {
		if pattern.IsFree(node) {
			r.Free = append(r.Free, pattern.NodeLabel(node))
		}
	}
	return true
}

// againIf checks the conditions of again_if. With having they become part of it, and
// otherwise it returns the terms of each.
func (c *fileCompiler) againIf(s *spec.Rule, r *Rule, scope *cond.Scope) (conditions [][]*cond.Term) {
	for _, v := range s.AgainIf {
		switch r.AgainIf = append(r.AgainIf, strings.TrimSpace(v.Text)); {
		case !v.Present():
		case !s.OncePer.Present():
			c.report(v, syntax.Errorf(0, "again_if needs once_per").Hinting("without once_per, every match alerts"))
		case !s.Having.Present():
			conditions = append(conditions, c.where(v, scope))
		case r.having != nil:
			c.report(v, scope.AgainIf(r.having, v.Text)...)
		}
	}
	return conditions
}

func describeLink(pattern *syntax.Pattern, index int) Link {
	l := pattern.Links[index]
	return Link{
		Name: l.Name, Src: pattern.NodeLabel(l.Ends[window.Src]), Dst: pattern.NodeLabel(l.Ends[window.Dst]),
		MinHops: l.MinHops, MaxHops: l.MaxHops, Undirected: l.Undirected,
	}
}

func (c *fileCompiler) where(v spec.Value, scope *cond.Scope) []*cond.Term {
	if !v.Present() {
		return nil
	}
	terms, faults := scope.Where(v.Text)
	c.report(v, faults...)
	return terms
}

// key checks by, and adds its nodes and attributes to the query.
func (c *fileCompiler) key(by []spec.Value, r *Rule, q *plan.Query, scope *cond.Scope) {
	for _, v := range by {
		owner, attribute, isAttribute := strings.Cut(v.Text, ".")
		switch node := q.Pattern.Node(v.Text); {
		case !v.Present():
		case slices.Contains(r.By, v.Text):
			c.report(v, syntax.Errorf(0, "%s is in by twice", v.Text).Hinting("remove one"))
		case len(r.By) == group.MaxKey:
			c.report(v, syntax.Errorf(0, "by names at most %d nodes and attributes", group.MaxKey))
		case isAttribute:
			c.report(v, addKeyField(q, scope, owner, attribute))
		case q.Pattern.Link(v.Text) >= 0:
			c.report(v, syntax.Errorf(0, "%s is an edge, and by takes nodes and attributes", v.Text).Hinting("name one of its attributes, as in %s.device", v.Text))
		case node < 0:
			c.report(v, syntax.Errorf(0, "match has no node named %q", v.Text).Hinting("%s", spelling.Suggest(v.Text, "nodes", q.Pattern.NodeNames())))
		default:
			q.Key = append(q.Key, node)
		}
		r.By = append(r.By, v.Text)
	}
	scope.Key = q.Key
}

func addKeyField(q *plan.Query, scope *cond.Scope, owner, attribute string) *syntax.Error {
	link, fault := singleEdge(q.Pattern, owner, "by")
	if fault != nil {
		return fault
	}
	if attribute == "" {
		return syntax.Errorf(len(owner), "the name of an attribute is missing").Hinting("write one, as in %s.device", owner)
	}
	field := scope.Field(attribute)
	q.KeyFields = append(q.KeyFields, plan.NewKeyField(len(q.KeyFields), link, field, owner+"."+attribute))
	if field >= 0 { // a match that lacks the attribute is no match
		q.Terms = append(q.Terms, cond.Present(link, field, owner+"["+strconv.Quote(attribute)+"]"))
	}
	return nil
}

// singleEdge returns the link with a name, which must not be a path. key is the rule's
// key that names it.
func singleEdge(pattern *syntax.Pattern, name, key string) (int, *syntax.Error) {
	switch link := pattern.Link(name); {
	case link < 0:
		return 0, syntax.Errorf(0, "match has no edge named %q", name).Hinting("%s", spelling.Suggest(name, "named edges", pattern.LinkNames()))
	case pattern.Links[link].IsPath:
		return 0, syntax.Errorf(0, "%s is a path, and %s needs a single edge", name, key).Hinting("write the hop that you mean as an edge of its own")
	default:
		return link, nil
	}
}
