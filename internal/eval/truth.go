package eval

import (
	"slices"
	"time"
)

// A group is true if at least one in this many of its edges is fraud.
const edgesPerFraud = 4

// A fraudCase is the fraudulent edges that have one case's name.
type fraudCase struct {
	name       string
	start, end int64
	edges      []string
}

// A truth holds what the labels say.
type truth struct {
	// cases holds those that last past the warm-up, in the order that they start.
	cases []*fraudCase
	// caseOf has a key for each fraudulent edge of an alert, by its number. The value is
	// nil unless the edge is in one of cases.
	caseOf map[int]*fraudCase
}

// truth takes each fraudulent edge for a case of its own if none names a case.
func (j *Judge) truth() *truth {
	t := &truth{caseOf: map[int]*fraudCase{}}
	named := map[string]*fraudCase{}
	nameOf := func(e fraudEdge) string {
		if j.hasCases {
			return e.caseName
		}
		return e.id
	}
	for _, e := range j.fraud {
		name := nameOf(e)
		if named[name] == nil {
			named[name] = &fraudCase{name: name, start: e.time}
			t.cases = append(t.cases, named[name])
		}
		named[name].end, named[name].edges = e.time, append(named[name].edges, e.id)
	}
	isLeftOut := func(c *fraudCase) bool { return c.name == "" || c.end < j.from }
	t.cases = slices.DeleteFunc(t.cases, isLeftOut)
	for _, e := range j.fraud {
		if number, alerted := j.numbers[e.id]; alerted {
			if t.caseOf[number] = named[nameOf(e)]; isLeftOut(t.caseOf[number]) {
				t.caseOf[number] = nil
			}
		}
	}
	return t
}

// An outcome is what some alerts come to.
type outcome struct {
	alerts, groups, trueGroups int
	// foundAt holds, for each case that is found, the time of its first alert in a true group.
	foundAt     map[*fraudCase]int64
	falseAlerts []*alert
}

type group struct {
	edges, fraud int
	truncated    bool
}

func (g *group) isTrue() bool { return !g.truncated && g.fraud*edgesPerFraud >= g.edges }

func (t *truth) judge(alerts []alert) outcome {
	sets := edgeSets{}
	for _, a := range alerts {
		for _, edge := range a.edges {
			sets.join(edge, a.edges[0])
		}
	}
	groups := map[int]*group{}
	for edge := range sets {
		root := sets.root(edge)
		if groups[root] == nil {
			groups[root] = &group{}
		}
		groups[root].edges++
		if _, isFraud := t.caseOf[edge]; isFraud {
			groups[root].fraud++
		}
	}
	for _, a := range alerts {
		g := groups[sets.root(a.edges[0])]
		g.truncated = g.truncated || a.truncated
	}
	o := outcome{alerts: len(alerts), groups: len(groups), foundAt: map[*fraudCase]int64{}}
	for _, g := range groups {
		if g.isTrue() {
			o.trueGroups++
		}
	}
	for i, a := range alerts {
		if !groups[sets.root(a.edges[0])].isTrue() {
			o.falseAlerts = append(o.falseAlerts, &alerts[i])
			continue
		}
		for _, edge := range a.edges {
			c := t.caseOf[edge]
			if at, found := o.foundAt[c]; c != nil && (!found || a.end < at) {
				o.foundAt[c] = a.end
			}
		}
	}
	return o
}

func (t *truth) missed(o outcome) (missed []MissedCase) {
	for _, c := range t.cases {
		if _, found := o.foundAt[c]; !found {
			missed = append(missed, MissedCase{Case: c.name, Start: time.Unix(0, c.start).UTC(), End: time.Unix(0, c.end).UTC(), Edges: c.edges})
		}
	}
	return missed
}

// edgeSets is a union-find forest. It maps each edge to its parent, and a root to itself.
type edgeSets map[int]int

func (s edgeSets) root(edge int) int {
	if _, known := s[edge]; !known {
		s[edge] = edge
	}
	for s[edge] != edge {
		s[edge] = s[s[edge]]
		edge = s[edge]
	}
	return edge
}

func (s edgeSets) join(a, b int) { s[s.root(a)] = s.root(b) }
