package match

import (
	"slices"
	"time"
)

// periods holds the keys that have alerted in the current period of once_per, and in
// the others that a late edge can still fall into.
type periods struct {
	current  period
	others   []period
	silenced silenced
}

// A period is numbered from the Unix epoch.
type period struct {
	number int64
	// keys holds, for each key, one more than the highest level at which it has alerted.
	keys map[string]int
}

func periodOf(t int64, length time.Duration) int64 {
	if t%int64(length) < 0 {
		return t/int64(length) - 1
	}
	return t / int64(length)
}

// Period returns the number of the period of once_per that a time falls into.
func (p *Program) Period(t int64) int64 { return periodOf(t, p.OncePer) }

// enter makes current the period of a time. It reports whether that is a return to a
// period in which some key has alerted.
func (p *periods) enter(now int64, length, lateness time.Duration) (returned bool) {
	number := periodOf(now, length)
	if number == p.current.number {
		return false
	}
	if p.hasAny() && lateness > 0 {
		p.others = append(p.others, p.current)
	}
	p.current, p.silenced = period{number: number}, silenced{}
	p.others = slices.DeleteFunc(p.others, func(other period) bool {
		if other.number == number {
			p.current = other
		}
		return other.number == number || other.number < number-1-int64(lateness/length)
	})
	return p.hasAny()
}

func (p *periods) hasAny() bool { return len(p.current.keys) > 0 }

// has reports whether a key has alerted at this level or a higher one.
func (p *periods) has(key []byte, level int) bool { return p.current.keys[string(key)] > level }

func (p *periods) add(key []byte, level int) {
	if p.current.keys == nil {
		p.current.keys = map[string]int{}
	}
	p.current.keys[string(key)] = level + 1
}
