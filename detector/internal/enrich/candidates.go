package enrich

import "github.com/weir/weir/detector/internal/cond"

// candidates is the aggregate for min, max, first and last. For each group it lists,
// oldest first, the entries that will be the answer once those before them expire. A new
// entry displaces from the back of the list those that can no longer be the answer.
type candidates struct {
	function cond.Function
	lists    pages[list]

	// nodes holds the items of all lists. Node 0 stands for none.
	nodes       pages[node]
	bound, free slot
	inUse       int64

	// displaced records what a rewind must put back.
	displaced  fifo[displacement]
	prefetched slot
}

// A list holds its front node and its back node.
type list [2]slot

const (
	front = iota
	back
)

type candidate struct {
	entry int64
	value value
}

type node struct {
	candidate
	// links leads toward the front and the back. In a free node, the first is the next free one.
	links [2]slot
}

type displacement struct {
	candidate
	by int64 // the number of an entry
}

func newCandidates(fn cond.Function) *candidates { return &candidates{function: fn, bound: 1} }

func (c *candidates) grow(bound slot) { c.lists.grow(bound) }

func (c *candidates) prefetch(groups []slot) {
	if len(c.nodes) == 0 {
		return
	}
	sum := slot(0)
	for _, group := range groups {
		l := c.lists.at(group)
		sum += c.nodes.at(l[front]).links[back] + c.nodes.at(l[back]).links[front]
	}
	c.prefetched = sum
}

// displaces reports whether an entry makes an older one needless.
func (c *candidates) displaces(newer, older *value) bool {
	switch c.function {
	case cond.Min:
		return newer.number().Cmp(older.number()) <= 0
	case cond.Max:
		return newer.number().Cmp(older.number()) >= 0
	default:
		return c.function == cond.Last
	}
}

func (c *candidates) apply(change change, n int64, e *entry, oldest int64) {
	l := c.lists.at(e.group)
	switch change {
	case added:
		for l[back] != 0 && c.displaces(&e.value, &c.nodes.at(l[back]).value) {
			c.displaced.push(displacement{c.pop(l, back), n})
		}
		c.push(l, back, candidate{n, e.value})
	case expired:
		if c.nodes.at(l[front]).entry == n {
			c.pop(l, front)
		}
	case restored:
		if l[front] == 0 || !c.displaces(&c.nodes.at(l[front]).value, &e.value) {
			c.push(l, front, candidate{n, e.value})
		}
	case withdrawn:
		c.pop(l, back)
		records := c.displaced.items()
		for i := len(records) - 1; i >= 0 && records[i].by == n; i-- {
			if records[i].entry >= oldest {
				c.push(l, back, records[i].candidate)
			}
		}
		c.rewind(n)
	}
}

func (c *candidates) push(l *list, side int, item candidate) {
	at := c.free
	if at != 0 {
		c.free = c.nodes.at(at).links[0]
	} else {
		at, c.bound = c.bound, c.bound+1
		c.nodes.grow(c.bound)
	}
	n := c.nodes.at(at)
	n.candidate, n.links[side], n.links[1-side] = item, 0, l[side]
	if l[side] != 0 {
		c.nodes.at(l[side]).links[side] = at
	} else {
		l[1-side] = at
	}
	l[side] = at
	c.inUse++
}

func (c *candidates) pop(l *list, side int) candidate {
	at := l[side]
	n := c.nodes.at(at)
	if l[side] = n.links[1-side]; l[side] != 0 {
		c.nodes.at(l[side]).links[side] = 0
	} else {
		l[1-side] = 0
	}
	item := n.candidate
	*n, c.free = node{links: [2]slot{c.free}}, at
	c.inUse--
	return item
}

func (c *candidates) value(group slot, _ int64) value {
	return c.nodes.at(c.lists.at(group)[front]).value
}

func (c *candidates) rewind(end int64) {
	records := c.displaced.items()
	for len(records) > 0 && records[len(records)-1].by >= end {
		records = records[:len(records)-1]
	}
	c.displaced.truncate(len(records))
}

func (c *candidates) settle(end int64) {
	for len(c.displaced.items()) > 0 && c.displaced.items()[0].by < end {
		c.displaced.pop()
	}
}

func (c *candidates) bytes(groups int64) int64 { return 8*groups + 48*c.inUse }
