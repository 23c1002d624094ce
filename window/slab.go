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
	maxIdlePages = 64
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

// A page holds pageLen entries and their long texts.
type page struct {
	entries   *[pageLen]entry // nil once released
	texts     []byte
	liveBytes int // of texts
	used      int
	firstFree uint32
}

func (p *page) bytes() int { return int(unsafe.Sizeof(*p.entries)) + cap(p.texts) }

// A slab stores entries in pages, so it grows without a long copy and gives
// memory back as pages empty.
type slab struct {
	pages     []page
	roomy     []uint32 // the pages that are not full
	idlePages int      // empty, but not released
	scratch   []byte
	slabBytes int
}

func (s *slab) entry(id uint32) *entry { return &s.pages[id>>pageBits].entries[id&pageMask] }

// text returns a view that holds until the slab changes.
func (s *slab) text(id uint32) []byte {
	e := s.entry(id)
	if e.length <= inlineLen {
		return e.prefix[:e.length]
	}
	return s.pages[id>>pageBits].texts[e.offset:][:e.length]
}

// add stores text, whose first bytes are word.
func (s *slab) add(text string, word uint64) (uint32, *entry) {
	if len(s.roomy) == 0 {
		s.roomy = append(s.roomy, uint32(len(s.pages)))
		s.pages = append(s.pages, page{})
	}
	number := s.roomy[len(s.roomy)-1]
	p := &s.pages[number]
	if p.entries == nil {
		s.allocate(p)
	} else if p.used == 0 {
		s.idlePages--
	}
	if p.used++; p.used == pageLen {
		s.roomy = s.roomy[:len(s.roomy)-1]
	}
	at := p.firstFree
	e := &p.entries[at&pageMask]
	p.firstFree = e.offset
	if len(text) > inlineLen {
		e.offset = s.store(p, text)
	}
	e.last, e.length = [2]Seq{never, never}, uint32(len(text))
	binary.LittleEndian.PutUint64(e.prefix[:], word)
	return number<<pageBits | at, e
}

func (s *slab) allocate(p *page) {
	*p = page{entries: new([pageLen]entry)}
	for i := range p.entries {
		p.entries[i].offset = uint32(i + 1)
	}
	s.slabBytes += p.bytes()
}

// store appends a long text to its page and returns its offset.
func (s *slab) store(p *page, text string) uint32 {
	if len(p.texts)+len(text) > cap(p.texts) {
		s.compact(p, p.liveBytes+len(text))
	}
	offset := len(p.texts)
	p.texts = append(p.texts, text...)
	p.liveBytes += len(text)
	return uint32(offset)
}

// compact closes the gaps between a page's texts and makes room for need bytes,
// with enough to spare that the next compaction is paid for.
func (s *slab) compact(p *page, need int) {
	s.scratch = append(s.scratch[:0], p.texts...)
	if room := cap(p.texts); room < need+need/4 || room > 8*need+pageLen*64 {
		p.texts = make([]byte, 0, max(2*need, pageLen))
		s.slabBytes += cap(p.texts) - room
	}
	p.texts = p.texts[:0]
	for i := range p.entries {
		if e := &p.entries[i]; e.length > inlineLen {
			text := s.scratch[e.offset:][:e.length]
			e.offset = uint32(len(p.texts))
			p.texts = append(p.texts, text...)
		}
	}
}

func (s *slab) free(id uint32) {
	p, e := &s.pages[id>>pageBits], s.entry(id)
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
	*p = page{}
}
