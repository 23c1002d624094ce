// Package detector finds temporal graph patterns in a stream of edges.
//
// A program needs four names, as the example shows:
//
//   - [Compile] turns rule files into rules.
//   - [New] makes a [Detector], whose [Options] say where alerts go.
//   - [Detector.Append] gives it edges in time order.
//   - An [Alert] reports a match, once, when its last edge arrives.
//
// The rest is for a long-running service. [Detector.Insert] takes late edges,
// [Detector.Reload] changes the rules, a [Snapshot] keeps histories through a restart, and
// [Options.Pace] keeps a costly rule from holding up the others.
//
// A Detector has no clock, I/O or goroutines of its own: the same edges give the same
// alerts in the same order, however they are batched and however many cores search. The
// search for one edge is bounded by each rule's limits, and reaching a limit is always
// reported in a [Notice].
package detector
