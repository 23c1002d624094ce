package sink

import (
	"bufio"
	"fmt"
	"io"
	"unicode/utf8"

	"github.com/weir/weir/detector"
)

// A Style says how a [Printer] writes. The zero value is JSON Lines.
type Style struct {
	// Text selects the form for people. It is not meant to be parsed, and may
	// change.
	Text bool
	// Color adds ANSI colours to text.
	Color bool
	// Width is the number of columns that text keeps within where it can, or 0
	// for no limit.
	Width int
}

// A Printer writes alerts, notices and rejects to a file or a terminal. In
// either form, no control character from the input reaches the output. It
// buffers, and is not safe for concurrent use.
type Printer struct {
	w     *bufio.Writer
	style Style
	buf   []byte
}

// NewPrinter returns a Printer that writes to w.
func NewPrinter(w io.Writer, style Style) *Printer {
	return &Printer{w: bufio.NewWriterSize(w, 64<<10), style: style}
}

// Style returns the style that p was made with.
func (p *Printer) Style() Style { return p.style }

// Alert writes a.
func (p *Printer) Alert(a *detector.Alert) error {
	if p.style.Text {
		return p.line(p.style.alert(p.buf[:0], a))
	}
	return p.line(AppendAlert(p.buf[:0], a, 0))
}

// Notice writes n.
func (p *Printer) Notice(n *Notice) error {
	if p.style.Text {
		return p.line(p.style.notice(p.buf[:0], n))
	}
	return p.line(AppendNotice(p.buf[:0], n, 0))
}

// Reject writes r.
func (p *Printer) Reject(r *Reject) error {
	if p.style.Text {
		return p.line(p.style.reject(p.buf[:0], r))
	}
	return p.line(AppendReject(p.buf[:0], r, 0))
}

// JSON writes a message as it was published, on one line, whatever the style.
// The message must be valid JSON.
func (p *Printer) JSON(message []byte) error {
	b := p.buf[:0]
	for _, r := range string(message) {
		switch {
		case r < ' ': // in valid JSON, only white space between tokens
		case r >= 0x7f && r <= 0x9f:
			b = fmt.Appendf(b, `\u%04x`, r)
		default:
			b = utf8.AppendRune(b, r)
		}
	}
	return p.line(b)
}

// Flush writes out what is buffered.
func (p *Printer) Flush() error { return p.w.Flush() }

func (p *Printer) line(b []byte) error {
	b = append(b, '\n')
	p.buf = b
	_, err := p.w.Write(b)
	return err
}
