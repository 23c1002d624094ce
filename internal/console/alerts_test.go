package console

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/weir/weir/sink"
)

func firstNodes(p page[alertSummary]) string {
	var names []string
	for _, s := range p.Items {
		names = append(names, s.Nodes[0])
	}
	return strings.Join(names, " ")
}

func TestAlertsAreListedNewestFirstAndFiltered(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.ring("one")
	f.fan("hub")
	f.pay("5", "buyer", "shop", "buyer")
	f.publish("alerts.ring", []byte("not an alert"))
	f.ring("two")
	for query, want := range map[string]string{
		"":                        "two-a hub one-a",
		"rule=ring":               "two-a one-a",
		"rule=gone":               "",
		"severity=medium":         "hub",
		"min_severity=medium":     "two-a hub one-a",
		"min_severity=high":       "two-a one-a",
		"tag=aml&tag=other":       "two-a one-a",
		"tag=am":                  "",
		"node=one-c":              "one-a",
		"node=sender-250":         "hub",
		"node=one":                "",
		"node=one-c&rule=fan":     "",
		"shadow=true":             "buyer",
		"limit=1":                 "two-a",
		"after=1":                 "two-a hub",
		"after=5":                 "",
		"before=2":                "one-a",
		"after=1&before=5&limit=": "hub",
	} {
		if got := firstNodes(get[page[alertSummary]](f, "alerts?"+query)); got != want {
			t.Errorf("alerts?%s = %q, want %q", query, got, want)
		}
	}
}

func TestPagesHoldEachAlertOnceAmidFloods(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.ring("model")
	model := sink.AppendAlert(nil, &f.raised[0], 0)
	random := rand.New(rand.NewPCG(1, 1))
	want, seq := []uint64{1}, uint64(1)
	// Runs of alerts lie between runs of rejects, both longer than one range of a search.
	for run := range 8 {
		for range random.IntN(3 * maxRangeReads) {
			subject := "weir.rejected.late"
			if seq++; run%2 == 0 {
				subject, want = "weir.alerts.ring", append(want, seq)
			}
			_, err := f.js.PublishAsync(subject, model)
			must(t, err)
		}
		<-f.js.PublishAsyncComplete() // the client fails if too many are unconfirmed
	}
	must(t, f.stream.DeleteMsg(t.Context(), want[10]))
	want = slices.Delete(want, 10, 11)
	slices.Reverse(want)

	var got []uint64
	for before, more := uint64(0), true; more; {
		p := get[page[alertSummary]](f, fmt.Sprintf("alerts?limit=170&before=%d", before))
		for _, s := range p.Items {
			got = append(got, s.Seq)
		}
		if len(p.Items) > 170 || p.Last != seq {
			t.Fatalf("a page has %d items and last %d, want at most 170 and %d", len(p.Items), p.Last, seq)
		}
		before, more = p.Next, p.Next > 0
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("sequences (-want +got):\n%s", diff)
	}
}

func TestAnAlertIsFoundByItsID(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.ring("one")
	f.ring("two")
	f.pay("5", "buyer", "shop", "buyer")
	for _, a := range f.raised {
		for _, hint := range []string{"", "?seq=1", "?seq=2", "?seq=999"} {
			status, body := f.call(http.MethodGet, "/api/v1/alerts/"+a.ID+hint, "")
			if want := string(sink.AppendAlert(nil, &a, 0)) + "\n"; status != http.StatusOK || body != want {
				t.Errorf("%s%s = %d %s, want %s", a.ID, hint, status, body, want)
			}
		}
	}
}

func TestBadRequestsAreToldWhy(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.ring("one")
	for path, want := range map[string]string{
		"alerts?limit=ten":                        "400 limit must be a whole number",
		"alerts?before=-1":                        "400 before must be a whole number",
		"alerts?rule=%3E":                         "400 a rule's name is",
		"alerts?severity=urgent":                  "400 severity is low",
		"alerts/" + f.raised[0].ID[:8] + "?seq=1": "404 the stream does not hold",
	} {
		status, body := f.call(http.MethodGet, "/api/v1/"+path, "")
		if got := fmt.Sprint(status, " ", strings.TrimPrefix(body, `{"error":"`)); !strings.HasPrefix(got, want) {
			t.Errorf("%s = %s, want %s", path, got, want)
		}
	}
}

func TestOnlyTheStreamsRoutesFailWhileNATSIsDown(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.ring("one")
	f.nats.Stop()
	if status, body := f.call(http.MethodGet, "/api/v1/alerts", ""); status != http.StatusServiceUnavailable || !strings.Contains(body, "unreachable") {
		t.Errorf("alerts = %d %s, want 503 and the cause", status, body)
	}
	if !get[statusView](f, "status").Ready {
		t.Error("the status is not the service's")
	}
	must(t, f.nats.Restart())
	if got := firstNodes(get[page[alertSummary]](f, "alerts")); got != "one-a" {
		t.Errorf("after a restart the alerts are %q, want one-a", got)
	}
}

func TestRejectsAndNoticesAreListedShort(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.publish("rejected.malformed", sink.AppendReject(nil, &sink.Reject{Reason: "malformed", Message: "no JSON", Value: make([]byte, 50_000)}, 0))
	f.publish("notices.step_limit", sink.AppendNotice(nil, &sink.Notice{Kind: "step_limit", Message: "cut short"}, 0))
	for path, want := range map[string]string{"rejects": "no JSON", "notices": "cut short"} {
		p := get[page[struct{ Message, Value string }]](f, path)
		if len(p.Items) != 1 || p.Items[0].Message != want || len(p.Items[0].Value) > maxEventBytes {
			t.Errorf("%s = %.200v, want one short item that says %q", path, p, want)
		}
	}
}
