package main

import (
	"time"

	"github.com/weir/weir/internal/units"
)

// A timeValue is a flag that takes a date or an RFC 3339 time. It is zero if not given.
type timeValue struct{ time.Time }

func (*timeValue) Type() string { return "time" }

func (v *timeValue) String() string {
	if v.IsZero() {
		return ""
	}
	return v.Format(time.RFC3339Nano)
}

func (v *timeValue) Set(text string) (err error) {
	v.Time, err = units.ParseTime(text)
	return err
}

// isAfter compares it with the time of an edge.
func (v *timeValue) isAfter(edgeTime int64) bool { return v.After(time.Unix(0, edgeTime)) }
