package store

import (
	"slices"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/window"
)

// Ignoring returns a selection that has every edge of s, and can be tested before some
// columns are filled. It keeps only the terms that are known not to read them.
func (s Selection) Ignoring(columns []int) (wider Selection) {
	for _, c := range s {
		isIgnored := func(f cond.Field) bool { return f >= 0 && slices.Contains(columns, c.Columns[f]) }
		terms := slices.DeleteFunc(slices.Clone(c.Terms), func(t *cond.Term) bool {
			return len(t.Fields) == 0 || slices.ContainsFunc(t.Fields, isIgnored)
		})
		if len(terms) == 0 {
			return All()
		}
		wider = append(wider, Condition{Terms: terms, Columns: c.Columns})
	}
	return wider
}

// Has reports whether an edge of env's log is in the selection. It changes env.
func (s Selection) Has(env *cond.Env, edge window.Seq) bool { return s.admits(env, edge) }
