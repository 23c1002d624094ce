package window

import (
	"math"
	"slices"
)

// MaxEdges is the most edges that a [Log] holds.
const MaxEdges = 1 << 30

// A Log is a window over a stream of edges: those from [Log.Tail] up to, but not
// including, [Log.Head]. Methods that take a position need one in that range.
type Log struct {
	ring
	tail, head Seq
	reclaimed  Seq // edges before it hold on to nothing
	// hasIdleNodes is set if some nodes may have no edge from reclaimed on.
	hasIdleNodes bool

	time     int64 // of the newest edge
	tieStart Seq   // the first edge with that time
	ties     tieIndex

	nodes, texts  names
	pairs         table // not in use until IndexPairs
	attributes    []string
	lookup        lookup
	stride        int    // the length of the next run
	copied        []Edge // room for Copy and Restore
	id            []byte // room for ids
	strandedNodes []Node // those that a cut has left with no edge
	strandedTexts []strandedText
}

// New returns an empty log that keeps the named attributes of each edge. An
// attribute's index in that list is its column.
func New(attributes ...string) *Log {
	return &Log{
		ring:       ring{columns: len(attributes)},
		time:       math.MinInt64,
		stride:     runLen,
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

// row returns the attributes of the edge at s, for changing them.
func (l *Log) row(s Seq) []Value {
	p := l.chunk(s).plain
	if p == nil {
		p = l.unpacked(s)
	}
	return p.values[int(s&chunkMask)*l.columns:][:l.columns]
}
