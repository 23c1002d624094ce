package snapshot

import (
	"bytes"
	"flag"
	"fmt"
	"io"
	"os"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/ingest/kafka"
	"github.com/weir/weir/window"
)

var addSample = flag.Bool("add-sample", false, "write the sample of this version of the format")

// sampleRules has each kind of history, a derived attribute, and a rule that selects few edges.
const sampleRules = `
history:
  paid:  {of: "(src)-[h]->(dst)", within: 100h, value: count(h), warm_up: 2h}
  sent:  {of: "(src)-[h]->(*)", within: 50h, where: h.amount > 10, value: sum(h.amount)}
  peak:  {of: "(*)-[h]-(dst)", within: 70h, value: max(h.amount)}
  peers: {of: "(*p)-[h]->(dst)", within: 30h, value: count(p)}
derive:
  share: e.amount / (e.sent + 1)
rules:
  - {name: relay, match: '(a)-[x]->(b)-[y]->(c)', within: 6h, where: x.paid > 0 && y.peers > 0 && x.peak > 0 && y.share >= 0}
  - {name: large, match: '(a)-[x]->(b)-[y]->(c)', within: 40h, where: x.amount > 80 && y.amount > 80}
`

func sampleEdges(from, to int) (edges []window.Edge) {
	for i := from; i < to; i++ {
		edges = append(edges, window.Edge{
			ID: fmt.Sprint("e", i), Src: fmt.Sprint("n", i%7), Dst: fmt.Sprint("n", i*i%11), Time: int64(i) * int64(time.Hour),
			Attrs: []window.Attr{{Name: "amount", Value: fmt.Sprint(i*37%100, ".5")}},
		})
	}
	return edges
}

// If this fails, a change has cost users their histories: stored snapshots must keep opening.
func TestTheStoredSampleOpens(t *testing.T) {
	const saved, all = 150, 200
	rules, err := detector.Compile(detector.Source{Name: "rules.yaml", Text: []byte(sampleRules)})
	check(t, err)
	var alerts []string
	options := detector.Options{Recent: time.Hour, OnAlert: func(a detector.Alert) { alerts = append(alerts, fmt.Sprint(a.ID, a.Edges)) }}
	header := &Header{
		Boundary: kafka.Boundary{Time: saved * int64(time.Hour), Places: []kafka.Place{{Topic: "edges", TopicID: "1f", Partition: 2, Offset: saved}}},
		Saved:    time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC),
	}
	original := detector.New(rules, options)
	if check(t, original.Append(sampleEdges(0, saved)...)); *addSample {
		state, err := original.Snapshot(header.Boundary.Time)
		check(t, err)
		var file bytes.Buffer
		check(t, Encode(&file, header, func(w io.Writer) error { return state.Write(w, func(read func()) { read() }) }))
		check(t, os.WriteFile(fmt.Sprintf("testdata/version-%d.snapshot", version), file.Bytes(), 0o600))
	}
	alerts = nil
	check(t, original.Append(sampleEdges(saved, all)...))
	want := alerts

	file, err := os.ReadFile("testdata/version-1.snapshot")
	check(t, err)
	got, state, err := Decode(bytes.NewReader(file))
	check(t, err)
	d := detector.New(rules, options)
	restored, err := d.Restore(state)
	if check(t, err); !restored.HasWindow || !cmp.Equal(got, header) {
		t.Fatalf("got %+v from %+v", restored, got)
	}
	for _, rule := range rules {
		d.SetActive(rule.Name, 0, true)
	}
	alerts = nil
	check(t, d.Append(sampleEdges(saved, all)...))
	if diff := cmp.Diff(want, alerts); diff != "" || len(want) < 20 {
		t.Errorf("of %d alerts (-never stopped +restored):\n%s", len(want), diff)
	}
}
