package window

const (
	// maxSpareChunks lets the window swing by this many chunks without allocating.
	maxSpareChunks = 16
	// The newest plainChunks are not packed, so a short window never pays for packing.
	plainChunks = 128
)

// A ring maps positions to chunks. It grows and shrinks by whole chunks, so no
// slot is ever copied.
type ring struct {
	// chunks holds chunk number n at n modulo its length, a power of two, for n
	// from first up to next. slots repeats their slots, to save searches a load.
	chunks      []*chunk
	slots       []*[chunkLen]Slot
	first, next int
	// toPack is the oldest chunk that has not been packed.
	toPack int
	packer *packer // nil until it is needed
	// Late edges tend to go on coming. So after a cut, as many chunks as it took stay unpacked,
	// until the ring has grown by as many again with no other cut.
	cutChunks, cutAt int

	spareChunks []*chunk
	sparePlains []*plain
	columns     int
	chunkBytes  int // the sum of counted
}

func (r *ring) chunk(s Seq) *chunk { return r.numbered(int(s >> chunkBits)) }

func (r *ring) numbered(n int) *chunk { return r.chunks[n&(len(r.chunks)-1)] }

// open adds a chunk at the new end.
func (r *ring) open() {
	idBytes := 0
	if r.next > 0 {
		newest := r.numbered(r.next - 1)
		r.recount(newest)
		idBytes = len(newest.plain.ids)
	}
	if r.next-r.first == len(r.chunks) {
		r.resize(max(1, 2*len(r.chunks)))
	}
	c := pop(&r.spareChunks)
	if c == nil {
		c = &chunk{slots: new([chunkLen]Slot)}
	}
	c.plain = r.takePlain(idBytes)
	at := r.next & (len(r.chunks) - 1)
	r.chunks[at], r.slots[at] = c, c.slots
	r.next++
}

func pop[T chunk | plain](spares *[]*T) (spare *T) {
	if last := len(*spares) - 1; last >= 0 {
		spare, (*spares)[last], *spares = (*spares)[last], nil, (*spares)[:last]
	}
	return spare
}

// takePlain returns an empty plain with about the given room for ids.
func (r *ring) takePlain(idBytes int) *plain {
	p := pop(&r.sparePlains)
	if p == nil {
		p = newPlain(r.columns)
	}
	if cap(p.ids) < idBytes || cap(p.ids) > 4*idBytes+chunkLen {
		p.ids = make([]byte, 0, idBytes+idBytes/16)
	}
	p.ids = p.ids[:0]
	return p
}

func (r *ring) givePlain(c *chunk) {
	if c.plain != nil && len(r.sparePlains) < maxSpareChunks {
		r.sparePlains = append(r.sparePlains, c.plain)
	}
	c.plain = nil
}

// packOld packs the chunks from the one that holds s on, except the newest.
func (r *ring) packOld(s Seq) {
	if r.next > r.cutAt+r.cutChunks {
		r.cutChunks = 0
	}
	for r.toPack = max(r.toPack, int(s>>chunkBits)); r.toPack < r.next-max(plainChunks, r.cutChunks); r.toPack++ {
		if r.packer == nil {
			r.packer = new(packer)
		}
		c := r.numbered(r.toPack)
		r.packer.pack(&c.packed, c.plain)
		r.givePlain(c)
		r.recount(c)
	}
}

// unpacked returns the plain of the chunk that holds s, so that it can be changed.
func (r *ring) unpacked(s Seq) *plain {
	c := r.chunk(s)
	r.plainOf(c)
	r.recount(c)
	return c.plain
}

// plainOf unpacks a chunk if it is packed.
func (r *ring) plainOf(c *chunk) *plain {
	if c.plain == nil {
		c.plain = r.takePlain(0)
		c.packed.unpack(c.plain)
	}
	return c.plain
}

// release drops the chunks that lie wholly before s, but never the newest.
func (r *ring) release(s Seq) {
	for ; r.first < min(int(s>>chunkBits), r.next-1); r.first++ {
		r.recycle(r.remove(r.first))
	}
	for len(r.chunks) > 4*maxSpareChunks && len(r.chunks) > 8*(r.next-r.first) {
		r.resize(len(r.chunks) / 2)
	}
}

// detach returns the chunks from the one that holds s on. That one is a copy: the original
// stays, as the newest.
func (r *ring) detach(s Seq) []*chunk {
	number := int(s >> chunkBits)
	detached := []*chunk{{plain: r.unpacked(s).clone(), slots: new(*r.chunk(s).slots)}}
	for n := number + 1; n < r.next; n++ {
		detached = append(detached, r.remove(n))
	}
	r.cutChunks, r.cutAt = max(r.cutChunks, len(detached)), r.next
	r.next, r.toPack = number+1, min(r.toPack, number)
	return detached
}

func (r *ring) remove(number int) *chunk {
	c, at := r.numbered(number), number&(len(r.chunks)-1)
	r.chunkBytes, c.counted = r.chunkBytes-c.counted, 0
	r.chunks[at], r.slots[at] = nil, nil
	return c
}

// recycle takes a chunk that is no longer in the ring.
func (r *ring) recycle(c *chunk) {
	if r.givePlain(c); len(r.spareChunks) < maxSpareChunks {
		r.spareChunks = append(r.spareChunks, c)
	}
}

func (r *ring) resize(length int) {
	chunks, slots := make([]*chunk, length), make([]*[chunkLen]Slot, length)
	for n := r.first; n < r.next; n++ {
		c := r.numbered(n)
		chunks[n&(length-1)], slots[n&(length-1)] = c, c.slots
	}
	r.chunks, r.slots = chunks, slots
}

func (r *ring) recount(c *chunk) {
	r.chunkBytes += c.bytes() - c.counted
	c.counted = c.bytes()
}

func (r *ring) bytes() int {
	if r.next == 0 {
		return 0
	}
	r.recount(r.numbered(r.next - 1))
	total := r.chunkBytes + 16*len(r.chunks)
	for _, c := range r.spareChunks {
		total += c.bytes()
	}
	for _, p := range r.sparePlains {
		total += p.bytes()
	}
	return total
}
