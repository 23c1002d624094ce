package detector_test

import (
	"bytes"
	"os"
	"slices"
	"testing"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/demo"
	"github.com/weir/weir/window"
)

func TestHistoriesOfEitherEndShareTheirState(t *testing.T) {
	set, err := detector.CompileSet(detector.Source{Text: []byte(`history:
  src_sent: {of: "(src)-[h]->(*)", within: 1d, value: count(h)}
  dst_sent: {of: "(dst)-[h]->(*)", within: 1d, value: count(h)}
  dst_got: {of: "(*)-[h]->(dst)", within: 1d, value: count(h)}`)})
	if err != nil {
		t.Fatal(err)
	}
	var rows []string
	edges := []window.Edge{{Src: "a", Dst: "b", Time: 1}, {Src: "a", Dst: "b", Time: 2}, {Src: "b", Dst: "a", Time: 3}}
	err = detector.NewEnricher(set).Append(edges, func(_ *window.Edge, values [][]byte) error {
		rows = append(rows, string(bytes.Join(values, nil)))
		return nil
	})
	if want := []string{"000", "101", "020"}; err != nil || !slices.Equal(rows, want) {
		t.Errorf("got %q, %v; want %q", rows, err, want)
	}
}

// BenchmarkFeatures computes the shipped features for a hundred days of a small economy.
func BenchmarkFeatures(b *testing.B) {
	text, err := os.ReadFile("../configs/features.yaml")
	if err != nil {
		b.Fatal(err)
	}
	set, err := detector.CompileSet(detector.Source{Text: text})
	if err != nil {
		b.Fatal(err)
	}
	traffic, edges := demo.NewTraffic(demo.TrafficOptions{Accounts: 1000}), make([]window.Edge, 300_000)
	for i := range edges {
		edges[i] = new(traffic.Next()).Edge()
	}
	for b.Loop() {
		if err := detector.NewEnricher(set).Append(edges, func(*window.Edge, [][]byte) error { return nil }); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.N*len(edges))/b.Elapsed().Seconds(), "edges/s")
}
