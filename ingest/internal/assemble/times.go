package assemble

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/weir/weir/ingest/internal/value"
)

const (
	noWant = -1
	// maxZones bounds the spellings of zones that a builder remembers.
	maxZones = 1024
)

// timeFields has the indices in Wanted of a date and a zone that may complete the time, or noWant.
type timeFields struct {
	date, zone int
	zones      map[string]*time.Location
}

// TimeText returns the time in Values with its parts joined. It is valid until the builder's next call.
func (b *Builder) TimeText() string {
	if b.plain != nil && !b.has(b.times.date) {
		return b.Values[b.plain[Time]].Text
	}
	b.scratch = b.scratch[:0]
	text, _ := b.timeText()
	return text
}

func (b *Builder) timeText() (string, error) {
	if !b.has(b.times.date) {
		return b.joined(Time), nil
	}
	date, clock := b.Values[b.times.date].Text, b.joined(Time)
	switch useDate, useTime := b.chooseTime(); {
	case useDate && useTime:
		start := len(b.scratch)
		b.scratch = appendTimePart(append(b.scratch, date...), start, clock)
		return View(b.scratch[start:]), nil
	case useDate:
		return date, nil
	case useTime:
		return clock, nil
	}
	datePath, timePath := b.Format.FieldOf(b.times.date).Path, b.Format.FieldOf(b.parts[Time][0]).Path
	return "", fmt.Errorf("%w: both %s and %s could be time; choose one, as in %s, or join them, as in %s",
		ErrAmbiguous, Quote(datePath), Quote(timePath), b.Example("time", timePath), b.Example("time", datePath+"+"+timePath))
}

// HasDateAndTime reports whether the row has both under their usual names.
func (b *Builder) HasDateAndTime() bool { return b.has(b.times.date) && b.has(b.parts[Time][0]) }

// chooseTime says which to use of a row's date and time, both found by their usual
// names. It returns neither if either could be meant.
func (b *Builder) chooseTime() (useDate, useTime bool) {
	date, clock := b.Format.FieldOf(b.times.date), b.Format.FieldOf(b.parts[Time][0])
	text := b.Values[b.parts[Time][0]].Text
	switch {
	case date.Rank == NoFit || b.Values[b.times.date].Kind == Composite:
		return false, true
	case clock.Rank == NoFit:
		return true, false
	case value.IsTimeOfDay(text):
		return true, true
	case date.Depth != clock.Depth:
		return date.Depth > clock.Depth, date.Depth < clock.Depth
	case clock.Rank == RareName && date.Rank > RareName:
		return true, false
	}
	return false, date.Rank == RareName || text == "" || text == b.Values[b.times.date].Text || HasOwnNames(b.Wanted, b.Format.FieldOf)
}

// appendTimePart adds a part to the time in dst[start:]. If a time of day follows a date that ends
// in 00:00:00, as databases print dates, it replaces those zeros.
func appendTimePart(dst []byte, start int, text string) []byte {
	if len(dst) == start {
		return append(dst, text...)
	}
	if sofar := View(dst[start:]); (strings.HasSuffix(sofar, " 00:00:00") || strings.HasSuffix(sofar, "T00:00:00")) && value.IsTimeOfDay(text) {
		dst = dst[:len(dst)-len(" 00:00:00")]
	}
	return append(append(dst, ' '), text...)
}

func (b *Builder) parseTime(text string) (t int64, err error) {
	if text == "" {
		return 0, b.missing(Time)
	}
	if !b.has(b.times.zone) {
		t, err = b.TimeParser.Parse(text)
	} else {
		t, err = b.parseInZone(text, b.Values[b.times.zone].Text)
	}
	if err != nil {
		return 0, b.badTime(text, err)
	}
	return t, nil
}

// parseInZone reads a time whose row has a field for its zone.
func (b *Builder) parseInZone(text, name string) (int64, error) {
	isRare := b.Format.FieldOf(b.times.zone).Rank == RareName // a field that is only called offset or zone may be anything
	if isOffset := len(name) == len("+01:00") && name[3] == ':' || name == "Z"; isRare && !isOffset && !strings.Contains(name, "/") {
		return b.TimeParser.Parse(text)
	}
	zone, known := b.times.zones[name]
	if !known {
		if len(b.times.zones)%maxZones == 0 {
			b.times.zones = map[string]*time.Location{}
		}
		if zone = value.ZoneOf(name); len(name) < 100 {
			b.times.zones[strings.Clone(name)] = zone
		}
		if zone != nil || !isRare {
			b.explainZone(text, name, zone)
		}
	}
	clock := b.TimeParser
	clock.Zone = zone
	return clock.Parse(text)
}

// explainZone tells the user that a zone field is in use, unless it makes no difference to the time.
func (b *Builder) explainZone(text, name string, zone *time.Location) {
	elsewhere := b.TimeParser
	elsewhere.Zone = time.FixedZone("", 3600)
	here, _ := b.TimeParser.Parse(text)
	there, _ := elsewhere.Parse(text)
	switch field := Quote(b.Format.FieldOf(b.times.zone).Path); {
	case here == there:
	case zone == nil:
		b.Warn(UnknownZone, fmt.Sprintf("%s in the field %s is not a zone with a single meaning, so its times are read as UTC; set %s", Quote(name), field, b.Setting("timezone")))
	default:
		b.Warn(ZoneField, fmt.Sprintf("times are read in the zone that the field %s gives; to ignore it, set %s", field, b.Setting("timezone")))
	}
}

func (b *Builder) badTime(text string, err error) error {
	kind, hint := ErrTime, ""
	switch {
	case errors.Is(err, value.ErrDateOrder):
		kind, hint = ErrAmbiguous, "; set "+b.Setting("date_order")+" to dmy or mdy"
	case errors.Is(err, value.ErrTicks):
		kind, hint = ErrAmbiguous, "; set "+b.Example("time_format", "ticks")+" or "+b.Example("time_unit", "ns")
	case errors.Is(err, value.ErrFileTime):
		kind, hint = ErrAmbiguous, "; set "+b.Example("time_format", "filetime")+" or "+b.Example("time_unit", "ns")
	case errors.Is(err, value.ErrZone):
		hint = "; set " + b.Setting("timezone") + " to the zone that uses it"
	case errors.Is(err, value.ErrNotTime) && value.IsTimeOfDay(text):
		hint = "; it lacks a date, so join it to one, as in " + b.Example("time", "Date+Time")
	case errors.Is(err, value.ErrNotTime):
		hint = "; if it is one, set " + b.Setting("time_format")
	case errors.Is(err, value.ErrRange) && value.IsPlain(text):
		hint = "; check " + b.Setting("time_unit")
	}
	return fmt.Errorf("%w: %s %w%s", kind, Quote(text), err, hint)
}
