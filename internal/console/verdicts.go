package console

import (
	"cmp"
	"errors"
	"net/http"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/weir/weir/internal/cases"
	"github.com/weir/weir/internal/cases/verdict"
)

const (
	maxVerdictBytes = 64 << 10
	maxNoteRunes    = 4000
	maxAuthorRunes  = 200
	// maxVerdictAttempts bounds how often a verdict starts again because another
	// instance stored one, on any case, between its check and its write.
	maxVerdictAttempts = 20
)

// A verdictRequest says what an analyst decided, and what they had in front of them.
type verdictRequest struct {
	Status verdict.Status `json:"status"`
	Note   string         `json:"note"`
	Author string         `json:"author"`
	// LastAlert, if it is missing, is the case's last alert now.
	LastAlert cases.ID `json:"last_alert"`
	Replaces  []uint64 `json:"replaces"`
}

// A session tells the page what its user may do.
type session struct {
	ReadOnly bool `json:"read_only"`
	// Author is the name that a proxy vouches for. Without one, users give their own.
	Author string `json:"author"`
}

func (c *console) getSession(r *http.Request) (session, error) {
	return session{c.config.HTTP.ReadOnly, r.Header.Get(c.config.HTTP.UserHeader)}, nil
}

func (c *console) postVerdict(r *http.Request) (verdict.Verdict, error) {
	request, err := c.readVerdictRequest(r)
	if err != nil {
		return verdict.Verdict{}, err
	}
	c.cases.writing.Lock()
	defer c.cases.writing.Unlock()
	for range maxVerdictAttempts {
		v, last, err := c.cases.checkVerdict(r, &request)
		if err == nil {
			v.Seq, err = c.cases.verdictStream.append(r.Context(), v, last)
		}
		if !errors.Is(err, errOvertaken) {
			return v, err
		}
	}
	return verdict.Verdict{}, errOvertaken
}

func (c *console) readVerdictRequest(r *http.Request) (verdictRequest, error) {
	settings := &c.config.HTTP
	if settings.ReadOnly {
		return verdictRequest{}, failf(http.StatusForbidden, "this console is read-only: http.read_only is set")
	}
	v, err := readJSON[verdictRequest](r, maxVerdictBytes, `{"status": "confirmed", "note": "…", "author": "…"}`)
	if err != nil {
		return v, err
	}
	if settings.UserHeader != "" {
		if v.Author = r.Header.Get(settings.UserHeader); v.Author == "" {
			return v, failf(http.StatusForbidden, "the request lacks the header %s, which http.user_header says names its author", settings.UserHeader)
		}
	}
	login, _, _ := r.BasicAuth()
	v.Author, v.Note = cmp.Or(strings.TrimSpace(v.Author), login), strings.TrimSpace(v.Note)
	slices.Sort(v.Replaces)
	switch {
	case !v.Status.IsValid():
		return v, failf(http.StatusBadRequest, "status is confirmed, false or open, not %.80q", v.Status)
	case v.Author == "" || utf8.RuneCountInString(v.Author) > maxAuthorRunes:
		return v, failf(http.StatusBadRequest, "a verdict needs an author, of up to %d characters", maxAuthorRunes)
	case utf8.RuneCountInString(v.Note) > maxNoteRunes:
		return v, failf(http.StatusBadRequest, "a note may have up to %d characters", maxNoteRunes)
	}
	return v, nil
}

// checkVerdict returns the verdict to store, unless that would replace one that its
// author has not seen. last is the newest verdict that the check knew of, so the write must
// fail if there is a later one.
func (s *caseStore) checkVerdict(r *http.Request, request *verdictRequest) (v verdict.Verdict, last uint64, err error) {
	err = s.readCase(r, func(id cases.ID, f freshness) error {
		if err := cmp.Or(f.complete(), s.unreadable); err != nil {
			return err
		}
		summary, _ := s.index.Summary(id)
		lastAlert := cmp.Or(request.LastAlert, summary.LastAlert)
		if in, _ := s.index.Resolve(lastAlert); in != id || s.index.AlertsAsOf(lastAlert) == 0 {
			return failf(http.StatusBadRequest, "last_alert %s is not an alert of this case", lastAlert)
		}
		if standing := s.verdictLog.Reviews(s.index).Of(id).Standing; !slices.Equal(standing, request.Replaces) {
			return conflict(s.verdictLog.OfCase(s.index, id), standing, request.Replaces)
		}
		v = verdict.Verdict{
			Status: request.Status, Author: request.Author, Note: request.Note,
			Case: id, LastAlert: lastAlert, Rules: s.index.RulesAsOf(lastAlert), Replaces: notNil(request.Replaces),
		}
		last = f.lastVerdict
		return nil
	})
	return v, last, err
}

func conflict(verdicts []verdict.Verdict, standing, seen []uint64) error {
	for _, v := range verdicts {
		if slices.Contains(standing, v.Seq) && !slices.Contains(seen, v.Seq) {
			return failf(http.StatusConflict, "%s has marked this case as %s meanwhile, in verdict %d", v.Author, v.Status, v.Seq)
		}
	}
	return failf(http.StatusConflict, "replaces must list the verdicts that stand on this case, which are %v", standing)
}

type talliesView struct {
	Rules map[string]verdict.Tally `json:"rules"`
}

// getTallies reads only the verdicts, and so spares reading the whole alert stream.
func (c *console) getTallies(r *http.Request) (talliesView, error) {
	if read := c.cases.verdicts.catchUp(r.Context()); !read.current {
		return talliesView{}, cmp.Or(read.err, errors.New("the verdicts are still being read"))
	}
	c.cases.mu.RLock()
	defer c.cases.mu.RUnlock()
	return talliesView{c.cases.verdictLog.Tallies()}, nil
}
