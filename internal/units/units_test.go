package units

import (
	"testing"
	"time"
)

func TestDurations(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"0": 0, "90s": 90 * time.Second, "7d": 7 * day, "1d12h": 36 * time.Hour, "1h 30m": 90 * time.Minute,
		".5d": 12 * time.Hour, "1.s": time.Second, "+2µs": 2000, "0.1ms": 100_000, "010s": 10 * time.Second,
	} {
		got, err := ParseDuration(text)
		again, _ := ParseDuration(FormatDuration(want))
		if got != want || again != want || err != nil {
			t.Errorf("%q is %v, %v, and is spelled %s", text, got, err, FormatDuration(want))
		}
	}
	for _, text := range []string{"", "5", "d", "-1s", "1d-1h", "1dd", "1w", "200000d"} {
		if got, err := ParseDuration(text); err == nil {
			t.Errorf("%q is %v, want an error", text, got)
		}
	}
}

func TestSizes(t *testing.T) {
	for text, want := range map[string]int64{"1048576": 1 << 20, "500MB": 5e8, "1.5 GiB": 3 << 29, "2tb": 2e12} {
		if got, err := ParseSize(text); got != want || err != nil {
			t.Errorf("%q is %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "MB", "-1", "5 apples", "1MB2KB", "99999999TiB"} {
		if got, err := ParseSize(text); err == nil {
			t.Errorf("%q is %v, want an error", text, got)
		}
	}
}
