package window

import (
	"cmp"
	"encoding/binary"
	"math/bits"
	"unsafe"
)

// maxIDWords is the length, in words, of the longest id that is packed word by word.
const maxIDWords = 8

// A packed holds what a full plain does, in less room. Neighbouring edges have close times,
// ids that begin alike, and small numbers, so each of those takes only the bytes in which
// the chunk's edges differ. Any one of them can still be read in constant time.
type packed struct {
	data   []byte
	times  column
	values []column
	// Ids are cut into words of eight bytes, with a column for each. If that would save
	// nothing, idWords is empty, and the ids lie end to end in data from idStart on.
	idWords []column
	// idBounds holds the length of each id in the first case, and its end in the second.
	idBounds column
	idStart  int
}

// A column is chunkLen integers. Each is base plus step times a number of width bytes,
// and those numbers lie side by side from start on.
type column struct {
	base, step   int64
	mask         uint64
	start, width uint32
}

func (p *packed) at(c *column, i Seq) int64 {
	return c.base + c.step*int64(binary.LittleEndian.Uint64(p.data[c.start+uint32(i)*c.width:])&c.mask)
}

func (p *packed) appendID(dst []byte, i Seq) []byte {
	bound := int(p.at(&p.idBounds, i))
	if len(p.idWords) == 0 {
		start := 0
		if i > 0 {
			start = int(p.at(&p.idBounds, i-1))
		}
		return append(dst, p.data[p.idStart:][start:bound]...)
	}
	end := len(dst) + bound
	for w := 0; len(dst) < end; w++ {
		dst = binary.BigEndian.AppendUint64(dst, uint64(p.at(&p.idWords[w], i)))
	}
	return dst[:end]
}

func (p *packed) bytes() int {
	return cap(p.data) + (cap(p.values)+cap(p.idWords))*int(unsafe.Sizeof(column{}))
}

// unpack fills a plain.
func (p *packed) unpack(into *plain) {
	into.ids = into.ids[:0]
	for i := range Seq(chunkLen) {
		into.ids = p.appendID(into.ids, i)
		into.times[i], into.idEnds[i] = p.at(&p.times, i), uint32(len(into.ids))
		for column := range p.values {
			into.values[int(i)*len(p.values)+column] = Value(p.at(&p.values[column], i))
		}
	}
}

// A packer is the room in which chunks are packed.
type packer struct {
	numbers [chunkLen]int64
	data    []byte
}

// pack fills p from a full plain, reusing p's memory if that is about the right size.
func (k *packer) pack(p *packed, from *plain) {
	k.data = k.data[:0]
	p.times = k.add(from.times, commonDivisor(from.times))
	columns := len(from.values) / chunkLen
	p.values = p.values[:0]
	for column := range columns {
		for i := range k.numbers {
			k.numbers[i] = int64(from.values[i*columns+column])
		}
		p.values = append(p.values, k.addNumbers())
	}
	k.addIDs(p, from)
	k.data = append(k.data, make([]byte, 8)...) // so that the last number can be read as a word
	if spare := cap(p.data) - len(k.data); spare < 0 || spare > len(k.data)/4 {
		p.data = nil
	}
	p.data = append(p.data[:0], k.data...)
}

func (k *packer) addIDs(p *packed, from *plain) {
	start, longest := len(k.data), int64(0)
	for i := range k.numbers {
		k.numbers[i] = int64(len(from.id(Seq(i))))
		longest = max(longest, k.numbers[i])
	}
	p.idBounds, p.idWords = k.addNumbers(), p.idWords[:0]
	for at := 0; at < int(longest) && longest <= 8*maxIDWords; at += 8 {
		for i := range k.numbers {
			k.numbers[i] = wordAt(from.id(Seq(i)), at)
		}
		p.idWords = append(p.idWords, k.addNumbers())
	}
	if len(p.idWords) > 0 && len(k.data)-start <= len(from.ids)+2*chunkLen {
		return
	}
	for i, end := range from.idEnds {
		k.numbers[i] = int64(end)
	}
	k.data, p.idWords = k.data[:start], p.idWords[:0]
	p.idBounds = k.addNumbers()
	p.idStart, k.data = len(k.data), append(k.data, from.ids...)
}

// wordAt returns eight bytes of an id from an offset on, with zeros for those that it lacks.
func wordAt(id []byte, at int) int64 {
	if len(id) >= at+8 {
		return int64(binary.BigEndian.Uint64(id[at:]))
	}
	word := int64(0)
	for i := at; i < len(id); i++ {
		word |= int64(id[i]) << (56 - 8*(i-at)&63)
	}
	return word
}

// addNumbers adds a column whose step is a power of two, which is quick to find.
func (k *packer) addNumbers() column {
	differing := int64(0)
	for _, n := range &k.numbers {
		differing |= n ^ k.numbers[0]
	}
	return k.add(&k.numbers, 1<<(bits.TrailingZeros64(uint64(differing))&63))
}

// commonDivisor returns the greatest one of the differences between some times.
func commonDivisor(times *[chunkLen]int64) (divisor uint64) {
	for i := 1; i < chunkLen && divisor != 1; i++ {
		rest := uint64(max(times[i], times[i-1]) - min(times[i], times[i-1]))
		for divisor != 0 && rest%divisor != 0 {
			divisor, rest = rest%divisor, divisor
		}
		divisor = cmp.Or(divisor, rest)
	}
	return max(divisor, 1)
}

// add appends a column to the data. step must divide the differences between its numbers.
func (k *packer) add(numbers *[chunkLen]int64, step uint64) column {
	least, most := numbers[0], numbers[0]
	for _, n := range numbers {
		least, most = min(least, n), max(most, n)
	}
	width, start := (bits.Len64(uint64(most-least)/step)+7)/8, len(k.data)
	k.data = append(k.data, make([]byte, width*chunkLen+8)...)
	shift := bits.TrailingZeros64(step) & 63
	for i := 0; i < chunkLen && width > 0; i++ {
		steps := uint64(numbers[i]-least) >> shift
		if step>>shift > 1 {
			steps /= step >> shift
		}
		binary.LittleEndian.PutUint64(k.data[start+i*width:], steps)
	}
	k.data = k.data[:start+width*chunkLen]
	return column{base: least, step: int64(step), mask: 1<<(8*width) - 1, start: uint32(start), width: uint32(width)}
}
