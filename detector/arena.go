package detector

import (
	"strings"

	"github.com/weir/weir/window"
)

// An arena gives alerts their memory from blocks that a few of them share, since
// allocating each part of an alert took longer than finding it. Nothing is used twice, so
// an alert may be kept; it then keeps a few kilobytes of its neighbours alive.
type arena struct {
	texts    strings.Builder
	edges    block[MatchedEdge]
	attrs    block[window.Attr]
	bindings block[Binding]
	scratch  []byte
}

const (
	textBlockBytes = 2048
	blockLen       = 32
)

type block[T MatchedEdge | window.Attr | Binding] []T

// take returns an empty slice with room for exactly n elements.
func (b *block[T]) take(n int) []T {
	if len(*b) < n {
		*b = make([]T, max(n, blockLen))
	}
	taken := (*b)[:0:n]
	*b = (*b)[n:]
	return taken
}

// text returns a copy of some bytes.
func (a *arena) text(b []byte) string {
	if a.texts.Cap()-a.texts.Len() < len(b) {
		a.texts.Reset()
		a.texts.Grow(max(len(b), textBlockBytes))
	}
	start := a.texts.Len()
	a.texts.Write(b)
	return a.texts.String()[start:]
}

// A shownColumn is an attribute that a rule's alerts show, and its column in the log.
type shownColumn struct {
	name   string
	column int
}

// edge is [window.Log.Edge] for the given attributes.
func (a *arena) edge(log *window.Log, s window.Seq, shown []shownColumn) window.Edge {
	slot := log.Slot(s)
	a.scratch = log.AppendID(a.scratch[:0], s)
	e := window.Edge{ID: a.text(a.scratch), Src: a.text(log.Name(slot.Node(window.Src))), Dst: a.text(log.Name(slot.Node(window.Dst))), Time: log.Time(s)}
	for i, c := range shown {
		value := log.Value(s, c.column)
		if value == 0 {
			continue
		}
		if e.Attrs == nil {
			e.Attrs = a.attrs.take(len(shown) - i)
		}
		a.scratch = log.AppendText(a.scratch[:0], value)
		e.Attrs = append(e.Attrs, window.Attr{Name: c.name, Value: a.text(a.scratch)})
	}
	return e
}
