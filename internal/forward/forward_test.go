package forward

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/config"
	"github.com/weir/weir/sink"
)

func TestARequestIsAStandardWebhook(t *testing.T) {
	f := newFixture(t)
	const id, oldKey = "9f2c41d07a6be3581c0d44f2a7b91e60", "the key before the present"
	f.config.OldSecret, f.config.Authorization, f.config.ConsoleURL = signingSecret(oldKey), secret("Bearer token"), "https://weir.example.com/"
	f.alert(id, ring, 1, 2)
	f.publish("weir.alerts.ring", newAlert(id, ring, 3), "t:1:1")
	f.start()

	r := f.expect(id)
	if !r.isSignedWith(testKey) || !r.isSignedWith(oldKey) || r.isSignedWith("another key") || r.Get("Authorization") != "Bearer token" || r.Get("Content-Type") != "application/json" {
		t.Errorf("the headers are %v", r.Header)
	}
	if sent, _ := strconv.ParseInt(r.Get("webhook-timestamp"), 10, 64); r.at.Sub(time.Unix(sent, 0)).Abs() > time.Minute {
		t.Errorf("it is dated %d", sent)
	}
	if r.URL != "https://weir.example.com/#/alerts/"+id+"?seq=1" || !strings.HasSuffix(string(r.body), `"data":`+string(sink.AppendAlert(nil, newAlert(id, ring, 1, 2), 0))+"}") {
		t.Errorf("the body is %s", r.body)
	}
	if other := f.expect(id); other.Get("webhook-id") == r.Get("webhook-id") {
		t.Errorf("the alerts of two partitions both have the key %s", r.Get("webhook-id"))
	}
}

func TestFilters(t *testing.T) {
	f := newFixture(t)
	f.alert("1", ring)
	f.alert("2", fan)
	f.publish("weir.shadow.ring", newAlert("shadow", ring), "")
	_, err := f.js.Publish(t.Context(), "weir.alerts.ring", []byte("not an alert"))
	f.check(err)
	f.alert("3", &detector.Rule{Name: "chain", Severity: "critical", Tags: []string{"mule", "aml"}})
	for i, c := range []struct {
		rules, tags    []string
		severity, want string
	}{
		{want: "1 2 3"},
		{rules: []string{"fan", "chain"}, want: "2 3"},
		{tags: []string{"aml"}, want: "1 3"},
		{severity: "high", want: "1 3"},
		{tags: []string{"mule"}, severity: "high", want: "3"},
	} {
		f.config.Name, f.config.Rules, f.config.Tags, f.config.Severity = fmt.Sprint("n", i), c.rules, c.tags, c.severity
		f.start()
		f.expect(strings.Fields(c.want)...)
		f.expectNoMore()
	}
}

func TestANewNameStartsWithTheNextAlertAndAnOldOneWhereItStopped(t *testing.T) {
	f := newFixture(t)
	f.config.Start = config.Default().Forward.Start
	f.alert("before", ring)
	stop := f.start()
	f.waitForConsumer(0)
	f.alert("1", ring)
	f.expect("1")
	f.expectNoMore()
	stop()
	f.alert("2", ring)
	f.start()
	f.expect("2")
	f.expectNoMore()
}

func TestAReceiverThatHangsIsRetried(t *testing.T) {
	f := newFixture(t)
	f.config.Timeout = time.Second
	f.answer(func(_ http.ResponseWriter, r request) { <-r.done })
	f.alert("1", ring)
	f.alert("2", ring)
	f.start()
	f.expect("1", "1")
	if strings.Contains(f.log.String(), hookPath) {
		t.Error("the log names the URL")
	}
}

func TestAReceiverThatFailsIsRetriedInOrder(t *testing.T) {
	f := newFixture(t)
	status := func(code int) func(http.ResponseWriter, request) {
		return func(w http.ResponseWriter, _ request) { w.WriteHeader(code) }
	}
	failures := []func(http.ResponseWriter, request){
		status(500), status(503), status(408),
		func(http.ResponseWriter, request) { panic(http.ErrAbortHandler) },
		func(w http.ResponseWriter, _ request) {
			w.Header().Set("Retry-After", "1")
			w.WriteHeader(http.StatusTooManyRequests)
		},
	}
	left := make(chan func(http.ResponseWriter, request), len(failures))
	for _, failure := range failures {
		left <- failure
	}
	close(left)
	f.answer(func(w http.ResponseWriter, r request) {
		if fail := <-left; fail != nil {
			fail(w, r)
		}
	})
	f.alert("1", ring)
	f.alert("2", ring)
	f.start()

	limited := f.expect(slices.Repeat([]string{"1"}, len(failures))...)
	taken := f.expect("1")
	if waited := taken.at.Sub(limited.at); waited < time.Second {
		t.Errorf("it came back after %v", waited)
	}
	if taken.Get("webhook-id") != limited.Get("webhook-id") || taken.Get("webhook-timestamp") == limited.Get("webhook-timestamp") || !taken.isSignedWith(testKey) {
		t.Errorf("the headers were %v, and then %v", limited.Header, taken.Header)
	}
	f.expect("2")
	if log := f.log.String(); strings.Contains(log, hookPath) || len(f.undelivered()) > 0 {
		t.Errorf("the log names the URL, or an event was set aside")
	}
}

func TestAnAlertThatIsBeingRetriedIsNotGivenToAnotherForwarder(t *testing.T) {
	f := newFixture(t)
	inProgress, err := f.js.Conn().SubscribeSync("$JS.ACK.>")
	f.check(err)
	held, release := context.WithCancel(t.Context())
	defer release()
	f.answer(func(http.ResponseWriter, request) { <-held.Done() })
	f.alert("1", ring)
	f.start()
	f.start()
	f.expect("1")
	for range 5 { // four come in each ackWait, so the alert would have been given out again by then
		_, err := inProgress.NextMsg(patience)
		f.check(err)
	}
	release()
	f.expectNoMore()
}

func TestRetryAfter(t *testing.T) {
	now := time.Date(2026, 3, 1, 9, 30, 0, 0, time.UTC)
	for text, want := range map[string]time.Duration{
		"120": 2 * time.Minute, "Sun, 01 Mar 2026 09:30:30 GMT": 30 * time.Second, "Sun, 01 Mar 2026 09:00:00 GMT": 0,
		"99999999999999": time.Hour, "Mon, 01 Mar 2027 09:30:30 GMT": time.Hour, "-5": 0, "soon": 0, "": 0,
	} {
		if got := parseRetryAfter(text, now); got != want {
			t.Errorf("%q gives %v, want %v", text, got, want)
		}
	}
}

func TestWhatIsRefusedCanBeSeenAndSentAgain(t *testing.T) {
	f := newFixture(t)
	f.config.RetryFor = time.Second
	f.answer(func(w http.ResponseWriter, r request) {
		if status, err := strconv.Atoi(r.Data.ID); err == nil {
			w.Header().Set("Location", "/elsewhere")
			http.Error(w, "no queue\x1b[2J at "+r.path, status)
		}
	})
	for _, id := range []string{"422", "307", "500", "fine"} {
		f.alert(id, ring)
	}
	f.start()
	key := f.expect("422").Get("webhook-id")
	f.expect("307", "500", "500")
	for r := f.next(); r.String() != "fine"; r = f.next() {
		if r.path != hookPath {
			t.Fatalf("a request went to %s", r.path)
		}
	}
	records := f.undelivered()
	if len(records) != 3 || !strings.Contains(records[0], `"status":422,"reason":"422 Unprocessable Entity: no queue\\x1b[2J at [secret]"`) ||
		!strings.Contains(records[1], "redirects are not followed") {
		t.Fatalf("got %s", records)
	}

	f.answer(func(w http.ResponseWriter, r request) {
		if r.Data.ID == "307" {
			w.WriteHeader(http.StatusForbidden)
		}
	})
	if taken, refused, err := f.forwarder().Resend(t.Context()); taken != 2 || refused != 1 || err != nil {
		t.Errorf("%d taken, %d refused, %v", taken, refused, err)
	}
	if r := f.expect("422"); r.Get("webhook-id") != key || !r.isSignedWith(testKey) {
		t.Errorf("the headers are %v", r.Header)
	}
	f.expect("307", "500")
	if records := f.undelivered(); len(records) != 1 || !strings.Contains(records[0], `"status":403`) {
		t.Errorf("got %s", records)
	}

	f.answer(nil)
	for _, want := range []int{1, 0} {
		if taken, refused, err := f.forwarder().Resend(t.Context()); taken != want || refused != 0 || err != nil || len(f.undelivered()) > 0 {
			t.Errorf("%d taken, %d refused, %v", taken, refused, err)
		}
	}
	f.expect("307")
	f.expectNoMore()
}

func TestAStoredUndeliveredRecordIsSentAgain(t *testing.T) {
	f := newFixture(t)
	record, err := os.ReadFile("testdata/undelivered-v1.json")
	f.check(err)
	for _, data := range []string{string(record), strings.Replace(string(record), `"weir":1`, `"weir":2`, 1)} {
		_, err = f.js.Publish(t.Context(), "weir.undelivered.test", []byte(data))
		f.check(err)
	}
	f.config.ConsoleURL = "https://weir.example.com"
	if taken, _, err := f.forwarder().Resend(t.Context()); taken != 1 || err == nil || !strings.Contains(err.Error(), "newer release") {
		t.Errorf("%d taken, %v", taken, err)
	}
	if r := f.next(); r.Type != typeCaseUpdated || r.Get("webhook-id") != "updated_9f2c41d07a6be3581c0d44f2a7b91e60" ||
		r.URL != "https://weir.example.com/#/cases/"+r.Data.ID || len(r.FormerIDs) != 1 {
		t.Errorf("got %s", r.body)
	}
}

func TestARefusedEventIsShortenedToFitTheStream(t *testing.T) {
	t.Parallel()
	for _, sendCases := range []bool{false, true} {
		t.Run(fmt.Sprint("cases ", sendCases), func(t *testing.T) {
			f := newFixture(t)
			edges := make([]int, 40)
			for i := range edges {
				edges[i] = i
			}
			f.alert("1", ring, edges...)
			f.createStream(func(c *jetstream.StreamConfig) { c.MaxMsgSize = 2048 })
			f.config.Cases = sendCases
			f.answer(func(w http.ResponseWriter, _ request) {
				http.Error(w, strings.Repeat(`"`, 5000), http.StatusRequestEntityTooLarge)
			})
			f.start()
			f.waitForConsumer(0)
			if records := f.undelivered(); len(records) != 1 || !strings.Contains(records[0], `"edge_count":40`) || !strings.Contains(records[0], `"e39"`) {
				t.Errorf("got %s", records)
			}
		})
	}
}

func TestGoneStopsTheForwarderAndLosesNothing(t *testing.T) {
	f := newFixture(t)
	f.answer(func(w http.ResponseWriter, _ request) { w.WriteHeader(http.StatusGone) })
	f.alert("1", ring)
	if err := f.forwarder().Run(t.Context()); err == nil || !strings.Contains(err.Error(), "410 Gone") {
		t.Errorf("got %v", err)
	}
	f.answer(nil)
	f.start()
	f.expect("1", "1")
	f.expectNoMore()
}

func TestForwardingOutlastsTheServerTheConsumerAndTheStream(t *testing.T) {
	f := newFixture(t)
	f.check(f.js.DeleteStream(t.Context(), "S"))
	f.config.Start = config.Default().Forward.Start
	f.start()
	f.waitLog("waiting for weir run")
	for i, disturb := range []func(){
		func() { f.createStream(nil) },
		func() {
			reconnected := f.js.Conn().StatusChanged(nats.CONNECTED)
			f.check(f.server.Restart())
			<-reconnected
		},
		func() { f.check(f.js.DeleteConsumer(t.Context(), "S", "weir-forward-test")) },
		func() { f.check(f.js.DeleteStream(t.Context(), "S")); f.createStream(nil) },
	} {
		disturb()
		f.alert(fmt.Sprint(i), ring)
		f.expect(fmt.Sprint(i))
		f.expectNoMore()
	}
}

func TestSettingsThatWouldLoseEventsAreRefused(t *testing.T) {
	f := newFixture(t)
	expectError := func(want string) {
		t.Helper()
		if err := f.forwarder().Run(t.Context()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	stop := f.start()
	f.waitForConsumer(0)
	stop()
	f.config.Cases = true
	expectError("choose another name")
	f.createStream(func(c *jetstream.StreamConfig) { c.Subjects = []string{"weir.alerts.>"} })
	expectError("leave out weir.undelivered.test")
}

func TestInASlackMessageNamesStayText(t *testing.T) {
	f := newFixture(t)
	f.config.Payload, f.config.ConsoleURL = config.PayloadSlack, "https://weir.example.com"
	a := newAlert("1", ring, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15)
	for i := range a.Edges {
		a.Edges[i].Src, a.Edges[i].Dst = "```<!channel>\n", strings.Repeat("&", 40)
	}
	f.publish("weir.alerts.ring", a, "")
	for _, c := range []struct {
		cases bool
		start string
	}{{false, "*HIGH alert: ring*  <https://weir.example.com/#/alerts/"}, {true, "*HIGH case opened: ring*  <https://weir.example.com/#/cases/"}} {
		f.config.Name, f.config.Cases = fmt.Sprint(c.cases), c.cases
		f.start()
		text := f.next().Text
		if !strings.HasPrefix(text, c.start) || strings.Count(text, "<") != 1 || strings.Count(text, "`") != 6 || !strings.Contains(text, "&lt;!channel&gt;") ||
			!strings.HasSuffix(text, "⋮\n```") || len(text) > 4000 {
			t.Errorf("got:\n%s", text)
		}
	}
}
