package file

import (
	"encoding/binary"
	"slices"

	"github.com/weir/weir/ingest/internal/assemble"
	"github.com/weir/weir/window"
)

// A batch is full at the number of edges that the detector is fastest with, or at this many bytes.
const batchEdges, batchBytes = 1024, 1 << 20

// A batch packs edges into records for a queue, and unpacks them for delivery.
type batch struct {
	deliver func([]window.Edge) error

	// A packed attribute has the number of its name.
	names   []string
	numbers map[string]uint64
	packed  []byte

	unpacked
}

// unpacked is the memory of the edges that are delivered together.
type unpacked struct {
	edges []window.Edge
	attrs []window.Attr
	text  []byte
}

// pack returns all of an edge but its time, in memory that the next call reuses.
func (b *batch) pack(e *window.Edge) []byte {
	packed := appendText(appendText(appendText(b.packed[:0], e.ID), e.Src), e.Dst)
	for _, a := range e.Attrs {
		packed = appendText(binary.AppendUvarint(packed, b.number(a.Name)), a.Value)
	}
	b.packed = packed
	return packed
}

func (b *batch) number(name string) uint64 {
	n, ok := b.numbers[name]
	if !ok {
		if b.numbers == nil {
			b.numbers = map[string]uint64{}
		}
		n = uint64(len(b.names))
		b.numbers[name], b.names = n, append(b.names, name)
	}
	return n
}

func (b *batch) add(time int64, record []byte) error {
	if b.unpacked.add(time, record, b.names); len(b.edges) < batchEdges && len(b.text) < batchBytes {
		return nil
	}
	return b.flush()
}

func (b *batch) flush() error {
	if len(b.edges) == 0 {
		return nil
	}
	err := b.deliver(b.edges)
	b.reset()
	return err
}

// add copies and unpacks a record whose attributes are numbered as in names.
func (u *unpacked) add(time int64, record []byte, names []string) {
	u.text = append(u.text, record...)
	packed := u.text[len(u.text)-len(record):]
	u.edges = append(u.edges, window.Edge{Time: time})
	e := &u.edges[len(u.edges)-1]
	e.ID, packed = cutText(packed)
	e.Src, packed = cutText(packed)
	e.Dst, packed = cutText(packed)
	for first := len(u.attrs); len(packed) > 0; {
		number, size := binary.Uvarint(packed)
		a := window.Attr{Name: names[number]}
		a.Value, packed = cutText(packed[size:])
		u.attrs = append(u.attrs, a)
		e.Attrs = slices.Clip(u.attrs[first:])
	}
}

func (u *unpacked) reset() { u.edges, u.attrs, u.text = u.edges[:0], u.attrs[:0], u.text[:0] }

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
