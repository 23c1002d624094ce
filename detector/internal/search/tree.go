package search

import (
	"cmp"
	"math"
	"slices"

	"github.com/weir/weir/detector/internal/plan"
	"github.com/weir/weir/window"
)

// fanout is the most items in a node of a tree.
const fanout = 32

// A tree holds edges in the order of a key. It finds the newest whose keys lie in a
// range without looking at the others, because each branch knows the span of its edges,
// and their far nodes if they are few. It is a B+tree whose nodes never merge.
type tree struct {
	root branch
	size int
}

// An entry is an edge, its key, and the node at its far end.
type entry struct {
	key  int64
	edge window.Seq
	far  window.Node
}

func (e entry) isBefore(other entry) bool {
	return e.key < other.key || e.key == other.key && e.edge < other.edge
}

// A branch has entries if it is a leaf, and otherwise branches.
type branch struct {
	// first is at or before all that the branch holds, and after all of the one before.
	first          entry
	oldest, newest window.Seq
	fars           nodeSet
	entries        []entry
	branches       []branch
}

// A nodeSet holds a few nodes. Once it has been given more, it only knows that.
type nodeSet struct {
	nodes    [plan.MaxNeighbours - 1]window.Node
	n        uint8
	overflow bool
}

func (s *nodeSet) has(node window.Node) bool { return slices.Contains(s.nodes[:s.n], node) }

func (s *nodeSet) add(node window.Node) {
	switch {
	case s.overflow || s.has(node):
	case int(s.n) == len(s.nodes):
		s.overflow = true
	default:
		s.nodes[s.n] = node
		s.n++
	}
}

func (b *branch) isEmpty() bool { return len(b.entries)+len(b.branches) == 0 }

// summarise works out the span and the far nodes afresh.
func (b *branch) summarise() {
	b.oldest, b.newest, b.fars = math.MaxInt64, math.MinInt64, nodeSet{}
	for _, e := range b.entries {
		b.note(e)
	}
	for i := range b.branches {
		child := &b.branches[i]
		b.oldest, b.newest = min(b.oldest, child.oldest), max(b.newest, child.newest)
		for _, node := range child.fars.nodes[:child.fars.n] {
			b.fars.add(node)
		}
		b.fars.overflow = b.fars.overflow || child.fars.overflow
	}
}

func (b *branch) note(e entry) {
	b.oldest, b.newest = min(b.oldest, e.edge), max(b.newest, e.edge)
	b.fars.add(e.far)
}

// child returns the index of the branch in which an entry belongs.
func (b *branch) child(e entry) int {
	lo, hi := 1, len(b.branches)
	for lo < hi {
		if mid := (lo + hi) / 2; !e.isBefore(b.branches[mid].first) {
			lo = mid + 1
		} else {
			hi = mid
		}
	}
	return lo - 1
}

// find returns the index at which an entry is, or belongs, in a leaf. Leaves are short, and
// new entries mostly belong at the end.
func (b *branch) find(e entry) (at int, present bool) {
	for at = len(b.entries); at > 0 && !b.entries[at-1].isBefore(e); {
		at--
	}
	return at, at < len(b.entries) && !e.isBefore(b.entries[at])
}

// insert adds an entry, unless the tree has it.
func (t *tree) insert(e entry) {
	if t.root.isEmpty() {
		t.root = branch{first: entry{key: math.MinInt64, edge: math.MinInt64}, oldest: e.edge, newest: e.edge}
	}
	if t.root.insert(e) {
		t.size++
	}
	if t.root.isOverfull() {
		upper := t.root.split()
		t.root = branch{first: t.root.first, branches: append(make([]branch, 0, fanout+1), t.root, upper)}
		t.root.summarise()
	}
}

func (b *branch) insert(e entry) (added bool) {
	b.note(e)
	if len(b.branches) == 0 {
		at, present := b.find(e)
		if !present {
			b.entries = slices.Insert(b.entries, at, e)
		}
		return !present
	}
	at := b.child(e)
	if added = b.branches[at].insert(e); b.branches[at].isOverfull() {
		upper := b.branches[at].split()
		b.branches = slices.Insert(b.branches, at+1, upper)
	}
	return added
}

func (b *branch) isOverfull() bool { return len(b.entries)+len(b.branches) >= fanout }

// split moves the upper half of a branch to a new one.
func (b *branch) split() (upper branch) {
	const half = fanout / 2
	if len(b.branches) == 0 {
		upper.entries, b.entries = append(make([]entry, 0, fanout), b.entries[half:]...), b.entries[:half]
		upper.first = upper.entries[0]
	} else {
		upper.branches, b.branches = append(make([]branch, 0, fanout), b.branches[half:]...), slices.Delete(b.branches, half, len(b.branches))
		upper.first = upper.branches[0].first
	}
	b.summarise()
	upper.summarise()
	return upper
}

// remove takes an entry out, if the tree has it.
func (t *tree) remove(e entry) {
	if t.root.remove(e) {
		t.size--
	}
}

func (b *branch) remove(e entry) (removed bool) {
	if len(b.branches) > 0 {
		at := b.child(e)
		if removed = b.branches[at].remove(e); b.branches[at].isEmpty() {
			b.branches = slices.Delete(b.branches, at, at+1)
		}
	} else if at, present := b.find(e); present {
		b.entries, removed = slices.Delete(b.entries, at, at+1), true
	}
	b.summarise()
	return removed
}

// dropBefore builds the tree anew without the edges before floor.
func (t *tree) dropBefore(floor window.Seq) {
	old := t.root
	*t = tree{}
	old.copyTo(t, floor)
}

func (b *branch) copyTo(t *tree, floor window.Seq) {
	for _, e := range b.entries {
		if e.edge >= floor {
			t.insert(e)
		}
	}
	for i := range b.branches {
		b.branches[i].copyTo(t, floor)
	}
}

// A query asks a tree for its newest entries in a span, with keys from least to most.
type query struct {
	Span
	least, most int64
	// The far node must not be in skip, nor set in used if that is not nil.
	skip *nodeSet
	used []bool
	// want is how many it asks for. found gets those and maybe more, in no order.
	want  int
	found []entry
}

func (q *query) excludes(node window.Node) bool {
	return q.used != nil && q.used[node] || q.skip.has(node)
}

func (q *query) search(b *branch) {
	if b.newest < q.Floor || b.oldest >= q.Ceil {
		return
	}
	if !b.fars.overflow && !slices.ContainsFunc(b.fars.nodes[:b.fars.n], func(n window.Node) bool { return !q.excludes(n) }) {
		return
	}
	if len(b.branches) > 0 {
		first := b.child(entry{key: q.least, edge: math.MinInt64})
		for i := b.child(entry{key: q.most, edge: math.MaxInt64}); i >= first; i-- {
			q.search(&b.branches[i])
		}
		return
	}
	for _, e := range b.entries {
		if q.least <= e.key && e.key <= q.most && q.Floor <= e.edge && e.edge < q.Ceil && !q.excludes(e.far) {
			q.found = append(q.found, e)
		}
	}
	if len(q.found) >= 2*q.want {
		q.keepNewest()
	}
}

// keepNewest sorts what has been found, the newest first, and cuts it to what is wanted.
// From then on nothing older is of interest.
func (q *query) keepNewest() {
	slices.SortFunc(q.found, func(a, b entry) int { return cmp.Compare(b.edge, a.edge) })
	if len(q.found) >= q.want {
		q.found = q.found[:q.want]
		q.Floor = q.found[q.want-1].edge + 1
	}
}
