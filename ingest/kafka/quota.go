package kafka

import (
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/weir/weir/ingest/internal/merge"
)

const (
	// maxThrottle bounds the wait that a broker can ask for. If that is too short, it will ask again.
	maxThrottle = time.Minute
	// throttleLogInterval separates the log lines about a quota.
	throttleLogInterval = 5 * time.Minute
)

func throttleOf(response *kmsg.FetchResponse) time.Duration {
	return min(time.Duration(response.ThrottleMillis)*time.Millisecond, maxThrottle)
}

// quota counts the time for which the brokers have throttled fetches.
type quota struct {
	mu             sync.Mutex
	total          time.Duration
	until, nextLog merge.Instant
}

func (c *Client) noteThrottle(wait time.Duration) {
	q, at := &c.quota, now()
	q.mu.Lock()
	defer q.mu.Unlock()
	// The waits of different partitions overlap.
	q.total += max(0, at+wait-max(at, q.until))
	q.until = max(q.until, at+wait)
	if at >= q.nextLog {
		q.nextLog = at + throttleLogInterval
		c.log.Warn("a Kafka quota throttles the reading, which delays alerts; raise this client's consumer_byte_rate", "wait", wait)
	}
}

// Throttled returns for how long, in all, a quota has held up some partition's fetches.
func (c *Client) Throttled() time.Duration {
	c.quota.mu.Lock()
	defer c.quota.mu.Unlock()
	return c.quota.total
}
