// Package detector finds temporal graph patterns in a stream of edges.
//
// [Compile] turns rule files into rules, and a [Detector] matches them on each
// edge that it is given. A match is reported once, when its last edge arrives.
//
// A Detector is a pure state machine, with no clock, I/O or goroutines of its own:
// the same edges give the same alerts in the same order, however they are batched
// and however many cores search. An edge that raises no alert allocates nothing
// once the window has reached its size. The search for one edge is bounded by each
// rule's limits, and reaching a limit is always reported. Gathering a fan, and
// listing a group for its alert, are bounded by the window.
package detector
