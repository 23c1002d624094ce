package cond

import (
	"strings"
	"sync"
	"time"
	_ "time/tzdata" // so that zones are known on a system that has no database of them

	"github.com/expr-lang/expr/ast"

	"github.com/weir/weir/detector/internal/decimal"
	"github.com/weir/weir/detector/internal/syntax"
)

// Times and durations are numbers of seconds.

func (c *compiler) duration(args []ast.Node) operand {
	text, ok := c.quoted(args[0], `duration("1h30m")`)
	if !ok {
		return operand{}
	}
	d, err := syntax.ParseDuration(text)
	if err != nil {
		return c.fail(args[0], err.Hint, "%s", err.Message)
	}
	return constant(decimal.New(int64(d), nanosecondPlaces).String())
}

// date compiles a date that is written out, or that an attribute or a table holds.
func (c *compiler) date(args []ast.Node) operand {
	value := c.asValue(c.compile(args[0]))
	if value.kind != literal {
		return c.numberResult(func(e *Env) decimal.Number { return parseDate(value.text(e)) })
	}
	seconds := parseDate(value.spelling)
	if !seconds.Known() {
		return c.fail(args[0], `write date("2026-03-01") or date("2026-03-01T09:30:00Z")`, "%q is not a date", value.spelling)
	}
	return constant(seconds.String())
}

func parseDate(text string) decimal.Number {
	for _, layout := range [...]string{time.RFC3339, time.DateOnly, time.DateTime} {
		if t, err := time.Parse(layout, text); err == nil {
			return decimal.New(t.Unix(), 0).Add(decimal.New(int64(t.Nanosecond()), nanosecondPlaces))
		}
	}
	return decimal.Number{}
}

func hour(t time.Time) int { return t.Hour() }

// weekday counts as ISO 8601 does, from 1 for Monday to 7 for Sunday.
func weekday(t time.Time) int { return (int(t.Weekday())+6)%7 + 1 }

// onClock makes a builtin that reads a time in a zone, which is UTC unless one is given.
func onClock(part func(time.Time) int) func(*compiler, []ast.Node) operand {
	return func(c *compiler, args []ast.Node) operand {
		seconds, zone := c.asNumber(c.compile(args[0])), func(*Env) *time.Location { return time.UTC }
		if len(args) == 2 {
			zone = c.zone(args[1])
		}
		return c.numberResult(func(e *Env) decimal.Number {
			whole, _, ok := seconds(e).Floor().Digits()
			if location := zone(e); ok && location != nil {
				return decimal.Int(part(time.Unix(whole, 0).In(location)))
			}
			return decimal.Number{}
		})
	}
}

// zone compiles the name of a time zone. The function gives nil for an unknown one.
func (c *compiler) zone(node ast.Node) func(*Env) *time.Location {
	name := c.asValue(c.compile(node))
	if name.kind == literal {
		location := loadZone(name.spelling)
		if location == nil {
			c.fail(node, `name a zone of the IANA database, such as "America/New_York" or "UTC"`, "unknown time zone %q", name.spelling)
		}
		return func(*Env) *time.Location { return location }
	}
	cache := &zoneCache{zones: map[string]*time.Location{}}
	return func(e *Env) *time.Location { return cache.load(name.text(e)) }
}

// loadZone refuses Local, with which machines would disagree.
func loadZone(name string) *time.Location {
	const longestName = 64
	if name == "" || name == "Local" || name == "localtime" || len(name) > longestName {
		return nil
	}
	location, _ := time.LoadLocation(name)
	return location
}

// A zoneCache holds the zones that edges or tables have named.
type zoneCache struct {
	mutex sync.Mutex
	zones map[string]*time.Location
}

func (z *zoneCache) load(name string) *time.Location {
	const maxCached = 2048 // over three times the zones that there are
	z.mutex.Lock()
	defer z.mutex.Unlock()
	location, cached := z.zones[name]
	if !cached {
		if len(z.zones) == maxCached {
			clear(z.zones)
		}
		name = strings.Clone(name) // it may be a view of the log
		location = loadZone(name)
		z.zones[name] = location
	}
	return location
}
