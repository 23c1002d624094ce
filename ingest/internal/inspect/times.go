package inspect

import (
	"fmt"
	"strings"
	"time"

	"github.com/weir/weir/ingest/internal/assemble"
	"github.com/weir/weir/ingest/internal/value"
)

// endOfSeventies is the time before which a number is more likely something other than a count since 1970.
var endOfSeventies = time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC).UnixNano()

// compactDates has, by their length, the dates without separators that pass for a count of some unit.
var compactDates = map[int]struct{ layout, format, unit string }{
	6:  {"060102", "%y%m%d", "s"},
	8:  {"20060102", "%Y%m%d", "s"},
	10: {"2006010215", "%Y%m%d%H", "s"},
	12: {"200601021504", "%Y%m%d%H%M", "ms"},
}

// resolutions lists the coarse units that times may be stamped in, coarsest first.
var resolutions = [...]struct {
	name string
	unit time.Duration
}{{"day", 24 * time.Hour}, {"hour", time.Hour}, {"minute", time.Minute}}

// A timeSample sums up the times of a source's first edges.
type timeSample struct {
	count int
	// These are the times that are numbers with no stated unit, and might be something else.
	compact, serial, fractionalSerial, early, rounded tally

	// resolution is the first of resolutions that all times so far are whole numbers of.
	resolution int
	distinct   map[int64]bool
}

// A tally counts times of one kind, and keeps the first.
type tally struct {
	count   int
	example string
}

func (t *tally) addIf(isOne bool, text string) {
	if !isOne {
		return
	}
	if t.count++; t.count == 1 {
		t.example = strings.Clone(text)
	}
}

func (t *timeSample) add(b *assemble.Builder, ns int64, text string) {
	t.count++
	t.addResolution(b, ns)
	if isEarly := ns < endOfSeventies; (isEarly || len(text) == 10 && text[0] == '2' || assemble.IsRounded(text)) && b.Clock.IsCount(text) {
		whole, _, hasFraction := strings.Cut(strings.Replace(text, ",", ".", 1), ".")
		isSerial := len(whole) == 5 && "36526" <= whole && whole <= "54789" // the years 2000 to 2050
		t.compact.addIf(isCompactDate(strings.TrimSuffix(text, ".0")), strings.TrimSuffix(text, ".0"))
		t.serial.addIf(isSerial, text)
		t.fractionalSerial.addIf(isSerial && hasFraction, text)
		t.early.addIf(isEarly, text)
		t.rounded.addIf(assemble.IsRounded(text) && len(text) <= len("1.77236E+12"), text) // with more digits it may be exact
	}
}

func isCompactDate(text string) bool {
	date, known := compactDates[len(text)]
	if !known || !value.IsPlain(text) {
		return false
	}
	day, err := time.Parse(date.layout, text)
	return err == nil && 1969 <= day.Year() && day.Year() <= 2100
}

func (t *timeSample) addResolution(b *assemble.Builder, ns int64) {
	local := ns
	if b.Clock.Zone != nil {
		_, offset := time.Unix(0, ns).In(b.Clock.Zone).Zone()
		local += int64(offset) * int64(time.Second)
	}
	for t.resolution < len(resolutions) && local%int64(resolutions[t.resolution].unit) != 0 {
		t.resolution++
	}
	if t.distinct == nil {
		t.distinct = map[int64]bool{}
	}
	if t.resolution < len(resolutions) {
		t.distinct[ns] = true
	}
}

func (s *Source) checkTimes(b *assemble.Builder) {
	if !s.said[assemble.NumericTimes] {
		s.checkNumbers(b)
	}
	// By the day, any tie will cost matches. By the minute, a few may be chance.
	t := &s.times
	if ties := t.count - len(t.distinct); s.inspector.options.Strict && !s.said[assemble.CoarseTimes] && t.resolution < len(resolutions) &&
		ties > 0 && (t.resolution == 0 || t.count >= liveRows && 4*ties >= t.count) {
		s.warn(assemble.CoarseTimes, fmt.Sprintf("times are stamped by the %s, and under order: strict, edges of one %[1]s never follow each other; give the rules order: loose, or order: arrival",
			resolutions[t.resolution].name))
	}
}

// checkNumbers judges by most times, since a column of dates has the odd 0 or 99999999.
func (s *Source) checkNumbers(b *assemble.Builder) {
	t, refusal := &s.times, Refusal
	if s.inspector.options.Live { // a record is read by itself, so that a replay gives the same edges
		refusal = Warning
	}
	most := func(kind tally) bool { return 2*kind.count > t.count }
	switch {
	case most(t.compact):
		date := compactDates[len(t.compact.example)]
		if len(t.compact.example) == len("260301") { // too many counts look like that to refuse them
			refusal = Warning
		}
		s.say(assemble.NumericTimes, refusal, fmt.Sprintf("times such as %s could be dates or counts since 1970; set %s or %s",
			t.compact.example, b.Example("time_format", date.format), b.Example("time_unit", date.unit)))
	case t.serial.count == t.count && t.fractionalSerial.count > 0:
		s.say(assemble.NumericTimes, refusal, fmt.Sprintf("times such as %s could be a spreadsheet's dates or seconds; set %s or %s",
			t.fractionalSerial.example, b.Example("time_format", "excel"), b.Example("time_unit", "s")))
	case most(t.serial):
		s.warn(assemble.NumericTimes, fmt.Sprintf("times such as %s were read as seconds; if they are a spreadsheet's dates, set %s", t.serial.example, b.Example("time_format", "excel")))
	case most(t.rounded):
		s.warn(assemble.NumericTimes, fmt.Sprintf("the time %s looks like a number that a spreadsheet has rounded, so the order of edges may be lost; export that column as text", t.rounded.example))
	case most(t.early):
		severity := Note // research data often counts from its own start
		if s.inspector.options.Live {
			severity = Warning
		}
		s.say(assemble.NumericTimes, severity, fmt.Sprintf("times such as %s were read as a count from 1970, which puts them before 1980; if they count days or hours, set %s to d or h, and if they are dates, set %s",
			t.early.example, b.Setting("time_unit"), b.Setting("time_format")))
	}
}
