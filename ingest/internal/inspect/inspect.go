// Package inspect looks at the first rows of an input for signs that it is being
// misread, or cannot match the rules, and says so once with the remedy.
//
// It never changes an edge. After a bounded sample it costs nothing.
package inspect

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/weir/weir/ingest/internal/assemble"
	"github.com/weir/weir/window"
)

const (
	// The sample of a source ends at sampleEdges edges, or at sampleRows rows including filtered ones.
	sampleEdges, sampleRows = 4096, 65536
	// liveRows is how many rows of a live input are enough to judge it by.
	liveRows = 100
	// chainEdges is how many edges of a live input pass between two calls of checkChains.
	chainEdges = 20
	// shownRows is how many of the rows that the filter left out are described.
	shownRows = 3
)

// A Severity says how a finding should reach the user.
type Severity uint8

// The severities.
const (
	// Note states a choice that is probably right.
	Note Severity = iota
	Warning
	// Refusal means that the input has two readings, and should not be read until the user picks one.
	Refusal
)

// Options describes the input, and the rules that it is read for.
type Options struct {
	// Chains is set if a rule needs a node to be both a destination and a source,
	// and DistinctTimes if one needs its edges at different times.
	Chains, DistinctTimes bool
	// Live is set if the input has no end to wait for. Otherwise Sources is its number of files.
	Live    bool
	Sources int
}

// An Inspector looks at the sources of one graph. It is safe for concurrent use.
type Inspector struct {
	options Options

	mu       sync.Mutex
	sources  map[string]*Source
	finished int
	// isPartial is set if some source has more rows than its sample.
	isPartial bool
	graph     graphSample
	reported  map[assemble.Cause]bool
}

// New returns an inspector.
func New(o Options) *Inspector {
	return &Inspector{options: o, sources: map[string]*Source{}, graph: graphSample{nodes: map[string]sampledNode{}}, reported: map[assemble.Cause]bool{}}
}

// A Source is the [assemble.Observer] of the builders of one file or topic.
type Source struct {
	inspector *Inspector
	report    func(Severity, string)
	reported  map[assemble.Cause]bool
	done      bool

	edges, filtered int
	// leftOut describes some rows that the filter has left out.
	leftOut []string
	times   timeSample
	values  map[string]*fieldSample // by name
}

// Source returns the source of that name, and makes it if need be. Its findings go to the
// report function that it was made with.
func (in *Inspector) Source(name string, report func(Severity, string)) *Source {
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.sources[name] == nil {
		in.sources[name] = &Source{
			inspector: in, report: report, reported: map[assemble.Cause]bool{},
			times: timeSample{distinct: map[int64]bool{}}, values: map[string]*fieldSample{},
		}
	}
	return in.sources[name]
}

// Warn implements [assemble.Observer].
func (s *Source) Warn(cause assemble.Cause, message string) {
	s.inspector.mu.Lock()
	defer s.inspector.mu.Unlock()
	s.warn(cause, message)
}

func (s *Source) warn(cause assemble.Cause, message string) {
	if cause == assemble.ZoneField {
		s.reportOnce(cause, Note, message)
	} else {
		s.reportOnce(cause, Warning, message)
	}
}

// reportOnce reports a cause once for each topic, but once for all files, since those mostly come
// from one export. NameVariants and NoChains concern the whole graph, and AllFiltered one source.
func (s *Source) reportOnce(cause assemble.Cause, severity Severity, message string) {
	reported := s.inspector.reported
	if s.inspector.options.Live && cause != assemble.NameVariants && cause != assemble.NoChains || cause == assemble.AllFiltered {
		reported = s.reported
	}
	if !reported[cause] || severity == Refusal {
		reported[cause] = true
		s.report(severity, message)
	}
}

// Edge implements [assemble.Observer].
func (s *Source) Edge(b *assemble.Builder, e *window.Edge, timeText string) (more bool) {
	in := s.inspector
	in.mu.Lock()
	defer in.mu.Unlock()
	if s.done {
		return false
	}
	s.edges++
	s.checkValues(b)
	s.checkCurrencies(b)
	s.times.add(b, e.Time, timeText)
	in.graph.add(s, b, e)
	if in.options.Live {
		s.checkTimes(b)
		if s.edges%chainEdges == 0 {
			in.graph.checkChains(s, b, false)
		}
	}
	return s.keepsSampling(b)
}

// Filtered implements [assemble.Observer].
func (s *Source) Filtered(b *assemble.Builder) (more bool) {
	s.inspector.mu.Lock()
	defer s.inspector.mu.Unlock()
	if s.done {
		return false
	}
	s.filtered++
	s.checkValues(b)
	if s.edges == 0 && len(s.leftOut) < shownRows {
		if row := describeConditions(b); !slices.Contains(s.leftOut, row) {
			s.leftOut = append(s.leftOut, row)
		}
	}
	switch {
	case !s.inspector.options.Live || s.edges > 0:
	case s.filtered == shownRows: // a quiet topic may take long to give more
		s.report(Note, s.describeFilter(b, "the first"))
	case s.filtered == liveRows:
		s.checkFilter(b, "the first")
	}
	return s.keepsSampling(b)
}

func (s *Source) keepsSampling(b *assemble.Builder) bool {
	if s.edges == sampleEdges || s.edges+s.filtered == sampleRows {
		s.inspector.isPartial = true
		s.checkFilter(b, "the first")
		s.conclude(b)
	}
	return !s.done
}

// Finish follows the last row of a file.
func (s *Source) Finish(b *assemble.Builder) {
	s.inspector.mu.Lock()
	defer s.inspector.mu.Unlock()
	if !s.done {
		s.checkFilter(b, "all")
		s.conclude(b)
	}
}

func (s *Source) conclude(b *assemble.Builder) {
	in := s.inspector
	s.done = true
	s.checkTimes(b)
	if in.finished++; in.finished == in.options.Sources {
		in.graph.checkChains(s, b, !in.isPartial)
	}
}

func (s *Source) checkFilter(b *assemble.Builder, which string) {
	if s.edges == 0 && s.filtered > 0 {
		s.warn(assemble.AllFiltered, s.describeFilter(b, which))
	}
}

func (s *Source) describeFilter(b *assemble.Builder, which string) string {
	return fmt.Sprintf("%s has left out %s %d row(s), which have values such as %s", b.Setting("filter"), which, s.filtered, strings.Join(s.leftOut, "; "))
}

func describeConditions(b *assemble.Builder) string {
	var fields []string
	for i, w := range b.Wanted {
		switch {
		case w.Role != assemble.Condition:
		case b.Values[i].Text == "":
			fields = append(fields, "no "+w.Name)
		default:
			fields = append(fields, w.Name+" = "+assemble.Quote(b.Values[i].Text))
		}
	}
	return strings.Join(fields, " and ")
}
