package window

import (
	"errors"
	"math"
	"slices"
)

// MaxEdges is the most edges that a [Log] holds.
const MaxEdges = 1 << 30

// reclaimLag is how many evicted edges wait before their nodes are forgotten. A
// node that returns in that time, as busy ones do, costs no removal and insertion.
const reclaimLag = 4 * chunkLen

// The reasons for which [Log.Append] refuses an edge.
var (
	ErrOutOfOrder = errors.New("edge is older than the one before it")
	ErrDuplicate  = errors.New("edge is already in the window")
	ErrFull       = errors.New("window is full")
)

// A Log is a window over a stream of edges: those from [Log.Tail] up to, but not
// including, [Log.Head]. Methods that take a position need one in that range.
type Log struct {
	ring
	newest     *chunk
	tail, head Seq
	reclaimed  Seq // edges before it hold on to nothing

	time     int64 // of the newest edge
	tieStart Seq   // the first edge with that time
	ties     tieIndex

	nodes, texts names
	pairs        table // without cells until IndexPairs
	attributes   []string
}

// New returns an empty log that keeps the named attributes of each edge. An
// attribute's index in that list is its column.
func New(attributes ...string) *Log {
	return &Log{
		ring:       ring{columns: len(attributes)},
		time:       math.MinInt64,
		ties:       tieIndex{table: newTable()},
		nodes:      newNames(),
		texts:      newNames(),
		attributes: slices.Clone(attributes),
	}
}

// Tail returns the position of the oldest edge.
func (l *Log) Tail() Seq { return l.tail }

// Head returns the position that the next edge will take.
func (l *Log) Head() Seq { return l.head }

// Append copies e to the head of the log, or returns [ErrOutOfOrder],
// [ErrDuplicate] or [ErrFull].
func (l *Log) Append(e *Edge) error {
	s := l.head
	if e.Time < l.time {
		return ErrOutOfOrder
	}
	if s-l.tail == MaxEdges {
		return ErrFull
	}
	if e.Time > l.time {
		l.time, l.tieStart = e.Time, s
	}
	srcID, src := l.nodes.intern(e.Src)
	dstID, dst := l.nodes.intern(e.Dst)
	nodes := [2]Node{Node(srcID), Node(dstID)}
	if min(src.last[Src], dst.last[Dst]) >= l.tieStart && l.repeats(e.ID, nodes) {
		return ErrDuplicate
	}

	i := s & chunkMask
	if i == 0 {
		l.newest = l.open()
	}
	c := l.newest
	slot := &c.slots[i]
	slot.nodes, slot.tieBack = nodes, distance(s, l.tieStart)
	slot.back[link(Src, Src)] = distance(s, src.last[Src])
	slot.back[link(Src, Dst)] = distance(s, src.last[Dst])
	slot.back[link(Dst, Src)] = distance(s, dst.last[Src])
	slot.back[link(Dst, Dst)] = distance(s, dst.last[Dst])
	src.last[Src], dst.last[Dst] = s, s
	c.times[i] = e.Time
	c.ids = append(c.ids, e.ID...)
	c.idEnds[i] = uint32(len(c.ids))
	l.head++

	if l.columns > 0 {
		l.storeAttrs(s, e.Attrs)
	}
	if l.pairs.cells != nil {
		l.linkPair(s, slot)
	}
	return nil
}

func (l *Log) storeAttrs(s Seq, attrs []Attr) {
	row := l.row(s)
	clear(row)
	for _, attr := range attrs {
		column := slices.Index(l.attributes, attr.Name)
		if column < 0 || attr.Value == "" || row[column] != 0 {
			continue
		}
		value, ok := packDecimal(attr.Value)
		if !ok {
			id, text := l.texts.intern(attr.Value)
			value, text.last[0] = textValue(id), s
		}
		row[column] = value
	}
}

func (l *Log) row(s Seq) []Value {
	return l.chunk(s).values[int(s&chunkMask)*l.columns:][:l.columns]
}

// Evict drops the edges before the given position, and with them the nodes and
// texts that no later edge uses.
func (l *Log) Evict(before Seq) {
	l.tail = max(l.tail, min(before, l.head))
	l.reclaim(l.tail - reclaimLag)
}

func (l *Log) reclaim(before Seq) {
	for ; l.reclaimed < before; l.reclaimed++ {
		s := l.reclaimed
		slot := l.Slot(s)
		if l.pairs.cells != nil {
			l.pairs.remove(cell{l.pairHash(slot.nodes), uint32(s)})
		}
		l.nodes.dropIfLast(uint32(slot.nodes[Src]), s)
		if slot.nodes[Dst] != slot.nodes[Src] {
			l.nodes.dropIfLast(uint32(slot.nodes[Dst]), s)
		}
		if l.texts.index.count > 0 {
			l.reclaimTexts(s)
		}
	}
	l.release(l.reclaimed)
}

func (l *Log) reclaimTexts(s Seq) {
	row := l.row(s)
	for i, value := range row {
		if value.isText() && !slices.Contains(row[:i], value) {
			l.texts.dropIfLast(value.textID(), s)
		}
	}
}

// Size returns the number of nodes in the window and the bytes that the log
// holds. It counts as a change to the log, since it first lets go of whatever
// evicted edges still held.
func (l *Log) Size() (nodes int, bytes int64) {
	l.reclaim(l.tail)
	return l.nodes.index.count, int64(l.bytes() + l.nodes.bytes() + l.texts.bytes() + l.pairs.bytes() + l.ties.bytes())
}
