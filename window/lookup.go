package window

// A lookup finds the nodes of a run of edges, a stage at a time for all of its
// names. Name 2i is the source of edge i, and the next its destination. The arrays
// have an element for each byte, so that indexing them needs no check.
type lookup struct {
	words   [2 * runLen]uint64
	lengths [2 * runLen]uint32
	hashes  [2 * runLen]uint32
	ids     [2 * runLen]uint32
}

// resolve sets the nodes of each slot, and adds the names that are new.
func (k *lookup) resolve(n *names, edges []Edge, slots []Slot) {
	count := 2 * len(edges)
	hasOdd := k.loadWords(edges)
	k.hashWords(count, n.wordSeed)
	for i := 0; hasOdd && i < count; i++ {
		if name := nameAt(edges, i); !isShort(name) {
			k.words[uint8(i)], k.hashes[uint8(i)] = n.key(name)
		}
	}
	n.index.prefetch(k.hashes[:count])
	k.probe(count, n.index.cells)
	allFound := k.confirm(count, n.entries)
	for i := 0; (hasOdd || !allFound) && i < count; i++ {
		id := &k.ids[uint8(i)]
		if *id == unknown || k.lengths[uint8(i)] > inlineLen && string(n.text(*id)) != nameAt(edges, i) {
			*id = n.intern(nameAt(edges, i))
		}
	}
	for i := range slots {
		slots[i].nodes = [2]Node{Node(k.ids[uint8(2*i)]), Node(k.ids[uint8(2*i+1)])}
	}
}

func nameAt(edges []Edge, i int) string {
	if i&1 == 0 {
		return edges[i>>1].Src
	}
	return edges[i>>1].Dst
}

func isShort(name string) bool { return uint(len(name)-1) < inlineLen }

// loadWords loads the short names, and reports whether there are others.
func (k *lookup) loadWords(edges []Edge) (hasOdd bool) {
	for i := range edges {
		src, dst := edges[i].Src, edges[i].Dst
		k.lengths[uint8(2*i)], k.lengths[uint8(2*i+1)] = uint32(len(src)), uint32(len(dst))
		if isShort(src) {
			k.words[uint8(2*i)] = shortWord(src)
		} else {
			hasOdd = true
		}
		if isShort(dst) {
			k.words[uint8(2*i+1)] = shortWord(dst)
		} else {
			hasOdd = true
		}
	}
	return hasOdd
}

func (k *lookup) hashWords(count int, seed uint64) {
	for i, word := range k.words[:count] {
		k.hashes[uint8(i)] = mix(word, seed)
	}
}

// probe takes for each name the first number that has its hash.
func (k *lookup) probe(count int, cells []cell) {
	mask := uint32(len(cells) - 1)
	for i, hash := range k.hashes[:count] {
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

// confirm strikes out each number whose name starts otherwise, and reports whether
// every name has a number left.
func (k *lookup) confirm(count int, entries entryPages) (all bool) {
	all = true
	for i, id := range k.ids[:count] {
		if id == unknown || !entries.at(id).starts(k.words[uint8(i)], k.lengths[uint8(i)]) {
			k.ids[uint8(i)], all = unknown, false
		}
	}
	return all
}
