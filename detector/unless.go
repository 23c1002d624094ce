package detector

import (
	"slices"
	"strings"
	"time"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/plan"
	"github.com/weir/weir/detector/internal/spec"
	"github.com/weir/weir/detector/internal/syntax"
)

// An Unless is an entry of a rule's unless: a kind of edge that cancels a match.
type Unless struct {
	// Match and Where are as written. Link is the edge of Match; an end that may be any
	// node is "*".
	Match, Where string
	Link         Link
	// One of these says when the edge counts.
	Between       []string
	Before, After time.Duration
}

// unless checks an entry, and adds it to the rule and its query.
func (c *fileCompiler) unless(s *spec.Unless, isGrouped bool, r *Rule, q *plan.Query, scope *cond.Scope) {
	if !s.Match.Present() {
		return
	}
	u := plan.Unless{Before: c.duration(s.Before), After: c.duration(s.After)}
	written := Unless{Match: strings.TrimSpace(s.Match.Text), Where: strings.TrimSpace(s.Where.Text), Before: u.Before, After: u.After}
	c.checkSpan(s, isGrouped)
	for i, v := range s.Between {
		var fault *syntax.Error
		u.Between[i], fault = singleEdge(q.Pattern, v.Text, "between")
		c.report(v, fault)
		written.Between = append(written.Between, v.Text)
	}
	var fault *syntax.Error
	if u.Pattern, fault = q.Pattern.With(s.Match.Text); !c.report(s.Match, fault) {
		return
	}
	scope.Pattern = u.Pattern
	u.Terms = c.where(s.Where, scope)
	scope.Pattern = q.Pattern

	written.Link = describeLink(u.Pattern, u.Link())
	for i, end := range []*string{&written.Link.Src, &written.Link.Dst} {
		if u.Pattern.Links[u.Link()].Ends[i] >= len(q.Pattern.Nodes) {
			*end = "*"
		}
	}
	q.Unless, r.Unless = append(q.Unless, u), append(r.Unless, written)
}

func (c *fileCompiler) checkSpan(s *spec.Unless, isGrouped bool) {
	spans := slices.DeleteFunc([]bool{len(s.Between) > 0, s.Before.Present(), s.After.Present()}, func(given bool) bool { return !given })
	switch {
	case len(spans) != 1:
		c.report(s.At, syntax.Errorf(0, "an entry of unless needs exactly one of between, before and after").
			Hinting("write between: [first, second], before: 1h or after: 30m; for two spans, write two entries"))
	case len(s.Between) == 1, len(s.Between) == 2 && s.Between[0].Text == s.Between[1].Text:
		c.report(s.Between[0], syntax.Errorf(0, "between needs two different edges").Hinting("name two edges of match, as in between: [reset, pay]"))
	case s.After.Present() && isGrouped:
		c.report(s.After, syntax.Errorf(0, "after cannot be used with having").Hinting("a group is judged as each edge arrives; use before or between, or drop having"))
	}
}

// Undecided returns the number of a rule's matches that no edge has cancelled so far,
// and that still wait for the time of an after to pass. It searches for them, so it is
// for the end of the input.
func (d *Detector) Undecided(rule string) int64 {
	for _, r := range d.rules {
		if r.Name == rule {
			return d.scheduler.Undecided(r.task)
		}
	}
	return 0
}
