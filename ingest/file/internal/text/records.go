package text

import "errors"

// ErrCutShort is returned once if the input ends inside an array of records.
var ErrCutShort = errors.New("the file ends before its array does")

// NextRecord returns the next JSON value of an array or a series, whatever lines it spans, or
// io.EOF. It only matches brackets and quotes, and checks nothing.
func (s *Scanner) NextRecord() ([]byte, error) {
	if err := s.passSeparators(); err != nil {
		return nil, err
	}
	var b brackets
	tooLong := false
	for {
		n, done := b.scan(s.Ahead())
		if s.next += n; done {
			break
		}
		if s.next-s.start > s.Limit {
			s.start, tooLong = s.next, true
		}
		if !s.Fill() {
			if err := s.Err(); err != nil {
				return nil, err
			}
			s.inArray = false // the record will fail to parse, so ErrCutShort would be a second error
			break
		}
	}
	if tooLong || s.next-s.start > s.Limit {
		return nil, ErrTooLong
	}
	return s.buffer[s.start:s.next], nil
}

// passSeparators moves to the start of a record, past the punctuation of the outer array.
func (s *Scanner) passSeparators() error {
	for {
		if s.start = s.next; len(s.Ahead()) == 0 {
			if s.Fill() {
				continue
			}
			if s.inArray && s.Err() == nil {
				s.inArray = false
				return ErrCutShort
			}
			return s.err
		}
		switch c := s.buffer[s.next]; {
		case c == '[' && !s.inArray:
			s.inArray = true
		case c == ']':
			s.inArray = false
		case c > ' ' && c != ',':
			return nil
		}
		s.next++
	}
}

// brackets finds the end of a JSON value that arrives in parts.
type brackets struct {
	depth             int
	inString, escaped bool
}

func (b *brackets) scan(text []byte) (n int, done bool) {
	for i, c := range text {
		switch {
		case b.escaped:
			b.escaped = false
		case b.inString:
			b.inString, b.escaped = c != '"', c == '\\'
		case c == '"':
			b.inString = true
		case c == '{' || c == '[':
			b.depth++
		case b.depth == 0 && (c == ',' || c == ']' || c == '\n'):
			return i, true
		case c == '}' || c == ']':
			if b.depth--; b.depth <= 0 {
				return i + 1, true
			}
		}
	}
	return len(text), false
}
