package detector_test

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/weir/weir/window"
)

type generator struct{ *rand.Rand }

func newGenerator(seed int) generator { return generator{rand.New(rand.NewPCG(uint64(seed), 0))} }

func pick[T any](g generator, choices ...T) T { return choices[g.IntN(len(choices))] }

func (g generator) chance(percent int) bool { return g.IntN(100) < percent }

// stream makes edges among a few nodes, with ties, self-loops and parallel edges.
// With drift, nodes keep giving way to new ones, so their numbers get reused.
func (g generator) stream(length, nodes, drift int) (log []modelEdge) {
	now := 1000 + g.IntN(100)
	name := func(seq int) string {
		n := g.IntN(nodes) + seq*drift/100
		return fmt.Sprintf([]string{"n%d", "a-rather-long-name-%d"}[n%3/2], n)
	}
	for seq := range length {
		now += pick(g, 0, 0, 1, 1, 2, 3)
		e := modelEdge{
			seq: seq, time: now, id: fmt.Sprint("t", seq), src: name(seq), dst: name(seq),
			cents: pick(g, 10, 70, 80, 9009, 10000, 10000, 10010, 100000, missing), kind: pick(g, "wire", "wire", "card", "cash", ""),
		}
		if e.src == e.dst && g.chance(70) {
			e.dst = name(seq)
		}
		log = append(log, e)
	}
	return log
}

// deliver turns a log into edges, some of them twice, with amounts spelled in
// different ways.
func (g generator) deliver(log []modelEdge) (edges []window.Edge) {
	for _, m := range log {
		e := window.Edge{ID: m.id, Src: m.src, Dst: m.dst, Time: int64(m.time) * int64(time.Second)}
		amount := pick(g, fmt.Sprintf("%d.%02d", m.cents/100, m.cents%100), fmt.Sprintf("%d.%02d0", m.cents/100, m.cents%100), fmt.Sprintf("%de-2", m.cents))
		if m.cents != missing {
			e.Attrs = append(e.Attrs, window.Attr{Name: "amount", Value: amount})
		}
		e.Attrs = append(e.Attrs, window.Attr{Name: "kind", Value: m.kind})
		if edges = append(edges, e); g.chance(3) {
			edges = append(edges, e)
		}
	}
	return edges
}

func (g generator) rule(name string) *modelRule {
	r := &modelRule{name: name, within: 1 + g.IntN(12)}
	nodes := g.pattern(r)
	g.order(r)
	for g.chance(40) {
		r.where = append(r.where, g.where(r, nodes)...)
	}
	if g.chance(35) {
		g.widen(r, nodes)
	}
	if g.chance(55) {
		return r
	}
	defer func() {
		if x := pick(g, r.links...); !x.isPath && g.chance(15) {
			r.by = slices.Insert(slices.Clone(r.by[g.IntN(2):]), 0, x.name+pick(g, ".kind", ".amount"))
		}
		if r.having != nil {
			r.unless = slices.DeleteFunc(r.unless, func(u modelUnless) bool { return u.after > 0 })
		}
	}()
	g.Shuffle(len(nodes), func(i, j int) { nodes[i], nodes[j] = nodes[j], nodes[i] })
	r.by = nodes[:1+g.IntN(min(2, len(nodes)))]
	for more := g.chance(70); more; more = g.chance(25) {
		r.having = append(r.having, g.having(r, nodes))
	}
	if g.chance(50) {
		r.oncePer = pick(g, 3, 10, 30)
		for len(r.againIf) < 3 && g.chance(50) {
			if r.having != nil {
				r.againIf = append(r.againIf, g.having(r, nodes))
			} else {
				r.againIf = append(r.againIf, g.where(r, nodes)...)
			}
		}
	}
	return r
}

// wedge makes a rule that counts the nodes between the two of its key.
func (g generator) wedge(name string) *modelRule {
	r := &modelRule{name: name, within: 40 + g.IntN(60), by: []string{"a", "c"}, oncePer: pick(g, 0, 50)}
	for i, end := range r.by {
		r.links = append(r.links, modelLink{name: fmt.Sprint("x", i), src: end, dst: "b", min: 1, max: 1})
		if link := &r.links[i]; g.chance(40) {
			link.src, link.dst = link.dst, link.src
		}
	}
	if g.order(r); g.chance(40) {
		r.where = g.where(r, r.by)
	}
	least := 2 + g.IntN(2)
	r.having = []predicate{{fmt.Sprint("count(b) >= ", least), func(l laying) bool { return len(l.nodes["b"]) >= least }}, g.having(r, []string{"b"})}
	return r
}

// widen adds free nodes, undirected links and entries of unless.
func (g generator) widen(r *modelRule, nodes []string) {
	for g.chance(35) {
		r.free = append(r.free, pick(g, nodes...))
	}
	if g.chance(35) {
		r.links[g.IntN(len(r.links))].either = true
	}
	for g.chance(40) {
		x, y := pick(g, r.links...), pick(g, r.links...)
		u := modelUnless{modelLink: modelLink{name: "u", src: pick(g, nodes...), dst: pick(g, "*", pick(g, nodes...)), either: g.chance(30)}}
		if g.chance(50) {
			u.src, u.dst = u.dst, u.src
		}
		switch {
		case x != y && !x.isPath && !y.isPath:
			u.between = []string{x.name, y.name}
		case g.chance(50):
			u.before = 1 + g.IntN(15)
		default:
			u.after = 1 + g.IntN(15)
		}
		if !x.isPath && g.chance(60) {
			u.where = []predicate{g.pairTerm(pick(g, "u", "u", x.name), pick(g, "u", x.name, x.name))}
		}
		r.unless = append(r.unless, u)
	}
}

func (g generator) pattern(r *modelRule) []string {
	nodes, paths := []string{"a"}, 0
	fresh := func() string {
		nodes = append(nodes, string(rune('a'+len(nodes))))
		return nodes[len(nodes)-1]
	}
	for i := range pick(g, 1, 1, 2, 2, 2, 3, 3, 4) {
		link := modelLink{name: fmt.Sprint("x", i), src: pick(g, nodes...), dst: pick(g, nodes...), min: 1, max: 1}
		if i > 0 && g.chance(6) {
			link.src = fresh()
		}
		if link.isPath = paths < 2 && i < 3 && g.chance(25); link.isPath {
			link.min = 1 + g.IntN(3-paths)
			link.max = link.min + g.IntN(3-paths)
			paths++
		}
		if link.src == link.dst && g.chance(pick(g, 95, 95-60*paths)) || g.chance(45) {
			link.dst = fresh()
		}
		if g.chance(40) {
			link.src, link.dst = link.dst, link.src
		}
		r.links = append(r.links, link)
	}
	return slices.DeleteFunc(nodes, func(node string) bool {
		return !slices.ContainsFunc(r.links, func(l modelLink) bool { return l.src == node || l.dst == node })
	})
}

// order picks a word, or relations that agree with some ranking of the links.
func (g generator) order(r *modelRule) {
	if len(r.links) < 2 || g.chance(65) {
		r.order = pick(g, "strict", "loose", "arrival", "any", "any")
		return
	}
	ranks := make([]int, len(r.links))
	for i := range ranks {
		ranks[i] = g.IntN(3)
	}
	for range 1 + g.IntN(3) {
		pair := g.Perm(len(r.links))[:2]
		slices.SortFunc(pair, func(i, j int) int { return ranks[i] - ranks[j] })
		left, right, operator := r.links[pair[0]], r.links[pair[1]], "<="
		if ranks[pair[0]] < ranks[pair[1]] {
			operator = pick(g, "<", "<=")
		} else if !left.isPath && !right.isPath {
			operator = pick(g, "=", "<=")
		}
		r.relations = append(r.relations, modelRelation{left.name, operator, right.name})
	}
}

func known(edges ...modelEdge) bool {
	return !slices.ContainsFunc(edges, func(e modelEdge) bool { return e.cents == missing })
}

// onPair makes a predicate of a test on two edges, whose names fill the format.
func onPair(format, x, y string, test func(x, y modelEdge) bool) predicate {
	text := strings.NewReplacer("X", x, "Y", y).Replace(format)
	return predicate{text, func(l laying) bool { return test(l.edge(x), l.edge(y)) }}
}

func (p predicate) and(other predicate) predicate {
	return predicate{p.text + " && " + other.text, func(l laying) bool { return p.holds(l) && other.holds(l) }}
}

func onHops(format, p string, test func(hops []modelEdge) bool) predicate {
	return predicate{strings.ReplaceAll(format, "P", p), func(l laying) bool { return test(l.edges[p]) }}
}

func everyHop(from int, test func(prev, hop modelEdge) bool) func([]modelEdge) bool {
	return func(hops []modelEdge) bool {
		for i := from; i < len(hops); i++ {
			if !test(hops[max(i-1, 0)], hops[i]) {
				return false
			}
		}
		return true
	}
}

func amounts(edges []modelEdge) (cents []int, sum int) {
	for _, e := range edges {
		if known(e) {
			cents, sum = append(cents, e.cents), sum+e.cents
		}
	}
	return cents, sum
}

func onAmounts(format, name string, test func(cents []int, sum int) bool) predicate {
	return onHops(format, name, func(edges []modelEdge) bool {
		cents, sum := amounts(edges)
		return len(cents) > 0 && test(cents, sum)
	})
}

func (g generator) where(r *modelRule, nodes []string) []predicate {
	x, y, node := pick(g, r.links...), pick(g, r.links...), pick(g, nodes...)
	switch {
	case g.chance(15):
		return []predicate{{node + " not in lists.hubs", func(l laying) bool { return l.node(node) != "n0" && l.node(node) != "n3" }}}
	case g.chance(20): // the same of every link, which keeps a pattern symmetric
		var same []predicate
		for _, link := range r.links {
			same = append(same, onHops("P.amount > 0.7", link.name, everyHop(0, func(_, e modelEdge) bool { return e.cents > 70 })))
		}
		return same
	case x.isPath:
		return []predicate{g.pathTerm(x.name, y, node)}
	case y.isPath:
		return []predicate{g.pathTerm(y.name, x, node)}
	}
	return []predicate{g.pairTerm(x.name, y.name)}
}

func (g generator) pairTerm(x, y string) predicate {
	on := func(format string, test func(x, y modelEdge) bool) predicate { return onPair(format, x, y, test) }
	return pick(g,
		on("X.amount < Y.amount", func(x, y modelEdge) bool { return known(x, y) && x.cents < y.cents }),
		on("X.amount / Y.amount > 0.9", func(x, y modelEdge) bool { return known(x, y) && 10*x.cents > 9*y.cents }),
		on("(X.amount - 100) / (Y.amount - 90.09) <= 1", func(x, y modelEdge) bool {
			num, den := x.cents-10000, y.cents-9009
			return known(x, y) && (den > 0 && num <= den || den < 0 && num >= den)
		}),
		on("X.amount == Y.amount + 0.10", func(x, y modelEdge) bool { return known(x, y) && x.cents == y.cents+10 }),
		on("X.amount > 0.7 && -X.amount <= -Y.amount / 3", func(x, y modelEdge) bool { return known(x, y) && x.cents > 70 && 3*x.cents >= y.cents }),
		on("X.amount <= 100 && Y.amount == X.amount", func(x, y modelEdge) bool { return known(x) && x.cents <= 10000 && x.cents == y.cents }),
		on(`abs(X.time - Y.time) <= 2`, func(x, y modelEdge) bool { return max(x.time-y.time, y.time-x.time) <= 2 }),
		on(`X.time > Y.time + 1`, func(x, y modelEdge) bool { return x.time > y.time+1 }),
		on("X.amount >= 100", func(x, _ modelEdge) bool { return x.cents >= 10000 }),
		on("not (X.amount > 100)", func(x, _ modelEdge) bool { return known(x) && x.cents <= 10000 }),
		on("X.amount in [100, 0.7]", func(x, _ modelEdge) bool { return x.cents == 10000 || x.cents == 70 }),
		on(`X["kind"] != "card"`, func(x, _ modelEdge) bool { return x.kind != "card" && x.kind != "" }),
		on("X.kind == nil", func(x, _ modelEdge) bool { return x.kind == "" }),
		on("X.amount >= 0.9 * Y.amount", func(x, y modelEdge) bool { return known(x, y) && 10*x.cents >= 9*y.cents }),
		on("X.amount == Y.amount", func(x, y modelEdge) bool { return known(x, y) && x.cents == y.cents }),
		on("abs(X.amount - Y.amount) <= 0.10", func(x, y modelEdge) bool { return known(x, y) && max(x.cents-y.cents, y.cents-x.cents) <= 10 }),
		on("X.kind == Y.kind", func(x, y modelEdge) bool { return x.kind != "" && x.kind == y.kind }),
		on(`(X.kind == "card" || Y.amount < 100.10)`, func(x, y modelEdge) bool { return x.kind == "card" || known(y) && y.cents < 10010 }),
		on(`Y.time - X.time < duration("3s")`, func(x, y modelEdge) bool { return y.time-x.time < 3 }),
	)
}

func (g generator) pathTerm(p string, other modelLink, node string) predicate {
	tip := other.name
	if other.isPath {
		tip = "first(" + tip + ")"
	}
	return pick(g,
		onHops("P.amount > 0.70", p, everyHop(0, func(_, e modelEdge) bool { return e.cents > 70 })),
		onHops("P.amount <= prev(P).amount", p, everyHop(1, func(prev, e modelEdge) bool { return known(prev, e) && e.cents <= prev.cents })),
		onHops(`P.time - prev(P).time <= duration("2s")`, p, everyHop(1, func(prev, e modelEdge) bool { return e.time-prev.time <= 2 })),
		onHops("last(P).amount >= 90", p, func(hops []modelEdge) bool { return hops[len(hops)-1].cents >= 9000 }),
		onHops("count(P) != 2", p, func(hops []modelEdge) bool { return len(hops) != 2 }),
		onAmounts("sum(P.amount) >= 200.1", p, func(_ []int, sum int) bool { return sum >= 20010 }),
		onAmounts("max(P.amount) < 1000", p, func(cents []int, _ int) bool { return slices.Max(cents) < 100000 }),
		onAmounts("min(P.amount) >= 0.9 * max(P.amount)", p, func(cents []int, _ int) bool { return 10*slices.Min(cents) >= 9*slices.Max(cents) }),
		onAmounts("P.amount > 0 && max(P.amount) / min(P.amount) < 8", p, func(cents []int, _ int) bool { return slices.Max(cents) < 8*slices.Min(cents) }).
			and(onHops("true", p, everyHop(0, func(_, e modelEdge) bool { return known(e) }))),
		onAmounts("P.amount >= 0.1 && sum(P.amount) <= 200.1", p, func(_ []int, sum int) bool { return sum <= 20010 }).
			and(onHops("count(P) < 4", p, func(hops []modelEdge) bool { return known(hops...) && len(hops) < 4 })),
		onHops("P.kind == prev(P).kind", p, everyHop(1, func(prev, e modelEdge) bool { return e.kind != "" && e.kind == prev.kind })),
		onHops("P.amount > 0.9 * prev(P).amount", p, everyHop(1, func(prev, e modelEdge) bool { return known(prev, e) && 10*e.cents > 9*prev.cents })),
		onHops("last(P).time - first(P).time < 4", p, func(hops []modelEdge) bool { return hops[len(hops)-1].time-hops[0].time < 4 }),
		onHops("max(P.time) - min(P.time) <= 3", p, func(hops []modelEdge) bool {
			sorted := distinctEdges(slices.Clone(hops))
			return sorted[len(sorted)-1].time-sorted[0].time <= 3
		}),
		predicate{p + ".amount <= " + tip + ".amount", func(l laying) bool {
			return everyHop(0, func(_, e modelEdge) bool { return known(e) && e.cents <= l.edge(other.name).cents })(l.edges[p])
		}},
		predicate{p + ".time >= " + tip + ".time", func(l laying) bool {
			return everyHop(0, func(_, e modelEdge) bool { return e.time >= l.edge(other.name).time })(l.edges[p])
		}},
		predicate{"(" + p + `.dst != "n1" || ` + node + ` == "n0")`, func(l laying) bool {
			return everyHop(0, func(_, e modelEdge) bool { return e.dst != "n1" || l.node(node) == "n0" })(l.edges[p])
		}},
	)
}

func (g generator) having(r *modelRule, nodes []string) predicate {
	x, node := pick(g, r.links...).name, pick(g, nodes...)
	return pick(g,
		predicate{"count(" + node + ") >= 2", func(l laying) bool { return len(l.nodes[node]) >= 2 }},
		predicate{"2 < count(" + node + ")", func(l laying) bool { return len(l.nodes[node]) > 2 }},
		onHops("count(P) >= 3", x, func(edges []modelEdge) bool { return len(edges) >= 3 }),
		onHops("count(P) % 2 == 0", x, func(edges []modelEdge) bool { return len(edges)%2 == 0 }),
		onAmounts("count(P.amount) >= 2", x, func(cents []int, _ int) bool { return slices.Min(cents) != slices.Max(cents) }),
		onAmounts("sum(P.amount) >= 200.1", x, func(_ []int, sum int) bool { return sum >= 20010 }),
		onAmounts("avg(P.amount) > 150", x, func(cents []int, sum int) bool { return sum > 15000*len(cents) }),
		onAmounts("min(P.amount) >= 0.7", x, func(cents []int, _ int) bool { return slices.Min(cents) >= 70 }),
		onAmounts("max(P.amount) < 1000", x, func(cents []int, _ int) bool { return slices.Max(cents) < 100000 }),
	)
}

func conjunction(predicates []predicate) string {
	var terms []string
	for _, p := range predicates {
		terms = append(terms, p.text)
	}
	return strings.Join(terms, " && ")
}

func (link modelLink) spell(backward bool, free []string) string {
	hops, format := "", "(%s)-[%s]->%s(%s)"
	if link.isPath {
		hops = fmt.Sprintf("{%d,%d}", link.min, link.max)
	}
	if link.either {
		format = "(%s)-[%s]-%s(%s)"
	} else if backward {
		format = "(%[4]s)<-[%[2]s]-%[3]s(%[1]s)"
	}
	node := func(name string) string { return map[bool]string{true: "*"}[slices.Contains(free, name)] + name }
	return fmt.Sprintf(format, node(link.src), link.name, hops, node(link.dst))
}

func (r *modelRule) yaml() string {
	var links, relations []string
	for i, l := range r.links {
		links = append(links, l.spell(i%2 == 1, r.free))
	}
	for _, relation := range r.relations {
		relations = append(relations, relation.left+relation.operator+relation.right)
	}
	text := fmt.Sprintf("  - name: %s\n    match: %s\n    within: %ds\n    order: %s\n    limits: {alerts: 1000000, edges: 1000000}\n",
		r.name, strings.Join(links, ", "), r.within, r.order+strings.Join(relations, ", "))
	for key, predicates := range map[string][]predicate{"where": r.where, "having": r.having} {
		if predicates != nil {
			text += fmt.Sprintf("    %s: %q\n", key, conjunction(predicates))
		}
	}
	var entries []string
	for _, u := range r.unless {
		span := fmt.Sprintf("between: [%s]", strings.Join(u.between, ", "))
		if u.between == nil {
			span = fmt.Sprintf("%s: %ds", map[bool]string{true: "before", false: "after"}[u.before > 0], u.before+u.after)
		}
		entries = append(entries, fmt.Sprintf("{match: %q, %s, where: %q}", u.spell(false, nil), span, cmp.Or(conjunction(u.where), "true")))
	}
	if entries != nil {
		text += "    unless: [" + strings.Join(entries, ", ") + "]\n"
	}
	if r.by != nil {
		text += fmt.Sprintf("    by: [%s]\n", strings.Join(r.by, ", "))
	}
	if r.oncePer > 0 {
		text += fmt.Sprintf("    once_per: %ds\n", r.oncePer)
	}
	if r.againIf != nil {
		text += "    again_if:\n"
	}
	for i := range r.againIf {
		text += fmt.Sprintf("      - %q\n", conjunction(r.againIf[i:i+1]))
	}
	return text
}
