package plan

import (
	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/syntax"
	"github.com/weir/weir/window"
)

// Selections returns, for each link and each entry of unless, the terms that its edges
// must pass and that read nothing but one edge. An edge that fails for all of them is of
// no use to the rule.
func (q *Query) Selections() (selections [][]*cond.Term) {
	for link := range q.Pattern.Links {
		selections = append(selections, q.selection(link))
	}
	for _, u := range q.Unless {
		selections = append(selections, selection(u.Pattern, u.Terms, u.Link()))
	}
	return selections
}

func (q *Query) selection(link int) []*cond.Term { return selection(q.Pattern, q.Terms, link) }

func selection(pattern *syntax.Pattern, all []*cond.Term, link int) (terms []*cond.Term) {
	isPath := pattern.Links[link].IsPath
	for _, t := range all {
		if place, ok := t.Subject(); ok && (t.Path == link || !isPath && place == cond.Tip(link, window.Src)) {
			terms = append(terms, t)
		}
	}
	return terms
}
