package service

import (
	"slices"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/weir/weir/internal/metrics"
)

// LatenessStatus says how late the late edges have been since the instance started. An
// edge's delay is how much older it was than the newest edge matched.
type LatenessStatus struct {
	// Allowed is the allowed_lateness in force.
	Allowed time.Duration
	// Edges counts the late edges, and TooLate those of them that were later than is allowed.
	Edges, TooLate int64
	// Longest is the greatest delay.
	Longest time.Duration
	// Buckets is ordered by UpTo. Edges that are later than the last are in none.
	Buckets []LatenessBucket
}

// A LatenessBucket counts the edges that were at most UpTo late, and are in no earlier bucket.
type LatenessBucket struct {
	UpTo  time.Duration
	Edges int64
}

// A latenessCounter keeps the status and the metric of late edges.
type latenessCounter struct {
	histogram prometheus.Histogram
	mu        sync.Mutex
	counts    LatenessStatus
}

func newLatenessCounter(allowed time.Duration, m *metrics.Metrics) *latenessCounter {
	c := &latenessCounter{histogram: m.Lateness, counts: LatenessStatus{Allowed: allowed}}
	for _, seconds := range metrics.LatenessBuckets {
		c.counts.Buckets = append(c.counts.Buckets, LatenessBucket{UpTo: time.Duration(seconds * float64(time.Second))})
	}
	return c
}

func (c *latenessCounter) observe(delays []time.Duration) {
	if len(delays) == 0 {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, delay := range delays {
		c.histogram.Observe(delay.Seconds())
		c.counts.Edges++
		if c.counts.Longest = max(c.counts.Longest, delay); delay > c.counts.Allowed {
			c.counts.TooLate++
		}
		if i := slices.IndexFunc(c.counts.Buckets, func(b LatenessBucket) bool { return delay <= b.UpTo }); i >= 0 {
			c.counts.Buckets[i].Edges++
		}
	}
}

func (c *latenessCounter) status() LatenessStatus {
	c.mu.Lock()
	defer c.mu.Unlock()
	status := c.counts
	status.Buckets = slices.Clone(status.Buckets)
	return status
}
