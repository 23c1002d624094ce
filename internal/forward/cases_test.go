package forward

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/weir/weir/sink"
)

func newCaseFixture(t *testing.T, quiet time.Duration) *fixture {
	f := newFixture(t)
	f.config.Cases, f.config.Quiet = true, quiet
	return f
}

func TestACaseIsSentWhenItOpensAndEachTimeItHasGoneQuiet(t *testing.T) {
	const quiet = 300 * time.Millisecond
	f := newCaseFixture(t, quiet)
	f.start()
	f.alert("1", ring, 1)
	opened := f.expect("case.opened 1")
	f.expectNoMore()

	grown := time.Now()
	f.alert("2", fan, 1, 2)
	updated := f.expect("case.updated 1,2")
	f.alert("3", fan, 2, 3)
	again := f.expect("case.updated 1,2,3")
	f.expectNoMore()
	if waited := updated.at.Sub(grown); waited < quiet || again.Data.ID != opened.Data.ID || again.Get("webhook-id") == updated.Get("webhook-id") {
		t.Errorf("after %v, got %s", waited, again.body)
	}
}

func TestAnUpdateOutlastsTheForwarder(t *testing.T) {
	f := newCaseFixture(t, 2*time.Second)
	f.alert("1", ring, 1)
	f.alert("2", ring, 1, 2)
	f.alert("3", ring, 2, 3)
	f.alert("other", ring, 9)
	stop := f.start()
	f.expect("case.opened 1,2,3")
	got := []string{f.next().String()} // on a slow machine, the update is due by now
	stop()
	f.start()
	got = append(got, f.next().String())
	f.expectNoMore()
	if slices.Sort(got); !slices.Equal(got, []string{"case.opened other", "case.updated 1,2,3"}) {
		t.Errorf("got %q", got)
	}
}

func TestAJoinedCaseNamesThoseThatWereSent(t *testing.T) {
	f := newCaseFixture(t, 0)
	f.start()
	f.alert("1", ring, 1)
	first := f.expect("case.opened 1")
	f.alert("2", ring, 2)
	second := f.expect("case.opened 2")
	f.alert("3", fan, 1, 2, 3)
	if joined := f.expect("case.updated 1,2,3"); joined.Data.ID != first.Data.ID || !slices.Equal(joined.FormerIDs, []string{second.Data.ID}) {
		t.Errorf("got %s", joined.body)
	}
	f.expectNoMore()
}

func TestACaseOpensWithItsFirstAlertThatPassesTheFilter(t *testing.T) {
	f := newCaseFixture(t, 0)
	f.config.Severity = "high"
	f.start()
	f.alert("1", fan, 1)
	f.alert("never", fan, 9)
	f.expectNoMore()
	f.alert("2", ring, 1, 2)
	f.expect("case.opened 1,2")
	f.alert("3", fan, 2, 3)
	f.expect("case.updated 1,2,3")
	f.expectNoMore()
}

func TestAFloodIsTwoRequests(t *testing.T) {
	const flood = 1000
	f := newCaseFixture(t, 0)
	for i := range flood {
		_, err := f.js.PublishAsync("weir.alerts.ring", sink.AppendAlert(nil, newAlert(fmt.Sprint(i), ring, i, i+1), 0))
		f.check(err)
	}
	<-f.js.PublishAsyncComplete()
	f.start()
	opened, updated := f.next(), f.next()
	f.expectNoMore()
	if d := updated.Data; opened.Type != typeCaseOpened || updated.Type != typeCaseUpdated || d.AlertCount != flood || len(d.Alerts) != maxListed || len(d.Edges) != maxListed {
		t.Errorf("got %.40s, then %.400s", opened, updated.body)
	}
}

func TestABacklogThatIsLargerThanTheIndexLosesNoCase(t *testing.T) {
	const count = 300
	f := newCaseFixture(t, time.Hour)
	var want []string
	for i := range count {
		f.alert(fmt.Sprint(i), ring, i)
		want = append(want, fmt.Sprint("case.opened ", i))
	}
	forwarder := f.forwarder()
	forwarder.cases.maxBytes = 20 << 10
	forwarder.cases.reset()
	f.run(forwarder)
	f.expect(want...)
	f.expectNoMore()
	if !strings.Contains(f.log.String(), "dropped from memory") {
		t.Error("nothing was dropped, or the log does not say so")
	}
}

func TestTheCasesOfADeletedStreamAreForgotten(t *testing.T) {
	f := newCaseFixture(t, 0)
	f.start()
	f.alert("1", ring, 1)
	f.expect("case.opened 1")
	f.expectNoMore()
	f.check(f.js.DeleteStream(t.Context(), "S"))
	f.createStream(nil)
	f.alert("2", ring, 1, 2)
	f.expect("case.opened 2")
	f.expectNoMore()
}
