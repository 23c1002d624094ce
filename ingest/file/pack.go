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
// It is safe for concurrent use as long as edges have only the attributes that it was
// made with.
type codec struct {
	names   []string
	numbers map[string]int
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

// unpack adds a copy of a packed edge to a batch.
func (c *codec) unpack(b *batch, time int64, packed []byte) {
	b.text = append(b.text, packed...)
	packed = b.text[len(b.text)-len(packed):]
	b.edges = append(b.edges, window.Edge{Time: time})
	e := &b.edges[len(b.edges)-1]
	e.ID, packed = cutText(packed)
	e.Src, packed = cutText(packed)
	e.Dst, packed = cutText(packed)
	for first := len(b.attrs); len(packed) > 0; {
		number, size := binary.Uvarint(packed)
		a := window.Attr{Name: c.names[number]}
		a.Value, packed = cutText(packed[size:])
		b.attrs = append(b.attrs, a)
		e.Attrs = slices.Clip(b.attrs[first:])
	}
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
