package integration

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"runtime/debug"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/weir/weir/integration/internal/harness"
	"github.com/weir/weir/internal/demo"
)

var historyEdges = flag.Int("history", 50_000_000, "the edges of history in BenchmarkSnapshots")

// BenchmarkSnapshots fills a history of who has paid whom with 80 days of edges, five to a
// pair. It times a start that replays them and one that loads their snapshot. It then sends
// 50,000 edges a second, first with no saves and then with one after another.
func BenchmarkSnapshots(b *testing.B) {
	const partitions, span = 4, 80 * 24 * time.Hour
	edges, random := *historyEdges, rand.New(rand.NewPCG(1, 1))
	r := newRig(b, partitions, paidHistory+probeRule+"  - {name: new, match: '(a)-[e]->(b)', within: 1h, where: e.paid == 0 && e.amount > 1e9}\n")
	r.fill(partitions, edges, func(i int) []byte {
		pair, at := random.IntN(edges/5), epoch.Add(span/time.Duration(edges)*time.Duration(i)-span)
		return fmt.Appendf(nil, `{"id":"p%d","src":"a%d","dst":"a%d","time":%d,"amount":%d}`, i, pair/4, edges+pair%99991, at.UnixMilli(), 1+i%500)
	}, kgo.Lz4Compression())
	harness.Binary(b)
	debug.FreeOSMemory()
	timeStart := func(probe int) (*instance, time.Duration) {
		receipts, began := r.receipts("weir.alerts.probe"), time.Now()
		r.kafka.Produce(b, r.topic, 0, string(probeRecord(probe, epoch.Add(time.Duration(probe)*time.Millisecond))))
		weir := r.start()
		return weir, (<-receipts).at.Sub(began)
	}
	weir, replay := timeStart(1)
	weir.Stop()
	weir, load := timeStart(2)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(replay.Seconds(), "replay-s")
	b.ReportMetric(load.Seconds(), "load-s")
	b.ReportMetric(float64(weir.metric("weir_snapshot_bytes"))/1e6, "snapshot-MB")

	traffic := demo.NewTraffic(demo.TrafficOptions{Start: epoch.Add(time.Second)})
	for _, name := range []string{"idle", "saving"} {
		if name == "saving" {
			r.env = append(r.env, "WEIR_SNAPSHOTS_INTERVAL=1s")
			weir = r.start().ready()
		}
		var delays []time.Duration
		peak := weir.peakMemory(func() { delays = r.probeUnderLoad(traffic, "weir.alerts.probe") })
		b.ReportMetric(slices.Max(delays).Seconds(), name+"-slowest-alert-s")
		b.ReportMetric(float64(peak)/1e6, name+"-peak-MB")
		b.ReportMetric(float64(weir.metric("weir_snapshots_total")), name+"-saves")
		weir.Stop()
	}
}

// peakMemory returns the most resident memory seen while f runs.
func (i *instance) peakMemory(f func()) (peak int) {
	var sampling sync.WaitGroup
	done := make(chan struct{})
	sampling.Go(func() {
		for ticks := time.Tick(100 * time.Millisecond); ; {
			peak = max(peak, i.metric("process_resident_memory_bytes"))
			select {
			case <-ticks:
			case <-done:
				return
			}
		}
	})
	f()
	close(done)
	sampling.Wait()
	return peak
}
