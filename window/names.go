package window

import (
	"encoding/binary"
	"hash/maphash"
	"math"
	"math/rand/v2"
	"slices"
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

// unknown stands for a name that has no number.
const unknown = math.MaxUint32

// key returns the first word of a text, and its hash.
func (n *names) key(text string) (word uint64, hash uint32) {
	switch {
	case text == "":
		return 0, mix(0, n.wordSeed)
	case isShort(text):
		word = shortWord(text)
		return word, mix(word, n.wordSeed)
	default:
		return shortWord(text[:inlineLen]), mix(maphash.String(n.textSeed, text), n.wordSeed)
	}
}

// dropUnused forgets the names that were added only for slots that stay empty.
func (n *names) dropUnused(slots []Slot) {
	var unused [2 * runLen]Node
	found := unused[:0]
	for i := range slots {
		for _, node := range slots[i].nodes {
			if n.entries.at(uint32(node)).lastUse() == never && !slices.Contains(found, node) {
				found = append(found, node)
			}
		}
	}
	for _, node := range found {
		n.drop(uint32(node))
	}
}

// intern returns the number of text, which it adds if need be.
func (n *names) intern(text string) uint32 {
	word, hash := n.key(text)
	cells, mask := n.index.cells, n.index.mask()
	at := hash & mask
	for ; cells[at].hash != 0; at = (at + 1) & mask {
		if c := cells[at]; c.hash == hash && n.entries.at(c.value).starts(word, uint32(len(text))) &&
			(len(text) <= inlineLen || string(n.text(c.value)) == text) {
			return c.value
		}
	}
	id := n.add(text, word)
	n.index.fill(at, cell{hash, id})
	return id
}

func (n *names) drop(id uint32) {
	e := n.entries.at(id)
	word := binary.LittleEndian.Uint64(e.prefix[:])
	if e.length > inlineLen {
		word = maphash.Bytes(n.textSeed, n.text(id))
	}
	n.index.remove(cell{mix(word, n.wordSeed), id})
	n.free(id)
}

func (n *names) bytes() int { return n.index.bytes() + n.slabBytes }

// shortWord returns a text of 1 to 8 bytes, little-endian and padded with zeros.
// Overlapping loads spare it a loop.
func shortWord(text string) uint64 {
	n := len(text) - 1
	if n >= 3 {
		return load32(text) | load32(text[n-3:])<<((n-3)*8&63)
	}
	return uint64(text[0]) | uint64(text[n>>1])<<(n&2*4) | uint64(text[n])<<(n*8&63)
}

func load32(text string) uint64 { return uint64(binary.LittleEndian.Uint32([]byte(text[:4]))) }
