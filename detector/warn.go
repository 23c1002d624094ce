package detector

import (
	"slices"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/plan"
	"github.com/weir/weir/detector/internal/spec"
	"github.com/weir/weir/detector/internal/syntax"
	"github.com/weir/weir/internal/units"
)

// warnings finds what is wrong with a rule that compiles: that it cannot match, or
// that its matches or its search may explode.
func (c *fileCompiler) warnings(s *spec.Rule, r *Rule) (problems Problems) {
	warn := func(in spec.Value, warning *syntax.Error) {
		if warning != nil {
			problems = append(problems, Problem(c.Problem(in, warning)))
		}
	}
	warn(s.Where, impossibleTerm(r))
	warn(s.Having, impossibleCount(r))
	warn(s.Match, disconnection(r.plan.Pattern))
	warn(s.Match, explosiveFan(r))
	warn(s.Match, explosivePath(r.plan))
	for _, a := range r.Computed {
		if c.supplied != nil && a.Within > 0 {
			warn(s.Name, syntax.Errorf(0, "no running rule keeps the history %s, so here it sees only the edges in the window", a.Name).
				Hinting("try the rule with weir scan --from, or run it with shadow: true"))
		}
	}
	if r.having != nil && r.OncePer == 0 {
		warn(s.Having, syntax.Errorf(0, "once a key passes this, each further edge alerts again").Hinting("add once_per: %s", units.FormatDuration(r.Within)))
	}
	slices.SortStableFunc(problems, func(a, b Problem) int { return a.Line - b.Line })
	return problems
}

// maxComparedConstants bounds the work of looking for terms that contradict.
const maxComparedConstants = 1024

func impossibleTerm(r *Rule) *syntax.Error {
	var constants []string
	for _, term := range r.plan.Terms {
		if term.Gate != nil {
			constants = append(constants, term.Gate.Constants...)
		}
	}
	samples := cond.NewClasses(constants[:min(len(constants), maxComparedConstants)]).Samples

	type subject struct {
		place cond.Place
		path  int
		field cond.Field
	}
	admitted := map[subject][]string{}
	for _, term := range r.plan.Terms {
		if term.IsConstant && !term.Holds(nil) {
			return syntax.Errorf(term.Offset, "this is never true, so the rule cannot match").Hinting("it reads no node or edge")
		}
		if term.Gate == nil || len(constants) > maxComparedConstants {
			continue
		}
		s := subject{term.Gate.Place, term.Path, term.Gate.Field}
		if admitted[s] == nil {
			admitted[s] = slices.Clone(samples)
		}
		if admitted[s] = slices.DeleteFunc(admitted[s], func(v string) bool { return !term.Gate.Admits(v) }); len(admitted[s]) == 0 {
			return syntax.Errorf(term.Offset, "no value of %s passes this and the terms before it, so the rule cannot match", r.attributes[s.field].Name).
				Hinting("check the bounds, or join alternatives with || or in")
		}
	}
	return nil
}

func impossibleCount(r *Rule) *syntax.Error {
	if r.having == nil {
		return nil
	}
	for _, a := range r.having.Aggregates {
		if a.Function == cond.CountNodes && a.AtLeast > 1 && slices.Contains(r.plan.Key, a.Of) {
			return syntax.Errorf(a.Offset, "%s is always 1, so the rule cannot match", a.Text).Hinting("that node is in by; count one that is not")
		}
	}
	return nil
}

func disconnection(pattern *syntax.Pattern) *syntax.Error {
	reached := uint64(1)
	touches := func(l syntax.Link) bool { return reached&(1<<l.Ends[0]|1<<l.Ends[1]) != 0 }
	for range pattern.Links {
		for _, link := range pattern.Links {
			if touches(link) {
				reached |= 1<<link.Ends[0] | 1<<link.Ends[1]
			}
		}
	}
	for _, link := range pattern.Links {
		if !touches(link) {
			return syntax.Errorf(link.Offset, "this part shares no node with the first, so each edge searches the whole window").
				Hinting("check the spelling of the nodes, or keep within short")
		}
	}
	return nil
}

// explosiveFan finds a node with several edges to nodes that lead nowhere else. A
// hub with n edges matches k of them in about n^k ways.
func explosiveFan(r *Rule) *syntax.Error {
	const fewestArms = 3
	if r.OncePer > 0 && r.having == nil {
		return nil
	}
	pattern := r.plan.Pattern
	degrees, arms := make([]int, len(pattern.Nodes)), make([]int, len(pattern.Nodes))
	for _, link := range pattern.Links {
		degrees[link.Ends[0]]++
		degrees[link.Ends[1]]++
	}
	for _, link := range pattern.Links {
		for end, hub := range link.Ends {
			if degrees[link.Ends[1-end]] > 1 {
				continue
			}
			if arms[hub]++; arms[hub] == fewestArms {
				return syntax.Errorf(link.Offset, "a busy %s matches this fan in a vast number of ways", pattern.NodeLabel(hub)).
					Hinting("match one edge of the fan, and count with by: [%s] and having", pattern.NodeLabel(hub))
			}
		}
	}
	return nil
}

// explosivePath finds a long path that neither a condition nor a second end narrows.
func explosivePath(p *plan.Plan) *syntax.Error {
	const longOrdered, longUnordered = 8, 5
	for i, link := range p.Pattern.Links {
		isLong := link.MaxHops >= longOrdered || link.MaxHops >= longUnordered && p.Order.Hops == syntax.Unrelated
		isTested := slices.ContainsFunc(p.Terms, func(t *cond.Term) bool { return t.Path == i })
		if isLong && !isTested && link.Ends[0] != link.Ends[1] {
			return syntax.Errorf(link.Offset, "a path of up to %d hops with no condition on them matches in a vast number of ways", link.MaxHops).
				Hinting("narrow it in where, as in p.amount >= 1000 && p.amount <= prev(p).amount")
		}
	}
	return nil
}
