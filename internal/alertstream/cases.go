package alertstream

import (
	"maps"
	"slices"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/cases"
)

const (
	// IndexBytes bounds the index of a [Cases]: about 700,000 alerts of three edges.
	IndexBytes = 512 << 20
	// maxFormerIDs bounds [Selected.Former].
	maxFormerIDs = 1000
)

// Cases groups alerts into cases, and keeps track of those in which a filter has selected
// an alert. Every alert goes into its case, so cases have the ids that the console shows.
type Cases struct {
	// Index is for reading only.
	Index *cases.Index

	filter   cases.Filter
	selected map[cases.ID]*Selected
	dropped  int64 // the index's count when selected was last pruned
}

// Selected describes a case in which the filter has selected an alert.
type Selected struct {
	ID cases.ID
	// First is the sequence number of the first alert that the filter selected, and Last
	// that of the case's last alert.
	First, Last uint64
	// Former lists the ids that the case, or one that has joined it, had while selected.
	// It keeps the newest.
	Former []cases.ID
}

// NewCases returns an empty set, which at maxBytes drops the cases that grew least recently.
func NewCases(filter cases.Filter, maxBytes int64) *Cases {
	return &Cases{Index: cases.NewIndex(maxBytes), filter: filter, selected: make(map[cases.ID]*Selected)}
}

// Add takes an alert with its sequence number in the stream. It returns the alert's case,
// or nil if that is not selected or has the alert already.
func (c *Cases) Add(a *detector.Alert, seq uint64) *Selected {
	change := c.Index.Add(a, seq)
	if change.Repeat {
		return nil
	}
	c.forgetDropped()
	joined := c.selected[change.ID]
	for _, id := range change.Former {
		former := c.selected[id]
		if former == nil {
			continue
		}
		delete(c.selected, id)
		if joined == nil {
			joined = &Selected{First: former.First}
		}
		joined.First, joined.Last = min(joined.First, former.First), max(joined.Last, former.Last)
		joined.Former = append(append(joined.Former, former.Former...), id)
		joined.Former = joined.Former[max(len(joined.Former)-maxFormerIDs, 0):]
	}
	if joined == nil {
		if !c.filter.Selects(a) {
			return nil
		}
		joined = &Selected{First: seq}
	}
	joined.ID, joined.Last = change.ID, max(joined.Last, seq)
	c.selected[change.ID] = joined
	return joined
}

// Find returns a case by any id that it has had, or by that of one of its alerts. It
// returns nil if the case is unknown or not selected.
func (c *Cases) Find(id cases.ID) *Selected {
	id, _ = c.Index.Resolve(id)
	return c.selected[id]
}

// Chronological returns the selected cases in the order of weir scan --cases.
func (c *Cases) Chronological() []cases.ID {
	return slices.DeleteFunc(c.Index.Chronological(), func(id cases.ID) bool { return c.selected[id] == nil })
}

func (c *Cases) forgetDropped() {
	if dropped := c.Index.Stats().Dropped; dropped != c.dropped {
		c.dropped = dropped
		maps.DeleteFunc(c.selected, func(id cases.ID, _ *Selected) bool {
			_, known := c.Index.Resolve(id)
			return !known
		})
	}
}
