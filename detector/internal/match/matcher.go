package match

import (
	"math"
	"time"

	"github.com/weir/weir/detector/internal/group"
	"github.com/weir/weir/detector/internal/plan"
	"github.com/weir/weir/detector/internal/search"
	"github.com/weir/weir/detector/internal/store"
	"github.com/weir/weir/window"
)

// A Candidate is an edge that may complete a match.
type Candidate struct {
	// Seq is its position in the rule's log. Trigger is the position, in the main log,
	// of the edge that makes its alerts due: itself, unless the rule has a delay.
	Seq, Trigger window.Seq
	// Span is the distance to the oldest edge that any rule of its log can pair it with,
	// and Shape its shape within that span.
	Span  int32
	Shape plan.Shape
	// Late is set if it is being matched because of a late edge.
	Late bool
}

// A Setup is what all matchers of one rule in one detector have in common.
type Setup struct {
	*Program
	Log *store.Log
	// Columns gives the log's column for each of the rule's attributes.
	Columns []int
	Shards  *Shards
	Limits  Limits
	// Lateness is how far back in time the edges to be matched may step.
	Lateness time.Duration
	// From is the time of the first edge whose alerts count.
	From int64
	// CountOnly says that nobody receives the alerts, and Trace that the work at each
	// stage of the plan is counted.
	CountOnly, Trace bool
	// SpansFit is set if the Span of a candidate is that of Within.
	SpansFit bool
}

// Counts says what a matcher has done.
type Counts struct {
	Alerts, Steps int64
	// AlertLimits and StepLimits count the edges that reached a limit.
	AlertLimits, StepLimits int64
}

// A Gap is a number of edges whose search was cut short, and the times of the first
// and the last of them. Trigger is that of the first.
type Gap struct {
	Edges    int64
	From, To int64
	Trigger  window.Seq
}

// Add widens the gap to take in another.
func (g *Gap) Add(other Gap) {
	switch {
	case g.Edges == 0:
		*g = other
	case other.Edges > 0:
		*g = Gap{g.Edges + other.Edges, min(g.From, other.From), max(g.To, other.To), min(g.Trigger, other.Trigger)}
	}
}

// A Matcher runs one rule on one edge at a time, in log order.
type Matcher struct {
	*Setup
	Counts      Counts
	StageCounts []plan.StageCount
	// Cut gathers the edges that reach the limit on steps, until its reader clears it.
	Cut Gap

	out     Reporter
	groups  *group.Table
	periods periods
	// caches holds one for Plan, and then one for each of Again.
	caches []search.Cache
	// floor is at or before the oldest edge that the next match can have, and oldest the
	// oldest that can cancel it.
	floor, oldest window.Seq
	// matched counts the candidates.
	matched int64
	// prefetched keeps the compiler from dropping the loads of a prefetch.
	prefetched window.Value

	// The rest concerns the edge in hand.
	searcher    *search.Searcher
	finding     Finding
	alerts      int64
	level       int                 // the highest that the search can find
	early       bool                // it is before From
	seen        map[string]struct{} // matches, unless the plan finds each only once
	edges       []group.BoundEdge
	scratch, id []byte

	_ [64]byte // keeps cores off each other's cache lines
}

// NewMatcher returns a matcher that remembers nothing yet.
func NewMatcher(setup *Setup, out Reporter) *Matcher {
	m := &Matcher{Setup: setup, out: out}
	if setup.Trace {
		m.StageCounts = make([]plan.StageCount, setup.Plan.Stages)
	}
	m.Reset()
	return m
}

// Reset forgets all that can be worked out again from the log. That is needed when
// the log has been cut, or when the matcher has not been shown some edges.
func (m *Matcher) Reset() {
	m.floor, m.oldest, m.periods.silenced = 0, 0, silenced{}
	m.caches, m.level = make([]search.Cache, 1+len(m.Again)), m.Levels
	if m.Aggregation != nil {
		m.groups = group.NewTable(m.Aggregation)
	}
}

// Run matches candidates, and returns how many. It stops after one that brings its
// steps to the quota or fills the reporter. A throttle above 0 takes the place of the
// rule's limit on steps, and reaching it is not reported but only noted in Cut.
func (m *Matcher) Run(s *search.Searcher, candidates []Candidate, quota, throttle int64) (done int) {
	m.attach(s)
	limit, start := m.Limits.Steps, s.Steps
	if throttle > 0 {
		limit = min(limit, throttle)
	}
	for done < len(candidates) && s.Steps-start < quota && !s.Stopped && (done == 0 || m.alerts == 0 || !m.out.Full()) {
		if done%prefetchedTogether == 0 {
			m.prefetch(candidates[done:min(done+prefetchedTogether, len(candidates))])
		}
		c := &candidates[done]
		if done++; m.match(c, limit) || s.Stopped {
			continue
		}
		at := m.Log.Time(c.Seq)
		m.Counts.StepLimits++
		if m.Cut.Add(Gap{1, at, at, c.Trigger}); throttle == 0 {
			m.out.Limit(StepLimit, c)
		}
	}
	m.Counts.Steps += s.Steps - start
	m.matched += int64(done)
	return done
}

// Full reports whether the matcher's alerts must be delivered before it goes on.
func (m *Matcher) Full() bool { return m.out.Full() }

func (m *Matcher) attach(s *search.Searcher) {
	m.searcher, m.finding.Env = s, &s.Env
	s.Log, s.Columns, s.Cache, s.Trace, s.Patience = m.Log.Log, m.Columns, &m.caches[0], m.StageCounts, m.Patience
	s.Prepare()
}

// match reports whether the search was complete.
func (m *Matcher) match(c *Candidate, steps int64) (complete bool) {
	s := m.searcher
	s.Now, s.Floor, s.Shape = c.Seq, c.Seq-window.Seq(c.Span), c.Shape
	m.finding.Candidate, m.alerts = c, 0
	if m.early = m.From != math.MinInt64 && m.Log.Time(c.Seq) < m.From; m.early && !m.sharesPeriod(m.Log.Time(c.Seq), m.From) {
		return true
	}
	if !m.SpansFit && !m.narrow() || m.Shards.partial && !m.Plan.Stateful && !m.Shards.active[m.shard()] {
		return true
	}
	if m.OncePer > 0 && m.periods.enter(m.Log.Time(c.Seq), m.OncePer, m.Lateness) && m.groups != nil {
		m.groups = group.NewTable(m.Aggregation) // a kept group would miss the matches of a key that has alerted
	}
	if s.Oldest = s.Floor; m.Lookback > m.Within {
		m.oldest = m.Log.From(m.Log.Time(c.Seq), m.Lookback, m.oldest)
		s.Oldest = m.oldest
	}
	s.Allow(steps)
	switch {
	case m.groups != nil:
		return !m.groups.Advance(s, m) && !s.Exhausted()
	case m.CountOnly && m.Plan.Unique && !m.Plan.Stateful:
		s.Visitor, s.Count = nil, 0
		s.Completed(m.Plan)
		m.Counts.Alerts += s.Count
	default:
		if s.Visitor = m; len(m.Again) == 0 || m.searchAgain() {
			s.Completed(m.Plan)
		}
		m.forgetMatches()
	}
	return !s.Exhausted()
}

// searchAgain searches for the matches of again_if, from the highest level down, so that
// one edge raises one alert for a key. It reports whether no limit was reached.
func (m *Matcher) searchAgain() (goOn bool) {
	s, limits := m.searcher, m.Counts.AlertLimits
	for m.level, goOn = m.Levels, true; m.level > 0 && goOn; m.level-- {
		s.Cache, s.Trace = &m.caches[m.level], nil
		s.Completed(m.Again[m.level-1])
		goOn = !s.Exhausted() && m.Counts.AlertLimits == limits
	}
	s.Cache, s.Trace = &m.caches[0], m.StageCounts
	return goOn
}

// sharesPeriod reports whether an alert at one time could silence one at the other.
func (m *Matcher) sharesPeriod(a, b int64) bool {
	return m.OncePer > 0 && m.Period(a) == m.Period(b)
}

// narrow fits the search to a rule that reaches less far back than others of its log,
// and reports whether the edge's shape still suits it.
func (m *Matcher) narrow() bool {
	s := m.searcher
	m.floor = m.Log.From(m.Log.Time(s.Now), m.Within, max(m.floor, s.Floor))
	s.Floor, s.Shape = m.floor, plan.Shape(m.Log.Slot(s.Now).Within(s.Now-m.floor))|s.Shape&plan.Tie
	return m.Shapes>>s.Shape&1 != 0
}

// Expire lets go of what no edge at or after the given time can use, and of what lies
// before floor. It must be called before those edges are evicted.
func (m *Matcher) Expire(s *search.Searcher, now int64, floor window.Seq) {
	for i := range m.caches {
		m.caches[i].Expire(floor)
	}
	if m.groups != nil {
		m.attach(s)
		m.floor = m.Log.From(now, m.Within, max(m.floor, floor))
		m.groups.Expire(&s.Env, m.floor)
	}
}
