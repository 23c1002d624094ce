package window

import "unsafe"

const (
	chunkBits = 10
	chunkLen  = 1 << chunkBits
	chunkMask = chunkLen - 1

	// maxSpareChunks lets the window swing by this many chunks without allocating.
	maxSpareChunks = 16
)

// A chunk stores chunkLen consecutive edges, a column for each thing that is
// read at a different moment.
type chunk struct {
	ids    []byte  // end to end
	values []Value // a row for each edge
	slots  *[chunkLen]Slot
	times  *[chunkLen]int64
	idEnds *[chunkLen]uint32
}

func (c *chunk) id(i Seq) []byte {
	if i == 0 {
		return c.ids[:c.idEnds[0]]
	}
	return c.ids[c.idEnds[i-1]:c.idEnds[i]]
}

// storeIDs sets the ids from index i on.
func (c *chunk) storeIDs(i Seq, edges []Edge) {
	ids, ends := c.ids[:0], c.idEnds[i:][:len(edges)]
	if i > 0 {
		ids = ids[:c.idEnds[i-1]]
	}
	for n := range edges {
		ids = append(ids, edges[n].ID...)
		ends[n] = uint32(len(ids))
	}
	c.ids = ids
}

func (c *chunk) bytes() int {
	return cap(c.ids) + 8*cap(c.values) + int(unsafe.Sizeof(*c.slots)+unsafe.Sizeof(*c.times)+unsafe.Sizeof(*c.idEnds))
}

// A ring maps positions to chunks. It grows and shrinks by whole chunks, so no
// edge is ever copied.
type ring struct {
	// chunks holds chunk number n at n modulo its length, a power of two, for n
	// from first up to next. slots repeats their slots, to save searches a load.
	chunks      []*chunk
	slots       []*[chunkLen]Slot
	first, next int
	spare       []*chunk
	columns     int
	closedBytes int // of the spare chunks and of all but the newest
}

func (r *ring) chunk(s Seq) *chunk {
	return r.chunks[int(s>>chunkBits)&(len(r.chunks)-1)]
}

// open adds a chunk at the new end.
func (r *ring) open() {
	idBytes := 0
	if r.next > 0 {
		newest := r.chunks[(r.next-1)&(len(r.chunks)-1)]
		r.closedBytes += newest.bytes()
		idBytes = len(newest.ids)
	}
	if r.next-r.first == len(r.chunks) {
		r.resize(max(1, 2*len(r.chunks)))
	}
	c := r.take(idBytes)
	at := r.next & (len(r.chunks) - 1)
	r.chunks[at], r.slots[at] = c, c.slots
	r.next++
}

// take returns an empty chunk with about the given room for ids.
func (r *ring) take(idBytes int) *chunk {
	var c *chunk
	if n := len(r.spare) - 1; n >= 0 {
		c, r.spare[n], r.spare = r.spare[n], nil, r.spare[:n]
		r.closedBytes -= c.bytes()
	} else {
		c = &chunk{
			values: make([]Value, chunkLen*r.columns),
			slots:  new([chunkLen]Slot),
			times:  new([chunkLen]int64),
			idEnds: new([chunkLen]uint32),
		}
	}
	if cap(c.ids) < idBytes || cap(c.ids) > 4*idBytes+chunkLen {
		c.ids = make([]byte, 0, idBytes+idBytes/16)
	}
	c.ids = c.ids[:0]
	return c
}

// release drops the chunks that lie wholly before s, but never the newest.
func (r *ring) release(s Seq) {
	for ; r.first < min(int(s>>chunkBits), r.next-1); r.first++ {
		r.remove(r.first)
	}
	for len(r.chunks) > 4*maxSpareChunks && len(r.chunks) > 8*(r.next-r.first) {
		r.resize(len(r.chunks) / 2)
	}
}

// reopen drops the chunks after the one that holds s, which becomes the newest.
func (r *ring) reopen(s Seq) {
	for ; r.next-1 > int(s>>chunkBits); r.next-- {
		r.closedBytes += r.chunk(Seq(r.next-1)<<chunkBits).bytes() - r.chunk(Seq(r.next-2)<<chunkBits).bytes()
		r.remove(r.next - 1)
	}
}

// remove takes out a chunk that closedBytes counts.
func (r *ring) remove(number int) {
	at := number & (len(r.chunks) - 1)
	if len(r.spare) < maxSpareChunks {
		r.spare = append(r.spare, r.chunks[at])
	} else {
		r.closedBytes -= r.chunks[at].bytes()
	}
	r.chunks[at], r.slots[at] = nil, nil
}

func (r *ring) resize(length int) {
	chunks, slots := make([]*chunk, length), make([]*[chunkLen]Slot, length)
	for n := r.first; n < r.next; n++ {
		c := r.chunks[n&(len(r.chunks)-1)]
		chunks[n&(length-1)], slots[n&(length-1)] = c, c.slots
	}
	r.chunks, r.slots = chunks, slots
}

func (r *ring) bytes() int {
	if r.next == 0 {
		return 0
	}
	return r.closedBytes + r.chunks[(r.next-1)&(len(r.chunks)-1)].bytes() + 16*len(r.chunks)
}
