package integration

import (
	"bytes"
	"fmt"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/weir/weir/ingest"
	"github.com/weir/weir/integration/internal/harness"
	"github.com/weir/weir/internal/demo"
	"github.com/weir/weir/internal/embedded"
)

// Each benchmark here makes one measurement, whatever -benchtime says. Repeat it with
// -count.

const rulePack = "../configs/rules"

// A ruleChoice is the part of the pack that a benchmark runs, with traffic that suits it.
type ruleChoice struct {
	name  string
	files []string
	// past is how many of the payments are spread over the months before, to warm the histories up.
	past int
}

var (
	wholePack      = ruleChoice{"whole-pack", []string{""}, 300_000}
	withoutHistory = ruleChoice{"without-history", []string{
		"bipartite.yaml", "fan-in.yaml", "fan-out.yaml", "gather-scatter.yaml", "layering-chain.yaml", "pass-through.yaml",
		"round-trip.yaml", "scatter-gather.yaml", "stack.yaml", "structuring.yaml", "unordered-cycle.yaml",
	}, 0}
)

// probeRule alerts on a self-loop, which ordinary traffic never has. Like the pack's rules, it
// is for large amounts.
const probeRule = `rules:
  - {name: probe, match: "(a)-[e]->(a)", within: 1s, where: e.amount >= 10000}
`

func probeRecord(n int, at time.Time) []byte {
	return fmt.Appendf(nil, `{"id":"probe-%d-","src":"probe","dst":"probe","time":%d,"amount":10000}`, n, at.UnixMilli())
}

// newBench returns a rig with Weir's default settings, the pack's rules without history and the probe.
func newBench(b *testing.B, partitions int) *rig { return newBenchOf(b, partitions, withoutHistory) }

func newBenchOf(b *testing.B, partitions int, rules ruleChoice) *rig {
	harness.Binary(b)
	r := newRigOn(b, harness.NATS(b).URL(), partitions, probeRule)
	r.env, r.flags = nil, []string{"--rules", r.rules, "--topic", r.topic, "--group", r.topic}
	for _, file := range rules.files {
		r.flags = append(r.flags, "--rules", filepath.Join(rulePack, file))
	}
	r.stream.Duplicates = 0
	r.createStream()
	return r
}

// fill produces records in turn to the partitions.
func (r *rig) fill(partitions, n int, record func(i int) []byte, codecs ...kgo.CompressionCodec) {
	client := r.kafka.Client(r.t, kgo.ProducerLinger(20*time.Millisecond), kgo.ProducerBatchMaxBytes(1_000_000),
		kgo.ProducerBatchCompression(append(codecs, kgo.NoCompression())...))
	stored := kgo.AbortingFirstErrPromise(client)
	for i := range n {
		client.Produce(r.t.Context(), &kgo.Record{Topic: r.topic, Partition: int32(i % partitions), Value: record(i)}, stored.Promise())
	}
	harness.Check(r.t, stored.Err())
}

// fillWithPayments produces the demo's even traffic, and returns the time of its last payment.
func (r *rig) fillWithPayments(partitions, n int) (last time.Time) {
	return r.fillWithTraffic(partitions, n, demo.TrafficOptions{})
}

func (r *rig) fillWithTraffic(partitions, n int, options demo.TrafficOptions) (last time.Time) {
	options.Start = epoch
	traffic := demo.NewTraffic(options)
	r.fill(partitions, n, func(int) []byte {
		payment := traffic.Next()
		last = payment.Time
		return payment.AppendJSON(nil)
	})
	return last
}

// A receipt says when a subscriber got the message about a probe.
type receipt struct {
	probe int
	at    time.Time
}

// receipts follows a subject from now on, with a JetStream consumer.
func (r *rig) receipts(subject string) <-chan receipt {
	stream, err := harness.JetStream(r.t, r.nats).Stream(r.t.Context(), harness.Stream)
	harness.Check(r.t, err)
	consumer, err := stream.OrderedConsumer(r.t.Context(), jetstream.OrderedConsumerConfig{
		FilterSubjects: []string{subject}, DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: stream.CachedInfo().State.LastSeq + 1,
	})
	harness.Check(r.t, err)
	receipts := make(chan receipt, 1<<16)
	consuming, err := consumer.Consume(func(m jetstream.Msg) {
		got := receipt{at: time.Now()}
		_, number, _ := bytes.Cut(m.Data(), []byte(`"probe-`))
		if _, err := fmt.Sscanf(string(number[:min(12, len(number))]), "%d-", &got.probe); err == nil {
			receipts <- got
		}
	})
	harness.Check(r.t, err)
	r.t.Cleanup(consuming.Stop)
	return receipts
}

func receive(t testing.TB, receipts <-chan receipt) receipt {
	select {
	case got := <-receipts:
		return got
	case <-time.After(harness.Patience):
		t.Fatal("timed out waiting for a probe")
		return receipt{}
	}
}

// BenchmarkThroughput times a backlog of JSON payments from the start of the process to
// the last alert, beside loops that only fetch and decode it: one loop for the topic,
// and one for each partition.
func BenchmarkThroughput(b *testing.B) {
	for _, rules := range []ruleChoice{withoutHistory, wholePack} {
		b.Run(rules.name, func(b *testing.B) { benchmarkThroughput(b, rules) })
	}
}

func benchmarkThroughput(b *testing.B, rules ruleChoice) {
	const partitions, edges = 4, 3_000_000
	r := newBacklog(b, rules, partitions, edges, false)
	oneLoop, loops := r.fetchAndDecode(partitions, 1, edges), r.fetchAndDecode(partitions, partitions, edges)
	run := r.drainBacklog(edges)

	b.ReportMetric(0, "ns/op")
	b.ReportMetric(edges/run.seconds, "edges/s")
	b.ReportMetric(edges/oneLoop.Seconds(), "loop-edges/s")
	b.ReportMetric(100*oneLoop.Seconds()/run.seconds, "%-of-loop")
	b.ReportMetric(100*loops.Seconds()/run.seconds, "%-of-parallel-loops")
	b.ReportMetric(1e9*run.cpuSeconds/edges, "cpu-ns/edge")
	b.ReportMetric(run.alerts, "alerts")
}

// BenchmarkHubs times a backlog of even traffic, and then one in which a fifth of the
// payments are those of a marketplace, an exchange, a tax office and treasuries. No
// account is exempt from the rules.
func BenchmarkHubs(b *testing.B) {
	for _, rules := range []ruleChoice{withoutHistory, wholePack} {
		b.Run(rules.name, func(b *testing.B) { benchmarkHubs(b, rules) })
	}
}

func benchmarkHubs(b *testing.B, rules ruleChoice) {
	const partitions, edges = 4, 2_000_000
	even := newBacklog(b, rules, partitions, edges, false).drainBacklog(edges)
	hubs := newBacklog(b, rules, partitions, edges, true).drainBacklog(edges)

	b.ReportMetric(0, "ns/op")
	b.ReportMetric(edges/even.seconds, "even-edges/s")
	b.ReportMetric(edges/hubs.seconds, "hub-edges/s")
	b.ReportMetric(100*even.seconds/hubs.seconds, "%-of-even")
	b.ReportMetric(even.alerts, "even-alerts")
	b.ReportMetric(hubs.alerts, "hub-alerts")
}

// newBacklog returns a rig whose topic holds the demo's payments, and then a probe.
func newBacklog(b *testing.B, rules ruleChoice, partitions, edges int, hubs bool) *rig {
	r := newBenchOf(b, partitions, rules)
	last := r.fillWithTraffic(partitions, edges, demo.TrafficOptions{Hubs: hubs, Past: rules.past})
	r.kafka.Produce(b, r.topic, 0, string(probeRecord(0, last.Add(time.Second))))
	return r
}

// A backlogRun is what one process took and raised on a backlog.
type backlogRun struct{ seconds, cpuSeconds, alerts float64 }

// drainBacklog runs Weir until it has committed the whole topic. A costly rule may fall
// behind the probe, so the run is timed to the last message in the stream.
func (r *rig) drainBacklog(edges int) backlogRun {
	began := time.Now()
	weir := r.start()
	defer weir.Stop()
	r.settle()
	weir.waitMetric(edges+1, "weir_edges_total")
	for _, notice := range r.bodies("weir.notices.>") {
		if !strings.Contains(notice, "short_retention") {
			r.t.Fatalf("some edges may not have been searched in full: %s", notice)
		}
	}
	stream, err := harness.JetStream(r.t, r.nats).Stream(r.t.Context(), harness.Stream)
	harness.Check(r.t, err)
	took := stream.CachedInfo().State.LastTime.Sub(began)
	return backlogRun{took.Seconds(), harness.Metric(weir.HTTPAddr(), "process_cpu_seconds_total"), float64(weir.metric("weir_alerts_total"))}
}

// fetchAndDecode reads with franz-go, which fetches ahead while a loop decodes.
func (r *rig) fetchAndDecode(partitions, loops, edges int) time.Duration {
	var (
		running sync.WaitGroup
		decoded atomic.Int64
	)
	began := time.Now()
	for loop := range loops {
		offsets := make(map[int32]kgo.Offset)
		for p := loop; p < partitions; p += loops {
			offsets[int32(p)] = kgo.NewOffset().AtStart()
		}
		client := r.kafka.Client(r.t, kgo.ConsumePartitions(map[string]map[int32]kgo.Offset{r.topic: offsets}))
		decoder, err := ingest.NewDecoder(ingest.Mapping{}, ingest.Options{Attributes: []string{"amount"}})
		harness.Check(r.t, err)
		running.Go(func() {
			defer client.Close()
			var record ingest.Record
			for read, good := 0, 0; read < edges/loops; good = 0 {
				client.PollFetches(r.t.Context()).EachRecord(func(raw *kgo.Record) {
					read, record.Value = read+1, raw.Value
					if _, err := decoder.Decode(r.t.Context(), &record); err == nil {
						good++
					}
				})
				decoded.Add(int64(good))
			}
		})
	}
	if running.Wait(); decoded.Load() < int64(edges) {
		r.t.Fatalf("decoded %d of %d edges", decoded.Load(), edges)
	}
	return time.Since(began)
}

// BenchmarkPublishing makes every edge an alert, for each way of publishing.
func BenchmarkPublishing(b *testing.B) {
	for _, c := range []struct {
		name             string
		alerts, replicas int
		atomic           bool
	}{{"one-replica", 300_000, 1, false}, {"three-replicas", 100_000, 3, true}, {"three-without-batches", 10_000, 3, false}} {
		b.Run(c.name, func(b *testing.B) {
			cluster, err := embedded.StartNATSCluster(b.TempDir())
			harness.Check(b, err)
			b.Cleanup(cluster.Close)
			r := newRigOn(b, cluster.URL(), 1, `rules: [{name: all, match: "(a)-->(b)", within: 1s}]`)
			r.stream.Replicas, r.stream.AllowAtomicPublish, r.stream.Duplicates = c.replicas, c.atomic, 0
			r.createStream()
			r.fillWithPayments(1, c.alerts)
			harness.Binary(b)
			began := time.Now()
			r.start().waitMetric(c.alerts, "weir_alerts_total")
			b.ReportMetric(float64(c.alerts)/time.Since(began).Seconds(), "alerts/s")
			b.ReportMetric(0, "ns/op")
		})
	}
}
