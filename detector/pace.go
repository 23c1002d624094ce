package detector

import (
	"fmt"
	"time"

	"github.com/weir/weir/internal/units"
)

// Behind returns the most edges that any rule has fallen behind by under
// [Options.Pace]. While that is not 0, spare time should go to [Detector.CatchUp]. If
// it is tooMany, appending should wait too, since the window grows with it.
func (d *Detector) Behind() (edges int64, tooMany bool) { return d.scheduler.Behind() }

// CatchUp does a piece of the work that rules are behind with: some tens of
// milliseconds, or else the search for one edge on each worker.
func (d *Detector) CatchUp() error {
	d.scheduler.CatchUp()
	if d.evict(); d.scheduler.Stopped() {
		return ErrStopped
	}
	return nil
}

// Matched returns the number of edges for which every alert and notice has been
// reported, and the number in all. They differ only under [Options.Pace].
// [Detector.Insert] can take the first back to the place of a late edge.
func (d *Detector) Matched() (matched, appended int64) {
	return int64(d.scheduler.Matched()), int64(d.main.Head())
}

// Tick gives the detector the time on the clock, which [Options.Pace] needs a few times
// a second. A rule that is behind and cannot catch up is then held to fewer steps for
// each edge until the traffic has passed, and [RuleBudget] notices say what it missed.
func (d *Detector) Tick(now time.Time) {
	for _, r := range d.rules {
		if !d.scheduler.Review(r.task, now) {
			continue
		}
		gap := r.unsearched()
		d.options.OnNotice(Notice{
			Kind: RuleBudget, Rule: r.Rule, Unsearched: gap, Trigger: -1, Origin: d.origins.At(d.origins.Head() - 1),
			Message: fmt.Sprintf("the rule could not keep up and was held to a budget, so %d edges from %s to %s were not searched in full; "+
				"weir scan on that span finds what is missing, and weir explain shows where the steps go", gap.Edges, units.FormatTime(gap.From), units.FormatTime(gap.To)),
		})
	}
}

func (r *activeRule) unsearched() Gap {
	gap := r.task.Pace.Gap
	return Gap{Edges: gap.Edges, From: gap.From, To: gap.To}
}
