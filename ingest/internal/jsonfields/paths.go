package jsonfields

import (
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/weir/weir/ingest/internal/assemble"
)

// maxCachedBytes bounds the memory spent on remembering names, for documents that never repeat theirs.
const maxCachedBytes = 1 << 20

// paths remembers which wants each name fits, since working that out is slow.
type paths struct {
	wants  []assemble.Want
	root   *node
	cached int // bytes, roughly
}

// A node is a path that documents have had, with what to do on meeting it.
type node struct {
	// name is the last part of path as the document spells it, with its quotes.
	name, path string
	fits       []fit
	enter      bool // some want lies below
	cached     bool
	children   map[string]*node
	// first is the child that came first last time, and next the node that came after this one.
	first, next *node
}

type fit struct {
	want int
	rank assemble.Rank
}

// ignored stands for every path below one that leads to no want. It is never changed.
var ignored = &node{}

// start returns the root for a new document.
func (p *paths) start() *node {
	if p.root == nil || p.cached > maxCachedBytes {
		p.root, p.cached = &node{enter: true}, 0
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
	n := &node{name: string(name), path: string(name)}
	if name[0] == '"' {
		text, _ := jsontext.AppendUnquote(nil, name) // a name with bad UTF-8 will fit no want
		n.path = string(text)
	}
	if parent != p.root {
		n.path = parent.path + "." + n.path
	}
	below := assemble.Fold(n.path) + "."
	for i, w := range p.wants {
		if rank := w.Fit(n.path); rank != assemble.NoFit {
			n.fits = append(n.fits, fit{i, rank})
		}
		n.enter = n.enter || strings.HasPrefix(assemble.Fold(w.Name), below)
	}
	if n.cached = p.cached <= maxCachedBytes; n.cached {
		if parent.children == nil {
			parent.children = map[string]*node{}
		}
		parent.children[n.name] = n
		p.cached += 160 + len(n.name) + len(n.path)
	}
	return n
}
