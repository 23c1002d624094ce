package window

import (
	"encoding/binary"
	"hash/maphash"
	"math"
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
	return names{index: newTable(), wordSeed: rand.Uint64(), textSeed: maphash.MakeSeed()}
}

// unknown stands for a name that has no number.
const unknown = math.MaxUint32

// key returns the first bytes of a text, padded with zeros, and its hash.
func (n *names) key(text string) (word uint64, hash uint32) {
	if len(text) > inlineLen {
		return binary.LittleEndian.Uint64([]byte(text[:inlineLen])), mix(maphash.String(n.textSeed, text), n.wordSeed)
	}
	for i := range len(text) {
		word |= uint64(text[i]) << (8 * i & 63)
	}
	return word, mix(word, n.wordSeed)
}

func isShort(text string) bool { return uint(len(text)-1) < inlineLen }

// holds reports whether a number is that of text, whose first bytes are word.
func (n *names) holds(id uint32, word uint64, text string) bool {
	e := n.entries.at(id)
	return e.word() == word && int(e.length) == len(text) && (len(text) <= inlineLen || string(n.text(id)) == text)
}

// intern returns the number of text, which it adds if need be.
func (n *names) intern(text string) uint32 {
	word, hash := n.key(text)
	return n.internKey(text, word, hash)
}

func (n *names) internKey(text string, word uint64, hash uint32) uint32 {
	id := n.find(text, word, hash)
	if id == unknown {
		id = n.add(text, word)
		n.index.add(cell{hash, id})
	}
	return id
}

func (n *names) find(text string, word uint64, hash uint32) uint32 {
	cells, mask := n.index.cells(hash)
	for at := hash & mask; cells[at].hash != 0; at = (at + 1) & mask {
		if cells[at].hash == hash && n.holds(cells[at].value, word, text) {
			return cells[at].value
		}
	}
	return unknown
}

// prefetch loads the entries and then the texts of the numbers that are known, if
// they outgrow the caches.
func (n *names) prefetch(ids []uint32) {
	if n.index.isSmall() {
		return
	}
	n.prefetchEntries(ids)
	sum := uint32(0)
	for _, id := range ids {
		if id != unknown && n.entries.at(id).length > inlineLen {
			sum += uint32(n.text(id)[inlineLen])
		}
	}
	n.index.prefetched += sum
}

func (n *names) prefetchEntries(ids []uint32) {
	sum := uint32(0)
	for _, id := range ids {
		if id != unknown {
			sum += n.entries.at(id).length
		}
	}
	n.index.prefetched = sum
}

func (n *names) drop(id uint32) {
	e := n.entries.at(id)
	word := e.word()
	if e.length > inlineLen {
		word = maphash.Bytes(n.textSeed, n.text(id))
	}
	n.index.remove(cell{mix(word, n.wordSeed), id})
	n.free(id)
}

func (n *names) bytes() int { return n.index.bytes + n.slabBytes }
