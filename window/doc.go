// Package window holds the recent edges of a stream in time order.
//
// A program that embeds the detector needs only [Edge] and [Attr]. The rest is the store
// that the detector searches.
//
// A [Log] is a ring of fixed-size slots. Each slot links back to the previous
// edge into and out of both of its ends, so a search can step from any edge to
// whatever came just before it at either node. Links point only backward, and a
// link to a position before [Log.Tail] is dead, so eviction unlinks nothing.
//
// Appending and evicting take amortized constant time, and allocate nothing
// while the window keeps its size. Memory follows the edges in the window, never
// the history, and slots hold no pointers for the collector to scan. In a long
// window, the times, ids and attributes of the older edges are packed.
//
// The package has no clock, I/O or goroutines. Any number of goroutines may read
// a Log while none changes it.
package window
