package eval_test

import (
	"strings"
	"testing"
	"time"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/eval"
	"github.com/weir/weir/window"
)

// An alert is written as its edges, a letter each. Capitals are fraud, each a case of its
// own, and + stands for an edge that was truncated.
func TestAGroupIsTrueIfAQuarterOfItsEdgesAreFraud(t *testing.T) {
	for alerts, want := range map[string]struct{ groups, trueGroups, found int }{
		"Aabc":        {1, 1, 1},
		"Aabcd":       {1, 0, 0},
		"Aa abcd":     {1, 0, 0},
		"Aa bcde":     {2, 1, 1},
		"Aa Bb acb":   {1, 1, 2},
		"AB Ba+ C cd": {3, 1, 1},
	} {
		rule := &detector.Rule{Name: "r"}
		judge := eval.NewJudge([]*detector.Rule{rule}, time.Time{})
		for id := range strings.SplitSeq("ABC", "") {
			judge.Edge(&window.Edge{ID: id}, eval.Label{Fraud: true, Case: id})
		}
		for text := range strings.FieldsSeq(alerts) {
			a := detector.Alert{Rule: rule, EdgeCount: len(text)}
			for id := range strings.SplitSeq(strings.TrimSuffix(text, "+"), "") {
				a.Edges = append(a.Edges, detector.MatchedEdge{Edge: window.Edge{ID: id}})
			}
			judge.Alert(a)
		}
		if r := judge.Report(); r.Groups != want.groups || r.TrueGroups != want.trueGroups || r.Found != want.found || len(r.Missed) != 3-want.found {
			t.Errorf("%s: got %+v, want %+v", alerts, r.Figures, want)
		}
	}
}

func TestABadFileOfLabelsIsRefused(t *testing.T) {
	for text, says := range map[string]string{
		"":                       "reading the header",
		"id,fraud\n":             `no column "label"`,
		"label\n1\n":             "no column id",
		"id,label\n7,1\n8,maybe": `line 3: the label "maybe"`,
	} {
		if _, err := eval.ReadLabels(strings.NewReader(text), eval.Columns{Label: "label", Case: "case"}); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%q gave %v, want %q", text, err, says)
		}
	}
}

func TestIDsThatTheConsoleEscapedAreReadAsTheyWere(t *testing.T) {
	labels, err := eval.ReadLabels(strings.NewReader("id,label\n\"'+r0\",1\n'tis,1\n"), eval.Columns{Label: "label", Case: "case"})
	if err != nil || !labels["+r0"].Fraud || !labels["'tis"].Fraud {
		t.Errorf("got %v, with error %v", labels, err)
	}
}
