package plan

import (
	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/window"
)

// Selections returns, for each link, the terms that any edge of it must pass and that
// read nothing but that edge. An edge that fails for every link is of no use to the rule.
func (p *Plan) Selections() (selections [][]*cond.Term) {
	for link := range p.Pattern.Links {
		selections = append(selections, p.selection(link))
	}
	return selections
}

func (p *Plan) selection(link int) (terms []*cond.Term) {
	isPath := p.Pattern.Links[link].IsPath
	for _, t := range p.Terms {
		if place, ok := t.Subject(); ok && (t.Path == link || !isPath && place == cond.Tip(link, window.Src)) {
			terms = append(terms, t)
		}
	}
	return terms
}
