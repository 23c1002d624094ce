package jsonfields

import (
	"slices"
	"sort"
	"strconv"
	"strings"

	"github.com/weir/weir/ingest/internal/assemble"
)

// A level is a path at which a document is expanded into one row for each element.
// Each of the mapping's each paths is a level, and so is every path above one,
// since that may be an array too. A value that is no array counts as one element.
type level struct {
	path   string // canonical
	parent int
}

const noLevel = -1

// levelsOf returns the levels of the paths, each after its parent.
func levelsOf(each []string) (levels []level) {
	for _, path := range each {
		parent, parts := noLevel, strings.Split(assemble.Canonical(path), ".")
		for n := 1; n <= len(parts); n++ {
			if _, err := strconv.Atoi(parts[min(n, len(parts)-1)]); err == nil && n < len(parts) {
				continue // the path picks one element of this array
			}
			l := level{strings.Join(parts[:n], "."), parent}
			if parent = slices.Index(levels, l); parent < 0 {
				parent, levels = len(levels), append(levels, l)
			}
		}
	}
	return levels
}

// An expansion collects the elements that a document has at its levels, and
// combines them into rows. A row has one element of each level.
type expansion struct {
	// elements is in the order of the document. The first stands for the document itself.
	elements []element
	fields   []elementField
	current  int
	// isEmpty is set if some level was present, but had no elements.
	isEmpty bool

	// rows has the element of each level, for one row after another.
	rows []int
	// outerValues and outerFound hold the fields outside all elements, from which each row starts.
	outerValues []assemble.Value
	outerFound  []match
}

type element struct {
	level, parent int
	// The element's fieldCount fields form a linked list in expansion.fields. lastField is the
	// index of its last plus 1, or 0 if there is none.
	lastField, fieldCount int
}

type elementField struct {
	node     *node
	value    assemble.Value
	previous int
}

func (e *expansion) reset() {
	if len(e.elements) > 0 {
		e.elements, e.fields, e.rows, e.current, e.isEmpty = e.elements[:1], e.fields[:0], e.rows[:0], 0, false
	}
}

// keep adds a field to the current element. The number is bounded, since an element could repeat a
// name any number of times, and each of its rows goes through them all.
func (e *expansion) keep(n *node, v assemble.Value, wants int) {
	if owner := &e.elements[e.current]; owner.fieldCount < 8*wants {
		e.fields = append(e.fields, elementField{n, v, owner.lastField})
		owner.lastField, owner.fieldCount = len(e.fields), owner.fieldCount+1
	}
}

// expand reads the value of a level.
func (x *Extractor) expand(n *node, at, depth int) int {
	e := &x.each
	one := func(at int) int {
		outer := e.current
		e.elements, e.current = append(e.elements, element{level: n.element.level, parent: outer}), len(e.elements)
		end := x.value(n.element, at, depth+1)
		e.current = outer
		return end
	}
	switch c := x.text[at]; {
	case depth >= MaxDepth-1:
		x.tooDeep = true
		return invalid
	case c == '[':
		before := len(e.elements)
		end := elements(x.text, at, one)
		e.isEmpty = e.isEmpty || len(e.elements) == before
		return end
	case c == 'n':
		e.isEmpty = true
		return x.value(ignored, at, depth)
	case c == '{':
		if inner, end := unionValue(x.text, at); inner != invalid {
			x.expand(n, inner, depth+1)
			return end
		}
	case c == '"':
		end, _ := skipString(x.text, at)
		if end != invalid && x.inString(x.unescape(x.text[at:end]), depth, func(at int) int { return x.expand(n, at, depth+1) }) {
			return end
		}
	}
	return one(at)
}

// countRows builds the rows of a scanned document, and returns their number. It fails above limit.
func (x *Extractor) countRows(limit int) (int, error) {
	e, levels := &x.each, x.paths.levels
	// below has, for each element and level, the rows that its children at that level give.
	below := make([]int, len(e.elements)*len(levels))
	usable := make([][]int, len(levels))
	for i, el := range slices.Backward(e.elements) {
		rows := 1
		for l := range levels {
			if levels[l].parent == el.level {
				rows = min(rows*min(below[i*len(levels)+l], limit+1), limit+1)
			}
		}
		switch {
		case i == 0 && rows > limit:
			return 0, assemble.TooManyEdges(limit)
		case i == 0 && rows == 0:
			return 0, nil
		case i > 0 && rows > 0:
			below[el.parent*len(levels)+el.level] += rows
			usable[el.level] = append(usable[el.level], i)
		}
	}
	e.combine(levels, usable, make([]int, 0, len(levels)))
	e.outerValues, e.outerFound = append(e.outerValues[:0], x.Values...), append(e.outerFound[:0], x.found...)
	return len(e.rows) / len(levels), nil
}

// combine adds every row that starts with the chosen elements, which are one for each of the first
// levels. usable has the elements of each level that are part of some row, last first.
func (e *expansion) combine(levels []level, usable [][]int, chosen []int) {
	if len(chosen) == len(levels) {
		e.rows = append(e.rows, chosen...)
		return
	}
	parent, candidates := 0, usable[len(chosen)]
	if l := levels[len(chosen)].parent; l != noLevel {
		parent = chosen[l]
	}
	i := sort.Search(len(candidates), func(i int) bool { return e.elements[candidates[i]].parent < parent })
	for i--; i >= 0 && e.elements[candidates[i]].parent == parent; i-- {
		e.combine(levels, usable, append(chosen, candidates[i]))
	}
}

// selectRow fills Values with one of the rows that countRows found.
func (x *Extractor) selectRow(row int) error {
	e, width := &x.each, len(x.paths.levels)
	copy(x.Values, e.outerValues)
	copy(x.found, e.outerFound)
	for _, chosen := range e.rows[row*width : (row+1)*width] {
		for i := e.elements[chosen].lastField; i > 0; i = e.fields[i-1].previous {
			x.take(e.fields[i-1].node, e.fields[i-1].value)
		}
	}
	return x.checkAmbiguity()
}

// isUniqueToRow reports whether the current row has a wanted field in an element that is in no other row.
func (x *Extractor) isUniqueToRow(want int) bool {
	n := x.found[want].node
	return n != nil && n.depth == len(x.paths.levels)
}
