package detector

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/weir/weir/detector/internal/cond"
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

// newWatches watches each attribute that a rule reads, going on from old.
func newWatches(runners []*runner, old []watch) []watch {
	var watches []watch
	for _, r := range runners {
		for i, a := range r.attributes {
			named := func(w watch) bool { return w.Name == a.Name }
			if at := slices.IndexFunc(watches, named); at >= 0 {
				watches[at].Numeric = watches[at].Numeric || a.Numeric
				continue
			}
			var w watch
			if at := slices.IndexFunc(old, named); at >= 0 {
				w = old[at]
			}
			w.Attribute, w.column, w.rule = a, r.columns[i], r.Rule
			watches = append(watches, w)
		}
	}
	return watches
}

// inspect returns the notices that an edge calls for whatever it matches.
func (d *Detector) inspect(s window.Seq) (notices []Notice) {
	if s-d.log.Tail() >= d.ceiling {
		notices = d.inspectCap(s)
	}
	for i := range d.watches {
		w := &d.watches[i]
		value := d.log.Value(s, w.column)
		if value != 0 && (!w.Numeric || cond.ValueNumber(d.log, value).Known()) {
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
			message = fmt.Sprintf("%d edges in a row have no number in %q; the last has %.40q", suspectRun, w.Name, d.log.Text(value))
		}
		notices = append(notices, Notice{Kind: MissingAttribute, Rule: w.rule, Message: message})
	}
	return notices
}

// inspectCap notices if an edge pushes one out of the window before its time.
func (d *Detector) inspectCap(s window.Seq) []Notice {
	now := d.log.Time(s)
	age := time.Duration(now - d.log.Time(s-d.ceiling))
	if age < 0 || age >= d.longest { // a negative age has overflowed
		return nil
	}
	d.capEvicted++
	if d.capNoticed != math.MinInt64 && time.Duration(now-d.capNoticed) < d.longest {
		return nil
	}
	d.capNoticed = now
	return []Notice{{Kind: WindowCap, Message: fmt.Sprintf(
		"the cap of %d edges has shortened the window from %s to %s, so alerts may be missing; raise the cap or shorten within",
		d.ceiling, formatDuration(d.longest), formatDuration(age))}}
}
