package config

import (
	"fmt"
	"math"
	"strings"
	"time"
)

// ParseDuration reads a duration as rules spell it: Go's units, with days in
// front, as in 1d12h. It is never negative.
func ParseDuration(text string) (time.Duration, error) {
	invalid := fmt.Errorf("want a duration such as 500ms, 90s, 1h30m or 7d, not %q", text)
	if strings.Contains(text, "-") {
		return 0, invalid
	}
	days, rest, found := strings.Cut(strings.TrimSpace(text), "d")
	switch {
	case !found:
		days, rest = "0", days
	case rest == "":
		rest = "0"
	}
	daysAsHours, errDays := time.ParseDuration(days + "h")
	d, err := time.ParseDuration(rest)
	if errDays != nil || err != nil || strings.Trim(days, "0123456789.") != "" || daysAsHours > (math.MaxInt64-d)/24 {
		return 0, invalid
	}
	return 24*daysAsHours + d, nil
}

// ParseTime reads a time in RFC 3339, or as much of it as a person would type.
// A time without a zone is UTC.
func ParseTime(text string) (time.Time, error) {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04Z07:00", "2006-01-02T15:04", time.DateOnly} {
		if t, err := time.Parse(layout, strings.Replace(text, " ", "T", 1)); err == nil {
			return t.UTC(), nil
		}
	}
	return time.Time{}, fmt.Errorf("want a time such as 2026-03-01T09:30:00Z, not %q", text)
}
