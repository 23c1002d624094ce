package jsonfields

import (
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/weir/weir/ingest/internal/assemble"
)

// maxCachedBytes bounds the memory spent on remembering names, for documents that never repeat theirs.
const maxCachedBytes = 1 << 20

// paths remembers which wanted fields each name fits, since working that out is slow.
type paths struct {
	wants  []assemble.WantedField
	levels []level
	root   *node
	cached int // bytes, roughly

	// onName, if set, is told each new name of a row's own fields, or with deep of all fields.
	onName func(name string)
	deep   bool
}

// A node is a path in the tree of names that documents have had. It says what to do with a value there.
type node struct {
	// name is the last part of path as the document spells it, with its quotes.
	name, path string
	fits       []fit
	enter      bool // some wanted field lies below
	hasEnd     bool // it is src or dst, or lies above one
	// element is set if the path is a level of the mapping's each, and is then the node of its elements.
	element *node
	// first is the child that came first last time, and next the node that came after this one.
	first, next *node

	// level is the innermost of the levels that the node lies in, and depth their number.
	level, depth int
	// prefixes has the paths by which a child can be named: from the root, and from each level above it.
	prefixes []string
	cached   bool
	children map[string]*node
}

type fit struct {
	want int
	rank assemble.Rank
}

func (n *node) isUnused() bool { return len(n.fits) == 0 && !n.enter }

// ignored stands for every path below one that leads to no wanted field. It is never changed.
var ignored = &node{}

// rootPrefix lets a mapping name a field of the record that an element's field would hide.
const rootPrefix = "$."

// start returns the root for a new document.
func (p *paths) start() *node {
	if p.root == nil || p.cached > maxCachedBytes {
		p.root, p.cached = &node{enter: true, level: noLevel, prefixes: []string{"", rootPrefix}}, 0
	}
	return p.root
}

// child returns the node of a quoted name, or of an element's position.
func (p *paths) child(parent *node, name []byte) *node {
	if !parent.enter {
		return ignored
	}
	if n, ok := parent.children[string(name)]; ok {
		return n
	}
	n := p.newNode(parent, string(name))
	if n.cached = p.cached <= maxCachedBytes; n.cached {
		if parent.children == nil {
			parent.children = map[string]*node{}
		}
		parent.children[n.name] = n
		p.cached += 200 + (1+len(n.prefixes))*(len(n.name)+len(n.path))
	}
	return n
}

func (p *paths) newNode(parent *node, name string) *node {
	key := name
	if name[0] == '"' {
		text, _ := jsontext.AppendUnquote(nil, name) // a name with bad UTF-8 will fit no wanted field
		key = string(text)
	}
	n := &node{name: name, path: parent.prefixes[0] + key, level: parent.level, depth: parent.depth}
	n.enter = p.deep && !isTypeName(key) // the value in {"string":"x"} has the path of the object
	for _, prefix := range parent.prefixes {
		p.addName(n, prefix+key)
	}
	for _, l := range p.levels {
		n.enter = n.enter || strings.HasPrefix(l.path, assemble.Canonical(n.path)+".")
	}
	if i := slices.IndexFunc(p.levels, func(l level) bool { return l.path == assemble.Canonical(n.path) && l.parent == parent.level }); i >= 0 {
		n.level, n.depth, n.enter, n.prefixes = i, n.depth+1, true, append(n.prefixes, "")
		return &node{name: name, path: n.path, element: n}
	}
	if p.onName != nil && (p.deep || slices.Contains(parent.prefixes, "")) {
		for _, prefix := range parent.prefixes {
			if !strings.HasPrefix(prefix, rootPrefix) {
				p.onName(prefix + key)
			}
		}
	}
	return n
}

// addName makes a node known by one more name.
func (p *paths) addName(n *node, name string) {
	n.prefixes = append(n.prefixes, name+".")
	below := assemble.Canonical(name) + "."
	for i, w := range p.wants {
		rank, isBelow := w.Fit(name), strings.HasPrefix(assemble.Canonical(w.Name), below)
		if rank != assemble.NoFit {
			n.fits = append(n.fits, fit{i, rank})
		}
		n.enter = n.enter || isBelow
		n.hasEnd = n.hasEnd || w.Role <= assemble.Dst && (isBelow || rank != assemble.NoFit)
	}
}
