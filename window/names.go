package window

import (
	"encoding/binary"
	"hash/maphash"
	"math/rand/v2"
)

// names gives small numbers to the texts that the window holds.
type names struct {
	index table
	slab
	wordSeed uint64
	textSeed maphash.Seed
}

func newNames() names {
	return names{index: newTable(), wordSeed: rand.Uint64(), textSeed: maphash.MakeSeed()} //nolint:gosec // the seed never shows
}

// intern returns the number and the entry of text, which it adds if need be.
func (n *names) intern(text string) (uint32, *entry) {
	word := firstWord(text)
	hash := mix(word, n.wordSeed)
	if len(text) > inlineLen {
		hash = mix(maphash.String(n.textSeed, text), n.wordSeed)
	}
	cells, mask := n.index.cells, n.index.mask()
	at := hash & mask
	for ; cells[at].hash != 0; at = (at + 1) & mask {
		if cells[at].hash != hash {
			continue
		}
		id := cells[at].value
		e := n.entry(id)
		if binary.LittleEndian.Uint64(e.prefix[:]) == word && int(e.length) == len(text) &&
			(len(text) <= inlineLen || string(n.text(id)) == text) {
			return id, e
		}
	}
	id, e := n.add(text, word)
	n.index.fill(at, cell{hash, id})
	return id, e
}

// dropIfLast forgets a text if the edge at s was the last to use it.
func (n *names) dropIfLast(id uint32, s Seq) {
	if e := n.entry(id); max(e.last[Src], e.last[Dst]) == s {
		n.drop(id, e)
	}
}

func (n *names) drop(id uint32, e *entry) {
	word := binary.LittleEndian.Uint64(e.prefix[:])
	if e.length > inlineLen {
		word = maphash.Bytes(n.textSeed, n.text(id))
	}
	n.index.remove(cell{mix(word, n.wordSeed), id})
	n.free(id)
}

func (n *names) bytes() int { return n.index.bytes() + n.slabBytes }

// firstWord returns the first eight bytes of text, little-endian and padded with
// zeros. Overlapping loads spare it a loop.
func firstWord(text string) uint64 {
	switch n := len(text); {
	case n >= 8:
		return load32(text) | load32(text[4:])<<32
	case n >= 4:
		return load32(text) | load32(text[n-4:])<<(uint(n-4)*8&63)
	case n > 0:
		return uint64(text[0]) | uint64(text[n>>1])<<(uint(n>>1)*8&63) | uint64(text[n-1])<<(uint(n-1)*8&63)
	default:
		return 0
	}
}

func load32(text string) uint64 {
	_ = text[3]
	return uint64(uint32(text[0]) | uint32(text[1])<<8 | uint32(text[2])<<16 | uint32(text[3])<<24)
}
