package alertcap

import (
	"testing"
	"time"

	"github.com/weir/weir/detector"
)

func TestALimiterKeepsTheNewestPeriodsWithinItsBound(t *testing.T) {
	rule := &detector.Rule{Name: "r", Cap: detector.Cap{Alerts: 1, Per: time.Nanosecond}}
	var l Limiter
	for end := range int64(maxPeriods + 10) {
		l.Apply(&detector.Alert{Rule: rule, End: end})
	}
	late := detector.Alert{Rule: rule, End: maxPeriods - 1000}
	if _, exceeded := l.Apply(&late); !exceeded || !late.Capped || len(l.seen) > maxPeriods {
		t.Errorf("exceeded %v, capped %v, with %d periods", exceeded, late.Capped, len(l.seen))
	}
}

func TestAPeriodBeforeTheEpochSurvivesBeingStored(t *testing.T) {
	period, _ := PeriodOf(&detector.Alert{Rule: &detector.Rule{Name: "r", Cap: detector.Cap{Alerts: 1, Per: 10}}, End: -15})
	if read, ok := ParsePeriod(period.String()); !ok || read != (Period{"r", 10, -11}) {
		t.Errorf("%v was read as %v, %v", period, read, ok)
	}
	for _, text := range []string{"", "r/10", "r/x/1", "r/10/1/2"} {
		if _, ok := ParsePeriod(text); ok {
			t.Errorf("%q was read", text)
		}
	}
}
