package integration

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/weir/weir/integration/internal/harness"
)

// BenchmarkLateEdges times alerts from their record's producer to a JetStream consumer, with
// the default settings and the rule pack, among 10,000 edges a second in four partitions. One
// edge in a hundred is up to a minute late. The topic starts with the minute before.
func BenchmarkLateEdges(b *testing.B) {
	const (
		partitions, accounts = 4, 2_000_000
		tick, perTick        = 10 * time.Millisecond, 100
		history, ticks       = 6000, 3000
		lateness             = time.Second
	)
	r, random := newBench(b, partitions), rand.New(rand.NewPCG(1, 1))
	timeOf := func(i int) time.Time { return epoch.Add(time.Duration(i) * tick / perTick) }
	payment := func(i int) []byte {
		return fmt.Appendf(nil, `{"id":"p%d","src":"a%d","dst":"a%d","time":%d,"amount":%d}`,
			i, random.IntN(accounts), accounts+random.IntN(accounts), timeOf(i).UnixMicro(), 1+random.IntN(20_000))
	}
	r.fill(partitions, history*perTick, payment)
	receipts := r.receipts("weir.alerts.probe")
	defer r.start().Stop()
	r.settle()

	// Each tick ends with two probes: an even one that is on time, and an odd one that is late.
	client := r.kafka.Client(b, kgo.ProducerBatchCompression(kgo.NoCompression()))
	stored, began := kgo.AbortingFirstErrPromise(client), time.Now()
	due := func(n int) time.Time { return began.Add(time.Duration(n) * tick) }
	for n := range ticks {
		time.Sleep(time.Until(due(n)))
		first := (history + n) * perTick
		var values [][]byte
		for i := range perTick - 2 {
			values = append(values, payment(first+i))
		}
		now := timeOf(first + perTick)
		values = append(values, probeRecord(2*n, now), probeRecord(2*n+1, now.Add(-time.Duration(random.Int64N(int64(time.Minute))))))
		for _, value := range values {
			client.Produce(b.Context(), &kgo.Record{Topic: r.topic, Partition: random.Int32N(partitions), Value: value}, stored.Promise())
		}
	}
	harness.Check(b, stored.Err())

	var delays [2][]time.Duration
	for range 2 * ticks {
		got := receive(b, receipts)
		delays[got.probe%2] = append(delays[got.probe%2], got.at.Sub(due(got.probe/2)))
	}
	slices.Sort(delays[0])
	b.ReportMetric(0, "ns/op")
	b.ReportMetric((delays[0][ticks/2] - lateness).Seconds(), "p50-s-beyond-lateness")
	b.ReportMetric((delays[0][ticks*99/100] - lateness).Seconds(), "p99-s-beyond-lateness")
	b.ReportMetric(slices.Max(delays[1]).Seconds(), "slowest-late-s")
}
