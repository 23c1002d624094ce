package detector

import (
	"fmt"
	"slices"
	"strings"

	"github.com/weir/weir/detector/internal/match"
	"github.com/weir/weir/window"
)

// maxHeld ends a matcher's turn, so that its output can be delivered. It counts alerts
// and the edges that they list.
const maxHeld = 1 << 14

// A reporter copies what one matcher finds out of the window, and holds it until it
// is due.
type reporter struct {
	rule      *activeRule
	detector  *Detector
	held      []message
	weight    int
	truncated int64
	arena     arena
}

// Full is part of [match.Reporter].
func (r *reporter) Full() bool { return r.weight >= maxHeld }

func (r *reporter) hold(c *match.Candidate, m message) {
	m.trigger, m.seq = c.Trigger, c.Seq
	r.held, r.weight = append(r.held, m), r.weight+m.weight()
}

// Alert is part of [match.Reporter].
func (r *reporter) Alert(f *match.Finding) {
	log, edges, links := f.Env.Log, f.Edges, r.rule.plan.Pattern.Links
	a := Alert{
		ID: f.ID, Rule: r.rule.Rule, Start: log.Time(edges[0].Edge), End: log.Time(f.Seq),
		EdgeCount: len(edges), Share: f.Shard, Late: f.Late, Again: f.Level, CoveredBy: f.HigherIDs,
	}
	if r.detector.options.OnAlert != nil {
		r.bind(&a, f)
		if excess := int64(len(edges)) - r.rule.limits.edges; excess > 0 {
			edges = edges[excess:]
			r.truncated++
		}
		a.Edges = r.arena.edges.take(len(edges))
		for _, m := range edges {
			a.Edges = append(a.Edges, MatchedEdge{As: links[m.Link].Name, Edge: r.arena.edge(log, m.Edge, r.rule.shown)})
		}
		r.detector.addReasons(&a, log, edges)
	}
	r.hold(f.Candidate, message{alert: a})
}

// bind fills in the alert's key, nodes and values.
func (r *reporter) bind(a *Alert, f *match.Finding) {
	names := r.rule.plan.Pattern.Nodes
	binding := func(node int) Binding { return Binding{names[node], r.arena.text(f.Env.Log.Name(f.Env.Nodes[node]))} }
	nodes, fields := r.rule.plan.Key, r.rule.plan.KeyFields
	for _, name := range r.rule.By {
		if len(nodes) > 0 && names[nodes[0]] == name {
			a.Key, nodes = append(a.Key, binding(nodes[0])), nodes[1:]
		} else {
			a.Key, fields = append(a.Key, Binding{name, strings.Clone(fields[0].Value.Spelling(f.Env))}), fields[1:]
		}
	}
	if r.rule.having != nil {
		for _, node := range r.rule.plan.Key {
			a.Nodes = append(a.Nodes, binding(node))
		}
		for i, aggregate := range r.rule.having.Aggregates {
			a.Values = append(a.Values, Binding{aggregate.Text, f.Env.Aggregates[i].String()})
		}
		return
	}
	a.Nodes = r.arena.bindings.take(len(names))
	for node, name := range names {
		if name != "" {
			a.Nodes = append(a.Nodes, binding(node))
		}
	}
}

// Limit is part of [match.Reporter].
func (r *reporter) Limit(limit match.Limit, c *match.Candidate) {
	task, effect := r.rule.task, "missing"
	if r.rule.having != nil {
		effect = "missing, or rest on part of their group"
	}
	n := &Notice{Kind: StepLimit, Rule: r.rule.Rule, Edge: r.detector.edge(task.Log.Log, c.Seq)}
	n.Message = fmt.Sprintf("the search was cut short after %d steps, so alerts may be %s; narrow the rule or raise limits.steps", task.Limits.Steps, effect)
	if limit == match.AlertLimit {
		n.Kind = AlertLimit
		n.Message = fmt.Sprintf("one edge raised more than %d alerts, and the rest were left out; group them with by, or raise limits.alerts", task.Limits.Alerts)
	}
	r.hold(c, message{notice: n})
}

// edge returns a copy of the edge at s, with the attributes that are still wanted.
func (d *Detector) edge(log *window.Log, s window.Seq) window.Edge {
	e := log.Edge(s)
	e.Attrs = slices.DeleteFunc(e.Attrs, func(a window.Attr) bool { return slices.Contains(d.unwanted, a.Name) })
	return e
}

// shownColumns returns the columns that are still wanted, except some.
func (d *Detector) shownColumns(except []string) (shown []shownColumn) {
	for column, name := range d.columns {
		if !slices.Contains(d.unwanted, name) && !slices.Contains(except, name) {
			shown = append(shown, shownColumn{name, column})
		}
	}
	return shown
}
