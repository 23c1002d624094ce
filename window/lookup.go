package window

import "encoding/binary"

const recentBits = 12

// A lookup finds the nodes of a run of edges. Name 2i is the source of edge i, and
// the next its destination. The arrays for names have an element for each byte, so
// that indexing them needs no check.
//
// Most edges touch nodes that have been seen a moment ago, and those with short
// names are found in recent with one load. The others go through the table, a stage
// at a time for all of them.
type lookup struct {
	recent [1 << recentBits]recentName
	missed [2 * runLen]uint8 // names
	words  [2 * runLen]uint64
	hashes [2 * runLen]uint32
	ids    [2 * runLen]uint32
}

// A recentName is empty if its length is 0.
type recentName struct {
	key    uint64
	length uint32
	node   Node
}

// recentKey tells apart the short names of one length. Overlapping loads spare it a
// loop.
func recentKey(name string) uint64 {
	b, last := []byte(name), len(name)-1
	if last >= 3 {
		return uint64(binary.LittleEndian.Uint32(b)) | uint64(binary.LittleEndian.Uint32(b[last-3:]))<<32
	}
	return uint64(b[0]) | uint64(b[last>>1])<<8 | uint64(b[last])<<16
}

// A collision in recent only costs the slower way, so its hash needs no seed.
func (k *lookup) recentAt(key uint64) *recentName {
	return &k.recent[key*0x9e3779b97f4a7c15>>(64-recentBits)]
}

// resolve sets the nodes of each slot, and adds the names that are new.
func (k *lookup) resolve(n *names, edges []Edge, slots []Slot) {
	missed := k.missed[:k.findRecent(edges, slots)]
	for i, name := range missed {
		k.words[uint8(i)], k.hashes[uint8(i)] = n.key(nameAt(edges, name))
	}
	n.index.prefetch(k.hashes[:len(missed)])
	k.probe(len(missed), &n.index)
	n.prefetch(k.ids[:len(missed)])
	for i, name := range missed {
		id, word, text := k.ids[uint8(i)], k.words[uint8(i)], nameAt(edges, name)
		if id == unknown || !n.holds(id, word, text) {
			id = n.internKey(text, word, k.hashes[uint8(i)])
		}
		if slots[name>>1].nodes[name&1] = Node(id); isShort(text) {
			*k.recentAt(recentKey(text)) = recentName{recentKey(text), uint32(len(text)), Node(id)}
		}
	}
}

func nameAt(edges []Edge, name uint8) string {
	if name&1 == 0 {
		return edges[name>>1].Src
	}
	return edges[name>>1].Dst
}

// findRecent sets the nodes that are in recent, and returns how many are missed.
func (k *lookup) findRecent(edges []Edge, slots []Slot) (missed uint) {
	for i := range slots[:len(edges)] {
		k.missed[uint8(missed)] = uint8(2 * i)
		missed++
		if name := edges[i].Src; isShort(name) {
			missed -= k.take(recentKey(name), len(name), &slots[i].nodes[Src])
		}
		k.missed[uint8(missed)] = uint8(2*i + 1)
		missed++
		if name := edges[i].Dst; isShort(name) {
			missed -= k.take(recentKey(name), len(name), &slots[i].nodes[Dst])
		}
	}
	return missed
}

// take returns 1 if it has found the node, and otherwise 0, without a branch.
func (k *lookup) take(key uint64, length int, node *Node) (found uint) {
	r := k.recentAt(key)
	if *node = r.node; (r.key^key)|uint64(r.length^uint32(length)) == 0 {
		found = 1
	}
	return found
}

// probe takes for each missed name the first number that has its hash.
func (k *lookup) probe(count int, index *table) {
	for i, hash := range k.hashes[:count] {
		cells, mask := index.cells(hash)
		at := hash & mask
		for cells[at].hash != hash && cells[at].hash != 0 {
			at = (at + 1) & mask
		}
		id := cells[at].value
		if cells[at].hash == 0 {
			id = unknown
		}
		k.ids[uint8(i)] = id
	}
}

// dropNode forgets a node.
func (l *Log) dropNode(node Node) {
	if name := l.Name(node); 0 < len(name) && len(name) <= inlineLen {
		l.lookup.recentAt(recentKey(string(name))).length = 0
	}
	l.nodes.drop(uint32(node))
}
