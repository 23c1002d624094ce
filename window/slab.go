package window

import (
	"encoding/binary"
	"unsafe"
)

const (
	pageBits = 8
	pageLen  = 1 << pageBits
	pageMask = pageLen - 1

	// inlineLen is the length up to which a text lives in its entry.
	inlineLen = 8

	// maxIdlePages lets the number of texts swing without allocating.
	maxIdlePages = idleNodes / pageLen
)

// An entry describes one text.
type entry struct {
	// last holds the newest edge that has this node at each end. An attribute's
	// text uses the first for the newest edge that carries it.
	last   [2]Seq
	prefix [inlineLen]byte
	length uint32
	// offset is where a long text starts in its page. In a free entry, it is the
	// next free one.
	offset uint32
}

func (e *entry) lastUse() Seq { return max(e.last[Src], e.last[Dst]) }

func (e *entry) word() uint64 { return binary.LittleEndian.Uint64(e.prefix[:]) }

// An entryPages holds the entries of each page, or nil once it is released.
type entryPages []*[pageLen]entry

func (e entryPages) at(id uint32) *entry { return &e[id>>pageBits][id&pageMask] }

// A page holds the long texts of pageLen entries.
type page struct {
	texts     []byte
	liveBytes int // of texts
	used      int
	firstFree uint32
}

func (p *page) bytes() int { return int(unsafe.Sizeof(entry{}))*pageLen + cap(p.texts) }

// A slab stores entries in pages, so it grows without a long copy and gives
// memory back as pages empty.
type slab struct {
	entries   entryPages
	pages     []page
	roomy     []uint32 // the pages that are not full
	idlePages int      // empty, but not released
	scratch   []byte
	slabBytes int
}

// text returns a view that holds until the slab changes.
func (s *slab) text(id uint32) []byte {
	e := s.entries.at(id)
	if e.length <= inlineLen {
		return e.prefix[:e.length]
	}
	return s.pages[id>>pageBits].texts[e.offset:][:e.length]
}

func (s *slab) isLastUsedAt(id uint32, edge Seq) bool {
	return s.entries[id>>pageBits] != nil && s.entries.at(id).lastUse() == edge
}

// add stores text, whose first bytes are word.
func (s *slab) add(text string, word uint64) uint32 {
	if len(s.roomy) == 0 {
		s.roomy = append(s.roomy, uint32(len(s.pages)))
		s.pages, s.entries = append(s.pages, page{}), append(s.entries, nil)
	}
	number := s.roomy[len(s.roomy)-1]
	p := &s.pages[number]
	if s.entries[number] == nil {
		s.allocate(number)
	} else if p.used == 0 {
		s.idlePages--
	}
	if p.used++; p.used == pageLen {
		s.roomy = s.roomy[:len(s.roomy)-1]
	}
	id := number<<pageBits | p.firstFree
	e := s.entries.at(id)
	p.firstFree = e.offset
	if len(text) > inlineLen {
		e.offset = s.store(number, text)
	}
	e.last, e.length = [2]Seq{never, never}, uint32(len(text))
	binary.LittleEndian.PutUint64(e.prefix[:], word)
	return id
}

func (s *slab) allocate(number uint32) {
	entries := new([pageLen]entry)
	for i := range entries {
		entries[i] = entry{last: [2]Seq{never, never}, offset: uint32(i + 1)}
	}
	s.entries[number] = entries
	s.slabBytes += s.pages[number].bytes()
}

// store appends a long text to its page and returns its offset.
func (s *slab) store(number uint32, text string) uint32 {
	p := &s.pages[number]
	if len(p.texts)+len(text) > cap(p.texts) {
		s.compact(p, s.entries[number], p.liveBytes+len(text))
	}
	offset := len(p.texts)
	p.texts = append(p.texts, text...)
	p.liveBytes += len(text)
	return uint32(offset)
}

// compact closes the gaps between a page's texts and makes room for need bytes,
// with enough to spare that the next compaction is paid for.
func (s *slab) compact(p *page, entries *[pageLen]entry, need int) {
	s.scratch = append(s.scratch[:0], p.texts...)
	if room := cap(p.texts); room < need+need/4 || room > 8*need+pageLen*64 {
		p.texts = make([]byte, 0, max(2*need, pageLen))
		s.slabBytes += cap(p.texts) - room
	}
	p.texts = p.texts[:0]
	for i := range entries {
		if e := &entries[i]; e.length > inlineLen {
			text := s.scratch[e.offset:][:e.length]
			e.offset = uint32(len(p.texts))
			p.texts = append(p.texts, text...)
		}
	}
}

func (s *slab) free(id uint32) {
	p, e := &s.pages[id>>pageBits], s.entries.at(id)
	if e.length > inlineLen {
		p.liveBytes -= int(e.length)
	}
	e.last, e.length, e.offset = [2]Seq{never, never}, 0, p.firstFree
	p.firstFree = id & pageMask
	if p.used == pageLen {
		s.roomy = append(s.roomy, id>>pageBits)
	}
	if p.used--; p.used > 0 {
		return
	}
	if s.idlePages < maxIdlePages {
		s.idlePages++
		return
	}
	s.slabBytes -= p.bytes()
	*p, s.entries[id>>pageBits] = page{}, nil
}
