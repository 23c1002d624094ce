package syntax

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A scanner reads tokens and skips the space between them.
type scanner struct {
	text string
	at   int
}

// offset returns where the next token starts.
func (s *scanner) offset() int {
	s.at = len(s.text) - len(strings.TrimLeftFunc(s.text[s.at:], unicode.IsSpace))
	return s.at
}

func (s *scanner) done() bool { return s.offset() == len(s.text) }

func (s *scanner) sees(token string) bool { return strings.HasPrefix(s.text[s.offset():], token) }

func (s *scanner) accept(token string) bool {
	if !s.sees(token) {
		return false
	}
	s.at += len(token)
	return true
}

// word reads letters, digits and underscores, or returns "".
func (s *scanner) word() string {
	start := s.offset()
	rest := strings.TrimLeftFunc(s.text[start:], func(r rune) bool {
		return r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r)
	})
	s.at = len(s.text) - len(rest)
	return s.text[start:s.at]
}

func (s *scanner) expected(what string) *Error {
	if s.done() {
		return Errorf(len(strings.TrimRightFunc(s.text, unicode.IsSpace)), "expected %s, found the end", what)
	}
	r, _ := utf8.DecodeRuneInString(s.text[s.at:])
	return Errorf(s.at, "expected %s, found %s", what, strconv.Quote(string(r)))
}
