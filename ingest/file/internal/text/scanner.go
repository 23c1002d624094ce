package text

import (
	"bytes"
	"errors"
	"io"
)

// ErrTooLong is returned for a line or a record beyond the limit, which has then been passed over.
var ErrTooLong = errors.New("too long")

const firstBufferBytes = 128 << 10

// A Scanner reads lines and JSON records. What it returns is valid until its next call.
type Scanner struct {
	// Line is the number, from 1, of the line where the last item began.
	Line int64
	// Limit is the most bytes in an item.
	Limit int

	source io.Reader
	// buffer[start:next] is the last item with its line end, and what follows is unread.
	buffer      []byte
	start, next int
	// extra counts the lines that Extend has added to the last item.
	extra int64
	// newline is \n, or \r in a file that has only those. It is 0 until a line has ended.
	newline byte
	err     error

	inArray bool // NextRecord is inside the outer array
}

// NewScanner returns a scanner of items that have at most limit bytes.
func NewScanner(r io.Reader, limit int) *Scanner {
	return &Scanner{source: r, Limit: limit, buffer: make([]byte, 0, min(firstBufferBytes, limit))}
}

// Sample returns a scanner of what s has read ahead, without the last line if that may be incomplete.
func (s *Scanner) Sample() *Scanner {
	sample := s.RawSample()
	if s.err == nil {
		sample.buffer = sample.buffer[:bytes.LastIndexAny(sample.buffer, "\r\n")+1]
	}
	return sample
}

// RawSample is [Scanner.Sample] with the last line as far as it has been read.
func (s *Scanner) RawSample() *Scanner {
	return &Scanner{Limit: s.Limit, buffer: s.Ahead(), err: io.EOF}
}

// Slice returns a scanner of a part of Ahead, with each offset moved back to the
// start of its line. It numbers its lines as s will, and is valid until s reads more.
func (s *Scanner) Slice(from, to int) *Scanner {
	ahead := s.Ahead()
	from, to = bytes.LastIndexByte(ahead[:from], s.newline)+1, bytes.LastIndexByte(ahead[:to], s.newline)+1
	return &Scanner{
		Line:  s.LastLine() + int64(bytes.Count(ahead[:from], []byte{s.newline})),
		Limit: s.Limit, buffer: ahead[from:to:to], newline: s.newline, err: io.EOF,
	}
}

// Skip moves s past what a [Scanner.Slice] has read, except its last item. It must have begun where s is.
func (s *Scanner) Skip(other *Scanner) {
	s.next += other.start
	s.start, s.Line, s.extra = s.next, other.Line-1, 0
}

// TopUp reads until n bytes are ahead, or the input ends.
func (s *Scanner) TopUp(n int) {
	if s.start = s.next; s.err == nil && cap(s.buffer)-s.next < n {
		s.compact(n)
	}
	for len(s.Ahead()) < n && s.Fill() { //nolint:revive // the condition does the work
	}
}

// Ahead returns what has been read from the source but not yet returned.
func (s *Scanner) Ahead() []byte { return s.buffer[s.next:] }

// AheadByLF is Ahead if lines are known to end in LF or CRLF, and otherwise empty.
func (s *Scanner) AheadByLF() []byte {
	if s.newline != '\n' {
		return nil
	}
	return s.Ahead()
}

// Pass consumes the first bytes of Ahead, which must be that many whole lines.
func (s *Scanner) Pass(bytes int, lines int64) {
	s.next += bytes
	s.start, s.Line, s.extra = s.next, s.LastLine()+lines, 0
}

// Err returns the source's error, if it has failed.
func (s *Scanner) Err() error {
	if errors.Is(s.err, io.EOF) {
		return nil
	}
	return s.err
}

// Fill reads more of the source. It reports false at the end, on an error, or
// if more than the limit has been read since the start of the last item.
func (s *Scanner) Fill() bool {
	if s.err != nil || len(s.buffer)-s.start > s.Limit+len("\r\n") {
		return false
	}
	if len(s.buffer) == cap(s.buffer) {
		s.compact(2 * (len(s.buffer) - s.start))
	}
	n, err := s.source.Read(s.buffer[len(s.buffer):cap(s.buffer)])
	s.buffer, s.err = s.buffer[:len(s.buffer)+n], err
	return n > 0 || err == nil
}

// compact moves the last item and what follows it to the start of a buffer of at least that capacity.
func (s *Scanner) compact(capacity int) {
	kept := s.buffer[s.start:]
	if s.buffer = s.buffer[:0]; cap(s.buffer) < capacity {
		s.buffer = make([]byte, 0, capacity)
	}
	s.buffer = append(s.buffer, kept...)
	s.start, s.next = 0, s.next-s.start
}

// Next returns the next line without its end, or io.EOF.
func (s *Scanner) Next() ([]byte, error) {
	s.start, s.Line, s.extra = s.next, s.Line+s.extra+1, 0
	// Nearly every line is in the buffer already.
	if n := bytes.IndexByte(s.Ahead(), s.newline); n >= 0 && n <= s.Limit && s.newline != 0 {
		s.next += n + 1
		return trimEnd(s.buffer[s.start:s.next]), nil
	}
	line, err := s.advance()
	if errors.Is(err, ErrTooLong) {
		s.passLine()
	}
	return line, err
}

// Extend adds the next line to the last item, and returns the whole and the part added.
func (s *Scanner) Extend() (item, added []byte, err error) {
	before := s.next - s.start
	if item, err = s.advance(); err != nil {
		return nil, nil, err
	}
	s.extra++
	return item, item[min(before, len(item)):], nil
}

// Retract undoes the calls of Extend, so that the next line is the one after the item's first.
func (s *Scanner) Retract() {
	if n := bytes.IndexByte(s.buffer[s.start:s.next], s.newline); n >= 0 {
		s.next, s.extra = s.start+n+1, 0
	}
}

// LastLine returns the number of the line where the last item ended.
func (s *Scanner) LastLine() int64 { return s.Line + s.extra }

// Unfinished reports whether the input ended without an end to the last line.
func (s *Scanner) Unfinished() bool { return s.next > 0 && s.buffer[s.next-1] != s.newline }

// advance moves next past one more line.
func (s *Scanner) advance() ([]byte, error) {
	searched := 0
	for {
		if n := s.indexNewline(searched); n >= 0 {
			return s.take(searched + n + 1)
		}
		if s.newline != 0 {
			searched = len(s.Ahead())
		}
		switch {
		case s.Fill():
		case s.err == nil:
			return nil, ErrTooLong
		case len(s.Ahead()) == 0 || s.Err() != nil:
			return nil, s.err
		default:
			return s.take(len(s.Ahead()))
		}
	}
}

func (s *Scanner) take(n int) ([]byte, error) {
	item := trimEnd(s.buffer[s.start : s.next+n])
	if len(item) > s.Limit {
		return nil, ErrTooLong
	}
	s.next += n
	return item, nil
}

// indexNewline returns the index of the first line end in Ahead()[from:], or -1. The input's
// first line end decides which byte ends lines, as soon as it is known whether \n follows a \r.
func (s *Scanner) indexNewline(from int) int {
	if s.newline == 0 {
		first := bytes.IndexAny(s.Ahead(), "\r\n")
		switch rest := bytes.TrimLeft(s.Ahead()[max(first, 0):], "\r"); {
		case first < 0 || len(rest) == 0:
			return -1
		case rest[0] == '\n':
			s.newline = '\n'
		default:
			s.newline = '\r'
		}
	}
	return bytes.IndexByte(s.Ahead()[from:], s.newline)
}

// passLine discards input up to the end of the line.
func (s *Scanner) passLine() {
	for {
		if n := s.indexNewline(0); n >= 0 {
			s.next += n + 1
			return
		}
		if s.start, s.next = len(s.buffer), len(s.buffer); !s.Fill() {
			return
		}
	}
}

func trimEnd(line []byte) []byte {
	for len(line) > 0 && (line[len(line)-1] == '\n' || line[len(line)-1] == '\r') {
		line = line[:len(line)-1]
	}
	return line
}
