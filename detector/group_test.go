package detector_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/window"
)

// twoHops has a key that is not on the edge which completes a match.
const twoHops = "match: (a)-->(b)-->(c), by: [a], "

func (r *recorder) pay(t *testing.T, src, dst string, second int) {
	t.Helper()
	r.feed(t, []window.Edge{{ID: fmt.Sprint(second), Src: src, Dst: dst, Time: int64(second) * int64(time.Second)}}, 1)
}

// scatter pays a new node each second.
func (r *recorder) scatter(t *testing.T, src string, from, count int) {
	t.Helper()
	for second := from; second < from+count; second++ {
		r.pay(t, src, fmt.Sprint(src, "-", second), second)
	}
}

func TestANodeDoesNotInheritTheGroupOfOneThatHasLeft(t *testing.T) {
	r := record(oneRule(t, twoHops+"within: 100s, having: count(c) >= 40, once_per: 1000s"), detector.Options{})
	r.pay(t, "x", "m", 0)
	r.scatter(t, "m", 1, 40)
	r.pay(t, "y", "n", 850)
	r.scatter(t, "n", 915, 35)
	r.pay(t, "n", "n-949", 951) // y leaves, and x takes its number
	r.pay(t, "x", "k", 960)
	if r.scatter(t, "k", 961, 45); len(r.alerts) != 2 {
		t.Errorf("got %d alerts, want one in each period", len(r.alerts))
	}
}

func TestAGroupCutShortBeforeItsFirstMatchRaisesNothing(t *testing.T) {
	r := record(oneRule(t, twoHops+"within: 1h, having: count(c) < 3, limits: {steps: 20}"), detector.Options{})
	r.pay(t, "a", "b", 0)
	r.scatter(t, "a", 1, 30)
	if r.pay(t, "b", "c", 40); len(r.alerts) != 0 || len(r.notices) != 1 {
		t.Errorf("got %+v and %+v", r.alerts, r.notices)
	}
}

func TestAStepLimitLeavesNoGroupShortOfMatches(t *testing.T) {
	r := record(oneRule(t, twoHops+`within: 1h, where: a == "a" || c == "none", having: count(c) >= 42, limits: {steps: 100}`), detector.Options{})
	r.pay(t, "a", "b", 0)
	r.pay(t, "a", "hub", 1)
	r.scatter(t, "b", 2, 40)
	for i := range 200 {
		r.pay(t, fmt.Sprint("z", i), "hub", 50)
	}
	r.pay(t, "hub", "hidden", 60) // its search ends before it comes to a
	if r.pay(t, "b", "last", 70); len(r.alerts) != 1 || len(r.notices) != 1 {
		t.Errorf("got %d alerts and %+v", len(r.alerts), r.notices)
	}
}

func TestAGroupThatWasCutShortKeepsSayingSo(t *testing.T) {
	edges := payments(105, func(i int) (src, dst any) {
		ends := [2][2]any{{"origin", i}, {i - 1, "target"}}[i%2]
		return ends[0], ends[1]
	})
	r := record(oneRule(t, "match: (a)-->(m)-->(b), within: 1h, by: [a, b], having: count(m) > 99, limits: {steps: 40}"), detector.Options{})
	r.SetActive("r", 0, false)
	r.feed(t, edges[:100], 10).SetActive("r", 0, true)
	if r.feed(t, edges[100:], 1); len(r.notices) != 2 || r.notices[1].Kind != detector.StepLimit || r.notices[1].Edge.ID != "t103" {
		t.Errorf("got %+v", r.notices)
	}
}

func TestAGroupThatWasCutShortIsWholeAWindowLater(t *testing.T) {
	r := record(oneRule(t, twoHops+"within: 100s, having: count(c) >= 4000, limits: {steps: 50}"), detector.Options{})
	r.scatter(t, "a", 0, 60)
	r.pay(t, "a", "b", 60)
	for second := 61; second < 1000; second += 20 {
		r.scatter(t, "b", second, 1)
		r.pay(t, "a", "b", second+1)
	}
	if n := len(r.notices); n == 0 || r.notices[n-1].Edge.Time > int64(161*time.Second) {
		t.Errorf("got %+v", r.notices)
	}
}
