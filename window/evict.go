package window

const (
	// reclaimLag is how many evicted edges wait, at least, before their nodes are
	// forgotten. A node that returns in that time costs no removal and insertion.
	reclaimLag = 8 * chunkLen
	// While the log has no more than idleNodes, it keeps even those that have no edge left.
	idleNodes = 1 << 15
)

// Evict drops the edges before the given position, and with them the nodes and
// texts that no later edge uses. In a long window it also packs the older edges, so it is
// worth calling while the window is still filling.
func (l *Log) Evict(before Seq) {
	before = max(l.tail, min(before, l.head))
	l.dropStrandedNodes()
	if l.pairs.segments != nil {
		l.unlinkPairs(l.tail, before)
	}
	if l.tail = before; l.tail-l.reclaimed >= 2*reclaimLag {
		l.reclaim(l.tail-reclaimLag, idleNodes)
	}
	l.packOld(l.tail)
}

// Size returns the number of nodes in the window and the bytes that the log
// holds. It counts as a change to the log, since it first lets go of whatever
// evicted edges still held.
func (l *Log) Size() (nodes int, bytes int64) {
	l.dropStrandedNodes()
	l.reclaim(l.tail, 0)
	return l.nodes.index.count, int64(l.bytes() + l.nodes.bytes() + l.texts.bytes() + l.pairs.bytes + l.ties.bytes)
}

// reclaim lets go of what the edges before a position held, except for their nodes if the
// log has at most the given number. It finds those by looking at all nodes or at the ends
// of the edges, whichever are fewer.
func (l *Log) reclaim(before Seq, spareNodes int) {
	switch {
	case l.nodes.index.count <= spareNodes:
		l.hasIdleNodes = true
	case l.hasIdleNodes || Seq(l.NodeBound()) <= 2*(before-l.reclaimed):
		l.sweepNodes(before)
		l.hasIdleNodes = false
	default:
		for s := l.reclaimed; s < before; {
			slots := l.Slots(s, before)
			l.reclaimEnds(s, slots)
			s += Seq(len(slots))
		}
	}
	for s := l.reclaimed; s < before && l.texts.index.count > 0; s++ {
		l.reclaimTexts(s)
	}
	l.reclaimStranded(before)
	l.reclaimed = before
	l.release(before)
}

func (l *Log) sweepNodes(before Seq) {
	for number, entries := range l.nodes.entries {
		for i := 0; entries != nil && i < pageLen; i++ {
			if last := entries[i].lastUse(); uint64(last) < uint64(before) { // a free entry has never
				l.dropNode(Node(number<<pageBits | i))
			}
		}
	}
}

func (l *Log) reclaimEnds(first Seq, slots []Slot) {
	entries := l.nodes.entries
	for i := range slots {
		s, src, dst := first+Seq(i), slots[i].nodes[Src], slots[i].nodes[Dst]
		if entries.at(uint32(src)).lastUse() == s {
			l.dropNode(src)
		}
		if dst != src && entries.at(uint32(dst)).lastUse() == s {
			l.dropNode(dst)
		}
	}
}

func (l *Log) reclaimTexts(s Seq) {
	for column := range l.columns {
		// A text that is in two columns is free by the second, and may have lost its page.
		if v := l.Value(s, column); v.isText() && l.texts.isLastUsedAt(v.textID(), s) {
			l.texts.drop(v.textID())
		}
	}
}
