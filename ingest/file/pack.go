package file

import (
	"encoding/binary"
	"hash/maphash"
	"math/bits"
	"slices"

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

// A batch is a series of edges: for each, its time in 8 bytes, its size in 4, and its packed form.
type batch struct {
	bytes []byte
	edges int
}

const edgeHeaderBytes = 12

func (b *batch) add(time int64, packed []byte) {
	bytes := binary.LittleEndian.AppendUint64(b.bytes, uint64(time))
	b.bytes = append(binary.LittleEndian.AppendUint32(bytes, uint32(len(packed))), packed...)
	b.edges++
}

func (b *batch) reset() { b.bytes, b.edges = b.bytes[:0], 0 }

// cutEdge returns the first edge in the bytes of a batch.
func cutEdge(bytes []byte) (time int64, packed, rest []byte) {
	end := edgeHeaderBytes + binary.LittleEndian.Uint32(bytes[8:])
	return int64(binary.LittleEndian.Uint64(bytes)), bytes[edgeHeaderBytes:end], bytes[end:]
}

// unpack returns the edges of a batch. They point into it, and hold until the next call.
func (c *codec) unpack(b *batch) []window.Edge {
	edges, attrs, rest := slices.Grow(c.edges[:0], b.edges)[:b.edges], c.attrs[:0], b.bytes
	for i := range edges {
		e, first := &edges[i], len(attrs)
		var packed []byte
		e.Time, packed, rest = cutEdge(rest)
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

// packUnused packs an edge that will not be delivered: an empty id, which no other
// edge has, and its identity. That is kept because a later row with the same
// identity is a repeat, even if it has other attributes.
func packUnused(dst []byte, e *window.Edge) []byte {
	return binary.LittleEndian.AppendUint64(append(dst, 0), identity(e.ID, e.Src, e.Dst))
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

// identitySeed is random, so that no input can aim at a collision.
var identitySeed = maphash.MakeSeed()

// identity hashes what an edge and its repeats have in common, besides their time.
func identity(id, src, dst string) uint64 {
	return maphash.String(identitySeed, id) + bits.RotateLeft64(maphash.String(identitySeed, src), 21) + bits.RotateLeft64(maphash.String(identitySeed, dst), 42)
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
