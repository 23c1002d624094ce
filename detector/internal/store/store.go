// Package store keeps each edge for as long as some rule can use it.
//
// The main log has every edge. A rule that uses only some of them, and reaches
// further back than the main log does, searches a side log: a copy of the edges that
// it selects. So a 30-day rule on large wires keeps 30 days of large wires, and of
// nothing else. Rules share a side log where that keeps little more than they need.
package store

import (
	"cmp"
	"slices"
	"time"

	"github.com/weir/weir/detector/internal/cond"
	"github.com/weir/weir/window"
)

// A Need says which edges a rule can use, and how old they may be.
type Need struct {
	Reach     time.Duration
	Selection Selection
}

// A Log holds the edges that meet a need.
type Log struct {
	*window.Log
	Need
	// positions gives the place in the main log of each recent edge of a side log.
	positions Column[window.Seq]
	isMain    bool
	// taken is set between [Log.CutAt] and [Store.EndCut].
	taken *suffix
}

// Position returns the place in the main log of the recent edge at s.
func (l *Log) Position(s window.Seq) window.Seq {
	if l.isMain {
		return s
	}
	return l.positions.At(s)
}

// From returns the oldest edge that is less than reach before a time. from is a
// position that is known to be no later.
func (l *Log) From(now int64, reach time.Duration, from window.Seq) window.Seq {
	if horizon := now - int64(reach); horizon <= now { // else it lies before all times
		return l.After(horizon, from)
	}
	return max(from, l.Tail())
}

// Load appends edges that are settled, and so need no place in the main log.
func (l *Log) Load(edges ...window.Edge) error {
	_, err := l.Append(edges...)
	l.positions.Forget(l.Head())
	return err
}

// A Store is the logs of one graph.
type Store struct {
	Main *Log
	// Logs holds the main log, and then the side logs.
	Logs []*Log

	columns  []string
	recent   time.Duration
	env      cond.Env
	selected []window.Seq
	// restored holds the runs that have been restored since the last call of Select.
	restored []run
}

// New returns an empty store, and the log that meets each need. The main log reaches
// back at least as far as recent, unless no need does. With a recent of 0, it meets
// every need.
func New(columns []string, recent time.Duration, needs []Need) (*Store, []*Log) {
	s := &Store{Main: &Log{Log: window.New(columns...), isMain: true}, columns: columns, recent: recent}
	s.Logs, s.Main.Need = []*Log{s.Main}, s.leastOfMain(needs)
	for _, need := range needs {
		if need.Selection.isAll() {
			s.Main.Reach = max(s.Main.Reach, need.Reach)
		}
	}
	for _, need := range slices.SortedStableFunc(slices.Values(needs), func(a, b Need) int { return cmp.Compare(b.Reach, a.Reach) }) {
		s.provide(need)
	}
	logs := make([]*Log, len(needs))
	for i, need := range needs {
		logs[i] = s.Find(need)
	}
	return s, logs
}

func (s *Store) leastOfMain(needs []Need) Need {
	least := Need{Selection: All()}
	for _, need := range needs {
		least.Reach = max(least.Reach, need.Reach)
	}
	if s.recent > 0 {
		least.Reach = min(least.Reach, s.recent)
	}
	return least
}

// provide makes sure that some log meets a need. Needs must come longest first. Each
// side log reaches less than half as far as the one before, which bounds their number.
func (s *Store) provide(need Need) {
	switch shortest := s.Logs[len(s.Logs)-1]; {
	case s.Find(need) != nil:
	case !shortest.isMain && need.Reach >= shortest.Reach/2:
		shortest.Selection = shortest.Selection.or(need.Selection)
	default:
		s.Logs = append(s.Logs, &Log{Log: window.New(s.columns...), Need: Need{need.Reach, Selection{}.or(need.Selection)}})
	}
}

// Find returns a log that meets a need, or nil. It prefers a side log, which has fewer
// edges to pass over, and of those the one that reaches least far.
func (s *Store) Find(need Need) *Log {
	for _, log := range slices.Backward(s.Logs) {
		if log.Reach >= need.Reach && log.Selection.covers(need.Selection) {
			return log
		}
	}
	return nil
}

// Narrow keeps from now on only what the given needs ask of their logs.
func (s *Store) Narrow(needs []Need, logs []*Log) {
	for _, log := range s.Logs {
		log.Need = Need{}
	}
	s.Main.Need = s.leastOfMain(needs)
	for i, log := range logs {
		log.Need = Need{max(log.Reach, needs[i].Reach), log.Selection.or(needs[i].Selection)}
	}
	s.Logs = slices.DeleteFunc(s.Logs, func(log *Log) bool { return !log.isMain && !slices.Contains(logs, log) })
}

// Select copies to each side log the edges that it wants of the main log's newest,
// which start at first.
func (s *Store) Select(first window.Seq) error {
	s.env.Log = s.Main.Log
	for _, log := range s.Logs[1:] {
		s.selected = s.selected[:0]
		for edge := first; edge < s.Main.Head(); edge++ {
			if log.Selection.admits(&s.env, edge) {
				s.selected = append(s.selected, edge)
			}
		}
		log.positions.Append(s.selected...)
		if err := s.copyTo(log, s.selected); err != nil {
			return err
		}
	}
	s.restored = s.restored[:0]
	return nil
}

// Settle says that no cut will fall before a position of the main log, and that nobody
// will ask [Log.Position] about the edges there.
func (s *Store) Settle(before window.Seq) {
	for _, log := range s.Logs[1:] {
		log.positions.Forget(log.FirstFrom(before))
	}
}

// FirstFrom returns the log's first edge from a recent position of the main log on.
func (l *Log) FirstFrom(position window.Seq) window.Seq {
	if l.isMain {
		return position
	}
	at, _ := slices.BinarySearch(l.positions.From(0), position)
	return l.positions.First() + window.Seq(at)
}
