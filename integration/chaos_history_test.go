//go:build unix

package integration

import (
	"encoding/json"
	"io"
	"math"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/twmb/franz-go/pkg/kadm"

	"github.com/weir/weir/integration/internal/harness"
	"github.com/weir/weir/internal/snapshot"
)

// chaosHistories reach back to the start of a short run, and far behind what the topic keeps.
// Each alert of their rules shows the values, so any edge that is missed or counted twice tells.
const (
	chaosHistories = `history:
  paid: {of: "(src)-[h]->(dst)", within: 1h, value: count(h), warm_up: 2s}
  sent: {of: "(src)-[h]->(*)", within: 10m, value: sum(h.amount)}
  payers: {of: "(*p)-[h]->(dst)", within: 5m, where: h.amount > 20, value: count(p)}
`
	chaosHistoryRules = `  - {name: busy, match: "(a)-[e]->(b)", within: 1s, where: e.amount < 10 && e.sent > 50 && e.payers > 0}
  - {name: new-payee, match: "(a)-[e]->(b)", within: 1s, where: e.amount > 95 && e.paid == 0}
  - name: unanswered
    match: (a)-[e]->(b)
    within: 1s
    where: e.amount > 85
    unless: [{match: "(b)-->(*)", after: 3s}, {match: "(*)-->(a)", before: 1s}]
`
	// historyStraggle and historyAllowedLateness are short, so that snapshots are not far behind.
	historyStraggle, historyAllowedLateness = 2 * time.Second, "4s"
)

func (c *chaos) graphs() []snapshot.Graph {
	if !c.byPartition() {
		return []snapshot.Graph{snapshot.WholeTopic}
	}
	var graphs []snapshot.Graph
	for p := range chaosPartitions {
		graphs = append(graphs, snapshot.Partition(p))
	}
	return graphs
}

// unneeded returns the offsets before which the topic holds nothing that the window or a
// stored snapshot needs. It returns false if that cannot be told for now.
func (c *chaos) unneeded() (offsets kadm.Offsets, ok bool) {
	committed, err := c.kafka.Admin.FetchOffsets(c.t.Context(), c.topic)
	if err != nil || len(committed[c.topic]) < chaosPartitions {
		return nil, false
	}
	var first [chaosPartitions]int64
	for p, stored := range committed[c.topic] {
		checkpoint := struct{ Start int64 }{math.MaxInt64}
		harness.Check(c.t, json.Unmarshal([]byte(stored.Metadata), &checkpoint))
		first[p] = checkpoint.Start
	}
	store := c.snapshotStore()
	for _, graph := range c.graphs() {
		objects, _ := store.List(c.t.Context(), graph)
		if len(objects) == 0 || store.Load(c.t.Context(), &objects[min(1, len(objects)-1)], func(h *snapshot.Header, _ io.Reader) error {
			for _, place := range h.Boundary.Places {
				first[place.Partition] = min(first[place.Partition], place.Offset)
			}
			return nil
		}) != nil {
			return nil, false
		}
	}
	for p, offset := range first {
		offsets.AddOffset(c.topic, int32(p), offset, -1)
	}
	return offsets, true
}

// deleteOldRecords deletes what was no longer needed at the call before, as a retention just
// longer than the window would.
func (c *chaos) deleteOldRecords() {
	if c.deletable != nil {
		_, _ = c.kafka.Admin.DeleteRecords(c.t.Context(), c.deletable) // checkDeleted sees whether any went
	}
	harness.Eventually(c.t, "every graph to have a snapshot", func() (ok bool) {
		c.deletable, ok = c.unneeded()
		return ok
	})
}

// awaitDeletion goes on until the topic has lost the first records of every partition.
func (c *chaos) awaitDeletion() {
	c.awaitWhilePublishing("old records to be deleted", func() bool {
		time.Sleep(500 * time.Millisecond)
		c.deleteOldRecords()
		starts, err := c.kafka.Admin.ListStartOffsets(c.t.Context(), c.topic)
		all := err == nil
		starts.Each(func(o kadm.ListedOffset) { all = all && o.Offset > 0 })
		return all
	})
}

// killDuringSave kills all that match, as a snapshot is begun or as its content is sent.
func (c *chaos) killDuringSave() string {
	conn, err := nats.Connect(c.nats, nats.RetryOnFailedConnect(true))
	harness.Check(c.t, err)
	defer conn.Close()
	saving := make(chan *nats.Msg, 64)
	_, err = conn.ChanSubscribe([]string{"$JS.API.STREAM.INFO.OBJ_" + snapshotBucket, "$O." + snapshotBucket + ".C.>"}[c.IntN(2)], saving)
	harness.Check(c.t, err)
	select {
	case <-saving:
	case <-time.After(harness.Patience):
		c.t.Fatal("timed out waiting for a save")
	}
	var killed []int
	for i, instance := range c.instances {
		if instance.isMatching() {
			instance.Kill()
			killed = append(killed, i)
		}
	}
	for _, i := range killed {
		c.instances[i] = c.start()
	}
	return "kill-during-save"
}

func (i *instance) isMatching() bool {
	log := i.Stderr()
	return strings.LastIndex(log, "msg=matching") > strings.LastIndex(log, "standing by")
}
