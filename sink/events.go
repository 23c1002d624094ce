package sink

import (
	"time"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/window"
)

// A Notice tells subscribers that alerts may be missing, and why.
type Notice struct {
	// Kind names the cause. It is the last token of the subject.
	Kind string
	// Rule is empty for a notice that concerns every rule.
	Rule    string
	Message string
	// Time is when the cause arose, or zero.
	Time time.Time
	// Edge is the edge that was being matched, if there was one.
	Edge *window.Edge
	// Gap is the records that were lost, if any were.
	Gap *Gap
}

// A Gap is a run of records that Kafka no longer holds: the offsets from From
// up to, but not including, To.
type Gap struct {
	Topic     string
	Partition int
	From, To  int64
}

// NoticeOf returns the notice that reports n. Its time is that of n's edge.
func NoticeOf(n detector.Notice) Notice {
	notice := Notice{Kind: string(n.Kind), Message: n.Message}
	if n.Rule != nil {
		notice.Rule = n.Rule.Name
	}
	if n.Edge.Src != "" || n.Edge.Dst != "" {
		notice.Edge = &n.Edge
		notice.Time = time.Unix(0, n.Edge.Time).UTC()
	}
	return notice
}

// A Reject is a record that did not become an edge.
type Reject struct {
	// Reason names the kind of fault. It is the last token of the subject.
	Reason  string
	Message string

	Topic     string
	Partition int
	Offset    int64
	// Time is the record's timestamp, or zero.
	Time       time.Time
	Key, Value []byte
}
