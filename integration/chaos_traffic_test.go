//go:build unix

package integration

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
)

// chaosRules has each kind of state: none, a group's, and a period's. Its windows take
// seconds to produce, so they reach well behind any checkpoint.
const chaosRules = `rules:
  - name: cycle
    match: (a)-[p]->{2,3}(a)
    within: 15s
    order: arrival
  - name: large
    match: (a)-[e]->(b)
    within: 1s
    where: e.amount >= 90
  - name: fan-out
    match: (a)-[e]->(b)
    within: 20s
    by: [a]
    having: count(b) >= 4 && avg(e.amount) > 60
  - name: fan-in
    match: (a)-[e]->(b)
    within: 20s
    by: [b]
    having: count(a) >= 3
    once_per: 1m
`

const (
	chaosPartitions = 4
	chaosNodes      = 300
	chaosLateness   = 100 * time.Millisecond
	// A straggler is up to chaosStraggle late, and a producer that is held up falls behind by
	// up to chaosRoundsAhead of at most 360 ms. Together they stay within allowed_lateness.
	chaosStraggle    = time.Minute
	chaosRoundsAhead = 600
)

// traffic produces rounds of edges, each for one partition, with disorder, repeats and junk.
//
// Without stragglers, the edges are on time however slowly it runs: a round is one record
// batch, and follows the rounds before it in log order. With them, one edge in a hundred is
// dated back, and a partition that is unavailable holds up
// only its own rounds.
type traffic struct {
	*rand.Rand
	client *kgo.Client
	topic  string
	pause  time.Duration // between rounds
	// straggle is how late a straggler can be, or 0 for none.
	straggle time.Duration
	// held stops new rounds for as long as it is set.
	held atomic.Bool

	clock     time.Duration
	partition int
	sent      []sentEdge // by round, then offset
	junk      int
}

type sentEdge struct {
	time      time.Duration
	partition int
	record    string
}

// run produces until stop is closed.
func (tr *traffic) run(ctx context.Context, stop <-chan struct{}) error {
	ticker := time.NewTicker(tr.pause)
	defer ticker.Stop()
	var unconfirmed []*kgo.FirstErrPromise
	confirm := func(leave int) (err error) {
		for ; len(unconfirmed) > leave && err == nil; unconfirmed = unconfirmed[1:] {
			err = unconfirmed[0].Err()
		}
		return err
	}
	for {
		select {
		case <-stop:
			return confirm(0)
		case <-ticker.C:
		}
		if tr.held.Load() {
			continue
		}
		stored := kgo.AbortingFirstErrPromise(tr.client)
		for _, value := range tr.round() {
			tr.client.Produce(ctx, &kgo.Record{Topic: tr.topic, Partition: int32(tr.partition), Value: []byte(value)}, stored.Promise())
		}
		unconfirmed = append(unconfirmed, stored)
		err := confirm(chaosRoundsAhead)
		if tr.straggle == 0 {
			err = cmp.Or(tr.client.Flush(ctx), confirm(0))
		}
		if err != nil {
			return err
		}
	}
}

func (tr *traffic) round() (records []string) {
	previous := tr.partition
	if tr.partition = tr.IntN(chaosPartitions); tr.partition < previous {
		tr.clock += time.Millisecond // a tie would be out of log order
	}
	start := tr.clock
	for range 1 + tr.IntN(24) {
		tr.clock += time.Duration(tr.IntN(4)) * 5 * time.Millisecond
		at := max(start, tr.clock-time.Duration(tr.Int64N(int64(chaosLateness))).Truncate(5*time.Millisecond))
		if tr.straggle > 0 && tr.IntN(100) == 0 {
			at -= time.Duration(tr.Int64N(int64(tr.straggle))).Truncate(5 * time.Millisecond)
		}
		record := edgeRecord(fmt.Sprint("e", len(tr.sent)), fmt.Sprint("n", tr.IntN(chaosNodes)), fmt.Sprint("n", tr.IntN(chaosNodes)), at, tr.IntN(100))
		tr.sent, records = append(tr.sent, sentEdge{at, tr.partition, record}), append(records, record)
		switch tr.IntN(100) {
		case 0:
			records = append(records, record)
		case 1:
			tr.junk++
			records = append(records, fmt.Sprint("junk ", tr.junk))
		}
	}
	return records
}

// graphs returns the records of each graph in log order.
func (tr *traffic) graphs(byPartition bool) map[int][]string {
	slices.SortStableFunc(tr.sent, func(a, b sentEdge) int {
		return cmp.Or(cmp.Compare(a.time, b.time), cmp.Compare(a.partition, b.partition))
	})
	graphs := make(map[int][]string)
	for _, e := range tr.sent {
		graph := 0
		if byPartition {
			graph = e.partition
		}
		graphs[graph] = append(graphs[graph], e.record)
	}
	return graphs
}
