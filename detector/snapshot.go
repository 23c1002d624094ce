package detector

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/weir/weir/detector/internal/enrich"
	"github.com/weir/weir/detector/internal/store"
	"github.com/weir/weir/internal/units"
	"github.com/weir/weir/window"
)

// ErrReloaded is returned by [Snapshot.Write] if the rules were reloaded before it had
// copied the window. A new snapshot can be taken.
var ErrReloaded = errors.New("the rules were reloaded during the snapshot")

// A Snapshot is what a detector knows of the edges before some time: its histories and
// its window. It shares memory with the detector, which can go on while it is written.
type Snapshot struct {
	detector  *Detector
	header    snapshotHeader
	histories *enrich.Snapshot
	spans     []span // by log
	// newest is the detector's time when the snapshot was taken.
	newest int64
}

// A span is the edges of a log that are still to be copied.
type span struct {
	log       *store.Log
	next, end window.Seq
}

// Snapshot captures the state after all edges that are older than until. No such edge may
// come later. until must not be more than [Options.AllowedLateness] before the newest edge.
// It copies next to nothing: that is left to [Snapshot.Write].
//
// The detector frees less memory until the snapshot has been written or closed, and has
// at most one snapshot open.
func (d *Detector) Snapshot(until int64) (*Snapshot, error) {
	s := &Snapshot{detector: d, header: snapshotHeader{Version: snapshotVersion, Until: until, Columns: d.savedColumns()}, newest: until}
	if d.main.Head() > d.main.Tail() {
		s.newest = d.newest()
	}
	if until < s.newest && uint64(s.newest-until) > uint64(d.options.AllowedLateness) || d.main.From(until, 1, 0) < d.unsettled {
		return nil, fmt.Errorf("the state before %s is no longer known", units.FormatTime(until))
	}
	for _, log := range d.store.Logs {
		saved := savedLog{Reach: log.Reach}
		for _, r := range d.rules {
			if r.task.Log == log {
				saved.Rules = append(saved.Rules, r.Fingerprint)
			}
		}
		s.header.Logs, s.spans = append(s.header.Logs, saved), append(s.spans, span{log, log.Tail(), log.From(until, 1, 0)})
	}
	s.histories, d.copying = d.enricher.Snapshot(s.spans[0].end), s
	return s, nil
}

// savedColumns describes the attributes that every edge of the window has been given.
func (d *Detector) savedColumns() (columns []savedColumn) {
	definitions := d.definitions(d.ruleList())
	for _, name := range d.columns {
		column := savedColumn{Name: name, Stale: slices.Contains(d.unwanted, name)}
		if i := slices.IndexFunc(definitions, func(def *enrich.Definition) bool { return def.Name == name }); i >= 0 {
			if column.Definition = definitions[i].ID; definitions[i].Needed != nil {
				column.Definition += " for " + d.readersOf(name)
			}
		}
		columns = append(columns, column)
	}
	return columns
}

func (d *Detector) ruleList() (rules []*Rule) {
	for _, r := range d.rules {
		rules = append(rules, r.Rule)
	}
	return rules
}

// readersOf names the rules that decide which edges get a computed attribute.
func (d *Detector) readersOf(name string) string {
	var fingerprints []string
	for _, r := range d.rules {
		if hasComputed(r.Computed, name) {
			fingerprints = append(fingerprints, r.Fingerprint)
		}
	}
	slices.Sort(fingerprints)
	return strings.Join(fingerprints, " ")
}

// evictionTime holds eviction back while a snapshot copies the window.
func (d *Detector) evictionTime(now int64) int64 {
	if d.copying != nil {
		return min(now, d.copying.newest)
	}
	return now
}

// Write writes the snapshot for [Detector.Restore], with no checksum or compression.
//
// It may run beside the detector's own goroutine. It reads the window a few thousand edges
// at a time, each in a function that it passes to exclusively, which must call that while
// the detector is not otherwise in use.
func (s *Snapshot) Write(w io.Writer, exclusively func(func())) error {
	if err := writeSnapshotHeader(w, &s.header); err != nil {
		return err
	}
	var block []byte
	for i := range s.spans {
		for more := true; more; {
			var err error
			exclusively(func() { block, err = s.nextBlock(block[:0], &s.spans[i]) })
			if more = len(block) > 0; err == nil {
				err = writeBlock(w, block)
			}
			if err != nil {
				return err
			}
		}
	}
	exclusively(s.releaseWindow)
	return s.histories.Write(w)
}

// nextBlock appends some of a span's edges, or nothing at its end.
func (s *Snapshot) nextBlock(block []byte, from *span) ([]byte, error) {
	if s.detector.copying != s {
		return nil, ErrReloaded
	}
	from.next = max(from.next, from.log.Tail()) // the cap on the window is not held back
	for previous := int64(0); from.next < from.end && len(block) < blockBytes; from.next++ {
		block = appendSavedEdge(block, from.log.Log, from.next, previous, len(s.header.Columns))
		previous = from.log.Time(from.next)
	}
	return block, nil
}

func (s *Snapshot) releaseWindow() {
	if s.detector.copying == s {
		s.detector.copying = nil
	}
}

// Close lets the detector free memory again. It must not run beside Write, or beside any
// method of the detector.
func (s *Snapshot) Close() {
	s.releaseWindow()
	s.histories.Close()
}
