package main

import (
	"cmp"
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/ingest/file"
	"github.com/weir/weir/internal/cases"
	"github.com/weir/weir/window"
)

const (
	// shownNotices is how many notices of one kind are shown for a rule. The rest are only counted.
	shownNotices = 3
	// printedTogether is how many alerts are gathered before they are printed.
	printedTogether = 1024
	// maxWithheld bounds the edges in alerts that are held back until the input is known to be
	// in time order. At the bound, the matching waits for that too.
	maxWithheld = 1 << 16
)

// A scan passes edges to a detector, and prints what it finds.
//
// To save time it may match while the files are still being read, guessing that they are in
// time order. It holds its alerts back until that is known. If the guess was wrong, it drops
// them and starts again on the sorted edges.
type scan struct {
	ctx     context.Context
	flags   *scanFlags
	rules   []*detector.Rule
	options detector.Options
	writer  alertWriter
	report  *readReport
	slow    slowRules
	// sharesScreen is set if alerts could run into the line of progress.
	sharesScreen bool
	printErr     error

	// order receives, once, whether the guess was right.
	order chan bool
	// abandon stops the detector's searches, from a wrong guess until the scan starts again.
	abandon atomic.Bool
	scanState
}

// scanState is all that is thrown away if the input turns out to need sorting.
type scanState struct {
	detector *detector.Detector
	cases    *scanCases // nil without --cases
	caps     scanCaps
	// guessing is set until the order of the input is known.
	guessing, guessedWrong bool

	edges    int64
	matching time.Duration
	// pending holds the alerts that have yet to be printed, and pendingEdges counts their edges.
	pending      []detector.Alert
	pendingEdges int
	notices      map[noticeKey]int64
}

type noticeKey struct {
	rule *detector.Rule
	kind detector.NoticeKind
}

// start begins with an empty window.
func (s *scan) start() {
	s.scanState = scanState{notices: map[noticeKey]int64{}}
	options := s.options
	options.OnNotice, options.Poll = s.notice, s.poll
	switch {
	case s.flags.cases:
		s.cases = &scanCases{index: cases.NewIndex(0)}
		options.OnAlert = s.caps.before(withoutCapped(s.cases.add), s.notice)
	case !s.flags.count:
		options.OnAlert = s.caps.before(s.alert, s.notice)
	}
	s.detector = detector.New(s.rules, options)
}

// overlap has the scan begin while the input is still read, on the guess that it is in order.
func (s *scan) overlap() *file.Overlap {
	s.guessing, s.order = true, make(chan bool, 1)
	return &file.Overlap{
		Decide: func(inOrder bool) {
			s.order <- inOrder
			s.abandon.Store(!inOrder)
		},
		Restart: func() {
			s.abandon.Store(false)
			s.start()
		},
	}
}

// poll is called from the detector's workers while they search.
func (s *scan) poll(rule *detector.Rule) (stop bool) {
	s.slow.searching(rule.Name, time.Now(), s.report)
	return s.ctx.Err() != nil || s.abandon.Load()
}

func (s *scan) match(edges []window.Edge) error {
	return s.timed(edges, func() error { return s.detector.Append(edges...) })
}

func (s *scan) matchLate(edges []window.Edge) error {
	return s.timed(edges, func() error { return s.detector.Insert(edges, nil) })
}

// timed runs the matching of some edges, and prints their alerts if it may.
func (s *scan) timed(edges []window.Edge, match func() error) error {
	if s.guessedWrong {
		return nil
	}
	start := time.Now()
	err := match()
	if !s.guessing || len(s.order) > 0 {
		s.print()
	}
	s.matching += time.Since(start)
	s.edges += int64(len(edges))
	s.slow.matched(len(edges))
	if s.guessedWrong {
		return nil
	}
	if !s.guessing {
		s.report.working("Matching", s.edges, func() string { return counted(totalAlerts(s.detector.Stats()), "alert") })
	}
	return cmp.Or(s.ctx.Err(), s.printErr, err)
}

func (s *scan) alert(a detector.Alert) {
	s.pending, s.pendingEdges = append(s.pending, a), s.pendingEdges+len(a.Edges)
	if s.pendingEdges >= maxWithheld || !s.guessing && len(s.pending) >= printedTogether {
		s.print()
	}
}

// print writes the pending alerts. While guessing, it first waits to learn whether the guess
// was right. The time that it takes does not count as matching.
func (s *scan) print() {
	if !s.guessing && len(s.pending) == 0 {
		return
	}
	start := time.Now()
	if s.guessing {
		s.guessing, s.guessedWrong = false, !<-s.order
	}
	if !s.guessedWrong && len(s.pending) > 0 && s.ctx.Err() == nil {
		if s.sharesScreen {
			s.report.clear()
		}
		s.pending, s.printErr = s.writer.write(s.pending)
	}
	s.pending, s.pendingEdges = s.pending[:0], 0
	s.matching -= time.Since(start)
}

// printRest prints the alerts that are still pending at the end of the input.
func (s *scan) printRest() error {
	if matching := s.matching; !s.guessing || len(s.order) > 0 { // else reading failed before it began
		s.print()
		s.matching = matching
	}
	return s.writer.wait()
}

func (s *scan) notice(n detector.Notice) {
	key := noticeKey{n.Rule, n.Kind}
	if s.notices[key]++; s.notices[key] > shownNotices && n.Rule != nil {
		return
	}
	s.print()
	// The reader skips an edge as unused only if it has every attribute that rules read. If it
	// has skipped any, the attribute does exist, and a warning that it is missing would mislead.
	if s.guessedWrong || n.Kind == detector.MissingAttribute && s.report.summary().Unused > 0 {
		return
	}
	_ = s.writer.wait() // the next write repeats the error
	s.report.say(warningOf(&n))
}

func warningOf(n *detector.Notice) string {
	if n.Rule == nil {
		return "warning: " + n.Message
	}
	return fmt.Sprintf("warning: rule %s, edge %s: %s", n.Rule.Name, n.Edge.ID, n.Message)
}
