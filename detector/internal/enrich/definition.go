package enrich

import (
	"time"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/syntax"
	"github.com/weir/weir/window"
)

// A Definition says how one attribute is computed. It is never changed once compiled,
// so many enrichers may use it at once.
type Definition struct {
	Name string
	// ID is equal for two definitions that give the same values. It leaves out what
	// users adjust without wanting to lose the past: the warm-up, the memory
	// limit, and the contents of lists and tables.
	ID string
	// StateID is equal for histories that remember the same. That is also so of two that
	// differ only in their [History.Account], such as what src has sent and what dst has.
	StateID string
	// Reads lists the attributes that the definition reads, in the order that its
	// fields number them. Some may be computed themselves.
	Reads []cond.Attribute

	// Exactly one of these is set.
	Derive  *cond.Expression
	History *History
	Model   *Model

	// Needed, if set, tells the edges that a model scores. The rest get no value.
	Needed func(*cond.Env, window.Seq) bool

	// asked is set in a history's own copy, for each [History.Account] that some stage has.
	asked [2]bool
}

// A History aggregates the earlier edges that are related to the current one.
type History struct {
	// Ends says what each end of an earlier edge must be, along its arrow.
	Ends       [2]Anchor
	Undirected bool
	// Loop is set if both ends are the same free node.
	Loop bool
	// Same lists the fields in which an earlier edge must equal the current one.
	Same  []cond.Field
	Where *cond.Expression // or nil
	Value cond.Aggregate

	Within, WarmUp time.Duration
	// MaxBytes bounds the state. Beyond it the oldest edges are forgotten early, and
	// the value is unknown for as long as it would have included them.
	MaxBytes int64
}

// DefaultMaxBytes lets a count by pair cover over 130 million edges.
const DefaultMaxBytes = 4 << 30

// An Anchor ties an end of an earlier edge to the current edge.
type Anchor uint8

// The anchors. The first two have the values of the window's ends.
const (
	AtSrc Anchor = iota
	AtDst
	Free
)

// SetPattern sets the history's ends, and returns the names that its expressions may use.
func (h *History) SetPattern(edge syntax.SingleEdge) cond.EdgeNames {
	names := cond.EdgeNames{Edge: edge.Name, Nodes: map[string]cond.Field{}, Undirected: edge.Undirected}
	for end, name := range edge.Ends {
		switch name {
		case "src":
			h.Ends[end] = AtSrc
		case "dst":
			h.Ends[end] = AtDst
		default:
			h.Ends[end] = Free
		}
		if name != "" {
			names.Nodes[name] = [...]cond.Field{cond.SrcField, cond.DstField}[end]
		}
	}
	h.Undirected, h.Loop = edge.Undirected, edge.Ends[0] != "" && edge.Ends[0] == edge.Ends[1]
	return names
}

// Account returns the end of the current edge whose past the history tells of, if just one
// end of the earlier edges is free. Otherwise it returns AtSrc.
func (h *History) Account() Anchor {
	if h.hasOneFreeEnd() {
		return min(h.Ends[0], h.Ends[1])
	}
	return AtSrc
}

func (h *History) hasOneFreeEnd() bool { return (h.Ends[0] == Free) != (h.Ends[1] == Free) }

// isDistinct reports whether the history counts different nodes or values.
func (h *History) isDistinct() bool {
	return h.Value.Function == cond.CountNodes || h.Value.Function == cond.CountValues
}

// needsNumber reports whether a history that is not a count skips edges whose value is
// not a number.
func (h *History) needsNumber() bool {
	return h.Value.Function != cond.First && h.Value.Function != cond.Last
}
