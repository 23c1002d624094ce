package value

import (
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// abbreviations has the minutes east of UTC of the zone abbreviations that exports
// use in one sense. CST, IST and BST are among those that have several.
var abbreviations = map[string]int{
	"HST": -600, "AKST": -540, "AKDT": -480, "PST": -480, "PDT": -420, "MST": -420, "MDT": -360, "EST": -300, "EDT": -240,
	"BRT": -180, "WET": 0, "WEST": 60, "CET": 60, "CEST": 120, "EET": 120, "EEST": 180, "SAST": 120, "MSK": 180,
	"HKT": 480, "SGT": 480, "JST": 540, "KST": 540, "AWST": 480, "AEST": 600, "AEDT": 660, "NZST": 720, "NZDT": 780,
}

// ParseZone reads an IANA name such as Europe/Paris, or an offset such as +02:00.
func ParseZone(text string) (*time.Location, error) {
	offset := cursor{text}
	if seconds, ok := offset.offset(); ok && offset.rest == "" {
		return time.FixedZone(text, seconds), nil
	}
	zone, err := time.LoadLocation(text)
	if err != nil {
		return nil, fmt.Errorf("%q is neither a zone such as Europe/Paris nor an offset such as +02:00", text)
	}
	return zone, nil
}

// ZoneOf returns the zone that a field of its own states, in any spelling that
// may follow a time, or nil.
func ZoneOf(text string) *time.Location {
	var d civil
	c := cursor{strings.TrimSpace(text)}
	if !c.zone(&d) || c.rest != "" {
		return nil
	}
	if minutes, known := abbreviations[d.abbreviation]; known {
		return time.FixedZone("", minutes*60)
	}
	if d.hasOffset {
		return time.FixedZone("", d.offset)
	}
	return d.location
}

// locations caches the zones that records have named, since loading one reads a file. It also
// caches names that are no zone, so its size is bounded by maxLocations.
var (
	locations     sync.Map
	locationCount atomic.Int64
)

const maxLocations, maxLocationBytes = 4096, 64

func loadLocation(name string) *time.Location {
	known, ok := locations.Load(name)
	zone, _ := known.(*time.Location)
	if ok || len(name) > maxLocationBytes {
		return zone
	}
	name = strings.Clone(name)
	if zone, _ = time.LoadLocation(name); locationCount.Add(1) <= maxLocations {
		locations.Store(name, zone)
	}
	return zone
}

// atAbbreviation returns the instant that has t's clock time under a zone abbreviation. It looks
// first in t's own zone, where CEST or CET tells which is meant of the hour that autumn repeats.
func atAbbreviation(t time.Time, abbreviation string) (int64, error) {
	_, assumed := t.Zone()
	for _, near := range [...]time.Duration{0, -time.Hour, time.Hour} {
		if name, offset := t.Add(near).Zone(); name == abbreviation {
			return nanoseconds(t.Add(time.Duration(assumed-offset) * time.Second))
		}
	}
	if minutes, known := abbreviations[abbreviation]; known {
		return nanoseconds(t.Add(time.Duration(assumed-minutes*60) * time.Second))
	}
	return 0, ErrZone
}

// zone reads Z, +02:00, UTC, GMT+2, Europe/Paris or an abbreviation, and the name
// that Go, Java or JavaScript prints after an offset.
func (c *cursor) zone(d *civil) bool {
	if c.rest == "Z" {
		c.rest, d.hasOffset = "", true
		return true
	}
	c.spaces()
	if c.rest != "" && !isDigit(c.rest[0]) && strings.Contains(c.rest, "/") {
		if d.location = loadLocation(c.rest); d.location != nil {
			c.rest = ""
			return true
		}
	}
	switch word := c.word(); word {
	case "":
	case "Z", "z", "UT", "UTC", "utc", "GMT":
		d.hasOffset = true
	default:
		d.abbreviation = word
		return len(word) <= 5 && word == strings.ToUpper(word)
	}
	if c.rest == "" || c.rest[0] != '+' && c.rest[0] != '-' && c.rest[0] != '[' {
		return true
	}
	if c.rest[0] != '[' {
		if d.offset, d.hasOffset = c.offset(); !d.hasOffset {
			return false
		}
	}
	c.spaces()
	c.word()
	if n := len(c.rest); n > 1 && d.hasOffset && (c.rest[0] == '[' && c.rest[n-1] == ']' || c.rest[0] == '(' && c.rest[n-1] == ')') {
		c.rest = ""
	}
	return true
}

// offset reads +2, +02, +0200 or +02:00.
func (c *cursor) offset() (seconds int, ok bool) {
	sign := 1
	if c.take("-") {
		sign = -1
	} else if !c.take("+") {
		return 0, false
	}
	hours, width := c.number(4)
	minutes, minuteWidth := 0, 2
	if width == 4 {
		hours, minutes = hours/100, hours%100
	} else if c.take(":") {
		minutes, minuteWidth = c.number(2)
	}
	return sign * (hours*3600 + minutes*60), width > 0 && minuteWidth == 2 && hours <= 23 && minutes <= 59
}
