package file

import (
	"strings"
	"time"

	"github.com/weir/weir/ingest/internal/assemble"
	"github.com/weir/weir/ingest/internal/value"
)

// numericTimes watches for a column of numbers that do not count the unit that their size suggests.
type numericTimes struct {
	first string
	// Each of these is set once a time rules that reading out.
	notCompact, notSerial, notSteps bool
	hasFraction                     bool
}

// compactDates has, by their length, the dates without separators that pass for a count of some unit.
var compactDates = map[int]struct{ layout, format, unit string }{
	8:  {"20060102", "%Y%m%d", "s"},
	10: {"2006010215", "%Y%m%d%H", "s"},
	12: {"200601021504", "%Y%m%d%H%M", "ms"},
}

func (n *numericTimes) observe(text string) {
	if n.notCompact && n.notSerial && n.notSteps || text == "" || text[0] < '0' || text[0] > '9' {
		return
	}
	if n.first == "" {
		n.first = strings.Clone(text)
	}
	whole, _, hasFraction := strings.Cut(strings.Replace(text, ",", ".", 1), ".")
	isNumber := value.IsPlain(whole) && strings.Count(text, ".") <= 1 && !strings.ContainsAny(text, "eE")
	if !n.notCompact {
		day, err := time.Parse(compactDates[len(text)].layout, text)
		n.notCompact = err != nil || day.Year() < 1970 || day.Year() > 2100
	}
	// Serial dates from the year 2000 to 2050.
	n.notSerial = n.notSerial || !isNumber || len(whole) != 5 || whole < "36526" || whole > "54789"
	n.notSteps = n.notSteps || !isNumber || len(whole) > 5
	n.hasFraction = !n.notSerial && (n.hasFraction || hasFraction)
}

func (s *source) checkNumericTimes() error {
	switch n := &s.survey.numbers; {
	case n.first == "" || s.summary.Edges == s.before.Edges:
	case !n.notCompact:
		date := compactDates[len(n.first)]
		return s.errorf("times such as %s could be dates or counts since 1970; set --time-format %s or --time-unit %s", n.first, date.format, date.unit)
	case !n.notSerial && n.hasFraction:
		return s.errorf("times such as %s could be a spreadsheet's dates or seconds; set --time-format excel or --time-unit s", n.first)
	case !n.notSerial:
		s.notef("times such as %s were read as seconds; if they are a spreadsheet's dates, set --time-format excel", n.first)
	case isRounded(n.first) && len(n.first) <= len("1.77236E+12"): // with more digits it may be exact
		s.notef("warning: the time %s looks like a number that a spreadsheet has rounded, so the order of edges may be lost; export that column as text", n.first)
	case !n.notSteps:
		s.notef("times such as %s were read as seconds; if they count days or hours, set --time-unit d or h", n.first)
	}
	return nil
}

// isRounded reports whether text looks like 4.81013E+18, which is what a
// spreadsheet makes of a long number.
func isRounded(text string) bool {
	n := len(text)
	return n >= len("1.2E+11") && text[n-3] == '+' && text[n-4] == 'E' && (text[1] == '.' || text[1] == ',') && value.IsPlain(text[2:n-4])
}

func (s *source) checkRoundedNames() {
	if name := s.survey.rounded; name != "" {
		s.notef("warning: the node %s looks like a number that a spreadsheet has rounded, so different nodes may have become one; export that column as text", assemble.Quote(name))
	}
}
