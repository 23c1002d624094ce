package syntax

import (
	"errors"
	"time"

	"github.com/weir/weir/internal/units"
)

// ParseDuration is [units.ParseDuration] with the place of a mistake, and a hint.
func ParseDuration(text string) (time.Duration, *Error) {
	d, err := units.ParseDuration(text)
	if invalid, ok := errors.AsType[*units.DurationError](err); ok {
		return 0, Errorf(invalid.Offset, "%s", invalid.Reason).Hinting("a duration is a number with one of the units ns, us, ms, s, m, h, d, such as 90s or 1h30m")
	}
	return d, nil
}
