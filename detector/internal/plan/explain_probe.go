package plan

import (
	"fmt"
	"slices"
	"strings"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/window"
)

// probeOf returns the probe that tells most about how a step finds its edges, or nil.
func probeOf(step *Step) *Probe {
	switch step.Kind {
	case Walk:
		return step.Path.Probes[step.From][min(max(step.Path.MinHops-2, 0), MaxPredecessors)]
	case Bridge:
		return step.Path.Probes[window.Dst][1]
	default:
		return step.Probe
	}
}

// narrowing describes all that spares a step from trying each edge of a busy node.
func (e *explainer) narrowing(step *Step) (lines []string) {
	if p := probeOf(step); p != nil {
		lines = e.probe(p)
	}
	if step.Path != nil {
		for _, falling := range step.Path.Falling {
			lines = append(lines, "give up once no further hop can make "+falling.Term.Text+" true")
		}
	}
	if d := step.Detour; d != nil {
		lines = append(lines, fmt.Sprintf("at a hub, try only the nodes that %s also reaches by another way", e.Pattern.NodeLabel(int(d.Known))))
	}
	if step.NewestSuffices || step.Saturates {
		lines = append(lines, "skip the older edges between two nodes once a newer one has added nothing")
	}
	return slices.Compact(lines)
}

func (e *explainer) probe(p *Probe) (lines []string) {
	if terms := slices.Concat(p.Selection, p.FarTerms); len(terms) > 0 {
		lines = append(lines, "index only the edges where "+joinTerms(terms))
	}
	switch {
	case p.Equal != nil:
		lines = append(lines, fmt.Sprintf("look them up by %s, which must equal %s", p.Key.Text, p.Equal.Text))
	case p.Key != nil:
		lines = append(lines, fmt.Sprintf("look them up by the range of %s that follows from %s", p.Key.Text, joinLimits(p.Limits)))
	}
	if len(p.Times) > 0 {
		lines = append(lines, "look only at the times that follow from "+joinLimits(p.Times))
	}
	if len(p.Predecessors) > 0 {
		lines = append(lines, fmt.Sprintf("at a hub, skip those that no chain of %s leads to", count(len(p.Predecessors), "older edge")))
	}
	for _, d := range p.MinDegrees {
		lines = append(lines, "at a hub, skip those whose other node lacks "+neighbours(d))
	}
	return lines
}

func neighbours(d MinDegree) string {
	return [...]string{"edges to ", "edges from "}[d.As] + count(d.AtLeast, "node")
}

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

func joinTerms(terms []*cond.Term) string {
	var texts []string
	for _, term := range terms {
		if !slices.Contains(texts, term.Text) {
			texts = append(texts, term.Text)
		}
	}
	return strings.Join(texts, " && ")
}

func joinLimits(limits []Limit) string {
	var terms []*cond.Term
	for _, l := range limits {
		terms = append(terms, l.Term)
	}
	return joinTerms(terms)
}

// warning says what a step costs at a hub if no term narrows it, or returns "".
func (e *explainer) warning(step *Step) string {
	p := probeOf(step)
	if step.Kind == Close || p != nil && (p.Key != nil || len(p.Times) > 0) {
		return ""
	}
	// A term on several edges that narrows nothing can fail for every candidate.
	terms := step.Terms
	if step.Path != nil {
		terms = slices.Concat(terms, step.Path.HopTerms)
	}
	terms = slices.DeleteFunc(slices.Clone(terms), func(t *cond.Term) bool {
		return p != nil && (slices.Contains(p.Selection, t) || slices.Contains(p.FarTerms, t)) ||
			step.Path != nil && slices.ContainsFunc(step.Path.Falling, func(f Falling) bool { return f.Term == t })
	})
	switch {
	case len(terms) > 0:
		return joinTerms(terms) + " cannot narrow this step, so at a hub it is tested on every candidate; a comparison of sums or an == can"
	case len(e.narrowing(step)) == 0:
		return "nothing narrows this step, so at a hub it tries every edge; a term on its edge would"
	default:
		return ""
	}
}
