package eval

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/weir/weir/sink"
)

// shownEdges is how many ids a line of text lists.
const shownEdges = 6

// A Report judges a set of rules. Its JSON is the output of weir eval.
type Report struct {
	Figures
	// Cases counts those with an edge after the warm-up. If ByEdge is set the labels name
	// no cases, and each fraudulent edge counts as one.
	Cases  int  `json:"cases"`
	ByEdge bool `json:"by_edge"`
	// Edges and Days measure the input after the warm-up.
	Edges  int64         `json:"edges"`
	Days   float64       `json:"days"`
	Rules  []RuleFigures `json:"rules"`
	Missed []MissedCase  `json:"missed,omitzero"`
	False  []FalseAlert  `json:"false_alerts,omitzero"`
}

// Figures judges some alerts.
type Figures struct {
	Alerts       int     `json:"alerts"`
	AlertsPerDay float64 `json:"alerts_per_day"`
	Groups       int     `json:"groups"`
	TrueGroups   int     `json:"true_groups"`
	Precision    float64 `json:"precision"`
	Recall       float64 `json:"recall"`
	Found        int     `json:"found"`
	// MedianSecondsToAlert runs from a case's first edge to its first alert, over the cases
	// that are found. It is nil if none is.
	MedianSecondsToAlert *float64 `json:"median_seconds_to_alert"`
}

// RuleFigures judges a rule's alerts as if there were no other rule.
type RuleFigures struct {
	Rule string `json:"rule"`
	Figures
	// FoundAlone counts the cases that no other rule finds.
	FoundAlone int `json:"found_alone"`
}

// A MissedCase has no edge in a true group.
type MissedCase struct {
	Case  string    `json:"case"`
	Start time.Time `json:"start"`
	End   time.Time `json:"end"`
	Edges []string  `json:"edges"`
}

// A FalseAlert is in a group that is not true.
type FalseAlert struct {
	ID    string    `json:"id"`
	Rule  string    `json:"rule"`
	End   time.Time `json:"end"`
	Edges []string  `json:"edges"`
}

// WriteText writes the report for people.
func (r *Report) WriteText(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	unit := "cases"
	if r.ByEdge {
		unit = "labelled edges"
	}
	fmt.Fprintf(table, "precision\t%.2f\t%d of %d groups of alerts are true\n", r.Precision, r.TrueGroups, r.Groups)
	fmt.Fprintf(table, "recall\t%.2f\t%d of %d %s are found\n\n", r.Recall, r.Found, r.Cases, unit)
	fmt.Fprintln(table, "RULE\tALERTS\tA DAY\tPRECISION\tFINDS\tALONE\tTIME TO ALERT")
	for _, rule := range r.Rules {
		rule.writeRow(table, rule.Rule, strconv.Itoa(rule.FoundAlone))
	}
	r.writeRow(table, "all rules", "-")
	if len(r.Missed) > 0 {
		fmt.Fprintln(table, "\nMISSED\tFROM\tTO\tEDGES")
	}
	for _, c := range r.Missed {
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", sink.Printable(c.Case), c.Start.Format(time.DateTime), c.End.Format(time.DateTime), someOf(c.Edges))
	}
	if len(r.False) > 0 {
		fmt.Fprintln(table, "\nFALSE ALERT\tRULE\tAT\tEDGES")
	}
	for _, a := range r.False {
		fmt.Fprintf(table, "%.8s\t%s\t%s\t%s\n", a.ID, a.Rule, a.End.Format(time.DateTime), someOf(a.Edges))
	}
	return table.Flush()
}

func (f *Figures) writeRow(w io.Writer, name, alone string) {
	precision, delay := "-", "-"
	if f.Groups > 0 {
		precision = fmt.Sprintf("%.2f", f.Precision)
	}
	if f.MedianSecondsToAlert != nil {
		delay = roughDuration(*f.MedianSecondsToAlert)
	}
	fmt.Fprintf(w, "%s\t%d\t%.2f\t%s\t%d\t%s\t%s\n", name, f.Alerts, f.AlertsPerDay, precision, f.Found, alone, delay)
}

func roughDuration(seconds float64) string {
	const minute, hour, day = 60, 60 * 60, 24 * 60 * 60
	switch {
	case seconds >= day:
		return fmt.Sprintf("%.1fd", seconds/day)
	case seconds >= hour:
		return fmt.Sprintf("%.1fh", seconds/hour)
	case seconds >= minute:
		return fmt.Sprintf("%.0fm", seconds/minute)
	}
	return fmt.Sprintf("%.0fs", seconds)
}

// someOf lists ids as weir explain --edges takes them.
func someOf(ids []string) string {
	text := sink.Printable(strings.Join(ids[:min(len(ids), shownEdges)], ","))
	if len(ids) > shownEdges {
		text += fmt.Sprintf(" and %d more", len(ids)-shownEdges)
	}
	return text
}
