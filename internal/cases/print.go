package cases

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/sink"
	"github.com/weir/weir/window"
)

// Print writes a case in the printer's style: a line of JSON, or text for people.
func Print(p *sink.Printer, c *Case) error {
	if p.Style().Text {
		return p.Alert(asAlert(c))
	}
	var line bytes.Buffer
	encoder := json.NewEncoder(&line)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(c); err != nil {
		return err
	}
	return p.JSON(line.Bytes())
}

// asAlert puts a case in the form of an alert, whose text has the same layout: a
// heading, a paragraph and a table of edges.
func asAlert(c *Case) *detector.Alert {
	a := &detector.Alert{
		ID: c.ID.String(), Start: c.Start.UnixNano(), End: c.End.UnixNano(), EdgeCount: c.EdgeCount,
		Rule: &detector.Rule{Name: "case", Severity: c.Severity, Description: c.Describe()},
	}
	for _, e := range c.Edges {
		edge := window.Edge{ID: e.ID, Src: e.Src, Dst: e.Dst, Time: e.Time.UnixNano()}
		for _, name := range slices.Sorted(maps.Keys(e.Attrs)) {
			edge.Attrs = append(edge.Attrs, window.Attr{Name: name, Value: string(e.Attrs[name])})
		}
		a.Edges = append(a.Edges, detector.MatchedEdge{Edge: edge})
	}
	return a
}

// Describe sums up a case in a sentence, such as "3 alerts on 4 accounts, moving
// 1200.50 EUR: fan-in, round-trip (2)." A currency is text from the input.
func (c *Case) Describe() string {
	var sums, rules []string
	for _, sum := range c.Money {
		sums = append(sums, strings.TrimSpace(string(sum.Amount)+" "+sum.Currency))
	}
	for _, part := range c.Parts {
		if part.AlertCount > 1 {
			rules = append(rules, fmt.Sprintf("%s (%d)", part.Rule, part.AlertCount))
		} else {
			rules = append(rules, part.Rule)
		}
	}
	text := plural(c.AlertCount, "alert") + " on " + plural(c.AccountCount, "account")
	if len(sums) > 0 {
		text += ", moving " + strings.Join(sums, " and ")
	}
	return text + ": " + strings.Join(rules, ", ") + "."
}

func plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
