package console

import (
	"cmp"
	"net/http"

	"github.com/weir/weir/internal/cases"
	"github.com/weir/weir/internal/cases/verdict"
)

// maxShownEdges bounds the edges, and also the alerts and accounts, that a case's
// page lists. The CSV has every edge.
const maxShownEdges = 1000

// A caseItem stands for a case in a list.
type caseItem struct {
	cases.Summary
	caseState
}

// A caseState holds what changes when a case gains an alert or a verdict.
type caseState struct {
	verdict.Review
	LastAlert cases.ID `json:"last_alert"`
	Seq       uint64   `json:"seq"`
}

func stateOf(s *cases.Summary, reviews verdict.Reviews) caseState {
	return caseState{reviews.Of(s.ID), s.LastAlert, s.Seq}
}

type casePage struct {
	Items []caseItem `json:"items"`
	// Next is the value of before that continues the page, or 0 at the end.
	Next uint64 `json:"next"`
	// Total counts the cases that the filter selects, if the request asks for that.
	Total *int      `json:"total,omitempty"`
	Index freshness `json:"index"`
}

func (c *console) listCases(r *http.Request) (casePage, error) {
	query := r.URL.Query()
	filter, errFilter := caseFilter(r)
	before, errBefore := uintParameter(r, "before")
	limit, errLimit := pageLimit(r)
	if err := cmp.Or(errFilter, errBefore, errLimit); err != nil {
		return casePage{}, err
	}
	status, counting := verdict.Status(query.Get("status")), query.Get("count") == "true"
	if status != "" && !status.IsValid() {
		return casePage{}, failf(http.StatusBadRequest, "status is open, confirmed or false, not %q", status)
	}
	page, total := casePage{Items: []caseItem{}}, 0
	err := c.cases.read(r.Context(), func(f freshness) error {
		index := c.cases.index
		reviews := c.cases.verdictLog.Reviews(index)
		page.Index = f
		for id := range index.Recent(filter, before) {
			if !hasStatus(reviews.Of(id), status) {
				continue
			}
			if total++; total <= limit {
				summary, _ := index.Summary(id)
				page.Items = append(page.Items, caseItem{summary, stateOf(&summary, reviews)})
			} else if page.Next = page.Items[limit-1].caseState.Seq; !counting {
				break
			}
		}
		return nil
	})
	if counting {
		page.Total = &total
	}
	return page, err
}

// hasStatus counts a closed case that has gained alerts as open too, so that it
// returns to the analysts' queue.
func hasStatus(review verdict.Review, wanted verdict.Status) bool {
	return wanted == "" || review.Status == wanted || wanted == verdict.Open && review.NeedsWork()
}

func caseFilter(r *http.Request) (cases.Filter, error) {
	query := r.URL.Query()
	least, errLeast := severityParameter(r, "min_severity")
	severity, errSeverity := severityParameter(r, "severity")
	filter := cases.Filter{Rules: nonEmpty(query["rule"]), Tags: nonEmpty(query["tag"]), MinSeverity: least, Severity: severity, Account: query.Get("account")}
	return filter, cmp.Or(errLeast, errSeverity)
}

// A caseView is all that a case's page shows.
type caseView struct {
	cases.Case
	caseState
	// LatestSeqs gives the stream sequence of each rule's latest alert.
	LatestSeqs map[string]uint64 `json:"latest_seqs"`
	Verdicts   []verdict.Verdict `json:"verdicts"`
	Index      freshness         `json:"index"`
}

func (c *console) getCase(r *http.Request) (view caseView, err error) {
	err = c.cases.readCase(r, func(id cases.ID, f freshness) error {
		index, log := c.cases.index, &c.cases.verdictLog
		view.Case, _ = index.Case(id, maxShownEdges)
		view.caseState, view.Verdicts, view.Index = stateOf(&view.Summary, log.Reviews(index)), log.OfCase(index, id), f
		view.LatestSeqs = make(map[string]uint64)
		for _, part := range view.Parts {
			view.LatestSeqs[part.Rule] = part.LatestSeq
		}
		return nil
	})
	return view, err
}

// getCaseSummary is cheap whatever the case's size, so an open page can poll it.
func (c *console) getCaseSummary(r *http.Request) (item caseItem, err error) {
	err = c.cases.readCase(r, func(id cases.ID, _ freshness) error {
		item.Summary, _ = c.cases.index.Summary(id)
		item.caseState = stateOf(&item.Summary, c.cases.verdictLog.Reviews(c.cases.index))
		return nil
	})
	return item, err
}

type accountList struct {
	Accounts []string  `json:"accounts"`
	Index    freshness `json:"index"`
}

func (c *console) searchAccounts(r *http.Request) (found accountList, err error) {
	limit, err := pageLimit(r)
	if err != nil {
		return found, err
	}
	err = c.cases.read(r.Context(), func(f freshness) error {
		found = accountList{c.cases.index.Accounts(r.URL.Query().Get("prefix"), limit), f}
		return nil
	})
	return found, err
}
