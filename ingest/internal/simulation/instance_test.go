package simulation

import (
	"regexp"
	"slices"
	"strconv"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/weir/weir/ingest/internal/merge"
	"github.com/weir/weir/internal/recovery"
)

// An instance does what the reader, the service and the sink do around recovery.
type instance struct {
	*world
	merge    *merge.Merge
	detector detector
	old      bool    // of the release that took no late edges
	epochs   []int32 // by partition: the leader that it reads from

	outbox    []outgoing
	ledger    *recovery.Ledger
	read      uint64 // how far it has read the stream
	confirmed []recovery.Entry
}

// An outgoing is a message, or else a checkpoint that follows those before it.
type outgoing struct {
	message
	checkpoint []recovery.Progress
	snapshot   *snapshot
}

type snapshot struct {
	recovery.Boundary
	window []*edge
}

func seenOf(checkpoint []recovery.Progress) map[string]int64 {
	seen := make(map[string]int64)
	for p := range checkpoint {
		seen[strconv.Itoa(p)] = checkpoint[p].Seen
	}
	return seen
}

func progressOf(entries []recovery.Entry) (checkpoint []recovery.Progress, output uint64) {
	output = entries[0].Output
	for _, e := range entries {
		checkpoint, output = append(checkpoint, e.Progress), min(output, e.Output)
	}
	return checkpoint, output
}

func (w *world) start(shard int, standby bool) *instance {
	in := &instance{world: w, old: w.clock < w.upgradeAt}
	options := w.options
	if in.old {
		options.AllowedLateness = 0
	}
	from, output := progressOf(w.load(in.old))
	var samplers []recovery.Sampler
	for _, p := range w.partitions {
		samplers, in.epochs = append(samplers, p.sampler()), append(in.epochs, p.epoch)
	}
	in.ledger, in.read = recovery.NewLedger(in.horizon(from), seenOf(from)), output
	if w.sabotage == skipReadBack {
		in.read = uint64(len(w.stream))
	}
	in.detector = detector{world: w, shard: shard, depth: int64(recovery.InsertDepth(options.AllowedLateness)), reported: map[string]bool{}}
	if options.Snapshots = w.snapshots && !in.old; options.Snapshots {
		options.Restored = in.restore(from)
	}
	from, _ = recovery.FindWindow(from, samplers, options.Options)
	for p := range from {
		switch w.sabotage {
		case skipReplay:
			from[p].Start = from[p].Offset
		case forgetDisorder:
			from[p].Disorder = 0
		}
	}
	in.merge = merge.New(options, from)
	in.merge.Resume(from, standby)
	return in
}

// restore loads one of the last few snapshots, if the checkpoint follows it.
func (in *instance) restore(from []recovery.Progress) *recovery.Snapshot {
	if len(in.saved) == 0 {
		return nil
	}
	s := in.saved[max(0, len(in.saved)-1-in.IntN(4))]
	if slices.ContainsFunc(from, func(p recovery.Progress) bool { return !p.Follows(s.Time) }) && in.sabotage != restoreAhead {
		return nil
	}
	in.counts["restores"]++
	restored := &recovery.Snapshot{Boundary: s.Boundary, HasWindow: in.IntN(4) > 0}
	if restored.HasWindow {
		in.detector.log = slices.Clone(s.window)
	}
	return restored
}

func (in *instance) horizon(checkpoint []recovery.Progress) int64 {
	if in.sabotage == forgetLateAlerts {
		return checkpoint[0].Time
	}
	return recovery.Horizon(checkpoint)
}

// fetch reads a few records, and reports whether the partition still has the same leader.
func (in *instance) fetch(id int) bool {
	p, m := in.partitions[id], in.merge
	if p.epoch != in.epochs[id] {
		return false
	}
	now := time.Duration(in.clock)
	m.ObserveWatermark(id, p.watermark, now)
	if in.IntN(2) == 0 {
		m.ObserveLogEnd(id, p.end(), now)
	}
	m.Advance(id, p.first, recovery.NoEpoch)
	offset := m.Tracker.Next(id)
	for stop := min(offset+in.Int64N(12), p.watermark, m.Wants(id)); offset < stop; offset++ {
		r := &p.records[offset]
		refused := len(r.edges) == 0
		for i, e := range r.edges {
			class := m.Add(id, offset, i, &e.Edge, r.stamp, merge.Clock{Now: now, Wall: in.clock})
			if class == recovery.TooLate && in.old && offset < m.Tracker.Seen(id) {
				in.tooLateForOld[e] = true
			}
			if (class == recovery.TooLate || class == recovery.Future) && offset >= m.Tracker.Seen(id) {
				refused, in.refused[e] = true, r.serial
				if class == recovery.TooLate && in.allInTime && in.upgradeAt == 0 {
					in.fail("an edge within the allowed lateness was refused")
				}
			}
		}
		if refused && offset >= m.Tracker.Seen(id) {
			in.send(message{id: reportID(r.serial), partition: id, until: offset, byOffset: true})
		}
		m.Advance(id, offset+1, r.epoch)
	}
	in.release()
	return true
}

func reportID(record int) string { return "record " + strconv.Itoa(record) }

func (in *instance) release() {
	for {
		it, replay, ok := in.merge.Next()
		switch {
		case ok:
			in.send(in.detector.append(in.edges[it.Edge], !replay)...)
		case !in.merge.LateIsUrgent():
			return
		case !in.insertLate():
			in.fail("late edges are urgent, but cannot be taken")
		}
	}
}

func (in *instance) insertLate() bool {
	items, replay := in.merge.TakeLate()
	var edges []*edge
	for _, it := range items {
		edges = append(edges, in.edges[it.Edge])
	}
	if len(edges) > 0 {
		in.counts[map[bool]string{true: "late replays", false: "late edges"}[replay]] += len(edges)
		in.send(in.detector.insert(edges, !replay)...)
	}
	return len(edges) > 0
}

func (in *instance) send(messages ...message) {
	for _, m := range messages {
		if in.merge.Tracker.Standby() {
			in.fail("a standby derived %s", m.id)
		}
		in.outbox = append(in.outbox, outgoing{message: m})
	}
}

func (in *instance) checkpoint() {
	checkpoint, ok := in.merge.Checkpoint()
	if !ok || in.merge.Tracker.Standby() {
		return
	}
	mark := outgoing{checkpoint: checkpoint}
	if b, ok := in.merge.Tracker.Boundary(); ok && in.IntN(4) == 0 {
		mark.snapshot = &snapshot{b, slices.DeleteFunc(slices.Clone(in.detector.log), func(e *edge) bool { return e.Time >= b.Time })}
	}
	if in.sabotage == commitEarly {
		in.confirm(mark)
	}
	in.outbox = append(in.outbox, mark)
}

// publish stores up to n messages, after reading what others have stored.
func (in *instance) publish(n int) {
	for ; n > 0 && len(in.outbox) > 0; n-- {
		for ; in.read < uint64(len(in.stream)); in.read++ {
			m := in.stream[in.read]
			published := recovery.Published{Seq: in.read + 1, Clock: recovery.EventTime, Until: m.until}
			if m.byOffset {
				published.Clock = in.ledger.Clock(strconv.Itoa(m.partition))
			}
			in.ledger.Add(xxh3.HashString128(m.id), published)
		}
		next := in.outbox[0]
		switch in.outbox = in.outbox[1:]; {
		case next.checkpoint != nil:
			in.confirm(next)
		case in.ledger.Holds(xxh3.HashString128(next.id)):
			in.counts["left out"]++
		default:
			in.stream = append(in.stream, next.message)
		}
	}
}

func (in *instance) confirm(mark outgoing) {
	output := min(in.read, in.ledger.Advance(in.horizon(mark.checkpoint), seenOf(mark.checkpoint)))
	in.confirmed = nil
	for _, progress := range mark.checkpoint {
		e := recovery.Entry{Version: recovery.Version, TopicID: "topic", Progress: progress, Output: output}
		in.confirmed = append(in.confirmed, parse(e.Offset, in.stored(e)))
	}
	if mark.snapshot != nil {
		in.saved = append(in.saved, mark.snapshot)
	}
}

var newMembers = regexp.MustCompile(`,"(horizon|first|epoch)":-?\d+`)

func (in *instance) stored(e recovery.Entry) string {
	if in.old {
		return newMembers.ReplaceAllString(e.String(), "")
	}
	return e.String()
}

func parse(offset int64, metadata string) recovery.Entry {
	e, err := recovery.ParseEntry(offset, metadata)
	if err != nil {
		panic(err)
	}
	return e
}
