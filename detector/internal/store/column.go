package store

import "github.com/weir/weir/window"

// A Column holds a value for each of a log's newest edges. Unlike an attribute, it
// can be forgotten long before the edge is.
type Column[T any] struct {
	values []T
	// first is the position of values[forgotten].
	first     window.Seq
	forgotten int
}

// First returns the position of the oldest value.
func (c *Column[T]) First() window.Seq { return c.first }

// Head returns the position that the next value will take.
func (c *Column[T]) Head() window.Seq { return c.first + window.Seq(len(c.values)-c.forgotten) }

// At returns the value at s, or zero if there is none.
func (c *Column[T]) At(s window.Seq) (value T) {
	if s < c.first || s >= c.Head() {
		return value
	}
	return c.From(s)[0]
}

// From returns the values from s on, until the column changes.
func (c *Column[T]) From(s window.Seq) []T {
	return c.values[c.forgotten+int(min(max(s, c.first), c.Head())-c.first):]
}

// Append adds values for the next positions.
func (c *Column[T]) Append(values ...T) { c.values = append(c.values, values...) }

// Truncate drops the values from head on.
func (c *Column[T]) Truncate(head window.Seq) {
	c.values, c.first = c.values[:len(c.values)-len(c.From(head))], min(c.first, head)
}

// Forget drops the values before s, which may lie past the newest.
func (c *Column[T]) Forget(s window.Seq) {
	kept := c.From(s)
	c.first, c.forgotten = max(c.first, s), len(c.values)-len(kept)
	const mostSpare = 1 << 16
	switch {
	case cap(c.values) > 8*len(kept)+mostSpare:
		c.values, c.forgotten = append([]T(nil), kept...), 0
	case c.forgotten >= len(kept):
		c.values, c.forgotten = append(c.values[:0], kept...), 0
	}
}
