package console

import (
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/service"
)

func TestRatesStartWhereARuleWasLoaded(t *testing.T) {
	t.Parallel()
	old, late := &detector.Rule{Fingerprint: "old"}, &detector.Rule{Fingerprint: "late"}
	const perMinute = int64(time.Minute / sampleEvery)
	var rates sampler
	var now sample
	// In each interval come 100 edges. The late rule joins for the last two minutes of twenty.
	for i := range 20*perMinute + 1 {
		status := service.Status{
			Graphs: []service.GraphStatus{{Stats: detector.Stats{Edges: 100 * i}}},
			Rules:  []service.RuleStatus{{Rule: old, Alerts: i, Steps: 300 * i, StepLimits: 4}},
		}
		if since := i - 18*perMinute; since > 0 {
			status.Rules = append(status.Rules, service.RuleStatus{Rule: late, Alerts: 2 * since, Steps: 50 * since})
		}
		now = sampleOf(status, time.Unix(0, i*int64(sampleEvery)))
		rates.add(now)
	}
	for fingerprint, want := range map[string]activity{
		"old": {
			Alerts: 240, AlertsPerMinute: 12, Steps: 72_000, StepsPerEdge: 3, LimitsReached: limitsReached{Steps: 4},
			RecentAlerts: []int64{12, 12, 12, 12, 12, 12, 12, 12, 12, 12, 12, 12, 12, 12, 12},
		},
		"late": {Alerts: 48, AlertsPerMinute: 24, Steps: 1200, StepsPerEdge: 0.5, RecentAlerts: []int64{13: 24, 14: 24}},
	} {
		if diff := cmp.Diff(want, rates.activity(fingerprint, now)); diff != "" {
			t.Errorf("%s (-want +got):\n%s", fingerprint, diff)
		}
	}
	if got := rates.edgesPerSecond(now); got != 20 || len(rates.samples) != maxSamples {
		t.Errorf("got %v edges a second from %d samples, want 20 from %d", got, len(rates.samples), maxSamples)
	}
}
