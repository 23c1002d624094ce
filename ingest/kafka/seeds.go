package kafka

import (
	"maps"
	"net"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// seeds are the brokers that can be asked for metadata: those that were configured, and every one
// seen since. So the client keeps working after the configured ones have been replaced.
type seeds struct {
	mu      sync.Mutex
	learned map[int32]string // the last address of each broker, even if it is down now
	current atomic.Pointer[net.Addr]
}

func (s *seeds) addr() net.Addr { return *s.current.Load() }

// learn reports whether the seeds have changed.
func (s *seeds) learn(configured []string, brokers []kmsg.MetadataResponseBroker) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, b := range brokers {
		s.learned[b.NodeID] = net.JoinHostPort(b.Host, strconv.Itoa(int(b.Port)))
	}
	all := slices.AppendSeq(slices.Clone(configured), maps.Values(s.learned))
	slices.Sort(all)
	next := kafkago.TCP(slices.Compact(all)...)
	old := s.current.Swap(&next)
	return old != nil && (*old).String() != next.String()
}
