package search

import (
	"github.com/weir/weir/detector/internal/plan"
	"github.com/weir/weir/window"
)

// ShapeOf returns what lies within span before an edge, given its slot. Its parts
// are small enough to inline where it matters.
func ShapeOf(slot *window.Slot, span window.Seq) plan.Shape {
	return ShapeAt(slot, window.Src, span) | ShapeAt(slot, window.Dst, span) | TieShape(slot)
}

// ShapeAt is the part of ShapeOf that concerns one end.
func ShapeAt(slot *window.Slot, at window.End, span window.Seq) plan.Shape {
	return (bit(slot.Back(at, window.Src) <= span) | bit(slot.Back(at, window.Dst) <= span)<<1) << (2 * at)
}

// TieShape is the part of ShapeOf that concerns time.
func TieShape(slot *window.Slot) plan.Shape { return bit(slot.TieBack() > 0) * plan.Tie }

// bit compiles to no branch.
func bit(b bool) (n plan.Shape) {
	if b {
		n = 1
	}
	return n
}
