package enrich

import "math"

// A key is the hash of what a group of edges has in common.
type key struct{ a, b, c uint32 }

func (k key) low() uint64 { return uint64(k.a) | uint64(k.b)<<32 }

func (k key) less(other key) bool {
	return k.low() < other.low() || k.low() == other.low() && k.c < other.c
}

// A slot is a key's number, which is its own for as long as any entry refers to it.
type slot uint32

const noSlot slot = math.MaxUint32

// keys gives each key a slot, and counts its uses.
type keys struct {
	index   index
	records pages[record]
	// bound is above every slot. free heads a list that runs through key.a.
	bound, free slot
	inUse       int64

	// idle lists the slots whose count fell to zero, and idled counts all that ever did.
	idle  fifo[idleSlot]
	idled uint32
	// prefetched keeps the compiler from dropping the loads of a prefetch.
	prefetched uint32
}

type record struct {
	key key
	// count is negative for an idle slot. It then identifies the slot's latest item in
	// the idle list, since it may have been used again after an earlier one.
	count int32
}

// An idleSlot can be freed once no rewind can bring back an entry before number until.
type idleSlot struct {
	slot  slot
	mark  int32
	until int64
}

func newKeys() keys { return keys{index: newIndex(), free: noSlot} }

// isLarge reports whether the keys outgrow the caches, so that prefetching pays.
func (k *keys) isLarge() bool { return k.bound > 512 }

func (k *keys) count(s slot) int64 {
	if s == noSlot {
		return 0
	}
	return int64(max(k.records.at(s).count, 0))
}

// change adds 1 or -1 to a slot's count, and reports whether that came from or went to
// zero. oldest is the number of the oldest entry that the history covers.
func (k *keys) change(s slot, by int, oldest int64) (crossedZero bool) {
	r := k.records.at(s)
	switch {
	case r.count <= 0:
		r.count = 1
	case r.count == 1 && by < 0:
		k.idled++
		r.count = int32(k.idled | 1<<31)
		k.idle.push(idleSlot{slot: s, mark: r.count, until: oldest})
	default:
		r.count += int32(by)
		return false
	}
	k.inUse += int64(by)
	return true
}

// find looks up the slot of each key, or noSlot.
//
// A look-up reads a bucket and then a record, and each may miss the caches. Done for one
// key after another, those misses would not overlap. So each step is a short loop over
// many keys, in which they do.
func (k *keys) find(keys []key, slots []slot) {
	var homes [lookupLen]home
	for ; len(keys) > 0; keys, slots = keys[min(len(keys), lookupLen):], slots[min(len(keys), lookupLen):] {
		run := keys[:min(len(keys), lookupLen)]
		for i, key := range run {
			homes[i] = k.index.home(key)
		}
		k.prefetched = prefetchHomes(homes[:len(run)])
		for i, key := range run {
			slots[i] = homes[i].guess(key)
		}
		k.prefetch(slots[:len(run)])
		for i, key := range run {
			if slots[i] != noSlot && k.records.at(slots[i]).key != key {
				slots[i] = k.index.find(key, k.records)
			}
		}
	}
}

const lookupLen = 128

// intern is find, but gives a slot to each key that has none. The caller must then use
// each slot, or it is never freed.
func (k *keys) intern(keys []key, slots []slot) {
	k.find(keys, slots)
	var fresh [64]uint64
	for i, key := range keys {
		if slots[i] != noSlot {
			continue
		}
		// The same key may have come earlier in this call. The set of bits rules that out for most.
		word, bit := &fresh[key.a>>6%uint32(len(fresh))], uint64(1)<<(key.a%64)
		if *word&bit != 0 {
			slots[i] = k.index.find(key, k.records)
		}
		if *word |= bit; slots[i] == noSlot {
			slots[i] = k.allocate()
			*k.records.at(slots[i]) = record{key: key}
			k.index.add(key, slots[i], k.records)
		}
	}
}

func (k *keys) allocate() slot {
	if s := k.free; s != noSlot {
		k.free = slot(k.records.at(s).key.a)
		return s
	}
	k.bound++
	k.records.grow(k.bound)
	return k.bound - 1
}

func (k *keys) addFree(s slot) { k.records.at(s).key.a, k.free = uint32(k.free), s }

func (k *keys) prefetch(slots []slot) {
	sum := uint32(0)
	for _, s := range slots {
		if s != noSlot {
			sum += uint32(k.records.at(s).count)
		}
	}
	k.prefetched = sum
}

// reclaim frees the idle slots that only entries before number oldest referred to.
func (k *keys) reclaim(oldest int64) {
	isDue := func() bool { return len(k.idle.items()) > 0 && k.idle.items()[0].until <= oldest }
	var buffer [prefetchLen]slot
	var homes [prefetchLen]home
	for isDue() {
		due := buffer[:0]
		for len(due) < len(buffer) && isDue() {
			if idle := k.idle.pop(); k.records.at(idle.slot).count == idle.mark {
				due = append(due, idle.slot)
			}
		}
		for i, s := range due {
			homes[i] = k.index.home(k.records.at(s).key)
		}
		k.prefetched = prefetchHomes(homes[:len(due)])
		for _, s := range due {
			k.index.remove(k.records.at(s).key, s)
			k.addFree(s)
		}
	}
}
