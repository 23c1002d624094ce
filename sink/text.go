package sink

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/weir/weir/detector"
)

// How much of an alert the text form shows. A pattern is shown whole, since
// each of its edges plays a part; a group's edges are much alike.
const (
	maxPatternRows = 16
	maxGroupRows   = 8
	maxNodeColumns = 44 // an Ethereum address fits
	maxTextColumns = 60
	idColumns      = 8
)

const day = 24 * time.Hour

// alert appends a heading, a summary and a table of edges:
//
//	● HIGH  round-trip  2026-03-01 09:52:10 UTC  3 edges in 22m10s  9f2c41d0
//	  Money returns to its sender through two other accounts.
//	  09:30:00  e1  acc-1 → acc-2  amount 1200.50  #tx-17
func (s Style) alert(b []byte, a *detector.Alert) []byte {
	count := max(a.EdgeCount, len(a.Edges))
	name := a.Rule.Name
	switch {
	case a.Capped:
		name += " (capped)"
	case a.Rule.Shadow:
		name += " (shadow)"
	}
	if a.Again > 0 {
		name += " (large)"
	}
	if a.Late {
		name += " (late)"
	}
	if len(a.Rule.Tags) > 0 {
		name += " [" + strings.Join(a.Rule.Tags, ", ") + "]"
	}
	b = s.line(b,
		span{severityColor(a.Rule.Severity), "● " + strings.ToUpper(a.Rule.Severity)},
		span{bold, "  " + name},
		span{plain, "  " + stamp(time.Unix(0, a.End))},
		span{dim, "  " + extent(count, time.Duration(a.End-a.Start))},
		span{dim, "  " + a.ID[:min(len(a.ID), idColumns)]})
	b = s.paragraph(b, dim, a.Rule.Description)
	b = s.summary(b, a)
	return s.edges(b, a, count)
}

// summary appends the key and the aggregates of a grouped alert.
func (s Style) summary(b []byte, a *detector.Alert) []byte {
	var items [][]span
	for _, k := range a.Key {
		items = append(items, []span{{dim, "  " + k.Name + " "}, {keyColor, clip(k.Value, maxNodeColumns)}})
	}
	for _, v := range a.Values {
		items = append(items, []span{{dim, "  " + v.Name + " "}, {bold, clip(cmp.Or(v.Value, "unknown"), maxTextColumns)}})
	}
	return s.flow(b, items)
}

// edges appends a row for each edge, or for the first and last few.
func (s Style) edges(b []byte, a *detector.Alert, count int) []byte {
	limit := maxPatternRows
	if len(a.Values) > 0 {
		limit = maxGroupRows
	}
	shown, gapAt := a.Edges, 0 // a truncated alert lacks its oldest edges
	if len(shown) > limit {
		gapAt = limit/2 - 1
		shown = append(shown[:gapAt:gapAt], shown[len(shown)-gapAt:]...)
	}
	gap := span{dim, "  ⋮ " + plural(count-len(shown), "more edge")}
	if len(shown) == 0 {
		return s.line(b, gap)
	}
	t := newTable(a, shown)
	for i := range shown {
		if i == gapAt && count > len(shown) {
			b = s.line(b, gap)
		}
		b = s.line(b, t.row(&shown[i])...)
	}
	return b
}

// A table lines up the edges of one alert.
type table struct {
	key          []detector.Binding
	layout       string // of times
	as, src, dst int    // the widths of columns
	attrs        []attrColumn
}

type attrColumn struct {
	name  string
	width int
}

func newTable(a *detector.Alert, edges []detector.MatchedEdge) *table {
	t := &table{key: a.Key, layout: timeLayout(edges)}
	for i := range edges {
		e := &edges[i]
		t.as = max(t.as, columns(clip(e.As, maxNodeColumns)))
		t.src = max(t.src, columns(clip(e.Src, maxNodeColumns)))
		t.dst = max(t.dst, columns(clip(e.Dst, maxNodeColumns)))
		for _, attr := range e.Attrs {
			c := t.column(attr.Name)
			c.width = max(c.width, columns(clip(attr.Value, maxTextColumns)))
		}
	}
	return t
}

// timeLayout leaves out of the edges' times what does not tell them apart.
func timeLayout(edges []detector.MatchedEdge) string {
	allOn := func(unit time.Duration) bool {
		return !slices.ContainsFunc(edges, func(e detector.MatchedEdge) bool { return e.Time%int64(unit) != 0 })
	}
	first, last := time.Unix(0, edges[0].Time), time.Unix(0, edges[len(edges)-1].Time)
	switch {
	case allOn(day):
		return time.DateOnly
	case !first.Truncate(day).Equal(last.Truncate(day)):
		return "Jan _2 " + time.TimeOnly
	case last.Sub(first) < time.Second*time.Duration(len(edges)) && !allOn(time.Second):
		return time.TimeOnly + ".000"
	default:
		return time.TimeOnly
	}
}

func (t *table) column(name string) *attrColumn {
	for i := range t.attrs {
		if t.attrs[i].name == name {
			return &t.attrs[i]
		}
	}
	t.attrs = append(t.attrs, attrColumn{name: name})
	return &t.attrs[len(t.attrs)-1]
}

func (t *table) row(e *detector.MatchedEdge) []span {
	row := []span{{dim, "  " + time.Unix(0, e.Time).UTC().Format(t.layout) + "  "}}
	if t.as > 0 {
		row = append(row, span{dim, padRight(clip(e.As, maxNodeColumns), t.as+2)})
	}
	row = append(row,
		span{t.nodeColor(e.Src), padRight(clip(e.Src, maxNodeColumns), t.src)},
		span{dim, " → "},
		span{t.nodeColor(e.Dst), padRight(clip(e.Dst, maxNodeColumns), t.dst)})
	for _, attr := range e.Attrs {
		value, pad := clip(attr.Value, maxTextColumns), padRight
		if isSafeNumber(value) {
			pad = padLeft
		}
		row = append(row, span{dim, "  " + attr.Name + " "}, span{plain, pad(value, t.column(attr.Name).width)})
	}
	return append(row, span{dim, "  #" + clip(e.ID, maxNodeColumns)})
}

func (t *table) nodeColor(node string) color {
	if slices.ContainsFunc(t.key, func(k detector.Binding) bool { return k.Value == node }) {
		return keyColor
	}
	return nodeColor
}

func (s Style) notice(b []byte, n *Notice) []byte {
	heading := []span{{yellow, "▲ NOTICE"}, {bold, "  " + n.Kind}}
	if n.Rule != "" {
		heading = append(heading, span{plain, "  " + n.Rule})
	}
	if !n.Time.IsZero() {
		heading = append(heading, span{dim, "  " + stamp(n.Time)})
	}
	b = s.paragraph(s.line(b, heading...), plain, n.Message)
	if e := n.Edge; e != nil {
		b = s.line(b, span{dim, fmt.Sprintf("  at edge %s: %s → %s",
			clip(e.ID, maxNodeColumns), clip(e.Src, maxNodeColumns), clip(e.Dst, maxNodeColumns))})
	}
	if g := n.Gap; g != nil {
		b = s.line(b, span{dim, fmt.Sprintf("  %s, partition %d, offsets %d to %d", g.Topic, g.Partition, g.From, g.To-1)})
	}
	return b
}

func (s Style) reject(b []byte, r *Reject) []byte {
	const maxRecordColumns = 200
	b = s.line(b, span{magenta, "✕ REJECTED"}, span{bold, "  " + r.Reason},
		span{dim, fmt.Sprintf("  %s, partition %d, offset %d", r.Topic, r.Partition, r.Offset)})
	b = s.paragraph(b, plain, r.Message)
	if len(r.Value) > 0 {
		b = s.line(b, span{dim, "  " + clip(string(r.Value), maxRecordColumns)})
	}
	return b
}

func severityColor(severity string) color {
	switch severity {
	case "critical":
		return magenta
	case "high":
		return red
	case "low":
		return blue
	default:
		return yellow
	}
}

func stamp(t time.Time) string { return t.UTC().Format(time.DateTime + " MST") }

// extent says how many edges an alert has and how long they took.
func extent(edges int, d time.Duration) string {
	switch {
	case edges == 1:
		return "1 edge"
	case d <= 0:
		return plural(edges, "edge") + " at once"
	default:
		return plural(edges, "edge") + " in " + roughly(d)
	}
}

// roughly spells d in its two largest units.
func roughly(d time.Duration) string {
	pair := func(large, small time.Duration, largeUnit, smallUnit string) string {
		if rest := d % large / small; rest > 0 {
			return fmt.Sprintf("%d%s%d%s", d/large, largeUnit, rest, smallUnit)
		}
		return fmt.Sprintf("%d%s", d/large, largeUnit)
	}
	switch {
	case d >= day:
		return pair(day, time.Hour, "d", "h")
	case d >= time.Hour:
		return pair(time.Hour, time.Minute, "h", "m")
	case d >= time.Minute:
		return pair(time.Minute, time.Second, "m", "s")
	case d >= time.Second:
		return d.Truncate(time.Second / 10).String()
	case d >= time.Millisecond:
		return d.Truncate(time.Millisecond).String()
	default:
		return d.String()
	}
}

func plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
