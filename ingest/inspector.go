package ingest

import "github.com/weir/weir/ingest/internal/inspect"

// RuleNeeds says what rules need of their input, so that Weir can warn of input that cannot match.
type RuleNeeds struct {
	// Chains is set if some rule has an edge that starts at the node where another ends.
	Chains bool
	// DistinctTimes is set if some rule needs its edges at strictly increasing times.
	DistinctTimes bool
	// ReadBy names, for each attribute, a rule that reads it.
	ReadBy map[string]string
}

// An Inspector looks at the first records of each topic for signs that they are
// misread, such as a filter that skips them all, and has each sign logged once. It
// never changes an edge. It is safe for concurrent use, so the decoders of one graph can share it.
type Inspector struct {
	inspector *inspect.Inspector
}

// NewInspector returns an inspector for the input of rules with those needs.
func NewInspector(needs RuleNeeds) *Inspector {
	return &Inspector{inspect.New(inspect.Options{Chains: needs.Chains, DistinctTimes: needs.DistinctTimes, Live: true})}
}
