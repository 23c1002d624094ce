package inspect

import (
	"fmt"
	"slices"
	"strings"

	"github.com/weir/weir/ingest/internal/assemble"
	"github.com/weir/weir/window"
)

const (
	// maxNames and maxNameBytes bound the names that are remembered.
	maxNames, maxNameBytes = 1 << 16, 256
	// If this many sources and this many destinations have each been seen again, and no node has
	// been both, that is not taken for chance.
	enoughRepeats = 20
)

// A graphSample holds the nodes of the sampled edges of all sources.
type graphSample struct {
	// nodes is keyed by the name with every fold applied, so that variants of a name collide.
	nodes map[string]sampledNode
	edges int
	// hasChain is set once a node has been both a source and a destination.
	hasChain bool
	sides    [2]side
}

type sampledNode struct {
	name string
	seen [2]bool // as a source, and as a destination
}

// A side sums up the sources, or the destinations.
type side struct {
	example string
	repeats int
	// starts marks the first bytes of the names, with all digits as 0.
	starts [256]bool
}

func (g *graphSample) add(s *Source, b *assemble.Builder, e *window.Edge) {
	if g.sides[0].example == "" {
		g.sides[0].example, g.sides[1].example = assemble.Quote(e.Src), assemble.Quote(e.Dst)
	}
	if len(g.nodes) >= maxNames || len(e.Src)+len(e.Dst) > 2*maxNameBytes {
		g.hasChain = true // sampling stops here, so a chain could go unseen
		return
	}
	g.edges++
	for end, name := range [...]string{e.Src, e.Dst} {
		key := folded(name)
		n, known := g.nodes[key]
		switch {
		case !known:
			if !IsPrintable(name) {
				s.warn(assemble.BinaryValue, fmt.Sprintf("the node %s is binary, so it is not the node that the same number spells in text; have the producer write it as text", assemble.Quote(name)))
			}
			if n.name = strings.Clone(name); strings.Contains(name, "***") || strings.Contains(name, "XXXX") {
				s.warn(assemble.MaskedName, fmt.Sprintf("the node %s looks like a masked number, so different accounts may have become one; use a field that tells them apart", assemble.Quote(name)))
			}
		case n.name != name && differInPlaceOfDashes(n.name, name):
			g.hasChain = true // 1-23 and 12-3 are two nodes, of which only the first is tracked
			continue
		case n.name != name:
			warnOfVariants(s, b, n.name, name)
			g.hasChain = g.hasChain || n.seen[1-end] // so that only the warning above is given, whose remedy is better
			continue
		case n.seen[end]:
			g.sides[end].repeats++
			continue
		}
		n.seen[end] = true
		g.nodes[folded(n.name)], g.hasChain = n, g.hasChain || n.seen[1-end]
		if start := name[0]; start-'0' <= 9 {
			g.sides[end].starts['0'] = true
		} else {
			g.sides[end].starts[start] = true
		}
	}
}

func differInPlaceOfDashes(a, b string) bool {
	return strings.Contains(a, "-") && strings.Contains(b, "-") && !slices.EqualFunc(strings.Split(a, "-"), strings.Split(b, "-"), func(x, y string) bool { return folded(x) == folded(y) })
}

func folded(name string) string {
	for _, fold := range assemble.NameFolds {
		name = fold.Apply(name)
	}
	return name
}

func warnOfVariants(s *Source, b *assemble.Builder, first, second string) {
	for _, fold := range assemble.NameFolds {
		if fold.Apply(first) != fold.Apply(second) {
			continue
		}
		if fold.Name != "float" { // the builder has its own warning for that
			s.warn(assemble.NameVariants, fmt.Sprintf("the nodes %s and %s differ only in %s; if they are one, set %s",
				assemble.Quote(first), assemble.Quote(second), fold.Difference, b.Example("fold", fold.Name)))
		}
		return
	}
	s.warn(assemble.NameVariants, fmt.Sprintf("the nodes %s and %s differ only in their spelling; if they are one, see %s", assemble.Quote(first), assemble.Quote(second), b.Setting("fold")))
}

// checkChains warns if the rules need an edge to start where another has ended, and none does.
// Among many accounts that is normal for a while. So unless isWhole says that all input has been
// seen, it warns only if sources and destinations look different, or have repeated often.
func (g *graphSample) checkChains(s *Source, b *assemble.Builder, isWhole bool) {
	if !s.inspector.options.Chains || g.hasChain || g.edges < 2 {
		return
	}
	lookAlike := false
	for start, isSource := range g.sides[0].starts {
		lookAlike = lookAlike || isSource && g.sides[1].starts[start]
	}
	if isWhole || !lookAlike || min(g.sides[0].repeats, g.sides[1].repeats) >= enoughRepeats {
		s.warn(assemble.NoChains, fmt.Sprintf("in %d edges no destination has been a source, so a rule that follows one edge by another cannot match; "+
			"sources are like %s and destinations like %s, so check %s, %s and their prefixes", g.edges, g.sides[0].example, g.sides[1].example, b.Setting("src"), b.Setting("dst")))
	}
}
