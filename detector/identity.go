package detector

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"

	"github.com/zeebo/xxh3"

	"github.com/weir/weir/detector/internal/group"
	"github.com/weir/weir/window"
)

// Ids and shares are compared across processes and releases, so nothing in this
// file may change what it derives. Each works in the worker's scratch.

func appendText[T string | []byte](dst []byte, text T) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(text))), text...)
}

// names spells the names of some of the pattern's nodes.
func (w *worker) names(nodes []int) []byte {
	w.scratch = w.scratch[:0]
	for _, node := range nodes {
		w.scratch = appendText(w.scratch, w.Log.Name(w.Nodes[node]))
	}
	return w.scratch
}

// spellEdge spells what makes an edge the edge that it is.
func (w *worker) spellEdge(s window.Seq) []byte {
	slot := w.Log.Slot(s)
	w.scratch = binary.BigEndian.AppendUint64(w.scratch[:0], uint64(w.Log.Time(s)))
	w.scratch = appendText(w.scratch, w.Log.ID(s))
	w.scratch = appendText(w.scratch, w.Log.Name(slot.Node(window.Src)))
	w.scratch = appendText(w.scratch, w.Log.Name(slot.Node(window.Dst)))
	return w.scratch
}

// share returns the share of the match in hand. A stateful rule is divided by key,
// and any other by edge.
func (w *worker) share() int {
	shares := uint64(len(w.rule.active))
	switch {
	case shares == 1:
		return 0
	case w.rule.plan.Stateful:
		return int(xxh3.Hash(w.names(w.rule.plan.ShareKey)) % shares)
	default:
		return int(xxh3.Hash(w.spellEdge(w.Now)) % shares)
	}
}

// alertID hashes the key, the rule's name, and the period or else the edges. The
// edges' hashes are summed, so that the order of simultaneous ones does not count.
func (w *worker) alertID(members []group.Member) string {
	r := w.rule
	what := [2]uint64{0, uint64(r.alerted.period)}
	if r.OncePer == 0 {
		for _, m := range members {
			hash := xxh3.Hash128(w.spellEdge(m.Edge))
			what[0] += hash.Hi
			what[1] += hash.Lo
		}
	}
	w.scratch = appendText(w.names(r.plan.Key), r.Name)
	w.scratch = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(w.scratch, what[0]), what[1])
	sum := sha256.Sum256(w.scratch)
	var digits [32]byte
	hex.Encode(digits[:], sum[:len(digits)/2])
	return string(digits[:])
}
