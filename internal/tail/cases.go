package tail

import (
	"cmp"
	"slices"
	"time"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/alertstream"
	"github.com/weir/weir/internal/cases"
)

// A case that has changed is printed once it has gained no alert for caseQuiet, or after
// caseMaxWait if it keeps growing.
const (
	caseQuiet   = 2 * time.Second
	caseMaxWait = 30 * time.Second
)

// changedCases knows which cases have gained an alert since they were last printed.
type changedCases struct {
	all *alertstream.Cases
	// changes is by the id that the case had when it changed. If the case has since
	// joined another, the entry is dropped when it falls due.
	changes map[cases.ID]change
	// isCaughtUp is set once the stored alerts have been read, and cases are complete.
	isCaughtUp      bool
	nextCheck       time.Time
	reportedDropped int64
}

type change struct{ first, last time.Time }

func newChangedCases(filter cases.Filter) *changedCases {
	return &changedCases{all: alertstream.NewCases(filter, alertstream.IndexBytes), changes: make(map[cases.ID]change)}
}

// add puts an alert in its case. Only a new alert makes the case due for printing.
func (c *changedCases) add(a *detector.Alert, seq uint64, isNew bool, now time.Time) {
	if selected := c.all.Add(a, seq); selected != nil && isNew {
		c.changes[selected.ID] = change{first: cmp.Or(c.changes[selected.ID].first, now), last: now}
	}
}

// takeDue returns the cases that are to be printed now, from the one that grew first.
func (c *changedCases) takeDue(now time.Time) []cases.ID {
	if now.Before(c.nextCheck) {
		return nil
	}
	c.nextCheck = now.Add(caseQuiet / 8)
	var due []*alertstream.Selected
	for id, changed := range c.changes {
		if now.Sub(changed.last) < caseQuiet && now.Sub(changed.first) < caseMaxWait {
			continue
		}
		delete(c.changes, id)
		if selected := c.all.Find(id); selected != nil && selected.ID == id {
			due = append(due, selected)
		}
	}
	slices.SortFunc(due, func(a, b *alertstream.Selected) int { return cmp.Compare(a.Last, b.Last) })
	ids := make([]cases.ID, len(due))
	for i, selected := range due {
		ids[i] = selected.ID
	}
	return ids
}

// takeAll returns every case that has changed, in the order of weir scan --cases.
func (c *changedCases) takeAll() []cases.ID {
	defer clear(c.changes)
	return slices.DeleteFunc(c.all.Chronological(), func(id cases.ID) bool {
		_, changed := c.changes[id]
		return !changed
	})
}
