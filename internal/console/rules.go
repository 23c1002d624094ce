package console

import (
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/weir/weir/detector"
)

type ruleView struct {
	Name        string         `json:"name"`
	Description string         `json:"description"`
	Severity    string         `json:"severity"`
	Shadow      bool           `json:"shadow"`
	Tags        []string       `json:"tags"`
	Hash        string         `json:"hash"`
	Match       string         `json:"match"`
	Order       string         `json:"order"`
	Within      string         `json:"within"`
	Where       string         `json:"where"`
	By          []string       `json:"by"`
	Having      string         `json:"having"`
	OncePer     string         `json:"once_per"`
	AgainIf     []string       `json:"again_if"`
	Cap         capView        `json:"cap,omitzero"`
	Computed    []computedView `json:"computed"`
	Links       []linkView     `json:"links"`
	Free        []string       `json:"free"`
	Unless      []unlessView   `json:"unless"`
	Plan        string         `json:"plan"`
	Warnings    []problemView  `json:"warnings"`
	// Activity is absent for a draft.
	Activity *activity `json:"activity,omitempty"`
}

type capView struct {
	Alerts int64  `json:"alerts"`
	Per    string `json:"per"`
}

// A computedView is a history or a derived attribute that a rule needs.
type computedView struct {
	Name       string `json:"name"`
	Definition string `json:"definition"`
}

type linkView struct {
	Name       string `json:"name"`
	Src        string `json:"src"`
	Dst        string `json:"dst"`
	MinHops    int    `json:"min_hops"`
	MaxHops    int    `json:"max_hops"`
	Undirected bool   `json:"undirected,omitempty"`
}

// An unlessView is an edge that cancels a match. It has one of Between, Before and After.
type unlessView struct {
	Match   string   `json:"match"`
	Where   string   `json:"where"`
	Link    linkView `json:"link"`
	Between []string `json:"between,omitempty"`
	Before  string   `json:"before,omitempty"`
	After   string   `json:"after,omitempty"`
}

type problemView struct {
	Line    int    `json:"line"`
	Column  int    `json:"column"`
	Message string `json:"message"`
	Hint    string `json:"hint,omitempty"`
}

type rulesView struct {
	Rules []ruleView `json:"rules"`
}

func (c *console) listRules(*http.Request) (rulesView, error) {
	status := c.service.Status()
	now := sampleOf(status, time.Now())
	all := rulesView{[]ruleView{}}
	for _, running := range status.Rules {
		v := viewRule(running.Rule)
		v.Activity = new(c.rates.activity(running.Rule.Fingerprint, now))
		all.Rules = append(all.Rules, v)
	}
	return all, nil
}

func viewRule(r *detector.Rule) ruleView {
	v := ruleView{
		Name: r.Name, Description: r.Description, Severity: r.Severity, Shadow: r.Shadow, Tags: notNil(r.Tags), Hash: r.Hash,
		Match: r.Match, Order: r.Order, Within: formatDuration(r.Within), Where: r.Where,
		By: notNil(r.By), Having: r.Having, OncePer: formatDuration(r.OncePer), AgainIf: notNil(r.AgainIf),
		Plan: r.Explain(), Warnings: viewProblems(r.Warnings),
		Cap: capView{r.Cap.Alerts, formatDuration(r.Cap.Per)}, Computed: []computedView{},
		Free: notNil(r.Free), Unless: []unlessView{},
	}
	for _, c := range r.Computed {
		v.Computed = append(v.Computed, computedView{c.Name, c.Definition})
	}
	for _, link := range r.Links {
		v.Links = append(v.Links, linkView(link))
	}
	for _, u := range r.Unless {
		v.Unless = append(v.Unless, unlessView{u.Match, u.Where, linkView(u.Link), u.Between, formatDuration(u.Before), formatDuration(u.After)})
	}
	return v
}

func viewProblems(problems detector.Problems) []problemView {
	views := make([]problemView, len(problems))
	for i, p := range problems {
		views[i] = problemView{p.Line, p.Column, p.Message, p.Hint}
	}
	return views
}

// formatDuration writes a duration as a rule would, and zero as nothing. The API has always
// spelled 36 hours as 1d12h, which units.FormatDuration does not.
func formatDuration(d time.Duration) string {
	var text strings.Builder
	for _, unit := range []struct {
		name string
		size time.Duration
	}{{"d", 24 * time.Hour}, {"h", time.Hour}, {"m", time.Minute}, {"s", time.Second}, {"ms", time.Millisecond}, {"ns", 1}} {
		if d >= unit.size {
			fmt.Fprintf(&text, "%d%s", d/unit.size, unit.name)
			d %= unit.size
		}
	}
	return text.String()
}
