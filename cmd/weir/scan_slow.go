package main

import (
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"
)

const (
	// A rule is slow if, for slowPeriod, it does most of the searching and fewer than
	// slowRate edges a second are matched.
	slowPeriod = time.Second
	slowRate   = 50_000
	// The detector polls every few milliseconds while it searches. With fewer than busyPolls
	// a second, it has mostly been waiting for input, and no rule is to blame.
	busyPolls = 5
)

// slowRules tells the user which rule holds up a scan. It is safe for concurrent use.
type slowRules struct {
	mu sync.Mutex
	// Since start, the detector has polled so often for each rule, and matched so many edges.
	start time.Time
	polls map[string]int
	edges int
	named map[string]bool
}

func (s *slowRules) matched(edges int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.edges += edges
}

// searching notes that a rule has searched for a few milliseconds.
func (s *slowRules) searching(rule string, now time.Time, report *readReport) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.polls == nil {
		s.start, s.edges, s.polls, s.named = now, 0, map[string]int{}, map[string]bool{}
	}
	s.polls[rule]++
	elapsed := now.Sub(s.start)
	if elapsed < slowPeriod {
		return
	}
	slowest := slices.MaxFunc(slices.Sorted(maps.Keys(s.polls)), func(a, b string) int { return s.polls[a] - s.polls[b] })
	if float64(s.polls[slowest]) < busyPolls*elapsed.Seconds() || float64(s.edges) >= slowRate*elapsed.Seconds() {
		slowest = ""
	} else if !s.named[slowest] {
		s.named[slowest] = true
		report.say(fmt.Sprintf("Rule %s is slow: most of the time goes into its search. weir explain shows how it searches.", slowest))
	}
	report.showSlowRule(slowest)
	s.start, s.edges = now, 0
	clear(s.polls)
}
