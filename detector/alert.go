package detector

import "github.com/weir/weir/window"

// An Alert reports one match, or one group of matches for a rule with having.
// It owns its memory, so it may be kept and passed between goroutines.
type Alert struct {
	// ID is 32 hex digits, and the same wherever the same alert is derived.
	ID   string
	Rule *Rule
	// Start is the time of the oldest edge, and End that of the edge that
	// raised the alert, in nanoseconds since the Unix epoch.
	Start, End int64
	// Nodes maps the pattern's node names to nodes, in the order written. With
	// having it holds only those of the key.
	Nodes []Binding
	// Key holds the nodes and attributes that the rule's by names.
	Key []Binding
	// Values holds each aggregate of having as a decimal number, or "" where it
	// is unknown.
	Values []Binding
	// Edges is in log order. If it is shorter than EdgeCount, the rule's limit
	// left the oldest out.
	Edges     []MatchedEdge
	EdgeCount int
	// Share is the shard of the matching that the alert belongs to.
	Share int
	// Trigger is the index, among the arguments of [Detector.Append], of the
	// edge that raised the alert, or -1 if that edge came in another call. Origin is
	// that edge's origin.
	Trigger int
	Origin  Origin
	// Again is the position, from 1, of the last condition of the rule's AgainIf that the
	// alert meets, or 0. CoveredBy holds the ids that the key's alerts have for the conditions
	// after that one. A restart forgets which keys have alerted, so whoever drops repeats by
	// ID must also drop an alert if one of these was delivered.
	Again     int
	CoveredBy []string
	// Late marks an alert that was raised because of [Detector.Insert].
	Late bool
	// Capped marks an alert that is over its rule's cap. Whoever delivers alerts sets it;
	// the detector never does.
	Capped bool
}

// A Binding gives the value that a name in a rule stands for.
type Binding struct {
	Name, Value string
}

// A MatchedEdge is an edge of an alert.
type MatchedEdge struct {
	// As is the name of the pattern edge or path, or "" if it has none.
	As string
	window.Edge
}

// A Notice reports that alerts may be missing, and why.
type Notice struct {
	Kind NoticeKind
	// Rule is nil for a notice that concerns every rule.
	Rule *Rule
	// Edge is the edge that was being matched, if any. Trigger and Origin are as in
	// an [Alert].
	Edge    window.Edge
	Trigger int
	Origin  Origin
	// Unsearched is set for [RuleBudget].
	Unsearched Gap
	// Message says what happened and what to change.
	Message string
}

// A Gap is a number of edges that a rule did not search in full, and the times of the
// first and the last of them.
type Gap struct {
	Edges    int64
	From, To int64
}

// A NoticeKind names the cause of a [Notice]. It is safe to use in a subject or
// a label.
type NoticeKind string

// The causes of notices.
const (
	// AlertLimit means that an edge completed more matches than the rule may report.
	AlertLimit NoticeKind = "alert_limit"
	// StepLimit means that the search for an edge's matches was cut short.
	StepLimit NoticeKind = "step_limit"
	// RuleBudget means that a rule could not keep up, and was held to fewer steps for a
	// span of event time. It is sent again, for the whole span so far, as that grows.
	RuleBudget NoticeKind = "rule_budget"
	// WindowCap means that the size cap has begun to evict edges which rules
	// could still match. It is sent again once a whole window has passed.
	WindowCap NoticeKind = "window_cap"
	// HistoryLimit means that a history has reached its max_memory, and its values are
	// unknown. Rule is the first that reads it. It is sent again after the history's within.
	HistoryLimit NoticeKind = "history_limit"
	// MissingAttribute means that a long run of edges had no usable value for an
	// attribute that a rule reads. It is sent once for each attribute.
	MissingAttribute NoticeKind = "missing_attribute"
)
