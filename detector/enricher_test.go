package detector_test

import (
	"os"
	"testing"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/demo"
	"github.com/weir/weir/window"
)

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
