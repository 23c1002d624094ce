package console

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/weir/weir/internal/service"
	"github.com/weir/weir/internal/wait"
)

const (
	sampledMinutes = 15
	sampleEvery    = 5 * time.Second
	maxSamples     = int(sampledMinutes*time.Minute/sampleEvery) + 1
)

// A sampler turns the service's counters into rates. It holds at least one
// sample by the time it is read.
type sampler struct {
	mu      sync.Mutex
	samples []sample // oldest first
}

type sample struct {
	at    time.Time
	edges int64
	// rules is by fingerprint, since a changed rule counts from zero.
	rules map[string]service.RuleStatus
}

func sampleOf(status service.Status, at time.Time) sample {
	s := sample{at: at, rules: make(map[string]service.RuleStatus)}
	for i := range status.Graphs {
		s.edges += status.Graphs[i].Stats.Edges
	}
	for _, r := range status.Rules {
		s.rules[r.Rule.Fingerprint] = r
	}
	return s
}

func (rates *sampler) follow(ctx context.Context, svc Service) {
	for wait.Sleep(ctx, sampleEvery) == nil {
		rates.add(sampleOf(svc.Status(), time.Now()))
	}
}

func (rates *sampler) add(s sample) {
	rates.mu.Lock()
	defer rates.mu.Unlock()
	rates.samples = append(rates.samples[max(0, len(rates.samples)+1-maxSamples):], s)
}

// latest returns the newest sample that satisfies a condition, or else the oldest.
func (rates *sampler) latest(satisfies func(sample) bool) sample {
	rates.mu.Lock()
	defer rates.mu.Unlock()
	for _, s := range slices.Backward(rates.samples) {
		if satisfies(s) {
			return s
		}
	}
	return rates.samples[0]
}

func (rates *sampler) asOf(t time.Time) sample {
	return rates.latest(func(s sample) bool { return !s.at.After(t) })
}

func (rates *sampler) edgesPerSecond(now sample) float64 {
	then := rates.asOf(now.at.Add(-sampleEvery))
	return float64(max(0, now.edges-then.edges)) / max(1, now.at.Sub(then.at).Seconds())
}

// An activity is what a rule has done on this instance.
type activity struct {
	Alerts          int64   `json:"alerts"`
	AlertsPerMinute float64 `json:"alerts_per_minute"`
	// RecentAlerts counts the alerts of each minute, oldest first.
	RecentAlerts  []int64       `json:"recent_alerts"`
	Steps         int64         `json:"steps"`
	StepsPerEdge  float64       `json:"steps_per_edge"`
	LimitsReached limitsReached `json:"limits_reached"`
	// Waiting counts the edges that the rule has yet to search. Throttled is set while its
	// search is cut short for being too costly. Unsearched is what it missed when it last was.
	Waiting    int64   `json:"waiting"`
	Throttled  bool    `json:"throttled"`
	Unsearched gapView `json:"unsearched,omitzero"`
}

type gapView struct {
	Edges int64     `json:"edges"`
	From  time.Time `json:"from"`
	To    time.Time `json:"to"`
}

type limitsReached struct {
	Alerts int64 `json:"alerts"`
	Steps  int64 `json:"steps"`
	Edges  int64 `json:"edges"`
}

func (rates *sampler) activity(fingerprint string, now sample) activity {
	rule := now.rules[fingerprint]
	a := activity{
		Alerts: rule.Alerts, Steps: rule.Steps, RecentAlerts: make([]int64, sampledMinutes),
		LimitsReached: limitsReached{rule.AlertLimits, rule.StepLimits, rule.Truncated},
		Waiting:       rule.Waiting, Throttled: rule.Throttled,
	}
	if gap := rule.Unsearched; gap.Edges > 0 {
		a.Unsearched = gapView{gap.Edges, time.Unix(0, gap.From).UTC(), time.Unix(0, gap.To).UTC()}
	}
	later := rule.Alerts
	for ago := 1; ago <= sampledMinutes; ago++ {
		earlier := rates.asOf(now.at.Add(-time.Duration(ago) * time.Minute)).rules[fingerprint].Alerts
		a.RecentAlerts[sampledMinutes-ago], later = max(0, later-earlier), earlier
	}
	// Rates start where the rule was loaded, if the samples go back that far.
	start := rates.latest(func(s sample) bool { return s.rules[fingerprint].Rule == nil })
	then := start.rules[fingerprint]
	a.AlertsPerMinute = float64(max(0, rule.Alerts-then.Alerts)) / max(1, now.at.Sub(start.at).Minutes())
	a.StepsPerEdge = float64(max(0, rule.Steps-then.Steps)) / float64(max(1, now.edges-start.edges))
	return a
}
