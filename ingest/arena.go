package ingest

import (
	"github.com/weir/weir/ingest/internal/assemble"
	"github.com/weir/weir/window"
)

// The sizes of an arena's blocks. One edge that is kept holds on to a block of each kind.
const (
	blockBytes = 16 << 10
	blockAttrs = 512
)

// An arena gives edges memory of their own for one allocation in some hundred
// edges. Blocks are never reused; the collector frees each with its last edge.
type arena struct {
	text  []byte
	attrs []window.Attr
}

func (a *arena) adopt(e *window.Edge) {
	e.ID, e.Src, e.Dst = a.clone(e.ID), a.clone(e.Src), a.clone(e.Dst)
	if len(e.Attrs) == 0 {
		e.Attrs = nil
		return
	}
	if cap(a.attrs)-len(a.attrs) < len(e.Attrs) {
		a.attrs = make([]window.Attr, 0, max(blockAttrs, len(e.Attrs)))
	}
	start := len(a.attrs)
	for _, attr := range e.Attrs {
		a.attrs = append(a.attrs, window.Attr{Name: attr.Name, Value: a.clone(attr.Value)})
	}
	e.Attrs = a.attrs[start:len(a.attrs):len(a.attrs)]
}

func (a *arena) clone(s string) string {
	if cap(a.text)-len(a.text) < len(s) {
		a.text = make([]byte, 0, max(blockBytes, len(s)))
	}
	a.text = append(a.text, s...)
	return assemble.View(a.text[len(a.text)-len(s):])
}
