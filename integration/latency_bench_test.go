package integration

import (
	"bytes"
	"context"
	"runtime/debug"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/weir/weir/integration/internal/harness"
	"github.com/weir/weir/internal/demo"
)

// BenchmarkLatency times probes from their producer to a JetStream consumer, among 50,000
// payments a second in one partition: through Weir with the rule pack, and then through a
// relay that only passes the probes on.
func BenchmarkLatency(b *testing.B) {
	// The brokers and the producer are in this process, and its collector would stall them.
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	r := newBench(b, 1)
	traffic := demo.NewTraffic(demo.TrafficOptions{Start: epoch})

	weir := r.start("--lateness", "0s").ready()
	delays := r.probeUnderLoad(traffic, "weir.alerts.probe")
	weir.Stop()

	ctx, stop := context.WithCancel(b.Context())
	var relaying sync.WaitGroup
	relaying.Go(r.relay(ctx, "weir.relayed"))
	bare := r.probeUnderLoad(traffic, "weir.relayed")
	stop()
	relaying.Wait()

	b.ReportMetric(0, "ns/op")
	for name, quantile := range map[string]float64{"p50": .5, "p99": .99, "p99.9": .999} {
		i := int(quantile * float64(len(delays)))
		b.ReportMetric(1000*delays[i].Seconds(), name+"-ms")
		b.ReportMetric(1000*bare[i].Seconds(), "relay-"+name+"-ms")
	}
}

// probeUnderLoad returns the sorted delays of a probe each millisecond. A delay counts from
// when the probe was due, so a producer that stalls hides nothing.
func (r *rig) probeUnderLoad(traffic *demo.Traffic, subject string) (delays []time.Duration) {
	const perTick, warmUp, ticks = 50, 2000, 22_000
	receipts := r.receipts(subject)
	client := r.kafka.Client(r.t, kgo.ProducerBatchMaxBytes(1_000_000), kgo.ProducerBatchCompression(kgo.NoCompression()))
	stored, began := kgo.AbortingFirstErrPromise(client), time.Now()
	due := func(tick int) time.Time { return began.Add(time.Duration(tick) * time.Millisecond) }
	for tick := range ticks {
		var payment demo.Payment
		values := make([][]byte, 0, perTick)
		for range perTick - 1 {
			payment = traffic.Next()
			values = append(values, payment.AppendJSON(make([]byte, 0, 192)))
		}
		time.Sleep(time.Until(due(tick)))
		for _, value := range append(values, probeRecord(tick, payment.Time)) {
			client.Produce(r.t.Context(), &kgo.Record{Topic: r.topic, Value: value}, stored.Promise())
		}
	}
	harness.Check(r.t, stored.Err())
	for range ticks {
		if got := receive(r.t, receipts); got.probe >= warmUp {
			delays = append(delays, got.at.Sub(due(got.probe)))
		}
	}
	slices.Sort(delays)
	return delays
}

// relay returns a loop that copies the probes which are produced from now on to a subject.
func (r *rig) relay(ctx context.Context, subject string) func() {
	ends, err := r.kafka.Admin.ListEndOffsets(ctx, r.topic)
	harness.Check(r.t, err)
	from := map[int32]kgo.Offset{0: kgo.NewOffset().At(ends[r.topic][0].Offset)}
	client := r.kafka.Client(r.t, kgo.ConsumePartitions(map[string]map[int32]kgo.Offset{r.topic: from}))
	js := harness.JetStream(r.t, r.nats)
	return func() {
		for ctx.Err() == nil {
			client.PollFetches(ctx).EachRecord(func(record *kgo.Record) {
				if bytes.HasPrefix(record.Value, []byte(`{"id":"probe`)) {
					_, _ = js.PublishAsync(subject, record.Value) // a probe that is lost fails the benchmark
				}
			})
		}
	}
}

// BenchmarkTakeover times from the end of the active instance to its successor's first
// alert, with the default session and lateness and the rule pack's window filled.
func BenchmarkTakeover(b *testing.B) {
	const partitions, edges = 4, 1_500_000
	for _, c := range []struct {
		name string
		end  func(*harness.Process)
		warm bool
	}{
		{"standby-after-stop", (*harness.Process).Stop, true},
		{"standby-after-kill", (*harness.Process).Kill, true},
		{"restart-after-kill", (*harness.Process).Kill, false},
	} {
		b.Run(c.name, func(b *testing.B) {
			r := newBench(b, partitions)
			last, receipts := r.fillWithPayments(partitions, edges), r.receipts("weir.alerts.probe")
			active := r.start()
			r.settle()
			if c.warm {
				r.start().ready()
			}
			window, began := active.metric("weir_window_edges"), time.Now()
			if c.end(active.Process); !c.warm {
				r.start()
			}
			r.kafka.Produce(b, r.topic, 0, string(probeRecord(0, last.Add(time.Second))))
			b.ReportMetric(receive(b, receipts).at.Sub(began).Seconds(), "seconds")
			b.ReportMetric(float64(window), "window-edges")
			b.ReportMetric(0, "ns/op")
		})
	}
}
