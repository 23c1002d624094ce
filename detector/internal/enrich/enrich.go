// Package enrich computes attributes of edges as they are appended to a log: derived
// attributes and models' scores, from the edge alone, and histories, from the edges before it.
//
// A history keeps a queue with a small entry for each edge that it covers, and a
// running aggregate for each key. An edge is added once and expires once, so it takes
// amortized constant time whatever the degree of its nodes. The aggregates follow from
// the queue, so a rewind moves the queue's ends back and a snapshot is a copy of it.
//
// A history holds no reference to the log, whose edges it outlives. It knows nodes and
// values by seeded 96-bit hashes: among 100 million keys, the chance that any two are
// confused is below 1 in 10^13.
//
// The package has no clock, files or goroutines.
package enrich

import (
	"math/rand/v2"
	"slices"
	"sync/atomic"

	"github.com/weir/weir/window"
)

// An Enricher fills the computed columns of one log. It is not safe for concurrent use.
type Enricher struct {
	// If Workers is above 1, histories that do not read each other advance side by side.
	// Parallel must then call work(0) to work(n-1) concurrently, and return when all have.
	Workers  int
	Parallel func(n int, work func(i int))

	log *window.Log
	// stages has one item for each definition, each after those that it reads.
	stages    []stage
	histories []*history
	rounds    []round
	seed      uint64
	ends      [][2]key // the hashes of the nodes of the block being filled
	batches   []*batch // one for each worker
	// The edges from settled up to filled can be rewound.
	settled, filled window.Seq
	openSnapshots   atomic.Int32
	replay          *replay // may be nil
}

// A stage computes one column.
type stage struct {
	*Definition
	column  int
	reads   []int    // the column of each of Reads
	history *history // may serve several stages
	// round is after that of every stage that this one reads.
	round int
}

// A Notice reports that a history has reached its memory limit. It is repeated once
// in each span of the history's Within for as long as that goes on.
type Notice struct {
	Definition *Definition
	// Edge is the first edge that did not fit.
	Edge    window.Seq
	Message string
}

// New returns an enricher for the edges that log takes from now on. Each definition
// must come after those that it reads. columns names the log's columns, and must
// include every attribute that a definition computes or reads.
func New(definitions []*Definition, log *window.Log, columns []string) *Enricher {
	e := &Enricher{log: log, seed: rand.Uint64(), settled: log.Head(), filled: log.Head()}
	e.Reload(definitions, columns)
	return e
}

// Computes reports whether each of the definitions is already in force under its name,
// so that the edges in the log have their values.
func (e *Enricher) Computes(definitions []*Definition) bool {
	for _, d := range definitions {
		if !slices.ContainsFunc(e.stages, func(s stage) bool { return s.Name == d.Name && s.ID == d.ID }) {
			return false
		}
	}
	return true
}

// Reload replaces the definitions, on the same terms as [New]. A history whose StateID is
// unchanged keeps its state, and any other starts empty at the next edge. Edges that
// are already filled keep their values.
func (e *Enricher) Reload(definitions []*Definition, columns []string) {
	old := e.histories
	e.stages, e.histories, e.rounds = nil, nil, nil
	for _, d := range definitions {
		s := stage{Definition: d, column: slices.Index(columns, d.Name)}
		for _, a := range d.Reads {
			s.reads = append(s.reads, slices.Index(columns, a.Name))
			if i := slices.IndexFunc(e.stages, func(other stage) bool { return other.Name == a.Name }); i >= 0 {
				s.round = max(s.round, e.stages[i].round+1)
			}
		}
		if d.Needed != nil { // it may read any attribute that is defined before it
			s.round = len(e.rounds)
		}
		if s.round == len(e.rounds) {
			e.rounds = append(e.rounds, round{})
		}
		if d.History != nil {
			e.attachHistory(&s, old)
		}
		e.stages, e.rounds[s.round].stages = append(e.stages, s), append(e.rounds[s.round].stages, s)
	}
}

// attachHistory gives a stage its state: that of an earlier stage, one of old, or a new one.
func (e *Enricher) attachHistory(s *stage, old []*history) {
	h := find(e.histories, s.StateID)
	if h == nil {
		own := *s.Definition
		own.ID = s.StateID
		if h = find(old, s.StateID); h == nil {
			h = newHistory(&own, e.filled)
		}
		if h.definition, h.reads, h.maxBytes = &own, s.reads, 0; h.standIn != nil {
			h.standIn.definition, h.standIn.reads = &own, s.reads
		}
		e.histories = append(e.histories, h)
		e.rounds[s.round].add(h)
	}
	h.maxBytes, h.definition.asked[s.History.Account()] = max(h.maxBytes, s.History.MaxBytes), true
	s.history = h
}

func find(histories []*history, id string) *history {
	if i := slices.IndexFunc(histories, func(h *history) bool { return h.definition.ID == id }); i >= 0 {
		return histories[i]
	}
	return nil
}

// Rewind forgets the edges from a position on, so that others can be appended and
// filled in their place. The position must not be before one given to [Enricher.Settle].
func (e *Enricher) Rewind(to window.Seq) {
	if to < e.settled {
		panic("enrich: rewinding edges that are settled")
	}
	for _, h := range e.histories {
		if h.rewind(to); h.standIn != nil {
			h.standIn.rewind(to)
		}
	}
	if e.replay != nil {
		e.replay.end = min(e.replay.end, to)
	}
	e.filled = min(e.filled, to)
}

// Settle promises that no rewind or snapshot will go back before a position. Memory is
// released only here, so it must be called regularly.
func (e *Enricher) Settle(before window.Seq) {
	e.settled = max(e.settled, min(before, e.filled))
	for _, h := range e.histories {
		if h.settle(e.settled); h.standIn != nil {
			h.standIn.settle(e.settled)
		}
	}
	e.settleReplay()
}

// Stats describes the state of one history.
type Stats struct {
	Definition *Definition
	// Entries and Keys count what the history covers now.
	Entries, Keys int64
	// Bytes is the size that counts against MaxBytes.
	Bytes, MaxBytes int64
	// Start is the time of the first edge that the history saw, if Started is set.
	Started bool
	Start   int64
	// Limited is set if the memory limit made the newest edge's value unknown.
	Limited bool
}

// Stats describes each history, in the order of the definitions.
func (e *Enricher) Stats() (stats []Stats) {
	for _, s := range e.stages {
		if h := s.history; h != nil {
			stats = append(stats, Stats{
				Definition: s.Definition, Entries: h.entries.end - h.oldest, Keys: h.keys.inUse,
				Bytes: h.bytes(), MaxBytes: h.maxBytes, Started: h.start.known, Start: h.start.time, Limited: h.limited,
			})
		}
	}
	return stats
}
