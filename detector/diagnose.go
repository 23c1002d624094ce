package detector

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/weir/weir/detector/internal/diagnose"
	"github.com/weir/weir/internal/units"
	"github.com/weir/weir/window"
)

// maxDiagnosed bounds the edges that one diagnosis is about.
const maxDiagnosed = 1000

// A Diagnosis says why a rule alerts on some edges, or does not.
type Diagnosis struct {
	// Missing holds the ids that no edge has. If there are any, the other fields are empty.
	Missing []string
	// Failed names the first thing that stands in the way: shape, order, within, where,
	// unless, having, once_per or limits. It is "" if the rule alerts.
	Failed string
	// Text tells of each thing that was tested. The wording is for people, and may change.
	Text string
}

// Diagnose runs the rule on the edges that feed passes to add, in log order, and says
// what becomes of those with the given ids: the edges of one match, or with having any
// that belong to one group. Of edges with the same id it takes the first.
//
// Once no further edge can change the answer, add returns an error, which feed must pass on.
func (r *Rule) Diagnose(ids []string, feed func(add func([]window.Edge) error) error) (Diagnosis, error) {
	if len(ids) == 0 || len(ids) > maxDiagnosed {
		return Diagnosis{}, fmt.Errorf("name 1 to %d edges, not %d", maxDiagnosed, len(ids))
	}
	q := &inquiry{rule: r, missing: map[string]bool{}, lastOfKey: map[string]Alert{}}
	for _, id := range ids {
		q.missing[id] = true
	}
	q.detector = New([]*Rule{r}, Options{OnAlert: q.noteAlert, OnNotice: q.noteNotice})
	if err := feed(q.add); err != nil && !errors.Is(err, errDecided) {
		return Diagnosis{}, err
	}
	if len(q.missing) > 0 {
		return Diagnosis{Missing: slices.Sorted(maps.Keys(q.missing))}, nil
	}
	if !q.decided {
		if err := q.examine(); err != nil {
			return Diagnosis{}, err
		}
	}
	return q.diagnosis(), nil
}

var errDecided = errors.New("no further edge can change the answer")

// An inquiry follows some edges through a detector.
type inquiry struct {
	rule     *Rule
	detector *Detector
	missing  map[string]bool
	edges    []diagnose.Edge
	// decided is set once the rule has seen all edges that bear on those in question.
	decided bool
	result  diagnose.Result

	// alerts and notices are those of the newest edge in question. lastOfKey holds the
	// last alert of each key before those, in the same period of once_per.
	alerts    []Alert
	notices   []Notice
	lastOfKey map[string]Alert
	period    int64
}

func (q *inquiry) newest() *diagnose.Edge { return &q.edges[len(q.edges)-1] }

func (q *inquiry) add(edges []window.Edge) error {
	for len(edges) > 0 && !q.decided {
		n := slices.IndexFunc(edges, q.needsAttention)
		if n < 0 {
			return q.detector.Append(edges...)
		}
		if err := q.detector.Append(edges[:n]...); err != nil {
			return err
		}
		if err := q.attend(edges[n]); err != nil {
			return err
		}
		edges = edges[n+1:]
	}
	if q.decided {
		return errDecided
	}
	return nil
}

// needsAttention reports whether an edge is in question, or ends the wait for those that are.
func (q *inquiry) needsAttention(e window.Edge) bool {
	if len(q.missing) > 0 {
		return q.missing[e.ID]
	}
	return uint64(e.Time-q.newest().Time) >= uint64(q.rule.Delay())
}

func (q *inquiry) attend(e window.Edge) error {
	if len(q.missing) == 0 {
		if err := q.examine(); err != nil { // before this edge evicts the others
			return err
		}
		q.decided = true
		return q.detector.Append(e)
	}
	own := window.Edge{ID: strings.Clone(e.ID), Src: strings.Clone(e.Src), Dst: strings.Clone(e.Dst), Time: e.Time}
	q.edges = append(q.edges, diagnose.Edge{Edge: own, Seq: q.detector.main.Head()})
	delete(q.missing, e.ID)
	return q.detector.Append(e)
}

func (q *inquiry) examine() (err error) {
	q.result, err = diagnose.Examine(q.detector.rules[0].task.Setup, q.edges)
	return err
}

func (q *inquiry) isNewest(e window.Edge) bool {
	return len(q.missing) == 0 && e.ID == q.newest().ID && e.Time == q.newest().Time
}

func (q *inquiry) noteAlert(a Alert) {
	switch {
	case q.isNewest(a.Edges[len(a.Edges)-1].Edge):
		q.alerts = append(q.alerts, a)
	case q.rule.OncePer > 0 && (len(q.missing) > 0 || a.End <= q.newest().Time):
		if period := q.rule.program.Period(a.End); period != q.period {
			q.period, q.lastOfKey = period, map[string]Alert{}
		}
		q.lastOfKey[spellKey(keyOf(a))] = Alert{ID: a.ID, End: a.End}
	}
}

func (q *inquiry) noteNotice(n Notice) {
	if (n.Kind == AlertLimit || n.Kind == StepLimit) && q.isNewest(n.Edge) {
		q.notices = append(q.notices, n)
	}
}

func keyOf(a Alert) map[string]string {
	key := map[string]string{}
	for _, b := range a.Key {
		key[b.Name] = b.Value
	}
	return key
}

func spellKey(key map[string]string) string {
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(key)) {
		parts = append(parts, name+" "+diagnose.Show(key[name]))
	}
	return strings.Join(parts, " and ")
}

// outcome says what became of edges that match. It names what failed, unless they alerted.
func (q *inquiry) outcome() (failed, detail string) {
	for _, a := range q.alerts {
		if q.isAnswer(a) {
			return "", a.ID
		}
	}
	for _, key := range q.result.Keys {
		if a, found := q.lastOfKey[spellKey(key)]; found && q.period == q.rule.program.Period(q.newest().Time) {
			return "once_per", fmt.Sprintf("%s has alerted in this period already: %s, at %s", spellKey(key), a.ID, units.FormatTime(a.End))
		}
	}
	for _, a := range q.alerts {
		if q.rule.OncePer > 0 && q.hasKey(a) {
			return "once_per", fmt.Sprintf("%s completed another match with %s, which took the period's alert: %s", diagnose.Show(q.newest().ID), spellKey(keyOf(a)), a.ID)
		}
	}
	if len(q.notices) > 0 {
		return "limits", q.notices[0].Message
	}
	return "unless", fmt.Sprintf("the alert waits for an edge that is %s after %s, and the input ends before that", units.FormatDuration(q.rule.Delay()), diagnose.Show(q.newest().ID))
}

func (q *inquiry) hasKey(a Alert) bool {
	return slices.ContainsFunc(q.result.Keys, func(key map[string]string) bool { return maps.Equal(key, keyOf(a)) })
}

// isAnswer reports whether an alert of the newest edge in question is about all of them.
func (q *inquiry) isAnswer(a Alert) bool {
	isOther := func(e MatchedEdge) bool {
		return !slices.ContainsFunc(q.edges, func(own diagnose.Edge) bool { return own.ID == e.ID })
	}
	return q.hasKey(a) && (q.rule.having != nil || a.EdgeCount == len(q.edges) && !slices.ContainsFunc(a.Edges, isOther))
}

func (q *inquiry) diagnosis() Diagnosis {
	failed, faults := q.result.Stage.String(), q.result.Faults
	if q.result.Stage == diagnose.Matched {
		var detail string
		failed, detail = q.outcome()
		faults = []string{detail}
	}
	var text strings.Builder
	row := func(mark, stage, detail string) {
		text.WriteString(strings.TrimRight(fmt.Sprintf("  %-6s%-10s%s", mark, stage, detail), " ") + "\n")
	}
	applies := map[diagnose.Stage]bool{
		diagnose.Shape: true, diagnose.Order: q.rule.Order != "any", diagnose.Within: true, diagnose.Where: q.rule.Where != "",
		diagnose.Unless: len(q.rule.Unless) > 0 && failed != "unless", diagnose.Having: q.rule.having != nil,
	}
	for stage := range q.result.Stage {
		if applies[stage] {
			row("ok", stage.String(), map[diagnose.Stage]string{diagnose.Shape: q.result.Laid}[stage])
		}
	}
	if failed == "" {
		return Diagnosis{Text: text.String() + fmt.Sprintf("It alerts, with the id %s.\n", faults[0])}
	}
	for _, fault := range faults {
		row("FAIL", failed, fault)
	}
	return Diagnosis{Failed: failed, Text: text.String()}
}
