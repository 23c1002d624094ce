package group

import (
	"github.com/weir/weir/detector/internal/decimal"
	"github.com/weir/weir/detector/internal/search"
)

// Values gathers the group of the key in the searcher's Env afresh, and returns the value
// of each aggregate of having. It is for telling people why a group passes or fails.
func (d *Aggregation) Values(m *search.Searcher) []decimal.Number {
	t := NewTable(d)
	t.searcher, t.allowance, m.Groups = m, search.Unlimited, t
	var key Key
	for i, node := range d.plan.Key {
		key.nodes[i] = m.Nodes[node]
	}
	g := t.newGroup(key)
	t.search(d.plan, &key, &collector{table: t, group: g})
	return g.values(nil, m.Floor)
}
