package window

import (
	"math"
	"slices"
)

// A Suffix holds the edges that [Log.Cut] has taken out, under the positions that they had.
// It refers to the log's nodes and texts, so it holds only until the log next evicts.
type Suffix struct {
	// First is the position of its first edge.
	First  Seq
	chunks []*chunk // from the one that held First on
}

// Cut takes out the edges from a position on, as if they had never been appended. That
// makes room for an edge that has arrived late.
func (l *Log) Cut(head Seq) *Suffix {
	taken := &Suffix{First: min(max(head, l.tail), l.head)}
	if head = taken.First; head == l.head {
		return taken
	}
	l.strandedNodes = slices.Grow(l.strandedNodes, min(2*int(l.head-head), l.nodes.index.count))
	for end := l.head; end > head; {
		first := max(head, end-runLen, (end-1)&^chunkMask)
		l.unlink(first, l.Slots(first, end))
		end = first
	}
	for s := head; s < l.head && l.texts.index.count > 0; s++ {
		l.strandTexts(s, head)
	}
	l.head, l.time, l.tieStart, l.ties = head, math.MinInt64, head, tieIndex{table: newTable()}
	if head > l.tail {
		l.noteNewest()
	}
	taken.chunks = l.detach(head)
	return taken
}

// unlink takes the newest edges, which start at first, out of their chains.
func (l *Log) unlink(first Seq, slots []Slot) {
	if l.pairs.segments != nil {
		for i, hash := range slices.Backward(l.hashPairs(slots)) {
			s := first + Seq(i)
			if previous := s - slots[i].PairBack(); previous < l.tail {
				l.pairs.remove(cell{hash, uint32(s)})
			} else if found, _ := l.findPair(hash, slots[i].nodes); found != nil {
				found.value = uint32(previous)
			}
		}
	}
	l.prefetchEnds(slots)
	for i := len(slots) - 1; i >= 0; i-- {
		for end, node := range slots[i].nodes {
			e := l.nodes.entries.at(uint32(node))
			if e.last[end] = first + Seq(i) - slots[i].Back(End(end), End(end)); e.lastUse() < l.reclaimed {
				l.strandedNodes = append(l.strandedNodes, node)
			}
		}
	}
}

func (l *Log) prefetchEnds(slots []Slot) {
	nodes := l.lookup.ids[:0]
	for i := range slots {
		nodes = append(nodes, uint32(slots[i].nodes[Src]), uint32(slots[i].nodes[Dst]))
	}
	l.nodes.prefetchEntries(nodes)
}

// Restore appends the edges that a suffix of this log holds from first up to end. That is
// faster than [Log.Append], since their nodes need not be looked up. They must be no older
// than the newest edge of the log. The calls must take the suffix in order.
func (l *Log) Restore(from *Suffix, first, end Seq) error {
	for first < end {
		n := min(end-first, runLen, chunkLen-first&chunkMask, chunkLen-l.head&chunkMask, MaxEdges-(l.head-l.tail))
		if n == 0 {
			return ErrFull
		}
		source := &from.chunks[first>>chunkBits-from.First>>chunkBits]
		if err := l.restoreRun(*source, first, n); err != nil {
			return err
		}
		if first += n; first&chunkMask == 0 {
			l.recycle(*source)
			*source = nil
		}
	}
	return nil
}

// restoreRun appends n edges of a chunk, from the one that was at a position on. They fit in
// the newest chunk.
func (l *Log) restoreRun(source *chunk, was, n Seq) error {
	from, index, run := l.plainOf(source), was&chunkMask, l.copied[:0]
	for i := range n {
		id := from.id(index + i)
		if len(id) == 0 { // it keeps the one that it had from its position
			id = appendDefaultID(nil, was+i)
		}
		run = append(run, Edge{ID: view(id), Time: from.times[index+i]})
	}
	if l.copied = run; int(l.head>>chunkBits) == l.next {
		l.open()
	}
	first, c := l.head, l.chunk(l.head)
	slots := c.slots[first&chunkMask:][:n]
	copy(slots, source.slots[index:])
	if l.stamp(c.plain, run, slots) < len(run) {
		return ErrOutOfOrder
	}
	c.plain.storeIDs(first&chunkMask, run)
	l.prefetchEnds(slots)
	for l.head < first+n {
		l.link(slots[l.head-first:], true)
	}
	l.noteNewest()
	values := from.values[int(index)*l.columns:][:int(n)*l.columns]
	copy(c.plain.values[int(first&chunkMask)*l.columns:], values)
	for i, value := range values {
		if value.isText() {
			l.useText(value.textID(), first+Seq(i/l.columns))
		}
	}
	if l.pairs.segments != nil {
		l.linkPairs(first)
	}
	return nil
}

// dropStrandedNodes forgets the nodes that a cut has left with no edge, unless they have got
// one back, as nearly all do.
func (l *Log) dropStrandedNodes() {
	for _, node := range l.strandedNodes {
		if page := l.nodes.entries[node>>pageBits]; page != nil {
			if last := page[node&pageMask].lastUse(); last != never && last < l.reclaimed {
				l.dropNode(node)
			}
		}
	}
	l.strandedNodes = nil
}

// A strandedText is one whose newest edge has been cut, or no longer carries it. Texts have
// no chains that would lead to the edge before that, so it is kept until the window has
// passed the place of the cut.
type strandedText struct {
	id  uint32
	cut Seq
}

func (l *Log) strandTexts(s, cut Seq) {
	for column := range l.columns {
		value := l.Value(s, column)
		if !value.isText() {
			continue
		}
		if last := &l.texts.entries.at(value.textID()).last[0]; *last >= s {
			*last, l.strandedTexts = cut, append(l.strandedTexts, strandedText{value.textID(), cut})
		}
	}
}

// reclaimStranded forgets the stranded texts that no edge has taken up again.
func (l *Log) reclaimStranded(before Seq) {
	l.strandedTexts = slices.DeleteFunc(l.strandedTexts, func(t strandedText) bool {
		if !l.texts.isLastUsedAt(t.id, t.cut) {
			return true
		}
		if t.cut < before {
			l.texts.drop(t.id)
		}
		return t.cut < before
	})
}
