// Package eval judges alerts against edges that are labelled as fraud.
//
// Alerts that share an edge, directly or through others, form a group, which is what an
// analyst would look at as one. A group is true if at least a quarter of its edges are
// fraud, so a wide net earns nothing, and if none of its alerts is truncated. Precision is
// the share of groups that are true. Recall is the share of cases with an edge in a true
// group.
//
// Memory follows the fraudulent edges and the edges of alerts, not the whole input.
package eval

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/window"
)

// A Judge takes edges and alerts in log order, and reports on them at the end.
type Judge struct {
	rules []*detector.Rule
	// from is the end of the warm-up, and first and last are the times of the edges after it.
	from, first, last int64
	edges             int64

	// fraud holds the fraudulent edges, and hasCases says whether any names a case.
	fraud    []fraudEdge
	hasCases bool

	alerts []alert
	// numbers gives each edge of an alert a small number, by its id.
	numbers map[string]int
}

type fraudEdge struct {
	id, caseName string
	time         int64
}

type alert struct {
	id        string
	rule      *detector.Rule
	end       int64
	edges     []int
	truncated bool
}

// NewJudge returns a judge that leaves out the alerts before a time, and the cases that
// end before it. The zero time leaves out nothing.
func NewJudge(rules []*detector.Rule, from time.Time) *Judge {
	// Sub saturates for a time outside the range of int64, such as zero; UnixNano would wrap.
	return &Judge{rules: rules, from: int64(from.Sub(time.Unix(0, 0))), first: math.MaxInt64, numbers: map[string]int{}}
}

// Edge takes every edge, with its label.
func (j *Judge) Edge(e *window.Edge, label Label) {
	if e.Time >= j.from {
		j.first, j.last = min(j.first, e.Time), e.Time
		j.edges++
	}
	if label.Fraud {
		j.fraud = append(j.fraud, fraudEdge{strings.Clone(e.ID), strings.Clone(label.Case), e.Time})
		j.hasCases = j.hasCases || label.Case != ""
	}
}

// Alert takes an alert of one of the rules.
func (j *Judge) Alert(a detector.Alert) {
	if a.End < j.from {
		return
	}
	kept := alert{id: a.ID, rule: a.Rule, end: a.End, truncated: len(a.Edges) < a.EdgeCount}
	for i := range a.Edges {
		number, seen := j.numbers[a.Edges[i].ID]
		if !seen {
			number = len(j.numbers)
			j.numbers[a.Edges[i].ID] = number
		}
		kept.edges = append(kept.edges, number)
	}
	j.alerts = append(j.alerts, kept)
}

// Report judges all the alerts together, and then those of each rule by themselves.
func (j *Judge) Report() Report {
	truth := j.truth()
	whole := truth.judge(j.alerts)
	r := Report{Figures: j.figures(truth, whole), Edges: j.edges, ByEdge: !j.hasCases, Cases: len(truth.cases), Days: j.days()}

	byRule, finders := map[*detector.Rule][]alert{}, map[*fraudCase]int{}
	for _, a := range j.alerts {
		byRule[a.rule] = append(byRule[a.rule], a)
	}
	outcomes := make([]outcome, len(j.rules))
	for i, rule := range j.rules {
		outcomes[i] = truth.judge(byRule[rule])
		for c := range outcomes[i].foundAt {
			finders[c]++
		}
	}
	for i, rule := range j.rules {
		figures := RuleFigures{Rule: rule.Name, Figures: j.figures(truth, outcomes[i])}
		for c := range outcomes[i].foundAt {
			if finders[c] == 1 {
				figures.FoundAlone++
			}
		}
		r.Rules = append(r.Rules, figures)
	}
	r.Missed, r.False = truth.missed(whole), j.falseAlerts(whole)
	return r
}

// days is the span of the edges that count. It is at least 1, so that the alerts of a
// few minutes are not scaled up to a day.
func (j *Judge) days() float64 {
	if j.edges == 0 {
		return 1
	}
	return max((float64(j.last)-float64(j.first))/float64(24*time.Hour), 1)
}

func (j *Judge) figures(t *truth, o outcome) Figures {
	f := Figures{
		Alerts: o.alerts, AlertsPerDay: rounded(float64(o.alerts) / j.days()), Groups: o.groups, TrueGroups: o.trueGroups, Found: len(o.foundAt),
		Precision: ratio(o.trueGroups, o.groups), Recall: ratio(len(o.foundAt), len(t.cases)),
	}
	var delays []float64
	for c, at := range o.foundAt {
		delays = append(delays, time.Unix(0, at).Sub(time.Unix(0, c.start)).Seconds())
	}
	if slices.Sort(delays); len(delays) > 0 {
		f.MedianSecondsToAlert = new((delays[(len(delays)-1)/2] + delays[len(delays)/2]) / 2)
	}
	return f
}

func (j *Judge) falseAlerts(o outcome) (alerts []FalseAlert) {
	ids := make([]string, len(j.numbers))
	for id, number := range j.numbers {
		ids[number] = id
	}
	for _, a := range o.falseAlerts {
		f := FalseAlert{ID: a.id, Rule: a.rule.Name, End: time.Unix(0, a.end).UTC()}
		for _, edge := range a.edges {
			f.Edges = append(f.Edges, ids[edge])
		}
		alerts = append(alerts, f)
	}
	slices.SortStableFunc(alerts, func(a, b FalseAlert) int { return cmp.Compare(a.End.UnixNano(), b.End.UnixNano()) })
	return alerts
}

// ratio is 0 if there is nothing to divide by.
func ratio(part, whole int) float64 { return rounded(float64(part) / float64(max(whole, 1))) }

func rounded(x float64) float64 { return math.RoundToEven(x*1e4) / 1e4 }
