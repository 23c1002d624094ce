package value

import (
	"strings"
	"time"
)

// A civil is a date and a time of day as written.
type civil struct {
	year, month, day           int
	hour, minute, second, nano int
	// swappable is set if month and day were only told apart by their places.
	swappable bool

	hasOffset    bool
	offset       int // seconds east of UTC
	abbreviation string
}

// OrderOf reports what text shows about the order of day and month in its column.
func OrderOf(text string) Reading {
	if len(text) < len("1/2/26") || isDigit(text[0]) && isDigit(text[1]) && isDigit(text[2]) {
		return Unsettled
	}
	d, ok := splitDate(strings.TrimSpace(narrowed(text)))
	if !ok {
		return Unsettled
	}
	return d.order()
}

func (d *civil) order() Reading {
	if !d.swappable || d.day == d.month {
		return Unsettled
	}
	switch asWritten, swapped := isDay(d.year, d.month, d.day), isDay(d.year, d.day, d.month); {
	case asWritten && swapped:
		return Either
	case asWritten:
		return MonthFirst
	case swapped:
		return DayFirst
	}
	return Unsettled
}

func (c *Clock) parseDate(text string) (int64, error) {
	d, ok := splitDate(text)
	if !ok {
		return 0, ErrNotTime
	}
	order := c.Order
	if order == Unsettled {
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
	t := time.Date(d.year, time.Month(d.month), d.day, d.hour, d.minute, d.second, d.nano, c.zone())
	if d.abbreviation != "" {
		return atAbbreviation(t, d.abbreviation)
	}
	return nanoseconds(t)
}

// atAbbreviation accepts an abbreviation only from t's own zone, where it also
// tells the two passes of an hour that the end of summer time repeats.
func atAbbreviation(t time.Time, abbreviation string) (int64, error) {
	_, assumed := t.Zone()
	for _, near := range [...]time.Duration{0, -time.Hour, time.Hour} {
		if name, offset := t.Add(near).Zone(); name == abbreviation {
			return nanoseconds(t.Add(time.Duration(assumed-offset) * time.Second))
		}
	}
	return 0, ErrZone
}

func isDay(year, month, day int) bool {
	if month < 1 || month > 12 || day < 1 {
		return false
	}
	return day <= 28 || day <= time.Date(year, time.Month(month)+1, 0, 0, 0, 0, 0, time.UTC).Day()
}

func splitDate(text string) (d civil, ok bool) {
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

// numericDate reads 2026-03-01, 20260301 before a time, and 1/3/2026 or 1/3/26 as if the month came first.
func (c *cursor) numericDate(d *civil) bool {
	first, width := c.number(8)
	if width == 8 {
		d.year, d.month, d.day = first/10000, first/100%100, first%100
		return c.rest != ""
	}
	if width == 0 || c.rest == "" || c.rest[0] != '-' && c.rest[0] != '/' && c.rest[0] != '.' {
		return false
	}
	separator := c.rest[:1]
	c.rest = c.rest[1:]
	second, secondWidth := c.number(2)
	if secondWidth == 0 || !c.take(separator) {
		return false
	}
	third, thirdWidth := c.number(4)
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

func (c *cursor) timeOfDay(d *civil) bool {
	hour, width := c.number(6)
	switch width {
	case 6:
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

// zone reads Z, +02:00, UTC, GMT+2 or an abbreviation, and the name that Go,
// Java or JavaScript prints after an offset.
func (c *cursor) zone(d *civil) bool {
	if c.rest == "Z" {
		c.rest, d.hasOffset = "", true
		return true
	}
	c.spaces()
	switch word := c.word(); word {
	case "":
	case "Z", "z", "UT", "UTC", "utc", "GMT":
		d.hasOffset = true
	default:
		d.abbreviation = word
		return len(word) <= 5 && word == strings.ToUpper(word)
	}
	if c.rest == "" || c.rest[0] != '+' && c.rest[0] != '-' && c.rest[0] != '[' {
		return true
	}
	if c.rest[0] != '[' {
		if d.offset, d.hasOffset = c.offset(); !d.hasOffset {
			return false
		}
	}
	c.spaces()
	c.word()
	if n := len(c.rest); n > 1 && d.hasOffset && (c.rest[0] == '[' && c.rest[n-1] == ']' || c.rest[0] == '(' && c.rest[n-1] == ')') {
		c.rest = ""
	}
	return true
}

// offset reads +2, +02, +0200 or +02:00.
func (c *cursor) offset() (seconds int, ok bool) {
	sign := 1
	if c.take("-") {
		sign = -1
	} else if !c.take("+") {
		return 0, false
	}
	hours, width := c.number(4)
	minutes, minuteWidth := 0, 2
	if width == 4 {
		hours, minutes = hours/100, hours%100
	} else if c.take(":") {
		minutes, minuteWidth = c.number(2)
	}
	return sign * (hours*3600 + minutes*60), width > 0 && minuteWidth == 2 && hours <= 23 && minutes <= 59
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
