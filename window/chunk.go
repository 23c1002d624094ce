package window

import (
	"slices"
	"unsafe"
)

const (
	chunkBits = 10
	chunkLen  = 1 << chunkBits
	chunkMask = chunkLen - 1
)

// A chunk stores chunkLen consecutive edges. What their slots leave out is in plain while
// they are new, and then in packed.
type chunk struct {
	plain  *plain // nil once packed
	slots  *[chunkLen]Slot
	packed packed
	// counted is what the ring's total has for the chunk.
	counted int
}

// A plain has an array for each thing that is read at a different moment.
type plain struct {
	values []Value // a row for each edge
	ids    []byte  // end to end
	times  *[chunkLen]int64
	idEnds *[chunkLen]uint32
}

func newPlain(columns int) *plain {
	return &plain{values: make([]Value, chunkLen*columns), times: new([chunkLen]int64), idEnds: new([chunkLen]uint32)}
}

func (p *plain) clone() *plain {
	return &plain{values: slices.Clone(p.values), ids: slices.Clone(p.ids), times: new(*p.times), idEnds: new(*p.idEnds)}
}

func (p *plain) id(i Seq) []byte {
	if i == 0 {
		return p.ids[:p.idEnds[0]]
	}
	return p.ids[p.idEnds[i-1]:p.idEnds[i]]
}

// storeIDs sets the ids from index i on.
func (p *plain) storeIDs(i Seq, edges []Edge) {
	ids, ends := p.ids[:0], p.idEnds[i:][:len(edges)]
	if i > 0 {
		ids = ids[:p.idEnds[i-1]]
	}
	for n := range edges {
		// Two words that may overlap copy a short id in less time than a call takes.
		switch id, at := []byte(edges[n].ID), len(ids); {
		case len(id) < 4 || len(id) > 16 || cap(ids)-at < len(id):
			ids = append(ids, id...)
		case len(id) <= 8:
			ids = ids[:at+len(id)]
			*(*[4]byte)(ids[at:]), *(*[4]byte)(ids[len(ids)-4:]) = [4]byte(id), [4]byte(id[len(id)-4:])
		default:
			ids = ids[:at+len(id)]
			*(*[8]byte)(ids[at:]), *(*[8]byte)(ids[len(ids)-8:]) = [8]byte(id), [8]byte(id[len(id)-8:])
		}
		ends[n] = uint32(len(ids))
	}
	p.ids = ids
}

func (p *plain) bytes() int {
	return cap(p.ids) + 8*cap(p.values) + int(unsafe.Sizeof(*p.times)+unsafe.Sizeof(*p.idEnds))
}

// appendID appends the id that the edge at index i came with, which may be empty.
func (c *chunk) appendID(dst []byte, i Seq) []byte {
	if c.plain != nil {
		return append(dst, c.plain.id(i)...)
	}
	return c.packed.appendID(dst, i)
}

func (c *chunk) bytes() int {
	n := int(unsafe.Sizeof(*c)+unsafe.Sizeof(*c.slots)) + c.packed.bytes()
	if c.plain != nil {
		n += c.plain.bytes()
	}
	return n
}
