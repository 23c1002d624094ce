package detector

import (
	"fmt"

	"github.com/weir/weir/detector/internal/group"
)

// newAlert copies the match or group in hand out of the window.
func (w *worker) newAlert(members []group.Member) Alert {
	r, pattern := w.rule, w.rule.plan.Pattern
	a := Alert{
		ID: w.alertID(members), Rule: r.Rule, Start: w.Log.Time(members[0].Edge), End: w.Log.Time(w.Now),
		EdgeCount: len(members), Share: w.share(), Trigger: w.d.block.trigger(w.Now),
	}
	for _, node := range r.plan.Key {
		a.Key = append(a.Key, w.binding(node))
	}
	if r.having != nil {
		a.Nodes = append(a.Nodes, a.Key...)
		for i, aggregate := range r.having.Aggregates {
			a.Values = append(a.Values, Binding{aggregate.Text, w.Aggregates[i].String()})
		}
	} else {
		a.Nodes = make([]Binding, 0, len(pattern.Nodes))
		for node, name := range pattern.Nodes {
			if name != "" {
				a.Nodes = append(a.Nodes, w.binding(node))
			}
		}
	}
	if excess := int64(len(members)) - r.limits.edges; excess > 0 {
		members = members[excess:]
		w.lane.counts.Truncated++
	}
	a.Edges = make([]MatchedEdge, len(members))
	for i, m := range members {
		a.Edges[i] = MatchedEdge{As: pattern.Links[m.Link].Name, Edge: w.d.edge(m.Edge)}
	}
	return a
}

func (w *worker) binding(node int) Binding {
	return Binding{w.rule.plan.Pattern.Nodes[node], string(w.Log.Name(w.Nodes[node]))}
}

// notifyLimit reports that the search in hand reached one of its rule's limits.
func (w *worker) notifyLimit(kind NoticeKind) {
	r := w.rule
	effect := "missing"
	if r.having != nil {
		effect = "missing, or rest on part of their group"
	}
	message := fmt.Sprintf("the search was cut short after %d steps, so alerts may be %s; narrow the rule or raise limits.steps", r.limits.steps, effect)
	if kind == AlertLimit {
		message = fmt.Sprintf("one edge raised more than %d alerts, and the rest were left out; group them with by, or raise limits.alerts", r.limits.alerts)
	}
	w.d.crew.notify(w, Notice{Kind: kind, Rule: r.Rule, Edge: w.d.edge(w.Now), Trigger: w.d.block.trigger(w.Now), Message: message})
}
