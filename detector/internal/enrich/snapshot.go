package enrich

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"sync"

	"github.com/weir/weir/window"
)

// snapshotVersion numbers the format, which is a sequence of frames, each a varint
// length and that many bytes:
//
//	the version, the seed of the hashes, and the number of histories
//	for each history:
//	  its ID, its start, the extent of its entries, and the number of pages of slots
//	  each block of entries, as a [layout] packs it
//	  each page of slots: a bitmap of those in use, and their keys
//
// It has no checksum and is not compressed. That is left to whoever stores it.
const snapshotVersion = 1

const (
	bitmapLen = pageLen / 8
	keyLen    = 12
	// maxFrameLen bounds what a damaged length can make a reader allocate.
	maxFrameLen = 1 << 30
)

// A Snapshot is the state of the histories just before one edge. It shares memory with
// the enricher, which may carry on while another goroutine writes the snapshot.
type Snapshot struct {
	seed      uint64
	histories []savedHistory
	close     func()
}

type savedHistory struct {
	id      string
	layout  layout
	start   start
	extent  extent
	blocks  [][]byte
	records pages[record]
}

// firstBlock is the block that holds the last entry to have expired.
func (x extent) firstBlock() int64 { return max(x.oldest-1, 0) / blockLen }

// blockLen is the number of entries that the extent takes from a block.
func (x extent) blockLen(block int64) int64 { return min(x.end-block*blockLen, blockLen) }

func (x extent) endBlock() int64 { return (x.end + blockLen - 1) / blockLen }

// Snapshot captures the state before the edge at a position, which must be neither before
// one given to [Enricher.Settle] nor beyond those filled. It copies one slice header for
// every 256 entries. Until the snapshot is closed, expired keys are not freed.
func (e *Enricher) Snapshot(before window.Seq) *Snapshot {
	if before < e.settled || before > e.filled {
		panic("enrich: a snapshot of edges that are settled or not filled")
	}
	e.openSnapshots.Add(1)
	s := &Snapshot{seed: e.seed, close: sync.OnceFunc(func() { e.openSnapshots.Add(-1) })}
	for _, h := range e.histories {
		q, x := &h.entries, h.extentAt(before)
		blocks := slices.Concat(q.packed.items(), [][]byte{q.pack(nil, q.open[:q.end%blockLen])})
		saved := savedHistory{
			id: h.definition.ID, layout: q.layout, start: h.start, extent: x,
			blocks: blocks[x.firstBlock()-q.firstBlock : x.endBlock()-q.firstBlock], records: slices.Clone(h.keys.records),
		}
		saved.start.known = h.start.known && h.start.edge < before
		s.histories = append(s.histories, saved)
	}
	return s
}

// Close lets the enricher free memory again. The snapshot must not be written after it.
func (s *Snapshot) Close() { s.close() }

// Write writes the snapshot in the form that [Enricher.Restore] reads.
func (s *Snapshot) Write(w io.Writer) error {
	out := frameWriter{bufio.NewWriterSize(w, 64<<10)}
	out.frame(appendVarints(nil, snapshotVersion, s.seed, uint64(len(s.histories))))
	for i := range s.histories {
		s.histories[i].write(out)
	}
	return out.Flush()
}

func appendVarints(dst []byte, values ...uint64) []byte {
	for _, v := range values {
		dst = binary.AppendUvarint(dst, v)
	}
	return dst
}

func (h *savedHistory) write(out frameWriter) {
	x, started := h.extent, uint64(0)
	if h.start.known {
		started = 1
	}
	header := append(appendVarints(nil, uint64(len(h.id))), h.id...)
	out.frame(appendVarints(header, started, uint64(h.start.time), uint64(x.oldest), uint64(x.end), uint64(len(h.records))))

	// Only the keys that covered entries use are read. The enricher may be changing others.
	used := make([]byte, len(h.records)*bitmapLen)
	var entries [blockLen]entry
	for i, packed := range h.blocks {
		out.frame(packed)
		block := x.firstBlock() + int64(i)
		h.layout.unpack(packed, entries[:x.blockLen(block)])
		for j := max(x.oldest-block*blockLen, 0); j < x.blockLen(block); j++ {
			e := &entries[j]
			if used[e.group/8] |= 1 << (e.group % 8); h.layout.hasPair {
				used[e.pair/8] |= 1 << (e.pair % 8)
			}
		}
	}
	var frame []byte
	for number, page := range h.records {
		frame = append(frame[:0], used[number*bitmapLen:][:bitmapLen]...)
		for i := range page {
			if frame[i/8]>>(i%8)&1 != 0 {
				for _, word := range [...]uint32{page[i].key.a, page[i].key.b, page[i].key.c} {
					frame = binary.LittleEndian.AppendUint32(frame, word)
				}
			}
		}
		out.frame(frame)
	}
}

// A frameWriter leaves errors to Flush, which returns the first.
type frameWriter struct{ *bufio.Writer }

func (w frameWriter) frame(data []byte) {
	_, _ = w.Write(binary.AppendUvarint(w.AvailableBuffer(), uint64(len(data))))
	_, _ = w.Write(data)
}

var errDamaged = errors.New("the snapshot of the histories is damaged")

// Restore loads a snapshot, and must come before the first Fill. The log's next edge is
// taken to be the one that the snapshot was made before. A history that the snapshot lacks
// stays empty. After an error no history has changed.
func (e *Enricher) Restore(r io.Reader) error {
	e.settled, e.filled = e.log.Head(), e.log.Head()
	in := &frameReader{Reader: bufio.NewReaderSize(r, 64<<10)}
	header := varints{rest: in.frame()}
	version, seed, count := header.unsigned(), header.unsigned(), header.unsigned()
	if in.check(!header.failed); in.err == nil && version != snapshotVersion {
		return fmt.Errorf("the snapshot of the histories has version %d, and this release reads version %d", version, snapshotVersion)
	}
	loaded := map[*history]*history{}
	for ; count > 0 && in.err == nil; count-- {
		saved, keyPages := readHeader(in)
		h := find(e.histories, saved.id)
		if h == nil {
			for frames := saved.extent.endBlock() - saved.extent.firstBlock() + keyPages; frames > 0 && in.err == nil; frames-- {
				in.frame()
			}
			continue
		}
		loaded[h] = newHistory(h.definition, e.filled)
		loaded[h].reads, loaded[h].maxBytes, loaded[h].restored = h.reads, h.maxBytes, true
		loaded[h].restore(in, saved, keyPages)
	}
	if in.err != nil {
		return in.err
	}
	for h, state := range loaded {
		*h = *state
	}
	e.seed = seed
	return nil
}

func readHeader(in *frameReader) (saved savedHistory, keyPages int64) {
	r := varints{rest: in.frame()}
	saved.id = string(r.bytes(r.unsigned()))
	saved.start = start{known: r.unsigned() == 1, time: int64(r.unsigned()), edge: inherited}
	x := extent{oldest: int64(r.unsigned()), end: int64(r.unsigned())}
	saved.extent, keyPages = x, int64(r.unsigned())
	in.check(!r.failed && 0 <= x.oldest && x.oldest <= x.end && x.end < math.MaxInt64/2 && x.end-x.oldest <= maxEntries &&
		0 <= keyPages && keyPages < int64(noSlot/pageLen))
	return saved, keyPages
}

func (h *history) restore(in *frameReader, saved savedHistory, keyPages int64) {
	q, x := &h.entries, saved.extent
	q.firstBlock, q.end = x.firstBlock(), x.end
	for block := x.firstBlock(); block < x.endBlock() && in.err == nil; block++ {
		packed := in.frame()
		if in.check(q.unpack(packed, q.open[:x.blockLen(block)])); x.blockLen(block) == blockLen {
			q.packed.push(slices.Clone(packed))
		}
	}
	var used []byte
	for ; keyPages > 0 && in.err == nil; keyPages-- {
		frame := in.frame()
		if in.check(h.keys.restorePage(frame)); in.err == nil {
			used = append(used, frame[:bitmapLen]...)
		}
	}
	if in.err != nil {
		return
	}
	if h.aggregate != nil {
		h.aggregate.grow(h.keys.bound)
	}
	h.start, h.oldest, h.settled.oldest, h.settled.end = saved.start, x.oldest, x.oldest, x.end
	if x.oldest > 0 {
		h.expiredTime = q.at(x.oldest - 1).time
	}
	in.check(h.recount(used))
}

// recount rebuilds the counts and the aggregate, and reports whether every entry was sound.
func (h *history) recount(used []byte) bool {
	isUsed := func(s slot) bool { return s < h.keys.bound && used[s/8]>>(s%8)&1 != 0 }
	needsNumber := h.aggregate != nil && h.definition.History.needsNumber()
	for run := h.oldest / prefetchLen; run*prefetchLen < h.entries.end; run++ {
		first, end := max(run*prefetchLen, h.oldest), min((run+1)*prefetchLen, h.entries.end)
		for n := first; n < end; n++ {
			if e := h.entries.at(n); !isUsed(e.group) || h.distinct && !isUsed(e.pair) || needsNumber && !e.value.number().Known() {
				return false
			}
		}
		if first%prefetchLen == 0 {
			h.prefetchFrom(first)
		}
		for n := first; n < end; n++ {
			if h.apply(added, n, h.entries.at(n)); h.aggregate != nil {
				h.aggregate.settle(n + 1)
			}
		}
	}
	return true
}

// restorePage adds a page of slots, and reports whether its frame was sound.
func (k *keys) restorePage(frame []byte) bool {
	if len(frame) < bitmapLen {
		return false
	}
	first, rest := k.bound, frame[bitmapLen:]
	k.bound += pageLen
	k.records.grow(k.bound)
	var buffer [pageLen]slot
	var homes [pageLen]home
	slots := buffer[:0]
	for i := range slot(pageLen) {
		if frame[i/8]>>(i%8)&1 == 0 {
			k.addFree(first + i)
			continue
		}
		if len(rest) < keyLen {
			return false
		}
		key := key{binary.LittleEndian.Uint32(rest), binary.LittleEndian.Uint32(rest[4:]), binary.LittleEndian.Uint32(rest[8:])}
		k.records.at(first+i).key, slots, rest = key, append(slots, first+i), rest[keyLen:]
		homes[len(slots)-1] = k.index.home(key)
	}
	k.prefetched = prefetchHomes(homes[:len(slots)])
	for _, s := range slots {
		key := k.records.at(s).key
		if k.index.find(key, k.records) != noSlot {
			return false
		}
		k.index.add(key, s, k.records)
	}
	return len(rest) == 0
}

// A frameReader keeps its first error, and then returns empty frames.
type frameReader struct {
	*bufio.Reader
	buffer []byte
	err    error
}

// frame returns bytes that hold until the next call.
func (r *frameReader) frame() []byte {
	if r.err != nil {
		return nil
	}
	length, err := binary.ReadUvarint(r)
	if r.check(length <= maxFrameLen); err == nil && r.err == nil {
		r.buffer = slices.Grow(r.buffer[:0], int(length))[:length]
		_, err = io.ReadFull(r, r.buffer)
	}
	if err != nil {
		r.err = fmt.Errorf("reading the snapshot of the histories: %w", err)
	}
	if r.err != nil {
		return nil
	}
	return r.buffer
}

func (r *frameReader) check(sound bool) {
	if !sound && r.err == nil {
		r.err = errDamaged
	}
}
