package detector

import "time"

// Options configures a [Detector]. The zero value counts matches.
type Options struct {
	// OnAlert is called during [Detector.Append], in the order of the edges and
	// then of the rules. It must not call the Detector. If it is nil, alerts are
	// only counted, and the rules' limits do not apply.
	OnAlert func(Alert)
	// OnNotice is called likewise, and may be nil.
	OnNotice func(Notice)

	// Keep names attributes to show in alerts, besides those that rules read.
	Keep []string
	// MaxEdges caps the window. Where it binds, matches are lost and a notice says
	// so. The default is just under [window.MaxEdges].
	MaxEdges int
	// Recent, if set, is how far back the window keeps every edge, for [Detector.Edges]
	// and for rules that come by [Detector.Reload]. An older edge stays only as long as
	// some rule can use it. By default every edge stays for the longest within.
	Recent time.Duration
	// AllowedLateness is how much older than the newest edge one may be that is given to
	// [Detector.Insert]. The window is longer by that much.
	AllowedLateness time.Duration
	// From, if set, ends a warm-up. An alert whose End is before it is neither reported nor
	// counted, but uses up its period of once_per.
	From time.Time
	// MaxSteps, if set, lowers every rule's limit on search steps to it.
	MaxSteps int64

	// Shares is the number of shards, by which detectors that see the same edges can
	// split the work with [Detector.SetActive]. An alert's shard follows from its
	// key if the rule has having or once_per, and otherwise from its last edge. The
	// default is 1.
	Shares int

	// Workers is how many searches may run at once, when they cost more than
	// appending does. Parallel must then call work(0) to work(n-1) concurrently, and
	// return when all have. The output is the same as with one worker.
	Workers  int
	Parallel func(n int, work func(i int))

	// Pace lets a costly rule fall behind, so that it does not hold up the others. Its
	// alerts then come out of later calls. The caller must use [Detector.Behind],
	// [Detector.CatchUp] and [Detector.Tick].
	Pace bool
	// Poll, if set, is called after every few milliseconds of searching, with the rule in
	// hand, from any of the workers. If it returns true, the detector stops for good with
	// [ErrStopped].
	Poll func(*Rule) (stop bool)

	// Trace counts the work at each stage of each plan, for [Detector.Explain]. It
	// slows the search.
	Trace bool
}
