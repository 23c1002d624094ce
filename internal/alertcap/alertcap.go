// Package alertcap decides which alerts are over their rule's cap. weir scan and the
// publisher of weir run both use it, so a backtest caps what production would.
//
// Event time is cut into periods of the cap's length, counted from the Unix epoch. An
// alert belongs to the period in which it is due: see [Due]. The first alerts of a period
// to be delivered are within the cap, and they may come in any order of time.
package alertcap

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/weir/weir/detector"
)

// NoticeKind is the kind of the notice that a period's cap has been exceeded.
const NoticeKind = "alert_cap"

// maxPeriods bounds a [Counts]. At the bound, the older half is forgotten.
const maxPeriods = 1 << 18

// A Period is the stretch of event time over which one rule's alerts are counted.
type Period struct {
	Rule   string
	Length time.Duration
	// Last is the period's last instant, in nanoseconds since the epoch.
	Last int64
}

// PeriodOf returns the period that an alert counts in, and false if no cap applies to
// it. None does to a shadow rule, whose alerts page nobody anyway.
func PeriodOf(a *detector.Alert) (Period, bool) {
	if a.Rule.Cap.Per == 0 || a.Rule.Shadow {
		return Period{}, false
	}
	return Period{Rule: a.Rule.Name, Length: a.Rule.Cap.Per, Last: LastInstant(Due(a.Rule, a.End), a.Rule.Cap.Per)}, true
}

// Due returns the event time at which a match that ends at end is raised. That is later
// than end only if the rule waits to see that something does not happen.
func Due(rule *detector.Rule, end int64) int64 {
	if rule.Fingerprint == "" { // it was not compiled, and has no unless
		return end
	}
	delay := int64(rule.Delay())
	return min(end, math.MaxInt64-delay) + delay
}

// LastInstant returns the last nanosecond of the period of this length that t is in.
func LastInstant(t int64, length time.Duration) int64 {
	elapsed := t % int64(length)
	if elapsed < 0 {
		elapsed += int64(length)
	}
	left := int64(length) - 1 - elapsed
	return min(t, math.MaxInt64-left) + left
}

// String returns the form that is stored with an alert, and that [ParsePeriod] reads.
func (p Period) String() string { return fmt.Sprintf("%s/%d/%d", p.Rule, int64(p.Length), p.Last) }

// ParsePeriod reads what [Period.String] wrote, and returns false for any other text.
func ParsePeriod(text string) (Period, bool) {
	rule, rest, _ := strings.Cut(text, "/")
	lengthText, lastText, found := strings.Cut(rest, "/")
	if !found {
		return Period{}, false
	}
	length, lengthErr := strconv.ParseInt(lengthText, 10, 64)
	last, lastErr := strconv.ParseInt(lastText, 10, 64)
	return Period{Rule: rule, Length: time.Duration(length), Last: last}, lengthErr == nil && lastErr == nil
}

// Explain returns the text of the notice that the period has more than limit alerts.
func (p Period) Explain(limit int64) string {
	end := time.Unix(0, p.Last).Add(1).UTC()
	return fmt.Sprintf("the cap of %d is exceeded in the period from %s to %s, so the period's other alerts are shadow alerts, marked as capped",
		limit, end.Add(-p.Length).Format(time.RFC3339Nano), end.Format(time.RFC3339Nano))
}

// Counts holds a number of alerts for each period.
type Counts map[Period]int64

// Add counts one alert.
func (c Counts) Add(p Period) {
	if len(c) >= maxPeriods {
		lasts := make([]int64, 0, len(c))
		for known := range c {
			lasts = append(lasts, known.Last)
		}
		slices.Sort(lasts)
		c.ForgetBefore(lasts[len(lasts)/2])
	}
	c[p]++
}

// ForgetBefore drops the periods that ended before a time.
func (c Counts) ForgetBefore(t int64) {
	maps.DeleteFunc(c, func(p Period, _ int64) bool { return p.Last < t })
}

// A Limiter applies caps to a run of alerts. The zero value starts with none delivered.
type Limiter struct {
	// Delivered counts the alerts that came before this run. It is only read.
	Delivered Counts

	seen     Counts
	exceeded Counts
}

// Apply takes the next alert, and sets its Capped. If it is the first of this run to be
// over the cap of its period, Apply returns that period and true.
func (l *Limiter) Apply(a *detector.Alert) (Period, bool) {
	period, ok := PeriodOf(a)
	if !ok {
		return period, false
	}
	if l.seen == nil {
		l.seen, l.exceeded = make(Counts), make(Counts)
	}
	if a.Capped = l.Delivered[period]+l.seen[period] >= a.Rule.Cap.Alerts; !a.Capped {
		l.seen.Add(period)
		return period, false
	}
	l.exceeded.Add(period)
	return period, l.exceeded[period] == 1
}
