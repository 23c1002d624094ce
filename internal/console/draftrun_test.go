package console

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/weir/weir/sink"
)

const relayDraft = `rules: [{name: relay, match: "(a)-[x]->(b)-[y]->(c)", within: 10m, where: x.amount >= 50}]`

func draftBody(text string) string {
	body, _ := json.Marshal(map[string]string{"draft": text})
	return string(body)
}

func TestADraftSeesTheWindowAndPublishesNothing(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	for i := range 2 * copyBatch / 3 {
		f.pay(fmt.Sprint(i%2*50), fmt.Sprint("a", i), fmt.Sprint("b", i), fmt.Sprint("c", i))
	}
	got := answer[draftView](f, http.MethodPost, "try", draftBody(relayDraft)).Outcome
	if want := int64(2 * copyBatch / 3); got.AlertCount != want/2 || got.Edges != 2*want || len(got.Alerts) != maxShownAlerts || len(got.Notes) > 0 {
		t.Fatalf("got %d alerts of %d edges, %d shown, notes %q", got.AlertCount, got.Edges, len(got.Alerts), got.Notes)
	}
	newest, err := sink.DecodeAlert(got.Alerts[0])
	must(t, err)
	older, err := sink.DecodeAlert(got.Alerts[1])
	must(t, err)
	if newest.End <= older.End {
		t.Error("the alerts are not newest first")
	}
	info, err := f.stream.Info(t.Context())
	must(t, err)
	if info.State.Msgs > 0 {
		t.Errorf("the stream holds %d messages, want none", info.State.Msgs)
	}
}

func TestADraftUsesTheFoldersDefinitions(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.run(`{lists: {shops: [shop]}, history: {before: {of: "(src)-[h]->(dst)", within: 9d, value: count(h)}}}`,
		`rules: [{name: often, match: "(a)-[e]->(b)", within: 1s, where: e.before > 99}]`)
	f.pay("1", "ann", "shop")
	f.pay("1", "ann", "bob", "cy", "di") // the first edge leaves the window, but not the history
	f.pay("1", "ann", "shop")
	const draft = `rules: [{name: again, match: "(a)-[e]->(b)", within: 1s, where: e.before == 1 && b in lists.shops}]`
	got := answer[draftView](f, http.MethodPost, "try", draftBody(draft))
	same(t, "the problems", got.Problems, []problemView{})
	same(t, "the outcome", []any{got.Outcome.AlertCount, got.Outcome.Notes, got.Outcome.To}, []any{int64(1), []string{}, f.clock})
}

func TestADraftSaysWhatItCouldNotDo(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	for i := range 100 {
		f.pay("60", fmt.Sprint("payer", i), "hub")
	}
	f.pay("60", "hub", "payee")
	roomy := draftLimits{edges: 1000, stepsPerEdge: 1000, time: time.Hour}
	for _, c := range []struct {
		draft  string
		limits draftLimits
		note   string
		alerts func(int64) bool
	}{
		{relayDraft, draftLimits{11, 1000, time.Hour}, "Only the newest edges", func(n int64) bool { return n == 10 }},
		{relayDraft, draftLimits{1000, 20, time.Hour}, "limit on search steps", func(n int64) bool { return n < 100 }},
		{relayDraft, draftLimits{1000, 1000, 0}, "ran out", func(n int64) bool { return n == 0 }},
		{strings.Replace(relayDraft, "10m", "2h", 1), roomy, "covers at most 1h", func(n int64) bool { return n == 100 }},
		{strings.Replace(relayDraft, "amount", "fee", 1), roomy, `attribute "fee"`, func(n int64) bool { return n == 0 }},
	} {
		got, err := newDraftRun(f, compile(t, c.draft), nil, c.limits).run(t.Context())
		must(t, err)
		if len(got.Notes) != 1 || !strings.Contains(got.Notes[0], c.note) || !c.alerts(got.AlertCount) {
			t.Errorf("want the note %q; got %q and %d alerts", c.note, got.Notes, got.AlertCount)
		}
	}
}

func TestADraftsProblemsHavePlaces(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	got := answer[draftView](f, http.MethodPost, "try", draftBody("rules:\n  - name: x\n    match: (a)-->(b)\n    within: soon\n"))
	if len(got.Problems) != 1 || got.Problems[0].Line != 4 || got.Problems[0].Column != 13 || got.Outcome != nil {
		t.Errorf("got %+v, want one problem at 4:13 and no outcome", got)
	}
}

func TestADraftReadsNoFile(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	list := filepath.Join(t.TempDir(), "list.txt")
	must(t, os.WriteFile(list, []byte("a\n"), 0o600))
	got := answer[draftView](f, http.MethodPost, "check", draftBody(fmt.Sprintf("lists: {known: %q}\n%s", list, relayDraft)))
	if len(got.Problems) != 1 || !strings.Contains(got.Problems[0].Message, "cannot be read from a file") {
		t.Errorf("got %+v, want the list refused", got)
	}
}

func TestDraftsAreBounded(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	many := "rules:\n"
	for i := range maxDraftRules + 1 {
		many += fmt.Sprintf("- {name: r%d, match: (a)-->(b), within: 1s}\n", i)
	}
	for body, want := range map[string]int{
		draftBody(strings.Repeat("#", maxDraftBytes)): http.StatusRequestEntityTooLarge,
		draftBody(many): http.StatusRequestEntityTooLarge,
		`{"rule": ""}`:  http.StatusBadRequest,
	} {
		if status, text := f.call(http.MethodPost, "/api/v1/try", body); status != want {
			t.Errorf("%.30s = %d %.200s, want %d", body, status, text, want)
		}
	}

	busy := &console{service: f, trying: make(chan struct{}, 1)}
	busy.trying <- struct{}{}
	w := httptest.NewRecorder()
	route(busy.tryDraft).ServeHTTP(w, httptest.NewRequest(http.MethodPost, "/", strings.NewReader(draftBody(relayDraft))))
	if w.Code != http.StatusTooManyRequests {
		t.Errorf("a second draft at once got %d, want 429", w.Code)
	}
}
