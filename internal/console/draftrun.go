package console

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/service"
	"github.com/weir/weir/sink"
)

// draftLimits bounds what a draft may take from the machine that runs the detector.
type draftLimits struct {
	// edges is how many of the window's newest edges are copied.
	edges        int
	stepsPerEdge int64
	time         time.Duration
}

var defaultDraftLimits = draftLimits{edges: 500_000, stepsPerEdge: 100_000, time: 5 * time.Second}

const (
	// copyBatch is how many edges are copied at a time, while the live detector waits.
	copyBatch = 2048
	// appendBatch is how many edges are matched between looks at the clock.
	appendBatch = 16

	maxShownAlerts     = 20
	maxShownAlertBytes = 256 << 10
)

// An outcome is what a draft would have raised.
type outcome struct {
	AlertCount int64 `json:"alert_count"`
	// Alerts holds the newest alerts, newest first.
	Alerts      []json.RawMessage `json:"alerts"`
	Edges       int64             `json:"edges"`
	WindowEdges int               `json:"window_edges"`
	Steps       int64             `json:"steps"`
	// From and To bound the times of the edges that the draft was given.
	From time.Time `json:"from,omitzero"`
	To   time.Time `json:"to,omitzero"`
	// Notes says why the outcome may differ from what the rule would do if it ran.
	Notes []string `json:"notes"`
}

func (o *outcome) cover(first, last int64) {
	if from := time.Unix(0, first).UTC(); o.From.IsZero() || from.Before(o.From) {
		o.From = from
	}
	if to := time.Unix(0, last).UTC(); to.After(o.To) {
		o.To = to
	}
}

// A draftRun runs draft rules on a detector of its own, which it feeds with copies
// of the live window's edges.
type draftRun struct {
	service Service
	status  service.Status
	rules   []*detector.Rule
	keep    []string
	limits  draftLimits

	outcome outcome
	newest  []detector.Alert
	// seen holds the names of the attributes that the copied edges had.
	seen map[string]bool
}

func newDraftRun(svc Service, rules []*detector.Rule, keep []string, limits draftLimits) *draftRun {
	dr := &draftRun{service: svc, status: svc.Status(), rules: rules, keep: slices.Clone(keep), limits: limits, seen: map[string]bool{}}
	for _, running := range dr.status.Rules {
		dr.keep = append(dr.keep, running.Rule.Attributes...)
		for _, computed := range running.Rule.Computed {
			dr.keep = append(dr.keep, computed.Name)
		}
	}
	dr.outcome.Alerts, dr.outcome.Notes = []json.RawMessage{}, []string{}
	return dr
}

func (dr *draftRun) run(ctx context.Context) (*outcome, error) {
	ctx, cancel := context.WithTimeout(ctx, dr.limits.time)
	defer cancel()
	for i := range dr.status.Graphs {
		if err := dr.runGraph(ctx, &dr.status.Graphs[i]); err != nil && ctx.Err() == nil {
			return nil, fmt.Errorf("copying the window: %w", err)
		}
	}
	if ctx.Err() != nil {
		dr.notef("The limit of %s ran out before the newest edges were reached. The rule is probably too costly to run.", dr.limits.time)
	}
	dr.noteDifferences()
	for _, a := range slices.Backward(dr.newest) {
		dr.outcome.Alerts = append(dr.outcome.Alerts, sink.AppendAlert(nil, &a, maxShownAlertBytes))
	}
	return &dr.outcome, nil
}

func (dr *draftRun) runGraph(ctx context.Context, g *service.GraphStatus) error {
	dr.outcome.WindowEdges += g.Stats.WindowEdges
	count := min(g.Stats.RecentEdges, dr.limits.edges/len(dr.status.Graphs))
	if count < g.Stats.RecentEdges {
		dr.notef("Only the newest edges were searched: a draft is given at most %d.", dr.limits.edges)
	} else if count < g.Stats.WindowEdges {
		dr.notef("Only the recent edges were searched. Before them, the window keeps only those that running rules can use.")
	}
	d := detector.New(dr.rules, detector.Options{OnAlert: dr.keepNewest, Keep: dr.keep, MaxSteps: dr.limits.stepsPerEdge})
	defer func() { dr.addUp(d.Stats()) }()

	end := g.Stats.Edges
	for from := end - int64(count); from < end; {
		edges, next, err := dr.service.Edges(ctx, g.ID, from, int(min(copyBatch, end-from)))
		if err != nil || len(edges) == 0 {
			return err
		}
		dr.outcome.cover(edges[0].Time, edges[len(edges)-1].Time)
		for i := range edges {
			for _, attr := range edges[i].Attrs {
				dr.seen[attr.Name] = true
			}
		}
		for slice := range slices.Chunk(edges, appendBatch) {
			if err := cmp.Or(d.Append(slice...), ctx.Err()); err != nil {
				return err
			}
		}
		from = next
	}
	return nil
}

func (dr *draftRun) keepNewest(a detector.Alert) {
	dr.newest = append(dr.newest[max(0, len(dr.newest)+1-maxShownAlerts):], a)
}

func (dr *draftRun) addUp(stats detector.Stats) {
	dr.outcome.Edges += stats.Edges
	for _, r := range stats.Rules {
		dr.outcome.AlertCount += r.Alerts
		dr.outcome.Steps += r.Steps
		if r.StepLimits > 0 {
			dr.notef("%s reached the limit on search steps for one edge, which is at most %d for a draft. Matches may be missing.",
				r.Rule.Name, dr.limits.stepsPerEdge)
		}
		if r.AlertLimits > 0 {
			dr.notef("%s reached its limit on alerts for one edge. Group its matches with by, and having or once_per.", r.Rule.Name)
		}
	}
}

// noteDifferences says what the draft needs that the live window lacks.
func (dr *draftRun) noteDifferences() {
	var longest time.Duration
	for _, running := range dr.status.Rules {
		longest = max(longest, running.Rule.Within)
	}
	for _, rule := range dr.rules {
		if rule.Within > longest {
			dr.notef("The window covers at most %s, so longer matches of %s cannot show.", formatDuration(longest), rule.Name)
		}
		if slices.ContainsFunc(rule.Unless, func(u detector.Unless) bool { return u.After > 0 }) {
			dr.notef("The newest matches of %s are not counted, since an edge of its unless may still cancel them.", rule.Name)
		}
		for _, name := range rule.Attributes {
			if dr.outcome.Edges > 0 && !dr.seen[name] {
				dr.notef("No edge has the attribute %q. The window keeps only those that running rules read, and those that keep lists.", name)
			}
		}
	}
}

func (dr *draftRun) notef(format string, args ...any) {
	if note := fmt.Sprintf(format, args...); !slices.Contains(dr.outcome.Notes, note) {
		dr.outcome.Notes = append(dr.outcome.Notes, note)
	}
}
