package verdict

import (
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/cases"
	"github.com/weir/weir/window"
)

func same[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Fatalf("%s (-want +got):\n%s", what, diff)
	}
}

func TestVersion1StillOpens(t *testing.T) {
	sample, err := os.ReadFile("testdata/version1.json")
	same(t, "reading", err, nil)
	v, err := Decode(sample)
	same(t, "decoding", err, nil)
	same(t, "the verdict", v, Verdict{
		Status: Confirmed, Author: "fraud desk", Note: "Funds frozen.", Rules: []string{"fan-in", "round-trip"}, Replaces: []uint64{3},
		Case: cases.AlertID("0efc1624d07a6be3581c0d44f2a7b91e"), LastAlert: cases.AlertID("9f2c41d07a6be3581c0d44f2a7b91e60"),
	})
	again, err := Encode(v)
	same(t, "encoding", []any{string(again) + "\n", err}, []any{string(sample), nil})

	for text, want := range map[string]string{`{"version":2,"status":7}`: "later release", `{"status":"false"}`: "no version", `{"version":1}`: "status", `[`: "JSON"} {
		if _, err := Decode([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want %q", text, err, want)
		}
	}
}

func TestVerdictsFollowCasesThatGrowAndJoin(t *testing.T) {
	x, seq := cases.NewIndex(0), uint64(0)
	raise := func(id, rule string, edges ...string) cases.ID {
		a := detector.Alert{ID: id, Rule: &detector.Rule{Name: rule}}
		for _, e := range edges {
			a.Edges = append(a.Edges, detector.MatchedEdge{Edge: window.Edge{ID: e, Src: "a", Dst: "b"}})
		}
		seq++
		return x.Add(&a, seq).ID
	}
	var l Log
	judge := func(seq uint64, status Status, alert string, replaces ...uint64) {
		l.Append(Verdict{Seq: seq, Status: status, LastAlert: cases.AlertID(alert), Rules: x.RulesAsOf(cases.AlertID(alert)), Replaces: replaces})
	}
	first, second := raise("A", "ring", "1", "2"), raise("B", "fan", "3")
	same(t, "no verdict", l.Reviews(x).Of(first), Review{Open, 0, []uint64{}})

	judge(1, False, "B")
	judge(2, Confirmed, "A")
	same(t, "closed", l.Reviews(x), Reviews{first: {Confirmed, 0, []uint64{2}}, second: {False, 0, []uint64{1}}})

	joined := raise("C", "fan", "2", "3", "4")
	same(t, "joined", l.Reviews(x), Reviews{joined: {Confirmed, 1, []uint64{1, 2}}})
	same(t, "each edge keeps its own verdict", l.Labels(x), []Label{{"3", false, joined}, {"1", true, joined}, {"2", true, joined}})
	same(t, "tallies", l.Tallies(), map[string]Tally{"ring": {1, 0}, "fan": {0, 1}})

	judge(3, Confirmed, "C", 1, 2)
	same(t, "judged again", []any{l.Reviews(x).Of(joined), len(l.Labels(x)), l.Tallies()},
		[]any{Review{Confirmed, 0, []uint64{3}}, 4, map[string]Tally{"ring": {1, 0}, "fan": {1, 0}}})

	judge(4, Open, "C", 3)
	same(t, "withdrawn", []any{l.Reviews(x).Of(joined), len(l.Labels(x)), len(l.Tallies()), len(l.OfCase(x, joined))},
		[]any{Review{Open, 0, []uint64{4}}, 0, 0, 4})
}
