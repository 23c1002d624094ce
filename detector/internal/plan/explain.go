package plan

import (
	"fmt"
	"slices"
	"strings"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/internal/units"
	"github.com/weir/weir/window"
)

// A StageCount counts the work of one stage of a plan.
type StageCount struct {
	// Steps counts the edges looked at, and Passed the partial matches that went on.
	Steps, Passed int64
}

// Explain puts the plan into words, with each stage's counts if there are any.
func (p *Plan) Explain(counts []StageCount) string {
	e := explainer{Plan: p, counts: counts}
	for _, a := range p.Anchors {
		e.anchor(a)
	}
	for _, a := range p.Absences {
		e.absence(a)
	}
	return e.text.String()
}

type explainer struct {
	*Plan
	counts []StageCount
	text   strings.Builder
	// order holds the steps after the anchor in hand, each before its successors.
	order []*Step
}

func (e *explainer) line(indent, format string, args ...any) {
	e.text.WriteString(indent + fmt.Sprintf(format, args...) + "\n")
}

const detail = "       "

func (e *explainer) anchor(a *Anchor) {
	e.order = nil
	e.sort(&a.Stage)
	slices.Reverse(e.order)
	role := map[[2]bool]string{
		{true, false}: "the last hop of ", {false, true}: "the first hop of ", {true, true}: "an inner hop of ",
	}[[2]bool{isInner(a.Ends[window.Src]), isInner(a.Ends[window.Dst])}]
	if role == "" && a.IsPath {
		role = "the only hop of "
	}
	if a.Flipped {
		role = "the reverse of " + role
	}
	e.line("", "   1. Take the new edge as %s%s.", role, e.Pattern.LinkLabel(a.Link))
	if a.Needs&Tie != 0 {
		e.line(detail, "only if an edge before it has the same time")
	}
	for _, term := range a.HopTerms {
		if !term.UsesPrev {
			e.line(detail, "test %s", term.Text)
		}
	}
	e.stage(&a.Stage, nil, 0)
	for i, step := range e.order {
		e.step(step, i+1)
	}
	e.line("", "")
}

func (e *explainer) sort(stage *Stage) {
	for _, step := range slices.Backward(append([]*Step{stage.Next}, stage.Others...)) {
		if step != nil && !slices.Contains(e.order, step) {
			e.sort(&step.Stage)
			e.order = append(e.order, step)
		}
	}
}

func (e *explainer) step(step *Step, index int) {
	e.line("", "%4d. %s.", index+1, e.action(step))
	for _, bound := range step.Before {
		e.line(detail, "%s %s", [...]string{"", "no later than", "earlier in the log than", "earlier than"}[bound.Relation], e.placeLabel(bound.Place))
	}
	for _, bound := range step.After {
		e.line(detail, "%s %s", [...]string{"", "no earlier than", "later in the log than", "later than"}[bound.Relation], e.placeLabel(bound.Place))
	}
	for _, line := range e.narrowing(step) {
		e.line(detail, "%s", line)
	}
	if warning := e.warning(step); warning != "" {
		e.line(detail, "warning: %s", warning)
	}
	var told []*cond.Term
	if p := probeOf(step); p != nil {
		told = slices.Concat(p.Selection, p.FarTerms)
	}
	if step.Path != nil {
		if order := [...]string{"", "in time order, ties allowed", "in log order", "at rising times"}[step.Path.Relation]; order != "" {
			e.line(detail, "hops %s", order)
		}
		for _, term := range step.Path.HopTerms {
			if !slices.Contains(told, term) {
				e.line(detail, "at each hop, test %s", term.Text)
			}
		}
	}
	e.stage(&step.Stage, told, index)
}

func (e *explainer) absence(a *Absence) {
	span := "between " + e.placeLabel(cond.Tip(a.Between[0], window.Src)) + " and " + e.placeLabel(cond.Tip(a.Between[1], window.Src))
	if a.Unless.Before > 0 {
		span = "less than " + units.FormatDuration(a.Unless.Before) + " before it"
	} else if a.Unless.After > 0 {
		span = "less than " + units.FormatDuration(a.Unless.After) + " after it, once that time has passed"
	}
	e.line("", "Drop a match if an edge fits %s %s.", a.Pattern.LinkLabel(a.Step.Link), span)
	for _, line := range e.probe(a.Probe) {
		e.line(detail, "%s", line)
	}
	for _, term := range a.Unless.Terms {
		if !slices.Contains(a.Probe.Selection, term) {
			e.line(detail, "test %s", term.Text)
		}
	}
}

func (e *explainer) action(step *Step) string {
	link, node := e.Pattern.LinkLabel(step.Link), "the new edge"
	if v := step.Ends[step.From]; !isInner(v) {
		node = e.Pattern.NodeLabel(int(v))
	}
	if step.Path != nil && step.Path.Begun {
		link = "the rest of " + link
	}
	switch step.Kind {
	case Close:
		return fmt.Sprintf("Look up %s between its two nodes", link)
	case Extend:
		if step.Undirected {
			return fmt.Sprintf("Find %s among the edges into and out of %s", link, node)
		}
		return fmt.Sprintf("Find %s among the edges %s %s", link, [...]string{"out of", "into"}[step.From], node)
	case Bridge:
		return fmt.Sprintf("Find %s from both ends, growing the side with fewer edges", link)
	case Walk:
		return fmt.Sprintf("Find %s by walking %s from %s", link, [...]string{"forward", "backward"}[step.From], node)
	case Scan:
		return fmt.Sprintf("Find %s among all the edges in the window", link)
	default:
		return fmt.Sprintf("Try every node in the window as the end of %s", link)
	}
}

func (e *explainer) placeLabel(place cond.Place) string {
	link := int(place) / 2
	if name := e.Pattern.Links[link].Name; name != "" {
		return name
	}
	return e.Pattern.LinkLabel(link)
}

// then describes what follows the stage at the given index; the anchor's is 0. It leaves
// out the terms that have been told of.
func (e *explainer) stage(stage *Stage, told []*cond.Term, index int) {
	for _, term := range stage.Terms {
		if !slices.Contains(told, term) {
			e.line(detail, "test %s", term.Text)
		}
	}
	for _, d := range stage.MinDegrees {
		e.line(detail, "stop if %s lacks %s", e.Pattern.NodeLabel(int(d.Node)), neighbours(d))
	}
	if stage.Key {
		e.line(detail, "the key is now known")
	}
	number := func(step *Step) int { return slices.Index(e.order, step) + 2 }
	switch {
	case len(stage.Others) > 0:
		choices := []string{fmt.Sprint(number(stage.Next))}
		for _, step := range stage.Others {
			choices = append(choices, fmt.Sprint(number(step)))
		}
		e.line(detail, "go on to %s, whichever has the fewest edges to try", strings.Join(choices, " or "))
	case stage.Next == nil:
		e.line(detail, "that is a match")
	case number(stage.Next) != index+2:
		e.line(detail, "go on to %d", number(stage.Next))
	}
	if e.counts == nil {
		return
	}
	if count := e.counts[stage.ID]; index == 0 {
		e.line(detail, "=> %d passed", count.Passed)
	} else {
		e.line(detail, "=> %d steps, %d passed", count.Steps, count.Passed)
	}
}
