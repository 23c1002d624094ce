package simulation

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/weir/weir/ingest/internal/merge"
	"github.com/weir/weir/internal/recovery"
	"github.com/weir/weir/window"
)

var (
	runs      = flag.Int("runs", 120, "how many seeds to simulate")
	firstSeed = flag.Int("seed", 0, "the first seed")
)

const maxFuture = 30

func TestNoAlertIsLostRepeatedOrWrong(t *testing.T) {
	t.Parallel()
	counts := make(map[string]int)
	for i := range *runs {
		if err := simulate(*firstSeed+i, sound, counts); err != nil {
			t.Errorf("-seed %d: %v", *firstSeed+i, err)
		}
	}
	t.Log(counts)
	for _, event := range []string{"crashes", "takeovers", "restores", "cuts", "stale commits", "late edges", "late replays", "left out"} {
		if counts[event] == 0 && *runs >= 100 {
			t.Errorf("the runs had no %s", event)
		}
	}
}

// A sabotage breaks recovery on purpose.
type sabotage string

const (
	sound            sabotage = ""
	skipReplay       sabotage = "the window is not replayed"
	skipReadBack     sabotage = "the stream is not read back"
	commitEarly      sabotage = "a checkpoint overtakes its alerts"
	forgetLateAlerts sabotage = "the ledger ignores the allowed lateness"
	forgetDisorder   sabotage = "a replay ignores the disorder"
	ignoreEpochs     sabotage = "leader epochs are ignored"
	ignoreReports    sabotage = "one shard's checkpoint stands for all"
	restoreAhead     sabotage = "a snapshot is used that is ahead of the checkpoint"
)

func TestBrokenRecoveryIsCaught(t *testing.T) {
	t.Parallel()
	for _, s := range []sabotage{skipReplay, skipReadBack, commitEarly, forgetLateAlerts, forgetDisorder, ignoreEpochs, ignoreReports, restoreAhead} {
		var err error
		for seed := 0; seed < 1000 && err == nil; seed++ {
			err = simulate(seed, s, make(map[string]int))
		}
		if t.Logf("%s: %v", s, err); err == nil {
			t.Errorf("nothing fails if %s", s)
		}
	}
}

// A world is one run. Its clock is both the wall clock and the monotonic one.
type world struct {
	*rand.Rand
	sabotage sabotage
	counts   map[string]int

	options        merge.Options
	shards         int
	tick, maxDelay int64
	allInTime      bool  // no edge is later than is allowed
	upgradeAt      int64 // instances that start earlier are of the old release
	// These faults exclude each other: each of the others can need records or ids that
	// the latest checkpoint has given up.
	retention, staleCommits, elections, snapshots bool

	clock      int64
	serial     int
	partitions []*partition
	edges      map[*window.Edge]*edge
	refused    map[*edge]int // the serial number of the record
	// tooLateForOld holds edges that the new release took late, and an instance of the old one
	// then could not. The old release alone would have rejected them.
	tooLateForOld map[*edge]bool
	stream        []message
	commits       [][]recovery.Entry // the last is the group's checkpoint
	saved         []*snapshot

	owners  []*instance // by shard
	standby *instance
}

func newWorld(seed int, s sabotage, counts map[string]int) *world {
	w := &world{Rand: rand.New(rand.NewPCG(uint64(seed), 0)), sabotage: s, counts: counts, clock: 1000}
	w.edges, w.refused, w.tooLateForOld = make(map[*window.Edge]*edge), make(map[*edge]int), make(map[*edge]bool)
	pick := func(values ...int64) int64 { return values[w.IntN(len(values))] }
	w.options = merge.Options{
		Options:   recovery.Options{Lateness: time.Duration(pick(0, 3, 10)), AllowedLateness: time.Duration(pick(0, 20, 100, 100)), Window: within},
		MaxFuture: maxFuture, MaxHeld: 1 << 20, MaxLate: int(pick(3, 1000)),
	}
	w.shards, w.tick, w.maxDelay, w.upgradeAt = int(pick(1, 1, 2)), pick(1, 1, 5), pick(0, 15, 60, 300), pick(0, 0, 0, 1300)
	w.allInTime = max(w.maxDelay, int64(w.options.Lateness))+w.tick+maxFuture <= int64(w.options.AllowedLateness)
	*[]*bool{&w.retention, &w.staleCommits, &w.elections, &w.snapshots}[w.IntN(4)] = true
	w.elections = w.elections && w.upgradeAt == 0 // the old release stored no epochs
	for range 1 + w.IntN(4) {
		w.partitions = append(w.partitions, new(partition))
	}
	return w
}

type failure struct{ error }

func (w *world) fail(format string, args ...any) { panic(failure{fmt.Errorf(format, args...)}) }

func simulate(seed int, s sabotage, counts map[string]int) (err error) {
	defer func() {
		if r := recover(); r != nil {
			f, ok := r.(failure)
			if !ok {
				panic(r)
			}
			err = f
		}
	}()
	w := newWorld(seed, s, counts)
	for shard := range w.shards {
		w.owners = append(w.owners, w.start(shard, false))
	}
	w.standby = w.start(0, true)
	for range 700 {
		if w.clock += w.Int64N(3); w.IntN(2) == 0 {
			w.produce()
		}
		w.work()
		if w.IntN(25) == 0 {
			w.inflict()
		}
	}
	for steps := 0; !w.settled(); steps++ {
		if w.clock++; steps == 20_000 {
			return errors.New("the group never finishes")
		}
		w.work()
	}
	return w.verify()
}

// work lets each instance take some steps.
func (w *world) work() {
	for _, p := range w.partitions {
		if w.clock >= p.stalledUntil {
			p.watermark = p.end()
		}
	}
	for i, in := range append(slices.Clip(w.owners), w.standby) {
		if !in.fetch(w.IntN(len(w.partitions))) {
			w.restart(i)
			continue
		}
		if w.IntN(8) == 0 {
			in.insertLate()
		}
		if w.IntN(5) == 0 {
			in.checkpoint()
		}
		in.publish(w.IntN(12))
	}
	if w.IntN(6) == 0 {
		w.commit()
	}
	if w.IntN(10) == 0 && !w.resume(true) {
		w.restart(w.shards)
	}
}

// restart replaces the owner of a shard, or for the number after the last, the standby.
func (w *world) restart(i int) {
	if i == w.shards {
		w.standby = w.start(0, true)
	} else {
		w.owners[i] = w.start(i, false)
	}
}

func (w *world) resume(standby bool) bool {
	entries := w.load(w.standby.old)
	from, _ := progressOf(entries)
	return !slices.ContainsFunc(entries, func(e recovery.Entry) bool { return e.Replaced > 0 }) && w.standby.merge.Resume(from, standby)
}

func (w *world) inflict() {
	switch shard := w.IntN(w.shards); w.IntN(6) {
	case 0, 1:
		w.counts["crashes"]++
		w.restart(w.IntN(w.shards + 1))
	case 2:
		if w.resume(false) {
			w.counts["takeovers"]++
			w.owners[shard], w.standby.detector.shard = w.standby, shard
		}
		w.restart(w.shards)
	case 3:
		w.partitions[w.IntN(len(w.partitions))].stalledUntil = w.clock + w.Int64N(60)
	default:
		switch {
		case w.retention:
			w.deleteOld()
			w.restart(w.shards) // it may have been behind the checkpoint
			for i, in := range w.owners {
				if !in.merge.Tracker.CaughtUp() {
					w.restart(i)
				}
			}
		case w.elections:
			w.electUnclean()
		case w.staleCommits:
			w.counts["stale commits"]++
			w.commits = append(w.commits, w.commits[max(0, len(w.commits)-1-w.IntN(10))])
		}
	}
}

func (w *world) committed() []recovery.Entry { return w.commits[len(w.commits)-1] }

// load returns the group's checkpoint as an instance of either release starts from it.
func (w *world) load(old bool) (entries []recovery.Entry) {
	changed := false
	for id, p := range w.partitions {
		var stored recovery.Stored
		log := recovery.Log{TopicID: "topic", First: p.first, End: p.watermark}
		if len(w.commits) > 0 {
			stored.Committed = &w.committed()[id]
			if w.sabotage != ignoreEpochs {
				log.Cut = p.cut(stored.Committed.Seen, stored.Committed.Epoch)
			}
		}
		e, fresh := recovery.Load(stored, log, recovery.Policy{From: recovery.Never, OneGraph: true})
		if log.Cut != nil {
			w.counts["cuts"]++
		}
		entries, changed = append(entries, e), changed || fresh
	}
	if changed {
		w.commits = append(w.commits, slices.Clone(entries))
	}
	for i, e := range entries {
		if old {
			entries[i] = parse(e.Offset, newMembers.ReplaceAllString(e.String(), ""))
		}
	}
	return entries
}

// commit does what the owner of shard 0 does with the reports of the others.
func (w *world) commit() {
	entries := slices.Clone(w.owners[0].confirmed)
	for _, other := range w.owners[1:] {
		if other.confirmed == nil {
			return
		}
		for p := range entries {
			if w.sabotage != ignoreReports {
				entries[p], _ = entries[p].Least(other.confirmed[p], "")
			}
		}
	}
	for p, e := range entries {
		entries[p] = parse(e.Offset, w.owners[0].stored(e))
	}
	if entries != nil {
		w.commits = append(w.commits, entries)
	}
}

// settled reports whether the group has committed the whole topic.
func (w *world) settled() bool {
	for id, e := range w.committed() {
		if p := w.partitions[id]; e.Offset != p.end() || p.cut(e.Seen, e.Epoch) != nil && w.sabotage != ignoreEpochs {
			return false
		}
	}
	return true
}

// verify compares the stream with two scans. It must hold the alerts of the edges that
// Kafka kept and nobody reported, and may hold those of every edge produced.
func (w *world) verify() error {
	held := make(map[string]bool)
	for _, m := range w.stream {
		if held[m.id] {
			return fmt.Errorf("%s is repeated", m.id)
		}
		held[m.id] = true
	}
	var all, kept []*edge
	for _, e := range w.edges {
		all = append(all, e)
	}
	for _, p := range w.partitions {
		for _, r := range p.records {
			if len(r.edges) == 0 && !held[reportID(r.serial)] {
				return fmt.Errorf("%s is not reported", reportID(r.serial))
			}
			for _, e := range r.edges {
				if _, refused := w.refused[e]; (!refused || !held[reportID(r.serial)]) && !w.tooLateForOld[e] {
					kept = append(kept, e)
				}
			}
		}
	}
	required, possible := scan(kept), scan(all)
	w.counts["alerts"] += len(required)
	for id := range required {
		if !held[id] {
			return fmt.Errorf("%s is lost", id)
		}
	}
	for _, m := range w.stream {
		if !m.byOffset && !possible[m.id] {
			return fmt.Errorf("%s is wrong", m.id)
		}
	}
	return nil
}

func scan(edges []*edge) map[string]bool {
	slices.SortFunc(edges, logOrder)
	ids := make(map[string]bool)
	for i := range edges {
		for _, a := range alertsAt(edges[:i+1], 1) {
			ids[a.id] = true
		}
	}
	return ids
}
