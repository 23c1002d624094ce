package plan

import "github.com/weir/weir/window"

// A Shape is a set of facts about what came before an edge in the window. Most edges
// can be dismissed by their shape alone.
type Shape uint8

const (
	// Tie means that the edge before has the same time.
	Tie Shape = 1 << 4
	// Shapes is the number of shapes.
	Shapes = 32
)

// chain means that an earlier edge has, at its end as, the node at this edge's end at.
func chain(at, as window.End) Shape { return 1 << (2*at + as) }

// TieShape returns the part of an edge's shape that concerns time. The rest is
// [window.Slot.Within].
func TieShape(slot *window.Slot) Shape { return Shape(-slot.TieBack()>>63) & Tie }

// FittingShapes returns a set with a bit for each shape that some anchor accepts.
func FittingShapes(anchors []*Anchor) (set uint32) {
	for shape := range Shape(Shapes) {
		for _, a := range anchors {
			if a.Needs&^shape == 0 {
				set |= 1 << shape
			}
		}
	}
	return set
}
