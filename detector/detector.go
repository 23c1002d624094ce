package detector

import (
	"math"
	"slices"
	"time"

	"github.com/weir/weir/window"
)

// A Detector matches rules on a stream of edges. It is not safe for concurrent use.
type Detector struct {
	options Options
	log     *window.Log
	// columns names the log's attributes. Alerts leave out those in unwanted, which
	// only rules that have since been removed read.
	columns, unwanted []string
	longest           time.Duration // of the rules' windows

	runners []*runner
	gates   gates
	workers []*worker
	crew    crew
	watches []watch
	block   block

	// ceiling is the cap on the window, and capNoticed the time of the last edge
	// that reported it.
	ceiling    window.Seq
	capNoticed int64

	duplicates, capEvicted int64
}

// New returns a detector with an empty window. The rules' names must differ, as
// they do if the rules come from one call of [Compile].
func New(rules []*Rule, options Options) *Detector {
	options.Shares, options.Workers = max(options.Shares, 1), max(options.Workers, 1)
	if options.OnNotice == nil {
		options.OnNotice = func(Notice) {}
	}
	if options.Parallel == nil {
		options.Workers = 1
	}
	d := &Detector{options: options, ceiling: window.MaxEdges - sharedBlockLen, capNoticed: math.MinInt64}
	if options.MaxEdges > 0 {
		d.ceiling = min(d.ceiling, window.Seq(options.MaxEdges))
	}
	d.columns = d.wantedAttributes(rules)
	d.log = window.New(d.columns...)
	for range options.Workers {
		d.workers = append(d.workers, newWorker(d))
	}
	d.crew.outboxes = make([][]output, options.Workers)
	d.install(rules)
	return d
}

func (d *Detector) wantedAttributes(rules []*Rule) []string {
	names := slices.Clone(d.options.Keep)
	for _, rule := range rules {
		names = append(names, rule.Attributes...)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// Reload replaces the rules and keeps the window, so a new rule sees the edges
// already in it. A rule whose fingerprint is unchanged keeps its counts, its active
// shares and its memory for once_per. Any other starts with all its shares active.
//
// If the rules need a longer window, or an attribute that was not kept, Reload
// changes nothing and returns false. They then need a new detector.
func (d *Detector) Reload(rules []*Rule) bool {
	lacking := func(name string) bool { return !slices.Contains(d.columns, name) || slices.Contains(d.unwanted, name) }
	for _, rule := range rules {
		if rule.Within > d.longest || slices.ContainsFunc(rule.Attributes, lacking) {
			return false
		}
	}
	d.install(rules)
	return true
}

func (d *Detector) install(rules []*Rule) {
	old := map[string]*runner{}
	for _, r := range d.runners {
		old[r.Fingerprint] = r
	}
	d.runners, d.longest = nil, 0
	for i, rule := range rules {
		r := newRunner(d, rule, i)
		if same := old[rule.Fingerprint]; same != nil {
			r.inherit(same)
		}
		d.runners, d.longest = append(d.runners, r), max(d.longest, rule.Within)
	}
	wanted := d.wantedAttributes(rules)
	d.unwanted = slices.DeleteFunc(slices.Clone(d.columns), func(name string) bool { return slices.Contains(wanted, name) })
	d.gates, d.watches = newGates(d.runners), newWatches(d.runners, d.watches)
	d.crew.assign(d.runners)
}

// SetActive says whether this detector searches for one share of a rule, as it
// does at first. An inactive share costs nothing, raises nothing, and uses up no
// period of once_per. Unknown rules and shares are ignored.
func (d *Detector) SetActive(rule string, share int, active bool) {
	for _, r := range d.runners {
		if r.Name == rule && 0 <= share && share < len(r.active) {
			r.setActive(share, active)
		}
	}
}

// Append adds edges to the window, and reports the matches that each completes.
// Batches of about a thousand are the fastest.
//
// The edges must be in time order. Append stops at one that is not, with an error
// that wraps [window.ErrOutOfOrder]. A second delivery of an edge is dropped and
// counted while its time is still the newest; after that it is out of order.
func (d *Detector) Append(edges ...window.Edge) (err error) {
	for done := 0; done < len(edges) && err == nil; {
		length := min(len(edges)-done, d.crew.blockLen())
		err = d.appendBlock(edges[done:][:length], done)
		d.matchBlock()
		d.evict()
		done += length
	}
	return err
}

// floor returns the oldest edge that is less than within before the one at s, and
// that the cap allows. from is a position that is known to be no later.
func (d *Detector) floor(s window.Seq, within time.Duration, from window.Seq) window.Seq {
	from = max(from, s+1-d.ceiling, d.log.Tail())
	now := d.log.Time(s)
	if horizon := now - int64(within); horizon <= now { // else it lies before all times
		return d.log.After(horizon, from)
	}
	return from
}

func (d *Detector) evict() {
	if d.log.Head() == d.log.Tail() {
		return
	}
	newest, w := d.log.Head()-1, d.workers[0]
	for _, r := range d.runners {
		if r.groups != nil {
			w.rule, w.Columns = nil, r.columns
			r.groups.Expire(&w.Env, d.floor(newest, r.Within, r.lanes[0].floor))
		}
	}
	d.log.Evict(d.floor(newest, d.longest, 0))
}

// Edges returns copies of up to limit edges of the window, from a position on, and
// the position after them. Positions count the edges appended, from 0; one that has
// been evicted stands for the oldest edge.
func (d *Detector) Edges(from int64, limit int) (edges []window.Edge, next int64) {
	s := max(window.Seq(from), d.log.Tail())
	for ; s < d.log.Head() && len(edges) < limit; s++ {
		edges = append(edges, d.edge(s))
	}
	return edges, int64(s)
}

func (d *Detector) edge(s window.Seq) window.Edge {
	e := d.log.Edge(s)
	if len(d.unwanted) > 0 {
		e.Attrs = slices.DeleteFunc(e.Attrs, func(a window.Attr) bool { return slices.Contains(d.unwanted, a.Name) })
	}
	return e
}
