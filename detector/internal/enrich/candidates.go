package enrich

import "github.com/weir/weir/detector/internal/cond"

// candidates is the aggregate for min, max, first and last. For each group it lists,
// oldest first, the entries that will be the answer once those before them expire. A new
// entry displaces from the back of the list those that can no longer be the answer.
type candidates struct {
	function cond.Function
	lists    pages[deque[candidate]]
	count    int64 // in all lists
	// displaced records what a rewind must put back.
	displaced  fifo[displacement]
	prefetched uint32
}

// A candidate is a compact copy of an entry's value.
type candidate struct {
	digits int64
	text   *string // nil for a decimal
	// entry holds the low bits of the entry's number, which tell it from all that are covered.
	entry  uint32
	places uint8
}

func newCandidate(n int64, v *value) candidate {
	if v.isDecimal {
		return candidate{digits: v.digits, places: v.places, entry: uint32(n)}
	}
	return candidate{text: new(v.text), entry: uint32(n)}
}

func (c *candidate) value() value {
	if c.text != nil {
		return value{text: *c.text}
	}
	return decimalValue(c.digits, int(c.places))
}

type displacement struct {
	candidate
	by int64 // the number of an entry
}

func (c *candidates) grow(bound slot) { c.lists.grow(bound) }

func (c *candidates) prefetch(groups []slot) {
	sum := uint32(0)
	for _, group := range groups {
		sum += c.lists.at(group).length
	}
	for _, group := range groups {
		if l := c.lists.at(group); l.length > 0 {
			sum += l.front().entry + l.back().entry
		}
	}
	c.prefetched = sum
}

// displaces reports whether an entry makes an older one needless.
func (c *candidates) displaces(newer, older *candidate) bool {
	switch c.function {
	case cond.First:
		return false
	case cond.Last:
		return true
	case cond.Min:
		newer, older = older, newer
	}
	if newer.places == older.places && newer.text == nil && older.text == nil {
		return newer.digits >= older.digits
	}
	a, b := newer.value(), older.value()
	return a.number().Cmp(b.number()) >= 0
}

func (c *candidates) apply(change change, n int64, e *entry, oldest int64) {
	l := c.lists.at(e.group)
	c.count -= int64(l.length)
	switch change {
	case added:
		item := newCandidate(n, &e.value)
		for l.length > 0 && c.displaces(&item, l.back()) {
			c.displaced.push(displacement{*l.back(), n})
			l.popBack()
		}
		l.pushBack(item)
	case expired:
		if l.front().entry == uint32(n) {
			l.popFront()
		}
	case restored:
		if item := newCandidate(n, &e.value); l.length == 0 || !c.displaces(l.front(), &item) {
			l.pushFront(item)
		}
	case withdrawn:
		l.popBack()
		records := c.displaced.items()
		for i := len(records) - 1; i >= 0 && records[i].by == n; i-- {
			if age := int64(uint32(n) - records[i].entry); n-age >= oldest {
				l.pushBack(records[i].candidate)
			}
		}
		c.rewind(n)
	}
	l.trim()
	c.count += int64(l.length)
}

func (c *candidates) value(group slot, _ int64) value { return c.lists.at(group).front().value() }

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

func (c *candidates) bytes(groups int64) int64 { return 32*groups + 48*c.count }
