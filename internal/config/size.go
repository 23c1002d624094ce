package config

import "github.com/weir/weir/internal/units"

// A ByteSize is a number of bytes, written as 1048576, 500MB or 20GiB.
type ByteSize int64

// UnmarshalText reads a number and an optional unit.
func (s *ByteSize) UnmarshalText(text []byte) error {
	size, err := units.ParseSize(string(text))
	*s = ByteSize(size)
	return err
}
