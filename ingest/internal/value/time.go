package value

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/big"
	"math/bits"
	"strconv"
	"strings"
	"time"
)

// The ways in which a time can be unreadable.
var (
	ErrNotTime   = errors.New("is not a time in a known spelling")
	ErrRange     = errors.New("is outside the years 1678 to 2261")
	ErrDateOrder = errors.New("could have the day or the month first")
	ErrZone      = errors.New("has a zone abbreviation with no single meaning")
	ErrTicks     = errors.New("could be .NET ticks, or nanoseconds since 1970")
	ErrFileTime  = errors.New("could be a Windows FILETIME, or nanoseconds since 1970")
)

// A TimeParser reads times. Its zero value tells the spelling of each from the text.
type TimeParser struct {
	// Unit is that of a numeric time. If it is 0, the number's size tells.
	Unit time.Duration
	// Layout, from [ParseLayout], is the only spelling accepted, if it is set.
	Layout string
	// Zone is for times that state no offset. Nil is UTC.
	Zone *time.Location
	// Order is DayFirst or MonthFirst, if it is known.
	Order Convention
}

// Parse returns the time that text spells, in nanoseconds since the Unix epoch.
func (p *TimeParser) Parse(text string) (int64, error) {
	if p.Layout != "" {
		return p.parseLayout(strings.TrimSpace(text))
	}
	if len(text) > 4 && text[4] == '-' {
		if t, ok := parseISO(text, p.zone() == time.UTC); ok {
			return t, nil
		}
	}
	if whole, digits := leadingNumber(text); digits == len(text) && 0 < digits && digits <= 19 {
		if p.Unit == 0 && whole <= lastSecond {
			return int64(whole) * 1e9, nil
		}
		if t, err := p.epoch(whole, ""); err == nil || p.Unit != 0 || digits != len("20060102150405") && digits != len("20060102150405000") {
			return t, err
		}
		// As a count it is centuries away, so it can only be a date without separators.
		if t, err := p.parseDate(strings.TrimSuffix(text[:8]+"T"+text[8:14]+"."+text[14:], ".")); err == nil {
			return t, nil
		}
		return 0, ErrRange
	}
	if milliseconds, ok := dotNetDate(text); ok {
		return (&TimeParser{Unit: time.Millisecond}).parseNumber(milliseconds)
	}
	if text = strings.TrimSpace(narrowed(text)); !IsPlain(text) {
		if t, err := p.parseDate(text); !errors.Is(err, ErrNotTime) {
			return t, err
		}
	}
	return p.parseNumber(text)
}

// dotNetDate returns the count in /Date(1772357400000+0100)/, whose offset does not change the instant.
func dotNetDate(text string) (milliseconds string, ok bool) {
	if text, ok = strings.CutPrefix(text, "/Date("); !ok {
		return "", false
	}
	if sign := strings.LastIndexAny(text, "+-"); sign > 0 {
		return text[:sign], strings.HasSuffix(text, ")/")
	}
	return strings.CutSuffix(text, ")/")
}

// IsCount reports whether [TimeParser.Parse] takes text for a number whose unit it has to guess.
func (p *TimeParser) IsCount(text string) bool {
	_, isDate := splitDate(strings.TrimSpace(narrowed(text)))
	return p.Unit == 0 && p.Layout == "" && !isDate
}

// parseNumber reads a count of units with a sign, a fraction, an exponent or separators.
func (p *TimeParser) parseNumber(text string) (int64, error) {
	if !IsPlain(text) {
		plain, ok := AppendNumber(nil, text, DecimalPoint)
		isAmount := strings.Trim(text, "0123456789+-.,eE' \u00a0\u202f") != "" // it has a currency or brackets
		if !ok || isAmount || MarkOf(text) == Either && strings.Contains(text, ",") {
			return 0, ErrNotTime
		}
		text = string(plain)
	}
	text, negative := strings.CutPrefix(text, "-")
	if e := strings.IndexAny(text, "eE"); e >= 0 {
		if exponent, err := strconv.Atoi(text[e+1:]); err != nil || exponent > 30 || exponent < -30 {
			return 0, ErrRange
		}
		exact, _ := new(big.Rat).SetString(text)
		text = exact.FloatString(18)
	}
	digits, fraction, _ := strings.Cut(text, ".")
	if digits = strings.TrimLeft(digits, "0"); len(digits) > 19 {
		return 0, ErrRange
	}
	whole, _ := leadingNumber(digits)
	t, err := p.epoch(whole, fraction)
	if negative {
		t = -t
	}
	return t, err
}

// epoch scales whole.fraction to nanoseconds, dropping what is finer.
func (p *TimeParser) epoch(whole uint64, fraction string) (int64, error) {
	unit := uint64(p.Unit)
	if unit == 0 {
		// Counts of 100 ns for the years 1997 to 2060 would pass for nanoseconds in 1974 or 1990.
		switch {
		case whole < 1.25e17:
		case whole < 1.45e17:
			return 0, ErrFileTime
		case 6.3e17 <= whole && whole < 6.5e17:
			return 0, ErrTicks
		}
		unit = uint64(unitBySize(whole))
	}
	high, t := bits.Mul64(whole, unit)
	var carry uint64
	if fraction != "" {
		part, digits := leadingNumber(fraction[:min(len(fraction), 18)])
		partHigh, partLow := bits.Mul64(part, unit)
		part, _ = bits.Div64(partHigh, partLow, powersOfTen[digits])
		t, carry = bits.Add64(t, part, 0)
	}
	if high != 0 || carry != 0 || t > lastSecond*1e9 {
		return 0, ErrRange
	}
	return int64(t), nil
}

// lastSecond is the end of the year 2261, and firstSecond the start of 1678.
const (
	firstSecond = -9214560000
	lastSecond  = 9214646400
)

var powersOfTen = [...]uint64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18}

func unitBySize(whole uint64) time.Duration {
	switch {
	case whole < 1e11:
		return time.Second
	case whole < 1e14:
		return time.Millisecond
	case whole < 1e17:
		return time.Microsecond
	}
	return time.Nanosecond
}

// leadingNumber returns the value and the count of the digits that text starts
// with. The value is meaningless beyond 19 digits.
func leadingNumber(text string) (n uint64, digits int) {
	if len(text) >= 8 {
		// With the digits in the bytes of a word, three steps add them up in pairs, fours and eights.
		const ones = 0x0101010101010101
		word := binary.LittleEndian.Uint64([]byte(text[:8])) - '0'*ones
		if (word|(word+(0x7f-9)*ones))&(0x80*ones) == 0 {
			word = (word*10 + word>>8) & 0x00ff00ff00ff00ff
			word = (word*100 + word>>16) & 0x0000ffff0000ffff
			n, digits = (word*10000+word>>32)&0xffffffff, 8
		}
	}
	for digits < len(text) && isDigit(text[digits]) {
		n = n*10 + uint64(text[digits]-'0')
		digits++
	}
	return n, digits
}

func (p *TimeParser) zone() *time.Location {
	if p.Zone == nil {
		return time.UTC
	}
	return p.Zone
}

func nanoseconds(t time.Time) (int64, error) {
	if s := t.Unix(); s < firstSecond || s >= lastSecond {
		return 0, ErrRange
	}
	return t.UnixNano(), nil
}

// ParseUnit reads a unit of time: ns, us, ms, s, m, h or d. The empty text gives 0.
func ParseUnit(text string) (time.Duration, error) {
	switch text {
	case "":
		return 0, nil
	case "d":
		return 24 * time.Hour, nil
	case "ns", "us", "µs", "ms", "s", "m", "h":
		return time.ParseDuration("1" + text)
	}
	return 0, fmt.Errorf("%q is not one of ns, us, ms, s, m, h and d", text)
}
