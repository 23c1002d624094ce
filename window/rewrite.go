package window

import (
	"math"
	"slices"
	"unsafe"
)

// Copy appends edges of another log, which must keep the same attributes. They keep
// their ids, and none is taken for a repeat. It stops as [Log.Append] does.
func (l *Log) Copy(from *Log, positions ...Seq) error {
	for run := range slices.Chunk(positions, runLen) {
		l.copied = l.copied[:0]
		for _, s := range run {
			nodes := from.Slot(s).nodes
			l.copied = append(l.copied, Edge{ID: view(from.ID(s)), Src: view(from.Name(nodes[Src])), Dst: view(from.Name(nodes[Dst])), Time: from.Time(s)})
		}
		first := l.head
		n, err := l.appendAll(l.copied, false)
		clear(l.copied)
		for i, s := range run[:n] {
			l.copyAttrs(first+Seq(i), from, s)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (l *Log) copyAttrs(s Seq, from *Log, source Seq) {
	row := l.row(s)
	for column := range row {
		value := from.Value(source, column)
		if value.isText() {
			value = l.pack(s, view(from.Text(value)))
		}
		row[column] = value
	}
}

// view reads bytes as a string, for as long as their log does not change.
func view(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) } //nolint:gosec // see above

// Truncate drops the edges from a position on, as if they had never been appended.
// That makes room for an edge that has arrived late.
func (l *Log) Truncate(head Seq) {
	head = max(head, l.tail)
	if head >= l.head {
		return
	}
	for s := l.head - 1; s >= head; s-- {
		l.unlink(s)
		l.strandTexts(s, head)
	}
	l.head, l.time, l.tieStart, l.ties = head, math.MinInt64, head, tieIndex{table: newTable()}
	if head > l.tail {
		l.time, l.tieStart = l.Time(head-1), head-1-l.Slot(head-1).TieBack()
	}
	l.reopen(head)
}

// unlink takes the newest edge of its chains out of them.
func (l *Log) unlink(s Seq) {
	slot := l.Slot(s)
	if l.pairs.segments != nil {
		hash := l.pairHash(slot.nodes)
		if previous := s - slot.PairBack(); previous < l.tail {
			l.pairs.remove(cell{hash, uint32(s)})
		} else if found, _ := l.findPair(hash, slot.nodes); found != nil {
			found.value = uint32(previous)
		}
	}
	for end, node := range slot.nodes {
		e := l.nodes.entries.at(uint32(node))
		if e.last[end] = s - slot.Back(End(end), End(end)); e.last[end] < l.reclaimed {
			e.last[end] = never
		}
		if e.lastUse() < l.reclaimed {
			l.dropNode(node)
		}
	}
}

// A strandedText is one whose newest edge has been truncated, or has lost it. Texts have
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
