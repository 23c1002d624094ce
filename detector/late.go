package detector

import (
	"cmp"
	"fmt"
	"slices"
	"sort"

	"github.com/weir/weir/window"
)

// A lateEdge is an argument of Insert.
type lateEdge struct {
	window.Edge
	origin Origin
	// before is the position of the edge that it must precede.
	before window.Seq
}

// Insert adds edges that have arrived late, in any order. Each takes its place in log
// order, and the rules are matched again from the oldest on. Only alerts that this
// detector has not raised before are reported, with [Alert.Late] set. Second deliveries
// are dropped and counted.
//
// It costs about as much as appending all edges since the oldest that is not a repeat,
// so late edges are best gathered for a few seconds. origins may be nil, and then an
// edge goes after those with the same time.
//
// If an edge is older than the newest by more than [Options.AllowedLateness], Insert
// changes nothing and returns an error that wraps [window.ErrOutOfOrder]. One that belongs
// among those that [Options.MaxEdges] has pushed out is dropped, with a [WindowCap] notice.
func (d *Detector) Insert(edges []window.Edge, origins []Origin) error {
	late, err := d.sortLate(edges, origins)
	if err != nil {
		return err
	}
	if late = d.place(d.dropCapped(late), origins != nil); len(late) == 0 {
		return nil
	}
	defer d.evict()
	defer d.scheduler.EndRewind()
	return d.merge(late, d.rewind(late[0].before, late[0].Time))
}

func (d *Detector) sortLate(edges []window.Edge, origins []Origin) ([]lateEdge, error) {
	if err := checkOrigins(edges, origins); err != nil {
		return nil, err
	}
	late := make([]lateEdge, len(edges))
	for i, e := range edges {
		if d.main.Head() > d.main.Tail() && e.Time < d.newest() && uint64(d.newest()-e.Time) > uint64(d.options.AllowedLateness) {
			return nil, refusal(&e, window.ErrOutOfOrder)
		}
		if late[i].Edge = e; origins != nil {
			late[i].origin = origins[i]
		}
	}
	slices.SortStableFunc(late, func(a, b lateEdge) int { return cmp.Or(cmp.Compare(a.Time, b.Time), a.origin.compare(b.origin)) })
	return late, nil
}

// dropCapped drops the edges that are older than all of a window that is at its cap.
func (d *Detector) dropCapped(late []lateEdge) []lateEdge {
	if d.main.Head()-d.main.Tail() < d.cap.edges {
		return late
	}
	oldest := d.main.Time(d.main.Tail())
	n := sort.Search(len(late), func(i int) bool { return late[i].Time >= oldest })
	if n > 0 && d.cap.evict(int64(n), d.newest(), d.options.AllowedLateness) {
		d.options.OnNotice(Notice{Kind: WindowCap, Edge: late[0].Edge, Trigger: -1, Origin: late[0].origin, Message: fmt.Sprintf(
			"a late edge is older than all %d that the cap allows, so it was not matched and alerts may be missing; raise the cap", d.cap.edges)})
	}
	return late[n:]
}

// place finds the position of each edge, and drops the repeats.
func (d *Detector) place(late []lateEdge, byOrigin bool) (placed []lateEdge) {
	for len(late) > 0 {
		now := late[0].Time
		n := sort.Search(len(late), func(i int) bool { return late[i].Time > now })
		first, end := d.main.From(now, 1, 0), d.main.After(now, 0)
		for _, e := range d.dropRepeats(late[:n], first, end) {
			if e.before = end; byOrigin {
				e.before = first + window.Seq(sort.Search(int(end-first), func(i int) bool { return d.origins.At(first+window.Seq(i)).compare(e.origin) > 0 }))
			}
			placed = append(placed, e)
		}
		late = late[n:]
	}
	return placed
}

// dropRepeats takes late edges of one time, and the span of the log with that time.
func (d *Detector) dropRepeats(late []lateEdge, first, end window.Seq) []lateEdge {
	type identity struct{ id, src, dst string }
	ids, present := map[string]bool{}, map[identity]bool{}
	for _, e := range late {
		ids[e.ID] = true
	}
	for s := first; s < end; s++ {
		if ids[string(d.main.ID(s))] {
			e := d.main.Edge(s)
			present[identity{e.ID, e.Src, e.Dst}] = true
		}
	}
	return slices.DeleteFunc(late, func(e lateEdge) bool {
		key := identity{e.ID, e.Src, e.Dst}
		isRepeat := e.ID != "" && present[key]
		if present[key] = true; isRepeat {
			d.duplicates++
		}
		return isRepeat
	})
}

// A suffix is the span of the main log that has been taken out, and the origins of its edges.
type suffix struct {
	first, end window.Seq
	origins    []Origin
}

// rewind takes the edges from cut on out of the window, for a late edge of the given time.
func (d *Detector) rewind(cut window.Seq, late int64) suffix {
	taken := suffix{cut, d.main.Head(), slices.Clone(d.origins.From(cut))}
	if cut < taken.end {
		d.enricher.Rewind(cut)
		d.scheduler.Rewind(cut, late)
		d.origins.Truncate(cut)
	}
	return taken
}

// merge appends and matches the edges that were taken out, with the late ones among them.
func (d *Detector) merge(late []lateEdge, taken suffix) (err error) {
	for next := taken.first; err == nil && (len(late) > 0 || next < taken.end); {
		first := d.main.Head()
		for err == nil && d.main.Head()-first < longBlock && (len(late) > 0 || next < taken.end) {
			end := min(taken.end, next+longBlock)
			if len(late) > 0 {
				end = min(end, late[0].before)
			}
			if next < end {
				err, next = d.restore(taken, next, end), end
			} else {
				err, late = d.appendLate(&late[0]), late[1:]
			}
		}
		err = cmp.Or(err, d.match(first))
	}
	return err
}

func (d *Detector) restore(taken suffix, first, end window.Seq) error {
	known := window.Seq(len(taken.origins))
	d.noteOrigins(d.main.Head(), taken.origins[min(first-taken.first, known):min(end-taken.first, known)])
	return d.store.Restore(first, end)
}

func (d *Detector) appendLate(e *lateEdge) error {
	_, err := d.appendToMain([]window.Edge{e.Edge}, []Origin{e.origin})
	return err
}
