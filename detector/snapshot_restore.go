package detector

import (
	"errors"
	"io"
	"math"
	"slices"

	"github.com/weir/weir/detector/internal/enrich"
	"github.com/weir/weir/detector/internal/store"
	"github.com/weir/weir/window"
)

// Restored says how to go on after [Detector.Restore].
type Restored struct {
	// Until is the time that the snapshot was taken for.
	Until int64
	// HasWindow says that only the edges from Until on are to be appended. It is false if the
	// rules now need edges or attributes that the snapshot lacks. The edges must then start
	// a window earlier, and the restored histories will not count them twice.
	HasWindow bool
	// LacksHistory says that some history was not in the snapshot. It is filled from the
	// edges that are appended, so they should start its lookback earlier still.
	LacksHistory bool
}

// Restore loads what [Snapshot.Write] wrote into a new detector. Its rules may differ from
// those of the snapshot: each history whose definition is unchanged gets its state.
//
// A snapshot does not say which alerts were raised, so every shard is left inactive for the
// caller to catch up with. After an error the detector must be discarded.
func (d *Detector) Restore(from io.Reader) (Restored, error) {
	if d.main.Head() > 0 {
		return Restored{}, errors.New("a snapshot can be restored only before the first edge")
	}
	for _, r := range d.rules {
		for shard := range d.options.Shares {
			r.task.SetActive(shard, false)
		}
	}
	in, err := newSnapshotReader(from)
	if err != nil {
		return Restored{}, err
	}
	restored, earlier := Restored{Until: in.Until}, new(savedValues)
	var sources []int
	if sources, restored.HasWindow = d.sourcesIn(&in.snapshotHeader); restored.HasWindow {
		err = d.loadWindow(in, sources)
	} else {
		err = earlier.load(in, d.main.Log)
	}
	if err == nil {
		err = d.enricher.Restore(in.Reader)
	}
	if err == nil && !restored.HasWindow {
		restored.LacksHistory = d.enricher.Replay(in.Until, earlier.recall)
	}
	return restored, err
}

// sourcesIn returns, for each log, a saved one that has all its edges and attributes.
func (d *Detector) sourcesIn(saved *snapshotHeader) (sources []int, ok bool) {
	for _, column := range d.savedColumns() {
		if !slices.Contains(saved.Columns, column) {
			return nil, false
		}
	}
	for _, log := range d.store.Logs {
		source := slices.IndexFunc(saved.Logs[1:], func(s savedLog) bool { return d.onlyServes(log, s.Rules) }) + 1
		if source == 0 && saved.Logs[0].Reach < log.Reach {
			return nil, false
		}
		sources = append(sources, source)
	}
	return sources, true
}

// onlyServes reports whether a log is a side log, and all its rules are among those given.
func (d *Detector) onlyServes(log *store.Log, fingerprints []string) bool {
	return log != d.main && !slices.ContainsFunc(d.rules, func(r *activeRule) bool {
		return r.task.Log == log && !slices.Contains(fingerprints, r.Fingerprint)
	})
}

func (d *Detector) loadWindow(in *snapshotReader, sources []int) error {
	for source := range in.Logs {
		err := in.readLog(func(edges []window.Edge) (err error) {
			for i, log := range d.store.Logs {
				if sources[i] == source && err == nil {
					err = log.Load(edges...)
				}
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	// The main log keeps the time, and may have evicted all that is this old.
	for _, log := range d.store.Logs[1:] {
		if last := log.Head() - 1; last >= 0 && (d.main.Head() == 0 || log.Time(last) > d.newest()) {
			if err := d.main.Copy(log.Log, last); err != nil {
				return err
			}
		}
	}
	d.unsettled = d.main.Head()
	d.origins.Forget(d.main.Head())
	d.scheduler.Route()
	return nil
}

// savedValues holds the window of a snapshot for the sake of its computed attributes,
// while the window is built again.
type savedValues struct {
	main    *window.Log
	columns []savedColumn // only those that were computed
	logs    []*window.Log
	oldest  int64
	// edges indexes those of one time.
	time  int64
	edges map[edgeIdentity]savedPlace
}

type edgeIdentity struct{ id, src, dst string }

type savedPlace struct {
	log *window.Log
	at  window.Seq
}

func identityAt(log *window.Log, s window.Seq) edgeIdentity {
	slot := log.Slot(s)
	return edgeIdentity{string(log.ID(s)), string(log.Name(slot.Node(window.Src))), string(log.Name(slot.Node(window.Dst)))}
}

func (v *savedValues) load(in *snapshotReader, main *window.Log) error {
	v.main, v.oldest = main, math.MaxInt64
	var names []string
	for _, column := range in.Columns {
		if column.Definition != "" {
			v.columns, names = append(v.columns, column), append(names, column.Name)
		}
	}
	for range in.Logs {
		log := window.New(names...)
		err := in.readLog(func(edges []window.Edge) (err error) {
			if len(names) > 0 {
				v.oldest = min(v.oldest, edges[0].Time)
				_, err = log.Append(edges...)
			}
			return err
		})
		if v.logs = append(v.logs, log); err != nil {
			return err
		}
	}
	return nil
}

// recall is an [enrich.Recall].
func (v *savedValues) recall(edge window.Seq, d *enrich.Definition) (string, bool) {
	now := v.main.Time(edge)
	if now < v.oldest {
		return "", false
	}
	if v.edges == nil || now != v.time {
		v.time, v.edges = now, make(map[edgeIdentity]savedPlace)
		for _, log := range v.logs {
			for s := log.After(now-1, 0); s < log.Head() && log.Time(s) == now; s++ {
				v.edges[identityAt(log, s)] = savedPlace{log, s}
			}
		}
	}
	column := slices.Index(v.columns, savedColumn{Name: d.Name, Definition: d.ID})
	if column < 0 { // the history may have been renamed
		column = slices.IndexFunc(v.columns, func(c savedColumn) bool { return c.Definition == d.ID })
	}
	place, found := v.edges[identityAt(v.main, edge)]
	if !found || column < 0 {
		return "", false
	}
	return string(place.log.Text(place.log.Value(place.at, column))), true
}
