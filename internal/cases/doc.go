// Package cases groups alerts into cases: alerts that share an edge, directly or
// through other alerts, are one case.
//
// An [Index] is a view of the alerts that it has been given, and gives the same
// cases, with the same ids, in whatever order they come. It has no clock, I/O or
// goroutines. Its large tables hold no pointers, so the garbage collector does
// not scan them.
//
// Adding an alert costs time in proportion to its edges. When cases join, the
// smaller is relabelled, so n alerts cost O(n log n) in all.
package cases
