package delimited

import "encoding/binary"

// blockBytes is how many bytes of text are classified at once: one for each bit of a word.
const blockBytes = 64

// A block marks the special bytes in 64 bytes of text: bit i of each mask stands for byte i. The
// bits after the first newline are undefined.
type block struct {
	separators, newlines, quotes, nonASCII uint64
}

// Masks with the same bits in each byte of a word.
const (
	ones     = 0x0101010101010101
	lowBits  = 0x7f * ones
	highBits = 0x80 * ones
)

// classifyWords is classify for any processor. It looks at eight bytes at a time.
func classifyWords(b *block, text []byte, separator, other byte) {
	*b = block{}
	for at := 0; at < min(len(text), blockBytes) && b.newlines == 0; at += 8 {
		var word uint64
		if at+8 <= len(text) {
			word = binary.LittleEndian.Uint64(text[at:])
		} else {
			var last [8]byte
			copy(last[:], text[at:])
			word = binary.LittleEndian.Uint64(last[:])
		}
		b.separators |= gather(equalBytes(word, separator)|equalBytes(word, other)) << at
		if newlines, quotes := equalBytes(word, '\n'), equalBytes(word, '"'); newlines|quotes|word&highBits != 0 {
			b.newlines |= gather(newlines) << at
			b.quotes |= gather(quotes) << at
			b.nonASCII |= gather(word&highBits) << at
		}
	}
}

// equalBytes returns a word with the high bit set in each byte that equals c.
func equalBytes(word uint64, c byte) uint64 {
	word ^= uint64(c) * ones
	return ^((word&lowBits + lowBits) | word) & highBits
}

// gather moves the high bits of the eight bytes into the lowest byte.
func gather(word uint64) uint64 { return word >> 7 * 0x0102040810204080 >> 56 }
