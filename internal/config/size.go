package config

import (
	"errors"
	"math"
	"regexp"
	"strconv"
)

// A ByteSize is a number of bytes, written as 1048576, 500MB or 20GiB.
type ByteSize int64

var (
	sizeSyntax = regexp.MustCompile(`^(\d+) ?([A-Za-z]*)$`)
	sizeUnits  = map[string]int64{
		"": 1, "B": 1, "KB": 1e3, "MB": 1e6, "GB": 1e9, "TB": 1e12, "KiB": 1 << 10, "MiB": 1 << 20, "GiB": 1 << 30, "TiB": 1 << 40,
	}
)

// UnmarshalText reads a whole number and an optional unit.
func (s *ByteSize) UnmarshalText(text []byte) error {
	parts := sizeSyntax.FindStringSubmatch(string(text))
	if parts == nil || sizeUnits[parts[2]] == 0 {
		return errors.New("want a whole number of bytes, or one with a unit such as 500MB or 20GiB")
	}
	unit := sizeUnits[parts[2]]
	n, err := strconv.ParseInt(parts[1], 10, 64)
	if err != nil || n > math.MaxInt64/unit {
		return errors.New("the size is too large")
	}
	*s = ByteSize(n * unit)
	return nil
}
