package syntax

import (
	"math/big"
	"regexp"
	"strings"
	"time"
)

const (
	durationHint   = "a duration is a number with one of the units ns, us, ms, s, m, h, d, such as 90s or 1h30m"
	maxDurationLen = 64
)

var (
	durationPart  = regexp.MustCompile(`^\s*(\d+(?:\.\d+)?)\s*([\pL]*)`)
	durationUnits = map[string]time.Duration{
		"ns": time.Nanosecond, "us": time.Microsecond, "µs": time.Microsecond, "ms": time.Millisecond,
		"s": time.Second, "m": time.Minute, "h": time.Hour, "d": 24 * time.Hour,
	}
)

// ParseDuration parses a duration exactly. Unlike [time.ParseDuration] it knows
// days, and takes no sign.
func ParseDuration(text string) (time.Duration, *Error) {
	if text = strings.TrimRight(text, " \n"); text == "" || len(text) > maxDurationLen {
		return 0, Errorf(0, "expected a duration").Hinting(durationHint)
	}
	total := new(big.Rat)
	for at := 0; at < len(text); {
		part := durationPart.FindStringSubmatch(text[at:])
		if part == nil {
			return 0, Errorf(at, "%q is not a duration", text).Hinting(durationHint)
		}
		at += len(part[0])
		unit, known := durationUnits[part[2]]
		if part[2] == "" {
			return 0, Errorf(at, "%s has no unit", part[1]).Hinting(durationHint)
		}
		if !known {
			return 0, Errorf(at-len(part[2]), "unknown unit %q", part[2]).Hinting(durationHint)
		}
		amount, _ := new(big.Rat).SetString(part[1]) // the expression admits only decimals
		total.Add(total, amount.Mul(amount, big.NewRat(int64(unit), 1)))
	}
	if !total.IsInt() || !total.Num().IsInt64() {
		return 0, Errorf(0, "%s is out of range", text).Hinting("a duration is a whole number of nanoseconds, under 292 years")
	}
	return time.Duration(total.Num().Int64()), nil
}
