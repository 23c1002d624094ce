package window

import "math"

// A Seq is an edge's position in the log, counted from 0. Only [Log.Cut]
// frees one for another edge.
type Seq int64

// never is far enough before every position for a link to it to saturate.
const never Seq = -1 << 40

// A Node stands for a node's name while the node has an edge in the window.
// After that its number may be given to another name.
type Node uint32

// An End is one end of an edge.
type End uint8

// The ends of an edge.
const (
	Src End = iota
	Dst
)

// Other returns the opposite end.
func (e End) Other() End { return e ^ 1 }

// A Slot is the part of an edge that a search reads. Two fill a cache line.
//
// Its links are distances: subtract one from the slot's position to get that of
// the earlier edge. Where there is none, the result lies before [Log.Tail].
type Slot struct {
	nodes    [2]Node
	back     [4]uint32 // indexed by link
	pairBack uint32
	tieBack  uint32 // to the first edge with the same time
}

// link indexes Slot.back. The mask spares a bounds check.
func link(at, as End) End { return (at<<1 | as) & 3 }

// Node returns the node at one end.
func (s *Slot) Node(at End) Node { return s.nodes[at&1] }

// Back returns the distance to the previous edge that has the node at this
// edge's end at as its own end as. Back(Src, Dst) leads to the last edge that
// arrived where this one starts.
func (s *Slot) Back(at, as End) Seq { return Seq(s.back[link(at, as)]) }

// Within returns a set with bit 2*at+as for each Back(at, as) that is at most span.
// span must be less than [MaxEdges].
func (s *Slot) Within(span Seq) uint8 {
	// Each half of a word compares one link, and keeps its top bit if that is near.
	const tops = 1<<63 | 1<<31
	limits := uint64(span)*(1<<32|1) | tops
	src := (limits - (uint64(s.back[0]) | uint64(s.back[1])<<32)) & tops
	dst := (limits - (uint64(s.back[2]) | uint64(s.back[3])<<32)) & tops
	near := src>>31 | dst>>29
	return uint8(near | near>>31)
}

// PairBack returns the distance to the previous edge with the same source and
// destination. It needs [Log.IndexPairs].
func (s *Slot) PairBack() Seq { return Seq(s.pairBack) }

// TieBack returns the distance to the first edge with the same time, which is 0
// for that edge itself.
func (s *Slot) TieBack() Seq { return Seq(s.tieBack) }

// distance saturates, which is safe because a window is shorter than 2^31.
func distance(from, to Seq) uint32 {
	return uint32(min(from-to, math.MaxInt32))
}
