package detector

import (
	"cmp"
	"slices"
	"time"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/group"
	"github.com/weir/weir/detector/internal/match"
	"github.com/weir/weir/detector/internal/plan"
	"github.com/weir/weir/detector/internal/spec"
	"github.com/weir/weir/detector/internal/syntax"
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
func (r *Rule) Reach() time.Duration { return match.Plus(r.program.Lookback, r.program.Delay) }

// Delay returns how long after its last edge a match is decided: the longest after of
// the rule's unless.
func (r *Rule) Delay() time.Duration { return r.program.Delay }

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
	scope.Pattern, scope.Key = pattern, c.key(s.By, pattern)
	q := c.query(s, scope)
	if s.Having.Present() {
		having, faults := scope.Having(s.Having.Text)
		c.report(s.Having, faults...)
		r.having = having
	}
	if len(c.Faults) > 0 {
		return false
	}
	r.program = match.Compile(r.Name, q, r.having, r.Within, r.OncePer)
	r.plan = r.program.Plan
	for _, node := range q.Key {
		r.By = append(r.By, q.Pattern.Nodes[node])
	}
	for _, l := range q.Pattern.Links {
		src, dst := q.Pattern.NodeLabel(l.Ends[window.Src]), q.Pattern.NodeLabel(l.Ends[window.Dst])
		r.Links = append(r.Links, Link{Name: l.Name, Src: src, Dst: dst, MinHops: l.MinHops, MaxHops: l.MaxHops})
	}
	return true
}

func (c *fileCompiler) query(s *spec.Rule, scope *cond.Scope) plan.Query {
	q := plan.Query{Pattern: scope.Pattern, Key: scope.Key, Grouped: s.Having.Present()}
	q.Stateful = q.Grouped || s.OncePer.Present()
	order, err := syntax.ParseOrder(cmp.Or(s.Order.Text, "strict"), q.Pattern)
	c.report(s.Order, err)
	if q.Order = order; s.Where.Present() {
		terms, faults := scope.Where(s.Where.Text)
		c.report(s.Where, faults...)
		q.Terms = terms
	}
	return q
}

func (c *fileCompiler) key(by []spec.Value, pattern *syntax.Pattern) (key []int) {
	for _, v := range by {
		switch node := pattern.Node(v.Text); {
		case !v.Present():
		case node < 0:
			c.report(v, syntax.Errorf(0, "match has no node named %q", v.Text).Hinting("%s", syntax.Suggest(v.Text, "nodes", pattern.NodeNames())))
		case slices.Contains(key, node):
			c.report(v, syntax.Errorf(0, "%s is in by twice", v.Text).Hinting("remove one"))
		case len(key) == group.MaxKey:
			c.report(v, syntax.Errorf(0, "by names at most %d nodes", group.MaxKey))
		default:
			key = append(key, node)
		}
	}
	return key
}
