package window

import "hash/maphash"

// maxTieWalk is how many edges of the same time into the same node are compared
// one by one. Beyond it, as at a hub in data stamped by the day, an index is used.
const maxTieWalk = 8

// A tieIndex finds the edges in [from, to) by id and nodes. A repeat has the time
// of its original, so only edges of the newest time need to be in it.
type tieIndex struct {
	table
	from, to Seq
}

// repeats reports whether the log has the edge that is about to take the head.
func (l *Log) repeats(id string, slot *Slot) bool {
	if id == "" {
		return false
	}
	floor, nodes := max(l.head-slot.TieBack(), l.tail), slot.nodes
	s := l.Last(nodes[Dst], Dst)
	for range maxTieWalk {
		if s < floor {
			return false
		}
		if l.holds(s, id, nodes) {
			return true
		}
		s -= l.Slot(s).Back(Dst, Dst)
	}

	l.indexTies(floor)
	hash := l.tieHash(maphash.String(l.nodes.textSeed, id), nodes)
	cells, mask := l.ties.cells(hash)
	for at := hash & mask; cells[at].hash != 0; at = (at + 1) & mask {
		if s := l.widen(cells[at].value); cells[at].hash == hash && s >= floor && l.holds(s, id, nodes) {
			return true
		}
	}
	return false
}

func (l *Log) holds(s Seq, id string, nodes [2]Node) bool {
	return l.Slot(s).nodes == nodes && string(l.givenID(s)) == id
}

// givenID returns the id that an edge came with, until the next call.
func (l *Log) givenID(s Seq) []byte {
	l.id = l.chunk(s).appendID(l.id[:0], s&chunkMask)
	return l.id
}

func (l *Log) tieHash(idHash uint64, nodes [2]Node) uint32 {
	return mix(idHash, uint64(l.pairHash(nodes)))
}

// indexTies brings the index up to date for the edges from floor on. It starts
// afresh once most of what it holds is older than that.
func (l *Log) indexTies(floor Seq) {
	t := &l.ties
	if floor-t.from > t.to-floor {
		t.reset()
		t.from, t.to = floor, floor
	}
	for ; t.to < l.head; t.to++ {
		id := l.givenID(t.to)
		if len(id) == 0 {
			continue
		}
		t.add(cell{l.tieHash(maphash.Bytes(l.nodes.textSeed, id), l.Slot(t.to).nodes), uint32(t.to)})
	}
}
