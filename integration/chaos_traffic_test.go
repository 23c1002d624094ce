//go:build unix

package integration

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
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
)

// traffic produces edges that are on time however slowly it runs. Each round is one
// record batch for one partition, and follows the rounds before it in log order.
// Within a round there is disorder, repeats and junk.
type traffic struct {
	*rand.Rand
	client *kgo.Client
	topic  string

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
	ticker := time.NewTicker(25 * time.Millisecond)
	defer ticker.Stop()
	for {
		select {
		case <-stop:
			return nil
		case <-ticker.C:
		}
		stored := kgo.AbortingFirstErrPromise(tr.client)
		for _, value := range tr.round() {
			tr.client.Produce(ctx, &kgo.Record{Topic: tr.topic, Partition: int32(tr.partition), Value: []byte(value)}, stored.Promise())
		}
		if err := cmp.Or(tr.client.Flush(ctx), stored.Err()); err != nil {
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
