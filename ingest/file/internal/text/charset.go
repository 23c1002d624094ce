// Package text reads a file as UTF-8 lines, whatever its encoding and line ends.
//
// It never waits for more input than it needs, so a pipe can be followed live.
package text

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// Encoding returns the encoding with a name such as windows-1251, or nil for "".
func Encoding(name string) (encoding.Encoding, error) {
	switch name {
	case "":
		return nil, nil
	case "cp437":
		return charmap.CodePage437, nil
	case "cp850":
		return charmap.CodePage850, nil
	}
	e, err := htmlindex.Get(name)
	if err != nil {
		return nil, fmt.Errorf("%q is not an encoding such as utf-8, utf-16le, windows-1251 or shift_jis", name)
	}
	return e, nil
}

// marks lists the byte-order marks, each before any that it starts with.
var marks = []struct {
	mark     string
	encoding encoding.Encoding
}{
	{"\xef\xbb\xbf", unicode.UTF8},
	{"\xff\xfe\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
	{"\x00\x00\xfe\xff", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
	{"\xff\xfe", utf16LE},
	{"\xfe\xff", utf16BE},
}

var (
	utf16LE = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	utf16BE = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
)

// Decode returns r as UTF-8. A byte-order mark comes first, then the given
// encoding. With neither, the content tells UTF-16 from UTF-8, and what is not
// UTF-8 is read as Windows-1252, after a call to onCodePage.
func Decode(r *bufio.Reader, given encoding.Encoding, onCodePage func()) io.Reader {
	start, _ := r.Peek(4) // the next read repeats an error
	for _, m := range marks {
		if bytes.HasPrefix(start, []byte(m.mark)) {
			_, _ = r.Discard(len(m.mark))
			given = m.encoding
			break
		}
	}
	if given == nil && len(start) == 4 {
		if start[0] != 0 && start[1] == 0 && start[2] != 0 && start[3] == 0 {
			given = utf16LE
		} else if start[0] == 0 && start[1] != 0 && start[2] == 0 && start[3] != 0 {
			given = utf16BE
		}
	}
	switch given {
	case nil:
		return &guesser{source: r, onCodePage: onCodePage}
	case unicode.UTF8: // Its decoder would replace bad bytes, and so could merge two nodes.
		return r
	}
	return transform.NewReader(r, given.NewDecoder())
}

// A guesser passes ASCII through, and picks UTF-8 or Windows-1252 at the first other byte.
type guesser struct {
	source     *bufio.Reader
	onCodePage func()
	decided    io.Reader
}

func (g *guesser) Read(p []byte) (int, error) {
	if g.decided != nil {
		return g.decided.Read(p)
	}
	if _, err := g.source.Peek(1); err != nil {
		return 0, err
	}
	ahead, _ := g.source.Peek(g.source.Buffered())
	if n := asciiPrefix(ahead[:min(len(ahead), len(p))]); n > 0 || len(p) == 0 {
		return g.source.Read(p[:n])
	}
	if !utf8.FullRune(ahead) {
		ahead, _ = g.source.Peek(utf8.UTFMax)
	}
	if g.decided = g.source; !isMostlyUTF8(ahead) {
		g.onCodePage()
		g.decided = transform.NewReader(g.source, windows1252{})
	}
	return g.decided.Read(p)
}

func asciiPrefix(b []byte) (n int) {
	for word := binary.LittleEndian; n+32 <= len(b); n += 32 {
		if next := b[n : n+32]; (word.Uint64(next)|word.Uint64(next[8:])|word.Uint64(next[16:])|word.Uint64(next[24:]))&0x8080808080808080 != 0 {
			break
		}
	}
	for n < len(b) && b[n] < utf8.RuneSelf {
		n++
	}
	return n
}

func isMostlyUTF8(b []byte) bool {
	balance := 0
	for len(b) > 0 && utf8.FullRune(b) {
		r, size := utf8.DecodeRune(b)
		if size > 1 {
			balance++
		} else if r == utf8.RuneError {
			balance--
		}
		b = b[size:]
	}
	return balance > 0
}

// windows1252 differs from the library's decoder in keeping the five unassigned
// bytes apart, so that names in any other code page stay distinct.
type windows1252 struct{ transform.NopResetter }

func (windows1252) Transform(dst, src []byte, _ bool) (written, read int, err error) {
	for ; read < len(src); read++ {
		r := charmap.Windows1252.DecodeByte(src[read])
		if r == utf8.RuneError {
			r = rune(src[read])
		}
		if len(dst)-written < utf8.RuneLen(r) {
			return written, read, transform.ErrShortDst
		}
		written += utf8.EncodeRune(dst[written:], r)
	}
	return written, read, nil
}
