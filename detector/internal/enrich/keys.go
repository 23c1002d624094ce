package enrich

import (
	"math"
	"slices"
)

// A key is the hash of what a group of edges has in common.
type key [3]uint32

func (k key) less(other key) bool { return slices.Compare(k[:], other[:]) < 0 }

// A slot is a key's number, which is its own for as long as any entry refers to it.
type slot uint32

const noSlot slot = math.MaxUint32

// keys gives each key a slot, and counts its uses.
type keys struct {
	index   index
	records pages[record]
	// bound is above every slot. free heads a list that runs through key[0].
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
func (k *keys) isLarge() bool { return k.bound > 1<<13 }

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

// intern finds the slot of each key, and gives one to each that has none. The caller
// must then use each slot, or it is never freed.
func (k *keys) intern(keys []key, slots []slot) {
	k.prefetchKeys(keys)
	for i, key := range keys {
		if slots[i] = k.index.find(key, k.records); slots[i] == noSlot {
			slots[i] = k.allocate()
			*k.records.at(slots[i]) = record{key: key}
			k.index.add(key, slots[i], k.records)
		}
	}
}

func (k *keys) allocate() slot {
	if s := k.free; s != noSlot {
		k.free = slot(k.records.at(s).key[0])
		return s
	}
	k.bound++
	k.records.grow(k.bound)
	return k.bound - 1
}

func (k *keys) addFree(s slot) { k.records.at(s).key[0], k.free = uint32(k.free), s }

// findMissing looks up the keys whose slots are noSlot.
func (k *keys) findMissing(keys []key, slots []slot) {
	k.prefetchKeys(keys)
	for i, key := range keys {
		if slots[i] == noSlot {
			slots[i] = k.index.find(key, k.records)
		}
	}
}

// prefetchKeys loads what looking up the keys will read. A look-up branches on what it
// loads, so its own cache misses would not overlap with those of the next.
func (k *keys) prefetchKeys(keys []key) {
	if !k.isLarge() {
		return
	}
	sum := uint32(0)
	for _, key := range keys {
		sum += k.index.home(key).overflowed
	}
	for _, key := range keys {
		sum += uint32(k.records.at(k.index.home(key).guess(key)).count)
	}
	k.prefetched = sum
}

func (k *keys) prefetch(slots []slot) {
	sum := uint32(0)
	for _, s := range slots {
		sum += uint32(k.records.at(s).count)
	}
	k.prefetched = sum
}

// reclaim frees the idle slots that only entries before number oldest referred to.
func (k *keys) reclaim(oldest int64) {
	isDue := func() bool { return len(k.idle.items()) > 0 && k.idle.items()[0].until <= oldest }
	var buffer [prefetchLen]slot
	for isDue() {
		due, sum := buffer[:0], uint32(0)
		for len(due) < len(buffer) && isDue() {
			if idle := k.idle.pop(); k.records.at(idle.slot).count == idle.mark {
				due = append(due, idle.slot)
			}
		}
		for _, s := range due {
			sum += k.index.home(k.records.at(s).key).overflowed
		}
		k.prefetched = sum
		for _, s := range due {
			k.index.remove(k.records.at(s).key, s)
			k.addFree(s)
		}
	}
}
