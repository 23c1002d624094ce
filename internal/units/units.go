// Package units reads and writes times, durations and sizes, so that rules, rule tests,
// the configuration and flags all spell them alike.
package units

import (
	"fmt"
	"math/big"
	"regexp"
	"strings"
	"time"
)

const (
	day = 24 * time.Hour
	// maxLen keeps exact arithmetic on the digits cheap.
	maxLen = 64
)

var (
	// quantity matches a decimal number and its unit.
	quantity = regexp.MustCompile(`^\s*\+?(\d+\.?\d*|\.\d+)\s*([A-Za-zµμ]*)`)

	durationUnits = map[string]time.Duration{
		"ns": time.Nanosecond, "us": time.Microsecond, "µs": time.Microsecond, "μs": time.Microsecond, "ms": time.Millisecond,
		"s": time.Second, "m": time.Minute, "h": time.Hour, "d": day,
	}
	sizeUnits = map[string]int64{
		"": 1, "b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12, "kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30, "tib": 1 << 40,
	}
)

// A DurationError tells why a text is not a duration.
type DurationError struct {
	Text string
	// Reason says what is wrong at the byte Offset.
	Offset int
	Reason string
}

func (e *DurationError) Error() string {
	return fmt.Sprintf("want a duration such as 500ms, 90s, 1h30m or 7d, not %q", e.Text)
}

// ParseDuration reads a duration such as 90s, 1.5d or 1h30m. Unlike [time.ParseDuration] it
// knows days, and takes nothing negative. Its error is a [DurationError].
func ParseDuration(text string) (time.Duration, error) {
	fail := func(offset int, format string, args ...any) (time.Duration, error) {
		return 0, &DurationError{text, offset, fmt.Sprintf(format, args...)}
	}
	if text = strings.TrimRight(text, " \t\r\n"); text == "" || len(text) > maxLen {
		return fail(0, "expected a duration")
	}
	total := new(big.Int)
	for at := 0; at < len(text); {
		part := quantity.FindStringSubmatch(text[at:])
		if part == nil {
			return fail(at, "%q is not a duration", text)
		}
		at += len(part[0])
		switch unit, known := durationUnits[part[2]]; {
		case known:
			total.Add(total, times(part[1], int64(unit)))
		case part[2] != "":
			return fail(at-len(part[2]), "unknown unit %q", part[2])
		case part[1] != "0":
			return fail(at, "%s has no unit", part[1])
		}
	}
	if !total.IsInt64() {
		return fail(0, "%s is out of range", text)
	}
	return time.Duration(total.Int64()), nil
}

// FormatDuration spells a duration as a person would write it in a rule.
func FormatDuration(d time.Duration) string {
	if d > day && d%day == 0 {
		return fmt.Sprintf("%dd", d/day)
	}
	return strings.NewReplacer("h0m0s", "h", "m0s", "m").Replace(d.String())
}

// ParseSize reads a number of bytes such as 1048576, 500MB or 1.5GiB.
func ParseSize(text string) (int64, error) {
	parts := quantity.FindStringSubmatch(text)
	if parts == nil || parts[0] != text || len(text) > maxLen || sizeUnits[strings.ToLower(parts[2])] == 0 {
		return 0, fmt.Errorf("want a size such as 500MB or 20GiB, not %q", text)
	}
	size := times(parts[1], sizeUnits[strings.ToLower(parts[2])])
	if !size.IsInt64() {
		return 0, fmt.Errorf("%s is out of range", text)
	}
	return size.Int64(), nil
}

// times multiplies a number that quantity has matched, and drops the fraction.
func times(number string, unit int64) *big.Int {
	product, _ := new(big.Rat).SetString(number)
	product.Mul(product, big.NewRat(unit, 1))
	return new(big.Int).Quo(product.Num(), product.Denom())
}
