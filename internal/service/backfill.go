package service

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/ingest/kafka"
	"github.com/weir/weir/internal/config"
	"github.com/weir/weir/internal/snapshot"
	"github.com/weir/weir/window"
)

// A Backfill makes a snapshot from the edges of an export, for the service to start from.
type Backfill struct {
	store    *snapshot.Store
	graph    snapshot.Graph
	detector *detector.Detector
	header   snapshot.Header
}

// NewBackfill returns a backfill of the graph, which is a partition's number with graph: partition.
func NewBackfill(cfg *config.Config, rules []*detector.Rule, graph int, log *slog.Logger) (*Backfill, error) {
	if !newLoadedRules(rules, cfg).snapshots {
		return nil, errors.New("the service would not use a snapshot: its rules have no history, or snapshots.save is never")
	}
	server, err := cfg.NATS.Server()
	if err != nil {
		return nil, err
	}
	options := detectorOptions(cfg)
	options.Shares, options.OnNotice = 1, func(n detector.Notice) { log.Warn(n.Message, "notice", n.Kind) }
	b := &Backfill{store: newSnapshotStore(cfg, server, log), graph: snapshotGraph(cfg, graph), detector: detector.New(rules, options)}
	for _, rule := range rules {
		b.detector.SetActive(rule.Name, 0, false)
	}
	return b, nil
}

// HasSnapshot reports whether the store already holds a snapshot of the graph.
func (b *Backfill) HasSnapshot(ctx context.Context) (bool, error) {
	objects, err := b.store.List(ctx, b.graph)
	return len(objects) > 0, err
}

// Append takes the next edges, in log order.
func (b *Backfill) Append(edges []window.Edge) error {
	h := &b.header
	for i := range edges {
		if edges[i].Time != h.Boundary.Time {
			h.Boundary.Time, h.Overlap = edges[i].Time, h.Overlap[:0]
		}
		h.Overlap = append(h.Overlap, hashEnds(&edges[i]))
	}
	return b.detector.Append(edges...)
}

// Histories describes what has been filled.
func (b *Backfill) Histories() []HistoryStatus {
	return sumHistories([]GraphStatus{{Stats: b.detector.Stats()}})
}

// Save stores the snapshot. The service then reads the topic from the time of the last edge
// on, since the export may have only some of the edges of that instant.
func (b *Backfill) Save(ctx context.Context) (snapshot.Object, error) {
	state, err := b.detector.Snapshot(b.header.Boundary.Time + 1)
	if err != nil {
		return snapshot.Object{}, err
	}
	defer state.Close()
	b.header.Saved, b.header.Backfilled = time.Now().UTC(), true
	return b.store.Save(ctx, b.graph, &b.header,
		func(w io.Writer) error { return state.Write(w, func(read func()) { read() }) },
		func(context.Context) error { return nil })
}

func hashEnds(e *window.Edge) uint64 { return xxh3.HashStringSeed(e.Dst, xxh3.HashString(e.Src)) }

// An overlap is the edges of an export's last instant, which the topic may have too. The
// detector drops such a repeat by its id. A record without an id is named after its partition
// and offset, unlike its row in the export, so it is recognised here by its two nodes.
type overlap struct {
	time int64
	left map[uint64]int // by hashEnds
}

func newOverlap(r *restoration) (o overlap) {
	if r.header != nil && r.HasWindow {
		o = overlap{r.header.Boundary.Time, make(map[uint64]int)}
		for _, ends := range r.header.Overlap {
			o.left[ends]++
		}
	}
	return o
}

// drop removes from a batch the edges that the export had.
func (o *overlap) drop(b *kafka.Batch) {
	if len(o.left) == 0 || len(b.Edges) == 0 || !b.Late && b.Edges[0].Time > o.time {
		return
	}
	b.Delete(func(i int) bool {
		e, origin := &b.Edges[i], b.Origin(i)
		if e.Time != o.time || !strings.Contains(e.ID, fmt.Sprintf("%d:%d", origin.Partition.ID, origin.Offset)) {
			return false
		}
		o.left[hashEnds(e)]--
		return o.left[hashEnds(e)] >= 0
	})
}
