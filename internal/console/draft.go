package console

import (
	"errors"
	"net/http"

	"github.com/weir/weir/detector"
)

const (
	maxDraftBytes = 64 << 10
	maxDraftRules = 16
)

type draftRequest struct {
	Draft string `json:"draft"`
}

// A draftView says what is wrong with a draft or, if nothing is, what it holds.
type draftView struct {
	Problems []problemView `json:"problems"`
	Rules    []ruleView    `json:"rules"`
	Outcome  *outcome      `json:"outcome,omitempty"`
}

func (c *console) checkDraft(r *http.Request) (draftView, error) {
	_, view, err := c.compileDraft(r)
	return view, err
}

func (c *console) tryDraft(r *http.Request) (draftView, error) {
	rules, view, err := c.compileDraft(r)
	if len(rules) == 0 {
		return view, err
	}
	select {
	case c.trying <- struct{}{}:
		defer func() { <-c.trying }()
	default:
		return view, failf(http.StatusTooManyRequests, "another draft is being tried; try again in a few seconds")
	}
	view.Outcome, err = newDraftRun(c.service, rules, c.config.Keep, defaultDraftLimits).run(r.Context())
	return view, err
}

// compileDraft returns no rules for a draft with problems. Those are an answer,
// not an error.
func (c *console) compileDraft(r *http.Request) ([]*detector.Rule, draftView, error) {
	body, err := readJSON[draftRequest](r, maxDraftBytes, `{"draft": "the text of a rule file"}`)
	if err != nil {
		return nil, draftView{}, err
	}
	var shared *detector.RuleSet
	if running := c.service.Status().Rules; len(running) > 0 {
		shared = running[0].Rule.Set()
	}
	// The source has no ReadList, so a draft cannot read the server's files.
	rules, err := shared.CompileDraft(detector.Source{Name: "draft", Text: []byte(body.Draft)})
	if problems, ok := errors.AsType[detector.Problems](err); ok {
		return nil, draftView{Problems: viewProblems(problems), Rules: []ruleView{}}, nil
	}
	if len(rules) > maxDraftRules {
		return nil, draftView{}, failf(http.StatusRequestEntityTooLarge, "a draft may hold up to %d rules", maxDraftRules)
	}
	view := draftView{Problems: []problemView{}, Rules: []ruleView{}}
	for _, rule := range rules {
		view.Rules = append(view.Rules, viewRule(rule))
	}
	return rules, view, err
}
