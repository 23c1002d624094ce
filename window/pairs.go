package window

// IndexPairs makes the log chain the edges between each pair of nodes, for
// [Log.LastPair] and [Slot.PairBack]. That costs 11 to 21 bytes for each pair in
// the window. It covers the edges already there, and is harmless to repeat.
func (l *Log) IndexPairs() {
	if l.pairs.segments != nil {
		return
	}
	l.pairs = newTable()
	l.linkPairs(l.tail)
}

// LastPair returns the newest edge from src to dst, or a position before
// [Log.Tail] if there is none.
func (l *Log) LastPair(src, dst Node) Seq {
	nodes := [2]Node{src, dst}
	_, s := l.findPair(l.pairHash(nodes), nodes)
	return s
}

func (l *Log) pairHash(nodes [2]Node) uint32 {
	return mix(uint64(nodes[Src])<<32|uint64(nodes[Dst]), l.nodes.wordSeed)
}

// findPair returns the pair's cell and newest edge, or nil and never.
func (l *Log) findPair(hash uint32, nodes [2]Node) (*cell, Seq) {
	cells, mask := l.pairs.cells(hash)
	for at := hash & mask; cells[at].hash != 0; at = (at + 1) & mask {
		if cells[at].hash != hash {
			continue
		}
		if s := l.widen(cells[at].value); l.Slot(s).nodes == nodes {
			return &cells[at], s
		}
	}
	return nil, never
}

// linkPairs chains the edges from first on.
func (l *Log) linkPairs(first Seq) {
	for first < l.head {
		slots := l.Slots(first, min(first+runLen, l.head))
		for i, hash := range l.hashPairs(slots) {
			s, slot := first+Seq(i), &slots[i]
			found, previous := l.findPair(hash, slot.nodes)
			if slot.pairBack = distance(s, previous); found == nil {
				l.pairs.add(cell{hash, uint32(s)})
			} else {
				found.value = uint32(s)
			}
		}
		first += Seq(len(slots))
	}
}

// unlinkPairs forgets each pair whose newest edge is from first up to end.
func (l *Log) unlinkPairs(first, end Seq) {
	for first < end {
		for _, hash := range l.hashPairs(l.Slots(first, min(first+runLen, end))) {
			l.pairs.remove(cell{hash, uint32(first)})
			first++
		}
	}
}

// hashPairs returns the hashes for a run of slots, with their cells on the way into
// the cache.
func (l *Log) hashPairs(slots []Slot) []uint32 {
	hashes := l.lookup.hashes[:len(slots)]
	for i := range slots {
		hashes[i] = l.pairHash(slots[i].nodes)
	}
	l.pairs.prefetch(hashes)
	return hashes
}

// widen recovers a recent position from its low 32 bits.
func (l *Log) widen(low uint32) Seq { return l.head - Seq(uint32(l.head)-low) }
