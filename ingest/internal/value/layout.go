package value

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"
)

// ErrLayout means that a time is not in the parser's layout.
var ErrLayout = errors.New("does not fit the time format")

// The layouts that are counts from another epoch than 1970.
const (
	// spreadsheetLayout counts days since 30 December 1899.
	spreadsheetLayout = "excel"
	// ticksLayout and fileTimeLayout count 100 ns, since the years 1 and 1601.
	ticksLayout    = "ticks"
	fileTimeLayout = "filetime"
)

// directives gives two Go spellings of each strftime directive: one that accepts an unpadded
// number, and a padded one for where no separator sets it apart, as in %Y%m%d.
var directives = map[byte][2]string{
	'Y': {"2006", "2006"}, 'y': {"06", "06"}, 'm': {"1", "01"}, 'd': {"2", "02"}, 'e': {"2", "02"}, 'j': {"002", "002"},
	'H': {"15", "15"}, 'I': {"3", "03"}, 'M': {"04", "04"}, 'S': {"05", "05"}, 'f': {"999999999", "999999999"},
	'b': {"Jan", "Jan"}, 'B': {"January", "January"}, 'a': {"Mon", "Mon"}, 'A': {"Monday", "Monday"}, 'p': {"PM", "PM"},
	'z': {"Z0700", "Z0700"}, 'Z': {"MST", "MST"}, 'F': {"2006-01-02", "2006-01-02"}, 'T': {"15:04:05", "15:04:05"}, '%': {"%", "%"},
}

// ParseLayout checks a format, which is in strftime's notation, in Go's, or one of
// the words excel, ticks and filetime, and returns it as a [TimeParser] takes it.
func ParseLayout(format string) (string, error) {
	if format == "" || format == spreadsheetLayout || format == ticksLayout || format == fileTimeLayout {
		return format, nil
	}
	var layout strings.Builder
	needsPadding := false
	for i := 0; i < len(format); i++ {
		if format[i] != '%' {
			layout.WriteByte(format[i])
			needsPadding = format[i] == '_'
			continue
		}
		i++
		if i == len(format) || directives[format[i]][0] == "" {
			return "", fmt.Errorf("%q has a directive that is not one of %%Y %%y %%m %%d %%e %%j %%b %%B %%a %%A %%H %%I %%M %%S %%f %%p %%z %%Z %%F %%T", format)
		}
		if spellings := directives[format[i]]; needsPadding || strings.HasPrefix(format[i+1:], "%") {
			layout.WriteString(spellings[1])
		} else {
			layout.WriteString(spellings[0])
		}
		needsPadding = true
	}
	sample := time.Date(2031, 11, 23, 0, 0, 0, 0, time.UTC)
	if t, err := time.Parse(layout.String(), sample.Format(layout.String())); err != nil || !t.Equal(sample) {
		return "", fmt.Errorf("%q does not give a year, a month and a day; write it like %q", format, "%d/%m/%Y %H:%M:%S")
	}
	return layout.String(), nil
}

func (p *TimeParser) parseLayout(text string) (int64, error) {
	switch p.Layout {
	case spreadsheetLayout:
		return p.parseSerial(text)
	case ticksLayout:
		return parseTicks(text, 1, p.zone())
	case fileTimeLayout:
		return parseTicks(text, 1601, time.UTC)
	}
	t, err := time.ParseInLocation(p.Layout, text, p.zone())
	if err != nil && strings.Contains(p.Layout, "Z0700") { // %z takes +02:00 too
		t, err = time.ParseInLocation(strings.Replace(p.Layout, "Z0700", "Z07:00", 1), text, p.zone())
	}
	if err != nil {
		return 0, ErrLayout
	}
	// The time package takes an abbreviation that it does not know for UTC.
	name, offset := t.Zone()
	if t.Location() != p.zone() && offset == 0 && name != "" && name != "UTC" && name != "GMT" {
		return atAbbreviation(inZone(t, p.zone()), name)
	}
	// It also gives GMT+2 its offset, but takes the clock time for UTC unless another offset is stated.
	if strings.HasPrefix(name, "GMT") && !strings.Contains(p.Layout, "Z07") && !strings.Contains(p.Layout, "-07") {
		t = t.Add(-time.Duration(offset) * time.Second)
	}
	return nanoseconds(t)
}

// parseSerial reads a spreadsheet's count of days. It rounds to the precision that the digits can
// carry, since 09:30 is stored as 0.3958333.
func (p *TimeParser) parseSerial(text string) (int64, error) {
	text = strings.Replace(text, ",", ".", 1)
	if !IsPlain(text) {
		return 0, ErrLayout
	}
	days := TimeParser{Unit: 24 * time.Hour}
	elapsed, err := days.parseNumber(text)
	if err != nil {
		return 0, err
	}
	precision := time.Second
	if _, fraction, _ := strings.Cut(text, "."); len(fraction) >= 9 {
		precision = time.Millisecond
	}
	t := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC).Add(time.Duration(elapsed).Round(precision))
	return nanoseconds(inZone(t, p.zone()))
}

func parseTicks(text string, sinceYear int, zone *time.Location) (int64, error) {
	const perSecond = 10_000_000
	ticks, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		return 0, ErrLayout
	}
	epoch := time.Date(sinceYear, 1, 1, 0, 0, 0, 0, time.UTC).Unix()
	return nanoseconds(inZone(time.Unix(epoch+ticks/perSecond, ticks%perSecond*100).UTC(), zone))
}

// inZone returns the time that has t's clock time in the zone.
func inZone(t time.Time, zone *time.Location) time.Time {
	return time.Date(t.Year(), t.Month(), t.Day(), t.Hour(), t.Minute(), t.Second(), t.Nanosecond(), zone)
}
