// Package verdict holds what analysts have decided about cases.
//
// Verdicts are a log: none is changed or removed, and a later one names those that
// it replaces. Each refers to its case by the last alert that its author saw, since
// that also says exactly which alerts and edges were judged.
package verdict

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/weir/weir/internal/cases"
)

// A Status is what a verdict says of a case.
type Status string

// The statuses. A case without a verdict is open, and so is one whose verdict has
// been withdrawn.
const (
	Open      Status = "open"
	Confirmed Status = "confirmed"
	False     Status = "false"
)

// IsValid reports whether s is one of the three statuses.
func (s Status) IsValid() bool { return s == Open || s == Confirmed || s == False }

// version is that of the stored form. It changes only if older releases would
// misread a verdict, and not for a new field.
const version = 1

// A Verdict is one entry of the log.
type Verdict struct {
	// Seq is its position in the log, from 1, and Time is when it was stored. The
	// log supplies both.
	Seq  uint64    `json:"seq,omitzero"`
	Time time.Time `json:"time,omitzero"`

	Status Status `json:"status"`
	Author string `json:"author"`
	Note   string `json:"note"`

	// Case is the id that the case had, for people who read the log.
	Case      cases.ID `json:"case"`
	LastAlert cases.ID `json:"last_alert"`
	// Rules names the rules that had fired. It lets their tallies outlast the alerts.
	Rules    []string `json:"rules"`
	Replaces []uint64 `json:"replaces"`
}

type stored struct {
	Version int `json:"version"`
	Verdict
}

// Encode returns the form in which a verdict is stored.
func Encode(v Verdict) ([]byte, error) { return json.Marshal(stored{version, v}) }

// Decode reads what [Encode] wrote.
func Decode(data []byte) (Verdict, error) {
	var s stored
	switch err := json.Unmarshal(data, &s); {
	case s.Version > version:
		return Verdict{}, fmt.Errorf("it has version %d, from a later release of Weir", s.Version)
	case err != nil:
		return Verdict{}, err
	case s.Version < 1 || !s.Status.IsValid():
		return Verdict{}, errors.New("it has no version, or no known status")
	}
	return s.Verdict, nil
}

// A Log holds verdicts in the order stored. Its zero value is empty.
type Log struct {
	verdicts []Verdict
	replaced map[uint64]bool
}

// Append adds the next verdict.
func (l *Log) Append(v Verdict) {
	if l.replaced == nil {
		l.replaced = map[uint64]bool{}
	}
	for _, seq := range v.Replaces {
		l.replaced[seq] = true
	}
	l.verdicts = append(l.verdicts, v)
}

// closes reports whether v closes its case, and has not been replaced.
func (l *Log) closes(v *Verdict) bool { return v.Status != Open && !l.replaced[v.Seq] }

// A Review says how far a case has been judged.
type Review struct {
	// Status is that of the latest verdict that has not been replaced.
	Status Status `json:"status"`
	// NewAlerts counts the alerts of a closed case that no verdict has judged.
	NewAlerts int `json:"new_alerts"`
	// Standing lists the verdicts that have not been replaced. There are several
	// where judged cases have joined. The next verdict must replace them all.
	Standing []uint64 `json:"standing"`
}

// NeedsWork reports whether the case is open, or has gained alerts since it was closed.
func (r Review) NeedsWork() bool { return r.Status == Open || r.NewAlerts > 0 }

// Reviews holds the review of each case that has a verdict.
type Reviews map[cases.ID]Review

// Of returns the review of a case, given its present id.
func (r Reviews) Of(id cases.ID) Review {
	if review, ok := r[id]; ok {
		return review
	}
	return Review{Status: Open, Standing: []uint64{}}
}

// Reviews applies the log to the cases of an index.
func (l *Log) Reviews(x *cases.Index) Reviews {
	reviews := Reviews{}
	for i := range l.verdicts {
		v := &l.verdicts[i]
		id, ok := x.Resolve(v.LastAlert)
		if !ok || l.replaced[v.Seq] {
			continue
		}
		review := reviews.Of(id)
		review.Standing = append(review.Standing, v.Seq)
		if v.Status != Open {
			if review.Status == Open {
				review.NewAlerts = x.AlertCount(id)
			}
			review.Status, review.NewAlerts = v.Status, max(0, review.NewAlerts-x.AlertsAsOf(v.LastAlert))
		}
		reviews[id] = review
	}
	return reviews
}

// OfCase returns the verdicts on a case and on those that have joined it, latest
// first, given its present id.
func (l *Log) OfCase(x *cases.Index, id cases.ID) []Verdict {
	verdicts := []Verdict{}
	for _, v := range slices.Backward(l.verdicts) {
		if on, ok := x.Resolve(v.LastAlert); ok && on == id {
			verdicts = append(verdicts, v)
		}
	}
	return verdicts
}

// A Tally counts the closed cases in which a rule fired.
type Tally struct {
	Confirmed int `json:"confirmed"`
	False     int `json:"false"`
}

// Tallies returns the tally of each rule, over the whole log.
func (l *Log) Tallies() map[string]Tally {
	tallies := map[string]Tally{}
	for i := range l.verdicts {
		if v := &l.verdicts[i]; l.closes(v) {
			for _, rule := range v.Rules {
				t := tallies[rule]
				if v.Status == Confirmed {
					t.Confirmed++
				} else {
					t.False++
				}
				tallies[rule] = t
			}
		}
	}
	return tallies
}

// A Label says whether an edge was part of a confirmed case or of a false one.
type Label struct {
	EdgeID    string
	Confirmed bool
	// Case is the present id of its case.
	Case cases.ID
}

// Labels returns a label for each edge that a standing verdict has judged. An edge
// that a case has gained since has none, and nor has one that the index has lost.
func (l *Log) Labels(x *cases.Index) []Label {
	var labels []Label
	for i := range l.verdicts {
		v := &l.verdicts[i]
		if id, ok := x.Resolve(v.LastAlert); ok && l.closes(v) {
			for _, edge := range x.EdgeIDsAsOf(v.LastAlert) {
				labels = append(labels, Label{edge, v.Status == Confirmed, id})
			}
		}
	}
	return labels
}
