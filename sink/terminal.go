package sink

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/width"
)

// A color is the parameters of an ANSI escape sequence. Only the basic colours
// are used, since a terminal's theme keeps those legible.
type color string

const (
	plain     color = ""
	bold      color = "1"
	dim       color = "2"
	red       color = "1;31"
	yellow    color = "1;33"
	blue      color = "1;34"
	magenta   color = "1;35"
	nodeColor color = "36"
	keyColor  color = "1;36"
)

// A span is a run of text in one colour.
type span struct {
	color color
	text  string
}

// line appends spans and a newline, cut to the style's width. All text goes
// through here, and so through [Printable].
func (s Style) line(b []byte, spans ...span) []byte {
	room := s.Width
	for i, sp := range spans {
		text := Printable(sp.text)
		if i == len(spans)-1 {
			text = strings.TrimRight(text, " ")
		}
		if s.Width > 0 {
			if room <= 0 {
				break
			}
			text = clip(text, room)
			room -= columns(text)
		}
		if s.Color && sp.color != plain {
			b = fmt.Appendf(b, "\x1b[%sm%s\x1b[0m", sp.color, text)
		} else {
			b = append(b, text...)
		}
	}
	return append(b, '\n')
}

// flow appends items side by side, on as many lines as they need.
func (s Style) flow(b []byte, items [][]span) []byte {
	var line []span
	used := 0
	for _, item := range items {
		n := 0
		for _, sp := range item {
			n += columns(sp.text)
		}
		if s.Width > 0 && used > 0 && used+n > s.Width {
			b, line, used = s.line(b, line...), nil, 0
		}
		line, used = append(line, item...), used+n
	}
	if len(line) == 0 {
		return b
	}
	return s.line(b, line...)
}

// paragraph appends text, indented and wrapped between words.
func (s Style) paragraph(b []byte, c color, text string) []byte {
	line := ""
	for word := range strings.FieldsSeq(text) {
		if s.Width > 0 && line != "" && columns(line)+columns(word)+2 > s.Width {
			b, line = s.line(b, span{c, " " + line}), ""
		}
		line += " " + word
	}
	if line == "" {
		return b
	}
	return s.line(b, span{c, " " + line})
}

// Printable returns s with each character that a terminal could obey or hide
// replaced by its Go escape, such as \x1b or \u202e. So are bytes that are not
// UTF-8.
func Printable(s string) string {
	if utf8.ValidString(s) && !strings.ContainsFunc(s, isHidden) {
		return s
	}
	var b strings.Builder
	for s != "" {
		r, size := utf8.DecodeRuneInString(s)
		if isHidden(r) || r == utf8.RuneError && size == 1 {
			b.WriteString(strings.Trim(strconv.QuoteToASCII(s[:size]), `"`))
		} else {
			b.WriteString(s[:size])
		}
		s = s[size:]
	}
	return b.String()
}

func isHidden(r rune) bool { return !unicode.IsGraphic(r) }

// clip makes s printable and cuts it to at most limit columns.
func clip(s string, limit int) string {
	// Combining marks take no column, so bytes need a bound of their own.
	s = Printable(s[:min(len(s), 16*limit)])
	if columns(s) <= limit {
		return s
	}
	used := 0
	for i, r := range s {
		if used += runeColumns(r); used >= limit {
			return s[:i] + "…"
		}
	}
	return s
}

func columns(s string) int {
	n := 0
	for _, r := range s {
		n += runeColumns(r)
	}
	return n
}

func runeColumns(r rune) int {
	if r < utf8.RuneSelf {
		return 1
	}
	if unicode.Is(unicode.Mn, r) {
		return 0
	}
	if kind := width.LookupRune(r).Kind(); kind == width.EastAsianWide || kind == width.EastAsianFullwidth {
		return 2
	}
	return 1
}

func padRight(s string, n int) string { return s + strings.Repeat(" ", max(0, n-columns(s))) }
func padLeft(s string, n int) string  { return strings.Repeat(" ", max(0, n-columns(s))) + s }
