package inspect

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/weir/weir/ingest/internal/assemble"
	"github.com/weir/weir/ingest/internal/value"
)

// A count since 1970 that gives a time before endOfSeventies or after startOfFuture is likely
// something else, such as a date without separators.
var (
	endOfSeventies = time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC).UnixNano()
	startOfFuture  = time.Now().AddDate(5, 0, 0).UnixNano()
)

var startOf2000 = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC).UnixNano()

// A compactDate is a way to write dates without separators, which could be misread as counts of unit.
type compactDate struct {
	layout, format, unit string
	// isDistinct is set if a real count rarely looks like this. A file is then refused, not just warned of.
	isDistinct bool
}

var compactDates = [...]compactDate{
	{"20060102", "%Y%m%d", "s", true},
	{"2006010215", "%Y%m%d%H", "s", true},
	{"200601021504", "%Y%m%d%H%M", "ms", true},
	{"060102", "%y%m%d", "s", false},
	{"020106", "%d%m%y", "s", false},
	{"010206", "%m%d%y", "s", false},
	{"0601021504", "%y%m%d%H%M", "s", false},
	{"060102150405", "%y%m%d%H%M%S", "ms", false},
	{"02012006", "%d%m%Y", "s", false},
	{"01022006", "%m%d%Y", "s", false},
	{"2006002", "%Y%j", "s", false},
}

// fits reports whether text is a likely date in this spelling.
func (d compactDate) fits(text string) bool {
	if len(text) != len(d.layout) || !value.IsPlain(text) {
		return false
	}
	day, err := time.Parse(d.layout, text)
	return err == nil && 1969 <= day.Year() && day.Year() <= 2100
}

// resolutions lists the coarse units that times may be stamped in, coarsest first.
var resolutions = [...]struct {
	name string
	unit time.Duration
}{{"day", 24 * time.Hour}, {"hour", time.Hour}, {"minute", time.Minute}}

// A timeSample sums up the times of a source's first edges.
type timeSample struct {
	count int
	// These count the suspect numeric times, by what they may really be. A serial is a spreadsheet's date.
	serial, fractionalSerial, early, future, rounded, besideDate timeCount
	compact                                                      [len(compactDates)]timeCount
	// hasRecent is set if some time is in 2000 or later.
	hasRecent bool

	// resolution indexes the coarsest of resolutions that divides every time so far, counted from origin.
	resolution int
	origin     int64
	distinct   map[int64]bool
}

// A timeCount counts times of one kind, and keeps the first.
type timeCount struct {
	count   int
	example string
}

func (t *timeCount) addIf(isOne bool, text string) {
	if !isOne {
		return
	}
	if t.count++; t.count == 1 {
		t.example = strings.Clone(text)
	}
}

func (t *timeSample) add(b *assemble.Builder, ns int64, text string) {
	t.count++
	t.hasRecent = t.hasRecent || ns >= startOf2000
	t.addResolution(b, ns, text)
	isEarly, isFuture := ns < endOfSeventies, ns > startOfFuture
	if (isEarly || isFuture || len(text) == 10 && text[0] == '2' || assemble.IsRounded(text)) && b.TimeParser.IsCount(text) {
		whole, _, hasFraction := strings.Cut(strings.Replace(text, ",", ".", 1), ".")
		isSerial := len(whole) == 5 && "36526" <= whole && whole <= "54789" // the years 2000 to 2050
		for i, date := range compactDates {
			t.compact[i].addIf(date.fits(strings.TrimSuffix(text, ".0")), strings.TrimSuffix(text, ".0"))
		}
		t.besideDate.addIf(len(whole) <= len("235959") && b.HasDateAndTime(), text)
		t.future.addIf(isFuture, text)
		t.serial.addIf(isSerial, text)
		t.fractionalSerial.addIf(isSerial && hasFraction, text)
		t.early.addIf(isEarly, text)
		t.rounded.addIf(assemble.IsRounded(text) && len(text) <= len("1.77236E+12"), text) // with more digits it may be exact
	}
}

func (t *timeSample) addResolution(b *assemble.Builder, ns int64, text string) {
	local := ns
	if b.TimeParser.Zone != nil {
		_, offset := time.Unix(0, ns).In(b.TimeParser.Zone).Zone()
		local += int64(offset) * int64(time.Second)
	}
	if t.count == 1 && (strings.Contains(text, "T00:00:00") || strings.Contains(text, " 00:00:00")) { // midnight at the offset that it states
		t.origin = local
	}
	for t.resolution < len(resolutions) && (local-t.origin)%int64(resolutions[t.resolution].unit) != 0 {
		t.resolution++
	}
	if t.resolution < len(resolutions) {
		t.distinct[ns] = true
	}
}

func (s *Source) checkTimes(b *assemble.Builder) {
	if !s.reported[assemble.NumericTimes] {
		s.checkNumbers(b)
	}
	// If times are whole days, any tie will cost matches. With finer ones, a few ties may be chance.
	t := &s.times
	if ties := t.count - len(t.distinct); s.inspector.options.DistinctTimes && !s.reported[assemble.CoarseTimes] && t.resolution < len(resolutions) &&
		ties > 0 && (t.resolution == 0 || t.count >= liveRows && 4*ties >= t.count) {
		s.warn(assemble.CoarseTimes, fmt.Sprintf("times are stamped by the %s, and under order: strict, edges of one %[1]s never follow each other; give the rules order: loose, or order: arrival",
			resolutions[t.resolution].name))
	}
}

// checkNumbers warns of numeric times that are likely misread. It goes by the majority, since a
// column of dates may hold the odd 0 or 99999999.
func (s *Source) checkNumbers(b *assemble.Builder) {
	t, refusal := &s.times, Refusal
	if s.inspector.options.Live { // no record may be refused because of others, or a replay could differ
		refusal = Warning
	}
	most := func(kind timeCount) bool { return 2*kind.count > t.count }
	switch compact := slices.IndexFunc(t.compact[:], most); {
	case most(t.besideDate):
		s.warn(assemble.NumericTimes, fmt.Sprintf("times such as %s were read as a count from 1970; if they are times of day, join them to their date, as in %s",
			t.besideDate.example, b.Example("time", "date+time")))
	case compact >= 0:
		date := compactDates[compact]
		if !date.isDistinct {
			refusal = Warning
		}
		var formats []string // all that fit, since 020326 is a date in three orders
		for i, kind := range t.compact {
			if most(kind) {
				formats = append(formats, b.Example("time_format", compactDates[i].format))
			}
		}
		s.reportOnce(assemble.NumericTimes, refusal, fmt.Sprintf("times such as %s could be dates or counts since 1970; set %s or %s",
			t.compact[compact].example, strings.Join(formats, " or "), b.Example("time_unit", date.unit)))
	case t.serial.count == t.count && t.fractionalSerial.count > 0:
		s.reportOnce(assemble.NumericTimes, refusal, fmt.Sprintf("times such as %s could be a spreadsheet's dates or seconds; set %s or %s",
			t.fractionalSerial.example, b.Example("time_format", "excel"), b.Example("time_unit", "s")))
	case most(t.serial):
		s.warn(assemble.NumericTimes, fmt.Sprintf("times such as %s were read as seconds; if they are a spreadsheet's dates, set %s", t.serial.example, b.Example("time_format", "excel")))
	case most(t.rounded):
		s.warn(assemble.NumericTimes, fmt.Sprintf("the time %s looks like a number that a spreadsheet has rounded, so the order of edges may be lost; export that column as text", t.rounded.example))
	case most(t.future):
		s.warn(assemble.NumericTimes, fmt.Sprintf("times such as %s were read as a count from 1970, which puts them years ahead; if they count from another day or in another unit, convert them or set %s",
			t.future.example, b.Setting("time_unit")))
	case most(t.early):
		severity := Note // research data often counts from its own start
		if s.inspector.options.Live {
			severity = Warning
		}
		s.reportOnce(assemble.NumericTimes, severity, fmt.Sprintf("times such as %s were read as a count from 1970, which puts them before 1980; if they count days or hours, set %s to d or h, and if they are dates, set %s",
			t.early.example, b.Setting("time_unit"), b.Setting("time_format")))
	case t.early.count > 0 && t.hasRecent:
		s.warn(assemble.NumericTimes, fmt.Sprintf("the time %s was read as a count from 1970, which puts it decades before the others; write all times in one way, or leave out such rows with %s",
			t.early.example, b.Setting("filter")))
	}
}
