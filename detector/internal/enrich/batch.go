package enrich

import (
	"encoding/binary"
	"math/bits"
	"strings"
	"unsafe"

	"github.com/zeebo/xxh3"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/decimal"
	"github.com/weir/weir/window"
)

// batchLen is how many edges a history takes in together. Looking up their keys
// side by side lets the cache misses overlap.
const batchLen = 128

// A batch is a run of edges, and one worker's scratch space for it.
type batch struct {
	env    cond.Env
	seed   uint64
	first  window.Seq
	length int
	// ends holds the hashes of each edge's nodes, which all histories use.
	ends [][2]key

	// The rest is what the current history takes from the edges. An edge has a query for
	// each account that is asked about, and up to two entries. Each entry has a key, and a
	// second in a distinct count.
	edges      [batchLen]batchEdge
	queries    [batchLen]key
	querySlots [2][batchLen]slot
	found      [batchLen]slot
	keys       []key
	slots      [4 * batchLen]slot
	text       []byte
}

type batchEdge struct {
	same      key
	lacksSame bool
	entries   uint8
	value     value
}

// Snapshots hold keys, so the way that they are derived in this file must not change.

func hash(text []byte, seed uint64) key {
	h := xxh3.Hash128Seed(text, seed)
	return key{uint32(h.Lo), uint32(h.Lo >> 32), uint32(h.Hi)}
}

// join returns the key of a sequence of two keys.
func join(a, b key) key {
	hi, lo := bits.Mul64(a.low(), 0x9e3779b97f4a7c15)
	lo += b.low()
	return key{uint32(lo), uint32(lo >> 32), a.c*0x85ebca6b + uint32(hi) + b.c}
}

// identity returns a key that is equal for values that == holds of.
func (b *batch) identity(i int, f cond.Field) (k key, present bool) {
	at := b.first + window.Seq(i)
	switch f {
	case cond.SrcField:
		return b.ends[i][window.Src], true
	case cond.DstField:
		return b.ends[i][window.Dst], true
	}
	var v value
	if n := b.env.Number(at, f); n.Known() {
		v = numberValue(n)
	} else if v.text = b.env.Text(at, f); v.text == "" {
		return key{}, false
	}
	if v.isDecimal {
		b.text = binary.LittleEndian.AppendUint64(append(b.text[:0], v.places), uint64(v.digits))
	} else {
		const textMark = 0xff // no number has so many places
		b.text = append(append(b.text[:0], textMark), v.text...)
	}
	return hash(b.text, b.seed), true
}

// value copies a field of an edge out of the log.
func (b *batch) value(i int, f cond.Field) value {
	at := b.first + window.Seq(i)
	if f == cond.TimeField {
		return numberValue(b.env.Number(at, f))
	}
	if f >= 0 {
		if digits, places, ok := b.env.Log.Value(at, b.env.Columns[f]).Decimal(); ok {
			return decimalValue(digits, places)
		}
	}
	return value{text: strings.Clone(b.env.Text(at, f))}
}

// set stores a computed value in the log.
func (b *batch) set(at window.Seq, column int, v value) {
	if v.isDecimal {
		if b.env.Log.SetDecimal(at, column, v.digits, int(v.places)) {
			return
		}
		v.text = decimal.New(v.digits, int(v.places)).String()
	}
	// A derived text may be a view of the log's own memory, which Set can move.
	b.text = append(b.text[:0], v.text...)
	b.env.Log.Set(at, column, unsafe.String(unsafe.SliceData(b.text), len(b.text))) //nolint:gosec // Set copies what it keeps
}

// extract works out what a history remembers of each edge.
func (b *batch) extract(h *History) {
	b.keys = b.keys[:0]
	for i := range b.length {
		edge := &b.edges[i]
		*edge = batchEdge{}
		for _, f := range h.Same {
			k, present := b.identity(i, f)
			edge.same, edge.lacksSame = join(edge.same, k), edge.lacksSame || !present
		}
		if !edge.lacksSame && (h.Where == nil || h.Where.Holds(&b.env, b.first+window.Seq(i))) {
			b.remember(h, i, edge.same)
		}
	}
}

// ask works out the key of the group that each edge asks about. account is a [History.Account].
func (b *batch) ask(h *History, account Anchor) {
	first, second := min(h.Ends[0], AtDst), min(h.Ends[1], AtDst) // a free end is not part of the key
	if h.hasOneFreeEnd() {
		first, second = account, account
	}
	for i, ends := range b.ends {
		b.queries[i] = groupKey(h, b.edges[i].same, &[2]key{ends[first], ends[second]})
	}
}

// groupKey returns the key of the group that an edge with the given ends belongs to.
func groupKey(h *History, same key, ends *[2]key) key {
	first, second := ends[0], ends[1]
	switch {
	case h.Ends[0] == Free && h.Ends[1] == Free:
		return same
	case h.Ends[0] == Free:
		return join(same, second)
	case h.Ends[1] == Free:
		return join(same, first)
	case h.Undirected && second.less(first):
		first, second = second, first
	}
	return join(join(same, first), second)
}

// remember adds the keys of an edge's entries.
func (b *batch) remember(h *History, i int, same key) {
	edge, ends, fn := &b.edges[i], b.ends[i], h.Value.Function
	isLoop := ends[0] == ends[1]
	if h.Loop && !isLoop {
		return
	}
	var counted key
	switch fn {
	case cond.CountEdges, cond.CountNodes:
	case cond.CountValues:
		var present bool
		if counted, present = b.identity(i, h.Value.Field); !present {
			return
		}
	default:
		if edge.value = b.value(i, h.Value.Field); h.needsNumber() && !edge.value.number().Known() {
			return
		}
	}
	// An undirected edge is entered both ways round if that gives a different entry.
	edge.entries = 1
	if h.Undirected && !isLoop && (h.hasOneFreeEnd() || fn == cond.CountNodes) {
		edge.entries = 2
	}
	for range edge.entries {
		group := groupKey(h, same, &ends)
		b.keys = append(b.keys, group)
		if fn == cond.CountNodes {
			if counted = ends[window.Src]; h.Value.Field == cond.DstField {
				counted = ends[window.Dst]
			}
		}
		if h.isDistinct() {
			// The constant keeps this key apart from that of any group.
			b.keys = append(b.keys, join(join(group, counted), key{1, 1, 1}))
		}
		ends[0], ends[1] = ends[1], ends[0]
	}
}
