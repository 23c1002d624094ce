package value

import (
	"cmp"
	"strings"
	"time"
)

// A civil is a date and a time of day as written, before any zone is applied.
type civil struct {
	year, month, day           int
	hour, minute, second, nano int
	// swappable is set for a date such as 1/3/2026, whose month and day may be the other way round.
	swappable bool

	hasOffset    bool
	offset       int // seconds east of UTC
	abbreviation string
	location     *time.Location
}

// OrderOf reports what text shows about the order of day and month in its column.
func OrderOf(text string) Convention {
	if len(text) < len("1/2/26") || isDigit(text[0]) && isDigit(text[1]) && isDigit(text[2]) {
		return Undecided
	}
	d, ok := splitDate(strings.TrimSpace(narrowed(text)))
	if !ok {
		return Undecided
	}
	return d.order()
}

func (d *civil) order() Convention {
	if !d.swappable || d.day == d.month {
		return Undecided
	}
	switch asWritten, swapped := isDay(d.year, d.month, d.day), isDay(d.year, d.day, d.month); {
	case asWritten && swapped:
		return Either
	case asWritten:
		return MonthFirst
	case swapped:
		return DayFirst
	}
	return Undecided
}

func (p *TimeParser) parseDate(text string) (int64, error) {
	d, ok := splitDate(text)
	if !ok {
		return 0, ErrNotTime
	}
	order := p.Order
	if order == Undecided {
		order = d.order()
	}
	if order == Either {
		return 0, ErrDateOrder
	}
	if d.swappable && order == DayFirst {
		d.day, d.month = d.month, d.day
	}
	endOfDay := d.hour == 24 && d.minute+d.second+d.nano == 0
	if !isDay(d.year, d.month, d.day) || d.hour > 23 && !endOfDay || d.minute > 59 || d.second > 60 {
		return 0, ErrNotTime
	}
	if d.hasOffset {
		return nanoseconds(time.Date(d.year, time.Month(d.month), d.day, d.hour, d.minute, d.second-d.offset, d.nano, time.UTC))
	}
	t := time.Date(d.year, time.Month(d.month), d.day, d.hour, d.minute, d.second, d.nano, cmp.Or(d.location, p.zone()))
	if d.abbreviation != "" {
		return atAbbreviation(t, d.abbreviation)
	}
	return nanoseconds(t)
}

func isDay(year, month, day int) bool {
	if month < 1 || month > 12 || day < 1 {
		return false
	}
	return day <= 28 || day <= time.Date(year, time.Month(month)+1, 0, 0, 0, 0, 0, time.UTC).Day()
}

// asianDate respells the dates of Chinese, Japanese and Korean, as in 2026年3月1日.
var asianDate = strings.NewReplacer("年", "-", "月", "-", "日", " ", "년 ", "-", "년", "-", "월 ", "-", "월", "-", "일", " ")

func splitDate(text string) (d civil, ok bool) {
	if strings.Contains(text, "年") || strings.Contains(text, "년") {
		text = strings.TrimSpace(asianDate.Replace(text))
	}
	c := cursor{text}
	if !c.numericDate(&d) {
		if c = (cursor{text}); !c.namedDate(&d) {
			return d, false
		}
	}
	if c.rest != "" && !(c.separator() && c.timeOfDay(&d) && c.zone(&d)) {
		return d, false
	}
	if d.year == 0 { // as in Mon Jan 2 15:04:05 UTC 2006
		c.spaces()
		year, digits := c.number(4)
		if d.year = year; digits != 4 {
			return d, false
		}
	}
	return d, c.rest == ""
}

// A cursor consumes a text from the left.
type cursor struct{ rest string }

// numericDate reads 2026-03-01, 2026 3 1, 20260301 before a time, and 1/3/2026 or 1/3/26 as if the month came first.
// Each part of a dotted date may end in its dot and a space, as in 2026. 03. 01.
func (c *cursor) numericDate(d *civil) bool {
	first, width := c.number(8)
	if width == 8 {
		d.year, d.month, d.day = first/10000, first/100%100, first%100
		return c.rest != ""
	}
	if width == 0 || c.rest == "" || c.rest[0] != '-' && c.rest[0] != '/' && c.rest[0] != '.' && (c.rest[0] != ' ' || width != 4) {
		return false
	}
	separator := c.rest[:1]
	next := func(limit int) (n, digits int) {
		if !c.take(separator) {
			return 0, 0
		}
		if separator == "." {
			c.take(" ")
		}
		return c.number(limit)
	}
	second, secondWidth := next(2)
	third, thirdWidth := next(4)
	if secondWidth == 0 {
		return false
	}
	if separator == "." && (c.rest == "." || strings.HasPrefix(c.rest, ". ")) {
		c.take(".")
	}
	if width == 4 {
		d.year, d.month, d.day = first, second, third
		return first > 0 && (thirdWidth == 1 || thirdWidth == 2)
	}
	d.year, d.month, d.day, d.swappable = fullYear(third, thirdWidth), first, second, true
	// 26-03-01 has three readings, so it is left to an explicit format.
	return width <= 2 && d.year > 0 && (thirdWidth == 4 || separator != "-")
}

// namedDate reads 1 March 2026, 01-Mar-26, 2026-Mar-01 and Sun, Mar 1st, 2026.
// It leaves the year 0 if a time comes in its place.
func (c *cursor) namedDate(d *civil) bool {
	*d = civil{}
	if start := *c; nameIndex(c.word(), weekdays[:]) == 0 {
		*c = start
	}
	c.punctuation()
	first, width := c.ordinal(4)
	c.punctuation()
	if d.month = nameIndex(c.word(), months[:]); d.month == 0 {
		return false
	}
	c.punctuation()
	if d.day = first; width == 0 || width == 4 {
		d.day, _ = c.ordinal(4)
		if width == 4 {
			d.year = first
			return true
		}
	}
	beforeYear := *c
	c.punctuation()
	year, digits := c.number(4)
	if digits <= 2 && strings.HasPrefix(c.rest, ":") {
		*c = beforeYear
		return true
	}
	d.year = fullYear(year, digits)
	return d.year > 0
}

var (
	months   = [...]string{"january", "february", "march", "april", "may", "june", "july", "august", "september", "october", "november", "december"}
	weekdays = [...]string{"monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"}
)

// nameIndex returns the place, from 1, of the name that word abbreviates, or 0.
func nameIndex(word string, names []string) int {
	for i, name := range names {
		if 3 <= len(word) && len(word) <= len(name) && strings.EqualFold(word, name[:len(word)]) {
			return i + 1
		}
	}
	return 0
}

// fullYear follows POSIX for two digits, and returns 0 for what is no year.
func fullYear(year, digits int) int {
	switch {
	case digits == 4:
		return year
	case digits != 2:
		return 0
	case year >= 69:
		return 1900 + year
	}
	return 2000 + year
}

// separator takes what stands between a date and its time.
func (c *cursor) separator() bool {
	if c.take("T") || c.take("t") || c.take("_") || c.take(":") || c.take("-") {
		return true
	}
	before := len(c.rest)
	c.take(",")
	c.spaces()
	c.take("at ")
	return len(c.rest) < before
}

// IsTimeOfDay reports whether text is a time with no date, such as 09:30 or 9.30.15 PM.
func IsTimeOfDay(text string) bool {
	var d civil
	c := cursor{strings.TrimSpace(text)}
	hasColon := strings.IndexByte(c.rest, ':') == 1 || strings.IndexByte(c.rest, ':') == 2
	return (hasColon || !IsPlain(c.rest)) && c.timeOfDay(&d) && c.zone(&d) && c.rest == "" && d.hour <= 24
}

func (c *cursor) timeOfDay(d *civil) bool {
	hour, width := c.number(6)
	switch width {
	case 5, 6: // a number has lost the zero of 093000
		d.hour, d.minute, d.second = hour/10000, hour/100%100, hour%100
		d.nano = c.fraction()
	case 4:
		d.hour, d.minute = hour/100, hour%100
	case 1, 2:
		d.hour = hour
		if c.take(":") || c.take(".") {
			if !c.minutes(d) {
				return false
			}
		} else if rest := *c; !rest.meridiem(new(civil)) || rest == *c {
			return false // a bare hour needs its AM or PM
		}
	default:
		return false
	}
	return c.meridiem(d)
}

func (c *cursor) minutes(d *civil) bool {
	var width int
	if d.minute, width = c.number(2); width == 2 && (c.take(":") || c.take(".")) {
		d.second, width = c.number(2)
		d.nano = c.fraction()
	}
	return width == 2
}

func (c *cursor) fraction() (nano int) {
	if len(c.rest) < 2 || c.rest[0] != '.' && c.rest[0] != ',' || !isDigit(c.rest[1]) {
		return 0
	}
	c.rest = c.rest[1:]
	nano, digits := c.number(9)
	c.rest = c.rest[countDigits(c.rest):]
	return nano * int(powersOfTen[9-digits])
}

// meridiem applies an AM or PM if there is one, and reports whether the hour allows it.
func (c *cursor) meridiem(d *civil) bool {
	after := *c
	after.spaces()
	if len(after.rest) < 2 || after.rest[0]|0x20 != 'a' && after.rest[0]|0x20 != 'p' {
		return true
	}
	afternoon := after.rest[0]|0x20 == 'p'
	after.rest = after.rest[1:]
	if !after.take(".m.") && !after.take(".M.") && !strings.EqualFold(after.word(), "m") {
		return true
	}
	*c = after
	valid := d.hour <= 12
	if d.hour %= 12; afternoon {
		d.hour += 12
	}
	return valid
}

// number takes up to limit digits.
func (c *cursor) number(limit int) (n, digits int) {
	for digits < limit && digits < len(c.rest) && isDigit(c.rest[digits]) {
		n = n*10 + int(c.rest[digits]-'0')
		digits++
	}
	c.rest = c.rest[digits:]
	return n, digits
}

func (c *cursor) ordinal(limit int) (n, digits int) {
	if n, digits = c.number(limit); digits > 0 {
		_ = c.take("st") || c.take("nd") || c.take("rd") || c.take("th")
	}
	return n, digits
}

func (c *cursor) word() string {
	n := 0
	for n < len(c.rest) && (c.rest[n]|0x20)-'a' < 26 {
		n++
	}
	word := c.rest[:n]
	c.rest = c.rest[n:]
	return word
}

func (c *cursor) take(prefix string) (found bool) {
	c.rest, found = strings.CutPrefix(c.rest, prefix)
	return found
}

func (c *cursor) spaces() {
	if c.rest != "" && (c.rest[0] == ' ' || c.rest[0] >= 0x80) {
		c.rest = strings.TrimLeft(c.rest, " \u00a0\u202f")
	}
}

func (c *cursor) punctuation() { c.rest = strings.TrimLeft(c.rest, " ,./-") }
