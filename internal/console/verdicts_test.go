package console

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/weir/weir/internal/cases/verdict"
	"github.com/weir/weir/internal/config"
)

func (f *fixture) tryVerdict(id, members string) (int, string) {
	return f.call(http.MethodPost, "/api/v1/cases/"+id+"/verdicts", "{"+members+"}")
}

func (f *fixture) judge(id, members string) {
	f.t.Helper()
	if status, body := f.tryVerdict(id, `"author": "desk", `+members); status != http.StatusOK {
		f.t.Fatalf("the verdict got %d %s", status, body)
	}
}

func TestAVerdictIsSeenEverywhereAndCoversWhatWasSeen(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.run(caseRules)
	f.pay("500", "a", "b", "c")
	f.ring("other")
	page := f.listCases("")
	id, seen := page.Items[1].ID.String(), page.Items[1].caseState.LastAlert
	f.judge(page.Items[0].ID.String(), `"status": "false"`)
	f.pay("500", "c", "d") // while the analyst is writing
	f.judge(id, fmt.Sprintf(`"status": "confirmed", "note": " mule ", "last_alert": "%s"`, seen))

	second := f.secondInstance()
	for query, want := range map[string]string{"status=open": "b:2", "status=confirmed": "b:2", "status=false": "other-a:3"} {
		same(t, query, titles(second.listCases(query)), want)
	}
	view := get[caseView](second, "cases/"+id)
	v := view.Verdicts[0]
	same(t, "the case", []any{view.Review, v.Author, v.Note, v.Time.IsZero()},
		[]any{verdict.Review{Status: verdict.Confirmed, NewAlerts: 1, Standing: []uint64{2}}, "desk", "mule", false})
	same(t, "the labels of the first case", second.readCSV("verdicts/labels.csv")[4:], [][]string{{"1", "1", id}, {"2", "1", id}})
	same(t, "the tallies", get[talliesView](second, "verdicts/tallies").Rules, map[string]verdict.Tally{"relay": {Confirmed: 1, False: 1}, "ring": {False: 1}})

	second.judge(id, `"status": "confirmed", "replaces": [2]`)
	same(t, "the open cases", titles(f.listCases("status=open")), "")
}

func TestOfRacingVerdictsOnACaseOneIsStored(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	const count = 5
	f.publishMany(count, loneAlert)
	instances := []*fixture{f, f.secondInstance(), f.secondInstance()}
	statuses := make([][3]int, count)
	var writers sync.WaitGroup
	for i, item := range f.listCases("").Items {
		for k, instance := range instances {
			writers.Go(func() {
				statuses[i][k], _ = instance.tryVerdict(item.ID.String(), `"author": "desk", "status": "false"`)
			})
		}
	}
	writers.Wait()
	for _, got := range statuses {
		slices.Sort(got[:])
		same(t, "the answers", got, [3]int{200, 409, 409})
	}
	same(t, "the tally", get[talliesView](f, "verdicts/tallies").Rules["ring"].False, count)
}

func TestVerdictsThatAreRefused(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.publishMany(2, loneAlert)
	id, good := loneAlert(0).ID, `"author": "desk", "status": "false"`
	expect := func(on *fixture, members, want string) {
		t.Helper()
		code, text, _ := strings.Cut(want, " ")
		if status, body := on.tryVerdict(id, members); strconv.Itoa(status) != code || !strings.Contains(body, text) {
			t.Errorf("%.60s: got %d %s, want %s", members, status, body, want)
		}
	}
	expect(f, `"status": "false"`, "400 needs an author")
	expect(f, `"author": "desk", "status": "maybe"`, "400 status is confirmed")
	expect(f, good+`, "notes": ""`, "400 unknown field")
	expect(f, good+`, "note": "`+strings.Repeat("é", maxNoteRunes+1)+`"`, "400 up to 4000")
	expect(f, good+`, "last_alert": "`+loneAlert(1).ID+`"`, "400 not an alert of this case")
	expect(f, good+`, "replaces": [9]`, "409 must list the verdicts")
	expect(f.secondInstance(func(c *config.Config) { c.HTTP.ReadOnly = true }), good, "403 read-only")
	expect(f.secondInstance(func(c *config.Config) { c.HTTP.UserHeader = "X-User" }), good, "403 lacks the header X-User")

	// An operator's own stream is used as it is.
	own := jetstream.StreamConfig{Name: "WEIR_ALERTS_VERDICTS", Subjects: []string{"weir-verdicts"}, MaxBytes: 100, Discard: jetstream.DiscardNew}
	_, err := f.js.CreateStream(t.Context(), own)
	must(t, err)
	expect(f, good, "503 refused the verdict")
	_, err = f.js.Publish(t.Context(), "weir-verdicts", []byte(`{"version": 2}`))
	must(t, err)
	expect(f, good, "503 later release")
}

// documentedSubjects returns the permissions that a page of the manual lists.
func documentedSubjects(t *testing.T, page string) (subjects []string) {
	text, err := os.ReadFile("../../docs/" + page)
	must(t, err)
	for _, m := range regexp.MustCompile(`(?m)^ *"(weir\S+|\$JS\S+)",?$`).FindAllStringSubmatch(string(text), -1) {
		subjects = append(subjects, m[1])
	}
	return subjects
}

func TestVerdictsNeedOnlyTheDocumentedPermissions(t *testing.T) {
	t.Parallel()
	forAlerts := documentedSubjects(t, "configuration.md")
	user := func(name string, publish []string) *server.User {
		return &server.User{Username: name, Password: "test", Permissions: &server.Permissions{Publish: &server.SubjectPermission{Allow: publish}}}
	}
	f := newFixtureOn(t, func(o *server.Options) {
		o.NoAuthUser, o.Users = "test", []*server.User{
			{Username: "test"}, user("alerts", forAlerts), user("both", slices.Concat(forAlerts, documentedSubjects(t, "cases.md"))),
		}
	})
	as := func(name string) *fixture {
		return f.secondInstance(func(c *config.Config) { c.NATS.URL = strings.Replace(c.NATS.URL, "//", "//"+name+":test@", 1) })
	}
	const count = maxDirectReads + 2
	f.publishMany(count, loneAlert)
	writer := as("both")
	for i := range count {
		writer.judge(loneAlert(i).ID, `"status": "false"`)
	}
	same(t, "the closed cases", *as("both").listCases("status=false&count=true").Total, count)

	without := as("alerts").listCases("count=true")
	same(t, "without them", []any{*without.Total, strings.HasPrefix(without.Index.Warnings[0], "Verdicts may be missing")}, []any{count, true})
}

func TestAProxyNamesTheAuthor(t *testing.T) {
	t.Parallel()
	c := &console{config: config.Default()}
	c.config.HTTP.UserHeader = "X-User"
	r := httptest.NewRequest(http.MethodPost, "/", strings.NewReader(`{"status": "false", "author": "another"}`))
	r.Header.Set("X-User", "desk")
	request, err := c.readVerdictRequest(r)
	same(t, "the author", []any{request.Author, err}, []any{"desk", nil})
}
