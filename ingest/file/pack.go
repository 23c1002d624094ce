package file

import (
	"encoding/binary"
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/weir/weir/ingest/file/internal/spill"
	"github.com/weir/weir/ingest/internal/assemble"
	"github.com/weir/weir/window"
)

// A codec packs edges into bytes, in which form they wait to be put in order. A packed
// edge is its id, source and destination, and then the number and value of each
// attribute. The time is kept beside it.
//
// Any number of goroutines may pack while one unpacks, as long as edges have only the
// attributes that the codec was made with.
type codec struct {
	names   []string
	numbers map[string]int
	// edges and attrs hold the result of unpack.
	edges []window.Edge
	attrs []window.Attr
}

func newCodec(attributes []string) *codec {
	c := &codec{numbers: map[string]int{}}
	for _, name := range attributes {
		c.number(name)
	}
	return c
}

func (c *codec) number(name string) int {
	n, ok := c.numbers[name]
	if !ok {
		n = len(c.names)
		c.numbers[name], c.names = n, append(c.names, name)
	}
	return n
}

func (c *codec) pack(dst []byte, e *window.Edge) []byte {
	dst = appendText(appendText(appendText(dst, e.ID), e.Src), e.Dst)
	for i, a := range e.Attrs {
		number := i // unless the edge lacks an earlier attribute
		if i >= len(c.names) || c.names[i] != a.Name {
			number = c.number(a.Name)
		}
		dst = appendText(binary.AppendUvarint(dst, uint64(number)), a.Value)
	}
	return dst
}

// A batch is a series of packed edges with their times, as records of package spill.
type batch struct {
	bytes []byte
	edges int
}

func (b *batch) add(time int64, packed []byte) {
	b.bytes = append(spill.AppendHeader(b.bytes, time, len(packed)), packed...)
	b.edges++
}

func (b *batch) addEdge(e *window.Edge, c *codec) {
	start := len(b.bytes)
	b.bytes = c.pack(spill.AppendHeader(b.bytes, e.Time, 0), e)
	spill.SetSize(b.bytes[start:])
	b.edges++
}

// addUnused adds an edge that [Options.Select] left out. It is packed as an empty id, which marks
// it, and its identity. That is kept so that a repeat of it is dropped, even one with other
// attributes.
func (b *batch) addUnused(e *window.Edge) {
	b.bytes = binary.LittleEndian.AppendUint64(append(spill.AppendHeader(b.bytes, e.Time, 1+8), 0), identity(e.ID, e.Src, e.Dst))
	b.edges++
}

func (b *batch) reset() { b.bytes, b.edges = b.bytes[:0], 0 }

// unpack returns the edges of a batch. They point into it, and hold until the next call.
func (c *codec) unpack(b *batch) []window.Edge {
	edges, attrs, rest := slices.Grow(c.edges[:0], b.edges)[:b.edges], c.attrs[:0], b.bytes
	for i := range edges {
		e, first := &edges[i], len(attrs)
		var packed []byte
		e.Time, packed, rest = spill.CutRecord(rest)
		e.ID, packed = cutText(packed)
		e.Src, packed = cutText(packed)
		e.Dst, packed = cutText(packed)
		for e.Attrs = nil; len(packed) > 0; e.Attrs = slices.Clip(attrs[first:]) {
			number, size := binary.Uvarint(packed)
			a := window.Attr{Name: c.names[number]}
			a.Value, packed = cutText(packed[size:])
			attrs = append(attrs, a)
		}
	}
	c.edges, c.attrs = edges, attrs
	return edges
}

func isUnused(packed []byte) bool { return packed[0] == 0 }

func packedIdentity(packed []byte) uint64 {
	if isUnused(packed) {
		return binary.LittleEndian.Uint64(packed[1:])
	}
	id, packed := cutText(packed)
	src, packed := cutText(packed)
	dst, _ := cutText(packed)
	return identity(id, src, dst)
}

// The seeds are random, so that nobody can craft an input whose hashes collide.
var (
	textSeed             = maphash.MakeSeed()
	firstSeed, otherSeed = rand.Uint64(), rand.Uint64()
)

// identity hashes what an edge and its repeats have in common, besides their time. Short texts are
// mixed in by a multiplication, since hash/maphash would take a fifth of the time of reading a row.
func identity(id, src, dst string) uint64 {
	return mixText(mixText(mixText(firstSeed, id), src), dst)
}

func mixText(hash uint64, text string) uint64 {
	var a, b uint64
	switch bytes, n := assemble.Bytes(text), len(text); {
	case n > 16:
		a = maphash.String(textSeed, text)
	case n >= 4: // four loads that overlap cover all these lengths without a branch
		step := n / 8 * 4
		a = uint64(binary.LittleEndian.Uint32(bytes))<<32 | uint64(binary.LittleEndian.Uint32(bytes[step:]))
		b = uint64(binary.LittleEndian.Uint32(bytes[n-4:]))<<32 | uint64(binary.LittleEndian.Uint32(bytes[n-4-step:]))
	case n > 0:
		a = uint64(text[0])<<16 | uint64(text[n/2])<<8 | uint64(text[n-1])
	}
	high, low := bits.Mul64(a^otherSeed, b^hash)
	return high ^ low + uint64(len(text))*firstSeed
}

func appendText(dst []byte, text string) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(text))), text...)
}

// cutText undoes appendText. The text points into packed.
func cutText(packed []byte) (text string, rest []byte) {
	length, size := uint64(packed[0]), 1
	if length >= 0x80 {
		length, size = binary.Uvarint(packed)
	}
	packed = packed[size:]
	return assemble.View(packed[:length]), packed[length:]
}
