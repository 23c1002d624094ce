package units

import (
	"fmt"
	"strings"
	"time"
)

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

// FormatTime spells an edge's time, which is in nanoseconds since the Unix epoch, for a message.
func FormatTime(t int64) string { return time.Unix(0, t).UTC().Format(time.RFC3339Nano) }
