package window

import (
	"errors"
	"slices"
)

// runLen is how many edges pass through each stage of appending together. A stage
// is a short loop without calls, so it stays in registers and its cache misses
// overlap.
const runLen = 128

// The reasons for which [Log.Append] refuses an edge.
var (
	ErrOutOfOrder = errors.New("edge is older than the one before it")
	ErrDuplicate  = errors.New("edge is already in the window")
	ErrFull       = errors.New("window is full")
)

// Append copies edges to the head of the log, and returns how many it took. It
// stops before one that it refuses, with [ErrOutOfOrder], [ErrDuplicate] or
// [ErrFull].
func (l *Log) Append(edges ...Edge) (n int, err error) { return l.appendAll(edges, true) }

func (l *Log) appendAll(edges []Edge, refuseRepeats bool) (n int, err error) {
	for n < len(edges) && err == nil {
		first := l.head
		length := min(len(edges)-n, l.stride, int(chunkLen-first&chunkMask), int(MaxEdges-(first-l.tail)))
		if length == 0 {
			return n, ErrFull
		}
		if int(first>>chunkBits) == l.next {
			l.open()
		}
		err = l.appendRun(edges[n:][:length], refuseRepeats)
		l.index(first, edges[n:][:l.head-first])
		n += int(l.head - first)
		// The work on a run past a repeat is wasted, and repeats come in crowds.
		if l.stride = min(2*l.stride, runLen); err != nil {
			l.stride = 1
		}
	}
	return n, err
}

// appendRun appends edges that fit in the newest chunk.
func (l *Log) appendRun(run []Edge, refuseRepeats bool) (err error) {
	first, c := l.head, l.chunk(l.head)
	slots := c.slots[first&chunkMask:][:len(run)]
	if n := l.stamp(c.plain, run, slots); n < len(run) {
		run, slots, err = run[:n], slots[:n], ErrOutOfOrder
	}
	c.plain.storeIDs(first&chunkMask, run)
	l.lookup.resolve(&l.nodes, run, slots)
	for l.link(slots, false); l.head < first+Seq(len(run)); l.link(slots, true) {
		slots = c.slots[l.head&chunkMask:][:first+Seq(len(run))-l.head]
		if refuseRepeats && l.repeats(run[l.head-first].ID, &slots[0]) {
			l.dropUnused(slots)
			err = ErrDuplicate
			break
		}
	}
	if l.head > first {
		l.noteNewest()
	}
	return err
}

func (l *Log) noteNewest() {
	l.time, l.tieStart = l.Time(l.head-1), l.head-1-l.Slot(l.head-1).TieBack()
}

// dropUnused forgets the nodes that were added only for slots that stay empty.
func (l *Log) dropUnused(slots []Slot) {
	unused := make([]Node, 0, 2*runLen)
	for i := range slots {
		for _, node := range slots[i].nodes {
			if l.nodes.entries.at(uint32(node)).lastUse() == never && !slices.Contains(unused, node) {
				unused = append(unused, node)
			}
		}
	}
	for _, node := range unused {
		l.dropNode(node)
	}
}

// stamp stores the times of a run, and returns how many of its edges are in order.
func (l *Log) stamp(p *plain, run []Edge, slots []Slot) int {
	times, slots := p.times[l.head&chunkMask:][:len(run)], slots[:len(run)]
	last, tieBack := l.time, l.head-l.tieStart
	for i := range run {
		time := run[i].Time
		if time < last {
			return i
		}
		if time > last {
			tieBack = 0
		}
		times[i], slots[i].tieBack = time, distance(tieBack, 0)
		last, tieBack = time, tieBack+1
	}
	return len(run)
}

// link chains slots in at the head. It stops before an edge that may be a repeat,
// unless that is the first and has been cleared.
func (l *Log) link(slots []Slot, firstCleared bool) {
	s, entries := l.head, l.nodes.entries
	for i := range slots {
		slot := &slots[i]
		src, dst := entries.at(uint32(slot.nodes[Src])), entries.at(uint32(slot.nodes[Dst]))
		srcOut, dstIn := distance(s, src.last[Src]), distance(s, dst.last[Dst])
		if max(srcOut, dstIn) <= slot.tieBack && (i > 0 || !firstCleared) {
			break
		}
		slot.back[link(Src, Src)], slot.back[link(Src, Dst)] = srcOut, distance(s, src.last[Dst])
		slot.back[link(Dst, Src)], slot.back[link(Dst, Dst)] = distance(s, dst.last[Src]), dstIn
		src.last[Src], dst.last[Dst] = s, s
		s++
	}
	l.head = s
}

// index stores what is optional of a run that has been linked.
func (l *Log) index(first Seq, run []Edge) {
	if l.columns > 0 {
		for i := range run {
			l.storeAttrs(first+Seq(i), run[i].Attrs)
		}
	}
	if l.pairs.segments != nil {
		l.linkPairs(first)
	}
}

func (l *Log) storeAttrs(s Seq, attrs []Attr) {
	row := l.row(s)
	clear(row)
	for _, attr := range attrs {
		column := slices.Index(l.attributes, attr.Name)
		if column >= 0 && row[column] == 0 {
			row[column] = l.pack(s, attr.Value)
		}
	}
}

// pack returns the Value of a text that the edge at s carries.
func (l *Log) pack(s Seq, text string) Value {
	value, ok := packDecimal(text)
	if ok || text == "" {
		return value
	}
	id := l.texts.intern(text)
	l.useText(id, s)
	return textValue(id)
}

// useText keeps a text for as long as the edge at s is in the window.
func (l *Log) useText(id uint32, s Seq) {
	last := &l.texts.entries.at(id).last[0]
	*last = max(*last, s)
}

// Set gives the edge at s an attribute that is worked out after appending. A text
// of "" takes the attribute away.
func (l *Log) Set(s Seq, column int, text string) { l.replace(s, column, l.pack(s, text)) }

func (l *Log) replace(s Seq, column int, value Value) {
	cell := &l.row(s)[column]
	if cell.isText() && *cell != value {
		l.strandedTexts = append(l.strandedTexts, strandedText{cell.textID(), s})
	}
	*cell = value
}

// SetDecimal is [Log.Set] for digits × 10^-places. It reports whether the number is
// short enough for [Value.Decimal], and otherwise changes nothing.
func (l *Log) SetDecimal(s Seq, column int, digits int64, places int) bool {
	if digits < -maxDigits || digits > maxDigits || uint(places) > maxPlaces {
		return false
	}
	l.replace(s, column, Value(digits<<tagBits)|Value(places+1))
	return true
}
