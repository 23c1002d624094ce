package store

import (
	"slices"
	"sort"

	"github.com/weir/weir/window"
)

// To put a late edge in its place, every log is cut there, and the edges that were taken out
// are appended again. Restoring an edge is much faster than copying it from the main log, so a
// side log keeps what it lost, and takes back each edge that it selects again.

// A suffix is what a cut has taken out of a log.
type suffix struct {
	*window.Suffix
	// positions holds the place that each edge had in the main log. A side log's edges before
	// next have been restored or passed over.
	positions []window.Seq
	next      int
}

// A run is some edges of the main log that have been restored in a row.
type run struct{ first, former, length window.Seq }

// formerPosition returns where an edge of the main log was before the cut, or -1 if it is new.
func formerPosition(restored []run, edge window.Seq) window.Seq {
	after := sort.Search(len(restored), func(i int) bool { return restored[i].first > edge })
	if after == 0 || edge >= restored[after-1].first+restored[after-1].length {
		return -1
	}
	return restored[after-1].former + edge - restored[after-1].first
}

// CutAt takes out of a log the edges from a position of the main log on. All logs of a store
// must be cut at the same position, which can be done concurrently.
func (l *Log) CutAt(position window.Seq) {
	first := l.FirstFrom(position)
	l.taken = &suffix{Suffix: l.Cut(first), positions: slices.Clone(l.positions.From(first))}
	l.positions.Truncate(first)
}

// Restore appends to the main log the edges that were at first up to end before the cut.
// As for any others, [Store.Select] must follow.
func (s *Store) Restore(first, end window.Seq) error {
	s.restored = append(s.restored, run{first: s.Main.Head(), former: first, length: end - first})
	return s.Main.Restore(s.Main.taken.Suffix, first, end)
}

// EndCut lets go of what was taken out. It must come before any log evicts.
func (s *Store) EndCut() {
	for _, log := range s.Logs {
		log.taken = nil
	}
}

// copyTo appends edges of the main log to a side log.
func (s *Store) copyTo(log *Log, edges []window.Seq) (err error) {
	if log.taken == nil {
		return log.Copy(s.Main.Log, edges...)
	}
	for len(edges) > 0 && err == nil {
		head := log.Head()
		first, n := s.findTaken(log.taken, edges)
		if n == 0 {
			n, err = 1, log.Copy(s.Main.Log, edges[0])
		} else if err = log.Restore(log.taken.Suffix, first, first+window.Seq(n)); err == nil {
			log.CopyAttrs(head, s.Main.Log, edges[:n]...) // a late edge may have changed their histories
		}
		edges = edges[n:]
	}
	return err
}

// findTaken returns how many of the edges a suffix holds in a row, and where the first is.
func (s *Store) findTaken(t *suffix, edges []window.Seq) (first window.Seq, n int) {
	for t.next < len(t.positions) && t.positions[t.next] < formerPosition(s.restored, edges[0]) {
		t.next++
	}
	first = t.First + window.Seq(t.next)
	for n < len(edges) && t.next < len(t.positions) && t.positions[t.next] == formerPosition(s.restored, edges[n]) {
		n, t.next = n+1, t.next+1
	}
	return first, n
}
