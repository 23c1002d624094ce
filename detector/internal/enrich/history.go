package enrich

import (
	"fmt"
	"slices"
	"time"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/window"
)

// A history is the state of one [History].
//
// It covers the entries from oldest to the end of the queue. A late edge makes it rewind,
// which brings expired entries back, so the queue keeps those until the edges that expired
// them are settled: too old for any late edge to come before them.
type history struct {
	definition *Definition
	reads      []int // the column of each attribute that the definition reads
	maxBytes   int64
	distinct   bool
	restored   bool // from a snapshot

	entries   queue
	oldest    int64
	keys      keys
	aggregate aggregate // nil for a count, which keys holds
	textBytes int64     // of the entries covered
	// expiredTime is the time of the entry before oldest, if there is one.
	expiredTime int64
	start       start
	// standIn, which may be nil, takes its place for the edges of a [replay].
	standIn *history

	// settled is the extent before the first edge that can be rewound, and steps says
	// how each edge since then has moved it.
	settled extent
	steps   fifo[step]

	limited, noticed bool
	noticeTime       int64
	// results holds, by [History.Account], the value of each edge of the block being filled.
	results [2][]value
	notices []Notice
}

// An extent is the entries that a history covers just before an edge.
type extent struct {
	edge        window.Seq
	oldest, end int64
}

// A step packs how many entries one edge expired, above how many it added.
type step uint32

const (
	addedBits = 2
	// maxEntries keeps the counts of a step and of a key from overflowing.
	maxEntries = 1<<(32-addedBits) - 4
)

func (x *extent) move(s step, direction int64) {
	x.edge += window.Seq(direction)
	x.oldest += direction * int64(s>>addedBits)
	x.end += direction * int64(s&(1<<addedBits-1))
}

// start is the first edge that a history saw, from which its warm-up counts.
type start struct {
	known bool
	time  int64
	edge  window.Seq
}

// inherited is the position of a first edge that was in another log.
const inherited window.Seq = -1

func newHistory(d *Definition, first window.Seq) *history {
	h := &history{definition: d, distinct: d.History.isDistinct(), keys: newKeys(), settled: extent{edge: first}}
	h.aggregate = newAggregate(d.History.Value.Function)
	h.entries.layout = layout{hasPair: h.distinct, hasValue: h.aggregate != nil}
	return h
}

// isWithin reports whether then is less than span before now, without overflow.
func isWithin(then, now int64, span time.Duration) bool { return uint64(now-then) < uint64(span) }

func (h *history) isWarmingUp(now int64, warmUp time.Duration) bool {
	return now < h.start.time || isWithin(h.start.time, now, warmUp)
}

// The sizes that count against a memory limit. They are typical rather than measured,
// so that a replay reaches the limit at the same edge.
const (
	keyBytes   = 26
	entryBytes = 6
	pairBytes  = 4
	valueBytes = 5
)

func (h *history) bytes() int64 {
	entries := h.entries.end - h.oldest
	size := entries*entryBytes + h.keys.inUse*keyBytes + h.textBytes
	switch {
	case h.distinct:
		size += entries * pairBytes
	case h.aggregate != nil:
		size += entries*valueBytes + h.aggregate.bytes(h.keys.inUse)
	}
	return size
}

// advance takes in a batch of edges, and appends their values to results.
func (h *history) advance(b *batch) {
	spec, log := h.definition.History, b.env.Log
	if !h.start.known {
		h.start = start{known: true, time: log.Time(b.first), edge: b.first}
	}
	if len(h.steps.items()) == 0 { // the edges so far may have been a replay's
		h.settled.edge = b.first
	}
	slots := h.resolve(b)
	for i := range b.length {
		at, edge, wasOldest := b.first+window.Seq(i), &b.edges[i], h.oldest
		now := log.Time(at)
		for h.oldest < h.entries.end && !isWithin(h.entries.at(h.oldest).time, now, spec.Within) {
			h.expire()
		}
		h.limited = h.oldest > 0 && isWithin(h.expiredTime, now, spec.Within)
		for account, asked := range h.definition.asked {
			switch {
			case !asked:
			case h.limited || edge.lacksSame:
				h.results[account] = append(h.results[account], value{})
			default:
				h.results[account] = append(h.results[account], h.value(b.querySlots[account][i]))
			}
		}
		for range edge.entries {
			e := entry{time: now, group: slots[0], value: edge.value}
			if slots = slots[1:]; h.distinct {
				e.pair, slots = slots[0], slots[1:]
			}
			n := h.entries.end
			h.apply(added, n, h.entries.push(e))
		}
		if h.isOverLimit() {
			h.shed(at, now)
		}
		h.steps.push(step(h.oldest-wasOldest)<<addedBits | step(edge.entries))
	}
}

// resolve finds the slots of a batch's queries, and returns those of its entries' keys.
func (h *history) resolve(b *batch) []slot {
	b.extract(h.definition.History)
	slots := b.slots[:len(b.keys)]
	if h.keys.intern(b.keys, slots); h.aggregate != nil {
		if h.aggregate.grow(h.keys.bound); h.keys.isLarge() {
			h.aggregate.prefetch(slots)
		}
	}
	for account, asked := range h.definition.asked {
		if asked {
			b.ask(h.definition.History, Anchor(account))
			h.resolveQueries(b, slots, b.querySlots[account][:b.length])
		}
	}
	return slots
}

func (h *history) resolveQueries(b *batch, slots, queried []slot) {
	// An edge usually asks about the group that it joins, which was just looked up.
	next, missing := 0, b.queries[:0]
	for i := range queried {
		if next < len(slots) && b.keys[next] == b.queries[i] {
			queried[i] = slots[next]
		} else {
			queried[i], missing = noSlot, append(missing, b.queries[i])
		}
		if next += int(b.edges[i].entries); h.distinct {
			next += int(b.edges[i].entries)
		}
	}
	found := b.found[:len(missing)]
	h.keys.find(missing, found)
	for i := 0; len(found) > 0; i++ {
		if queried[i] == noSlot {
			queried[i], found = found[0], found[1:]
		}
	}
	if h.aggregate != nil && h.keys.isLarge() {
		h.aggregate.prefetch(slices.DeleteFunc(b.found[:len(missing)], func(s slot) bool { return s == noSlot }))
	}
}

func (h *history) value(group slot) value {
	count := h.keys.count(group)
	switch {
	case h.aggregate == nil:
		return decimalValue(count, 0)
	case count > 0:
		return h.aggregate.value(group, count)
	case h.definition.History.Value.Function == cond.Sum:
		return decimalValue(0, 0)
	default:
		return value{}
	}
}

// expire stops covering the oldest entry.
func (h *history) expire() {
	if h.oldest%prefetchLen == 0 && h.keys.isLarge() {
		h.prefetchFrom(h.oldest)
	}
	e := h.entries.at(h.oldest)
	h.oldest++
	h.expiredTime = e.time
	h.apply(expired, h.oldest-1, e)
}

const prefetchLen = 64

// prefetchFrom loads the state that the next entries from number first on will change.
func (h *history) prefetchFrom(first int64) {
	var buffer [2 * prefetchLen]slot
	slots := buffer[:0]
	for n := first; n < min(first+prefetchLen, h.entries.end); n++ {
		if slots = append(slots, h.entries.at(n).group); h.distinct {
			slots = append(slots, h.entries.at(n).pair)
		}
	}
	if h.keys.prefetch(slots); h.aggregate != nil {
		h.aggregate.prefetch(slots)
	}
}

// apply updates the counts and the aggregate for a change to entry number n.
func (h *history) apply(c change, n int64, e *entry) {
	by := c.sign()
	h.textBytes += int64(by * len(e.value.text))
	// In a distinct count, a group counts its pairs that have any entries.
	if !h.distinct || h.keys.change(e.pair, by, h.oldest) {
		h.keys.change(e.group, by, h.oldest)
	}
	if h.aggregate != nil {
		h.aggregate.apply(c, n, e, h.oldest)
	}
}

func (h *history) isOverLimit() bool {
	return h.bytes() > h.maxBytes || h.entries.end-h.oldest > maxEntries
}

// shed expires entries early until the history is within its limit.
func (h *history) shed(at window.Seq, now int64) {
	for h.isOverLimit() && h.oldest < h.entries.end {
		h.expire()
	}
	if h.noticed && (now < h.noticeTime || isWithin(h.noticeTime, now, h.definition.History.Within)) {
		return
	}
	h.noticed, h.noticeTime = true, now
	h.notices = append(h.notices, Notice{Definition: h.definition, Edge: at, Message: fmt.Sprintf(
		"the history %s has reached its limit of %d bytes with %d entries, so its values are unknown and alerts may be missing; raise its max_memory, or shorten its within",
		h.definition.Name, h.maxBytes, h.entries.end-h.oldest)})
}

// extentAt returns the extent before an edge that is not settled.
func (h *history) extentAt(edge window.Seq) extent {
	steps := h.steps.items()
	x := extent{edge: h.settled.edge + window.Seq(len(steps)), oldest: h.oldest, end: h.entries.end}
	for i := len(steps) - 1; i >= 0 && x.edge > edge; i-- {
		x.move(steps[i], -1)
	}
	return x
}

func (h *history) rewind(to window.Seq) {
	x := h.extentAt(to)
	h.steps.truncate(int(x.edge - h.settled.edge))
	for h.entries.end > x.end {
		if e := h.entries.pop(); h.entries.end >= h.oldest {
			h.apply(withdrawn, h.entries.end, e)
		}
	}
	for h.oldest = min(h.oldest, x.end); h.oldest > x.oldest; {
		h.oldest--
		h.apply(restored, h.oldest, h.entries.at(h.oldest))
	}
	if h.oldest > 0 {
		h.expiredTime = h.entries.at(h.oldest - 1).time
	}
	if h.aggregate != nil {
		h.aggregate.rewind(x.end)
	}
	h.settled.edge = min(h.settled.edge, to) // for a history that a reload added later
	h.start.known = h.start.known && h.start.edge < to
}

func (h *history) settle(before window.Seq) {
	for h.settled.edge < before && len(h.steps.items()) > 0 {
		h.settled.move(h.steps.pop(), 1)
	}
	h.entries.release(h.settled.oldest - 1) // the last to expire still gives its time
	if h.aggregate != nil {
		h.aggregate.settle(h.settled.end)
	}
}
