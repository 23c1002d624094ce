package window

import (
	"math"
	"slices"
)

// MaxEdges is the most edges that a [Log] holds.
const MaxEdges = 1 << 30

// reclaimLag is how many evicted edges wait before their nodes are forgotten. A
// node that returns in that time, as busy ones do, costs no removal and insertion.
const reclaimLag = 4 * chunkLen

// A Log is a window over a stream of edges: those from [Log.Tail] up to, but not
// including, [Log.Head]. Methods that take a position need one in that range.
type Log struct {
	ring
	tail, head Seq
	reclaimed  Seq // edges before it hold on to nothing

	time     int64 // of the newest edge
	tieStart Seq   // the first edge with that time
	ties     tieIndex

	nodes, texts names
	pairs        table // without cells until IndexPairs
	attributes   []string
	lookup       lookup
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
	for l.reclaimed < before {
		first := l.reclaimed
		slots := l.Slots(first, min(first+runLen, before))
		l.reclaimed += Seq(len(slots))
		if l.pairs.cells != nil {
			l.unlinkPairs(first, slots)
		}
		l.reclaimNodes(first, slots)
		for s := first; s < l.reclaimed && l.texts.index.count > 0; s++ {
			l.reclaimTexts(s)
		}
	}
	l.release(l.reclaimed)
}

func (l *Log) reclaimNodes(first Seq, slots []Slot) {
	entries := l.nodes.entries
	for i := range slots {
		s, src, dst := first+Seq(i), uint32(slots[i].nodes[Src]), uint32(slots[i].nodes[Dst])
		if entries.at(src).lastUse() == s {
			l.nodes.drop(src)
		}
		if dst != src && entries.at(dst).lastUse() == s {
			l.nodes.drop(dst)
		}
	}
}

func (l *Log) reclaimTexts(s Seq) {
	row := l.row(s)
	for i, value := range row {
		if value.isText() && !slices.Contains(row[:i], value) && l.texts.entries.at(value.textID()).lastUse() == s {
			l.texts.drop(value.textID())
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
