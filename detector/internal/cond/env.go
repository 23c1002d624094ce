// Package cond compiles conditions into closures over the window.
//
// The syntax is that of github.com/expr-lang/expr, whose parser is used. Names
// and types are checked once, so running a condition takes no reflection and, for
// ordinary amounts, no allocation. Logic has three values, as in SQL.
package cond

import (
	"unsafe"

	"github.com/weir/weir/detector/internal/decimal"
	"github.com/weir/weir/detector/internal/syntax"
	"github.com/weir/weir/window"
)

// A Place says which edge of a match is meant. It is an index into Env.Edges.
type Place uint8

// The places of the hop that a term is applied to, and of the hop before it.
const (
	Hop Place = 2*syntax.MaxLinks + iota
	PrevHop
)

// Tip returns the place of a link's first hop (for Src) or last hop (for Dst). A
// plain edge is in both.
func Tip(link int, end window.End) Place { return Place(2*link) + Place(end) }

// An Env holds what the names in a condition stand for. Its arrays have an entry
// for every byte, so that indexing them needs no check.
type Env struct {
	Log *window.Log
	// Columns gives the log's column for each of Scope.Attributes.
	Columns []int
	Nodes   [256]window.Node
	Edges   [256]window.Seq
	// Hops holds the hops of each path along its arrows.
	Hops [syntax.MaxLinks][]window.Seq
	// Aggregates holds the values of Having.Aggregates.
	Aggregates []decimal.Number

	fields []string // of a filter, which has no log
}

// A Field is something that each edge has: an index into Scope.Attributes, or one
// of the constants below.
type Field int

// The fields that are not attributes.
const (
	TimeField Field = -1 - iota
	IDField
	SrcField
	DstField
)

var builtinFields = map[string]Field{"time": TimeField, "id": IDField, "src": SrcField, "dst": DstField}

const nanosecondPlaces = 9

// Number returns a field of the edge at s as a number. Times are in seconds.
func (e *Env) Number(s window.Seq, f Field) decimal.Number {
	switch {
	case f >= 0:
		return ValueNumber(e.Log, e.Log.Value(s, e.Columns[f]))
	case f == TimeField:
		return decimal.New(e.Log.Time(s), nanosecondPlaces)
	case f == IDField:
		return decimal.Parse(e.text(s, f))
	default:
		return decimal.Number{}
	}
}

// ValueNumber returns the number that v spells, if any.
func ValueNumber(log *window.Log, v window.Value) decimal.Number {
	if digits, places, ok := v.Decimal(); ok {
		return decimal.New(digits, places)
	}
	return decimal.Parse(view(log.Text(v)))
}

// text returns a field of the edge at s as it was spelled, or "" if it is missing.
func (e *Env) text(s window.Seq, f Field) string {
	switch f {
	case TimeField:
		return e.Number(s, f).String()
	case IDField:
		return view(e.Log.ID(s))
	case SrcField:
		return view(e.Log.Name(e.Log.Slot(s).Node(window.Src)))
	case DstField:
		return view(e.Log.Name(e.Log.Slot(s).Node(window.Dst)))
	default:
		return view(e.Log.Text(e.Log.Value(s, e.Columns[f])))
	}
}

// An Identity is equal for two values of one field if and only if == holds.
type Identity struct {
	number decimal.Key
	text   int64 // the window's own number for a text or a node
}

// Identity returns the identity of a field of the edge at s, if the edge has it.
// It holds while an edge with that value is in the window.
func (e *Env) Identity(s window.Seq, f Field) (id Identity, present bool) {
	if n := e.Number(s, f); n.Known() {
		return Identity{number: n.Key()}, true
	}
	switch f {
	case IDField:
		return Identity{number: decimal.Key{Large: "id " + e.text(s, f)}}, true
	case SrcField:
		return Identity{text: int64(e.Log.Slot(s).Node(window.Src))}, true
	case DstField:
		return Identity{text: int64(e.Log.Slot(s).Node(window.Dst))}, true
	default:
		v := e.Log.Value(s, e.Columns[f])
		return Identity{text: int64(v)}, v != 0
	}
}

// view reads the window's bytes as a string without copying them. No condition
// keeps a text beyond its own evaluation, during which the window stands still.
func view(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) } //nolint:gosec // see above

// EdgesOf returns the edges that a link is bound to, along its arrows.
func (e *Env) EdgesOf(link int, isPath bool) []window.Seq {
	if isPath {
		return e.Hops[link]
	}
	return e.Edges[Tip(link, window.Src):][:1]
}
