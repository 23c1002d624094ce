package detector

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/detector/internal/store"
	"github.com/weir/weir/internal/units"
	"github.com/weir/weir/window"
)

// suspectRun is how many edges in a row must lack an attribute before that looks
// like a typo rather than an optional field.
const suspectRun = 1000

// A watch counts the edges that have no usable value for an attribute.
type watch struct {
	cond.Attribute
	column       int
	rule         *Rule // the first that reads it
	missing, run int64
	noticed      bool
}

// newWatches watches each input attribute that a rule reads, going on from old.
func newWatches(rules []*activeRule, columns []string, old []watch) []watch {
	var watches []watch
	for _, r := range rules {
		for _, a := range r.inputs {
			named := func(w watch) bool { return w.Name == a.Name }
			if at := slices.IndexFunc(watches, named); at >= 0 {
				watches[at].Numeric = watches[at].Numeric || a.Numeric
				continue
			}
			var w watch
			if at := slices.IndexFunc(old, named); at >= 0 {
				w = old[at]
			}
			w.Attribute, w.column, w.rule = a, slices.Index(columns, a.Name), r.Rule
			watches = append(watches, w)
		}
	}
	return watches
}

// inspect queues the notices that the edges from first on call for, whatever they match.
func (d *Detector) inspect(first window.Seq) {
	for s := first; s < d.main.Head() && len(d.watches) > 0; s++ {
		d.inspectAttributes(s)
	}
}

// notify queues a notice about the edge at s of the main log.
func (d *Detector) notify(s window.Seq, n Notice) {
	n.Edge = d.edge(d.main.Log, s)
	at, _ := slices.BinarySearchFunc(d.output.notices, s+1, func(m message, s window.Seq) int { return cmp.Compare(m.trigger, s) })
	d.output.notices = slices.Insert(d.output.notices, at, message{trigger: s, notice: &n})
}

func (d *Detector) inspectAttributes(s window.Seq) {
	for i := range d.watches {
		w := &d.watches[i]
		value := d.main.Value(s, w.column)
		if value != 0 && (!w.Numeric || cond.ValueNumber(d.main.Log, value).Known()) {
			w.run = 0
			continue
		}
		w.missing++
		if w.run++; w.run < suspectRun || w.noticed {
			continue
		}
		w.noticed = true
		message := fmt.Sprintf("%d edges in a row have no attribute %q; check its spelling", suspectRun, w.Name)
		if value != 0 {
			message = fmt.Sprintf("%d edges in a row have no number in %q; the last has %.40q", suspectRun, w.Name, d.main.Text(value))
		}
		d.notify(s, Notice{Kind: MissingAttribute, Rule: w.rule, Message: message})
	}
}

// A capWatch counts the edges that the cap on the window has pushed out early.
type capWatch struct {
	edges   window.Seq // the cap, on each log
	evicted int64
	// noticed is the time of the last edge that reported it.
	noticed int64
}

// evict counts edges, and reports whether a notice is due: there is one in each interval.
func (c *capWatch) evict(edges, now int64, interval time.Duration) (due bool) {
	c.evicted += edges
	if due = c.noticed == math.MinInt64 || time.Duration(now-c.noticed) >= interval; due {
		c.noticed = now
	}
	return due
}

// inspectCap notices if the edges of a log from first on push others out before their time.
func (d *Detector) inspectCap(log *store.Log, first window.Seq) {
	c := &d.cap
	for s := max(first, log.Tail()+c.edges); s < log.Head(); s++ {
		now := log.Time(s)
		age := time.Duration(now - log.Time(s-c.edges))
		if age < 0 || age >= log.Reach { // a negative age has overflowed
			continue
		}
		if c.evict(1, now, log.Reach) {
			d.notify(log.Position(s), Notice{Kind: WindowCap, Message: fmt.Sprintf(
				"the cap of %d edges has shortened the window from %s to %s, so alerts may be missing; raise the cap or shorten within",
				c.edges, units.FormatDuration(log.Reach), units.FormatDuration(age))})
		}
	}
}
