package match

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"

	"github.com/zeebo/xxh3"

	"github.com/weir/weir/detector/internal/group"
	"github.com/weir/weir/window"
)

// Ids and shards are compared across processes and releases, so nothing in this
// file may change what it derives. Each works in the matcher's scratch.

func appendText[T string | []byte](dst []byte, text T) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(text))), text...)
}

// spellNodes spells the names of some of the pattern's nodes.
func (m *Matcher) spellNodes(nodes []int) []byte {
	m.scratch = m.scratch[:0]
	for _, node := range nodes {
		m.scratch = appendText(m.scratch, m.Log.Name(m.searcher.Nodes[node]))
	}
	return m.scratch
}

// spellKey spells the nodes of the key, and then its attributes.
func (m *Matcher) spellKey() []byte {
	m.spellNodes(m.Plan.Key)
	for _, f := range m.Plan.KeyFields {
		m.scratch = appendText(m.scratch, f.Value.Spelling(&m.searcher.Env))
	}
	return m.scratch
}

// spellEdge spells what makes an edge the edge that it is.
func (m *Matcher) spellEdge(s window.Seq) []byte {
	slot := m.Log.Slot(s)
	m.scratch = binary.BigEndian.AppendUint64(m.scratch[:0], uint64(m.Log.Time(s)))
	m.id = m.Log.AppendID(m.id[:0], s)
	m.scratch = appendText(m.scratch, m.id)
	m.scratch = appendText(m.scratch, m.Log.Name(slot.Node(window.Src)))
	m.scratch = appendText(m.scratch, m.Log.Name(slot.Node(window.Dst)))
	return m.scratch
}

// shard returns the shard of the match in hand. A stateful rule is divided by key,
// and any other by edge.
func (m *Matcher) shard() int {
	shards := uint64(len(m.Shards.active))
	switch {
	case shards == 1:
		return 0
	case m.Plan.Stateful && len(m.Plan.ShardKey) > 0:
		return int(xxh3.Hash(m.spellNodes(m.Plan.ShardKey)) % shards)
	case m.Plan.Stateful:
		return int(xxh3.Hash(m.spellKey()) % shards)
	default:
		return int(xxh3.Hash(m.spellEdge(m.searcher.Now)) % shards)
	}
}

// alertID hashes the key, the rule's name, and the level and period or else the edges.
// The edges' hashes are summed, so that the order of simultaneous ones does not count.
func (m *Matcher) alertID(edges []group.BoundEdge, level int) string {
	what := [2]uint64{uint64(level), uint64(m.periods.current.number)}
	if m.OncePer == 0 {
		for _, bound := range edges {
			hash := xxh3.Hash128(m.spellEdge(bound.Edge))
			what[0] += hash.Hi
			what[1] += hash.Lo
		}
	}
	m.scratch = appendText(m.spellKey(), m.Name)
	m.scratch = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(m.scratch, what[0]), what[1])
	sum := sha256.Sum256(m.scratch)
	var digits [32]byte
	hex.Encode(digits[:], sum[:len(digits)/2])
	return string(digits[:])
}
