package integration

import (
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/weir/weir/integration/internal/harness"
	"github.com/weir/weir/internal/embedded"
)

// These tests do to the topic what Kafka and its operators may.

func (d *deployment) records(values ...string) []*kgo.Record {
	records := make([]*kgo.Record, len(values))
	for i, v := range values {
		records[i] = &kgo.Record{Topic: d.topic, Value: []byte(v)}
	}
	return records
}

func TestLeadersMove(t *testing.T) {
	t.Parallel()
	d := deploy(t, harness.FakeKafka(t, embedded.KafkaOptions{Brokers: 3}), 1)
	cluster := d.kafka.Fake.Cluster()
	d.start()
	accounts := []string{"first", "second", "third", "fourth"}
	for i, account := range accounts {
		refund := d.refund(account)
		d.produce(0, refund[0])
		harness.Check(t, cluster.MoveTopicPartition(d.topic, 0, (cluster.LeaderFor(d.topic, 0)+1)%3))
		d.produce(0, refund[1])
		d.expectAlerts(accounts[:i+1]...)
	}
}

func TestAnAddedPartitionIsRead(t *testing.T) {
	t.Parallel()
	d := deploy(t, harness.Kafka(t), 1)
	d.start()
	refund := d.refund("across")
	d.produce(0, refund[0])
	d.waitMetric("weir_edges_total", 1)

	d.kafka.GrowTopic(t, d.topic, 2)
	d.produce(1, refund[1])
	d.expectAlerts("across")
}

func TestACompactedTopicWithTombstones(t *testing.T) {
	t.Parallel()
	d := deploy(t, harness.Kafka(t), 1, "cleanup.policy=compact", "segment.ms=10", "min.cleanable.dirty.ratio=0")
	keyed := func(keys string, values ...string) {
		records := d.records(values...)
		for i, key := range strings.Fields(keys) {
			records[i].Key = []byte(key)
			if values[i] == "" {
				records[i].Value = nil
			}
		}
		d.kafka.ProduceRecords(t, records...)
	}
	// Compaction empties the first batch, and takes the tail of the second.
	keyed("x y", d.refund("erased")...)
	keyed("a b z", append(d.refund("kept"), d.pay("p", "q"))...)
	keyed("x y z", "", "", "")
	harness.Eventually(t, "compaction", func() bool {
		keyed("roll", "") // the newest segment is never compacted
		if d.kafka.Fake != nil {
			d.kafka.Fake.Cluster().Compact()
		}
		reader := d.kafka.Client(t, kgo.ConsumeTopics(d.topic))
		defer reader.Close()
		return slices.ContainsFunc(reader.PollRecords(t.Context(), 1).Records(), func(r *kgo.Record) bool { return string(r.Key) == "a" })
	})
	keyed("c d", d.refund("last")...)

	d.start()
	d.expectAlerts("kept", "last")
	d.expectRejects()
	if notices := harness.Messages(t, d.nats.URL(), "weir.notices.offset_gap"); len(notices) > 0 {
		t.Errorf("compaction was taken for lost history: %s", notices[0].Data())
	}
}

func TestOnlyCommittedTransactionsAreRead(t *testing.T) {
	t.Parallel()
	d := deploy(t, harness.Kafka(t), 2)
	producer := d.kafka.Client(t, kgo.TransactionalID(d.topic))
	begin := func(values ...string) {
		harness.Check(t, producer.BeginTransaction())
		harness.Check(t, producer.ProduceSync(t.Context(), d.records(values...)...).FirstErr())
	}
	end := func(commit kgo.TransactionEndTry) { harness.Check(t, producer.EndTransaction(t.Context(), commit)) }

	begin(d.refund("aborted")...)
	end(kgo.TryAbort)
	begin(d.refund("committed")...)
	end(kgo.TryCommit)
	d.start()
	d.expectAlerts("committed")

	// Later edges on the other partition must wait for the open transaction,
	// or they would make its edges late.
	begin(d.refund("open")...)
	d.produce(1, d.refund("beside")...)
	d.outwaitLateness()
	d.expectAlerts("committed")
	end(kgo.TryCommit)
	d.expectAlerts("committed", "open", "beside")
	d.expectRejects()
}

func TestEveryCodecIsRead(t *testing.T) {
	t.Parallel()
	d := deploy(t, harness.Kafka(t), 1)
	names := []string{"none", "gzip", "snappy", "lz4", "zstd"}
	codecs := []kgo.CompressionCodec{kgo.NoCompression(), kgo.GzipCompression(), kgo.SnappyCompression(), kgo.Lz4Compression(), kgo.ZstdCompression()}
	for i, codec := range codecs {
		refund := d.refund(names[i])
		refund[0] += strings.Repeat(" ", 4096) // a batch that does not shrink is sent as it is
		harness.Check(t, d.kafka.Client(t, kgo.ProducerBatchCompression(codec)).ProduceSync(t.Context(), d.records(refund...)...).FirstErr())
	}
	reader := d.kafka.Client(t, kgo.ConsumeTopics(d.topic))
	for read := 0; read < 2*len(codecs); {
		for _, r := range reader.PollFetches(t.Context()).Records() {
			if read++; int64(r.Attrs.CompressionType()) != r.Offset/2 {
				t.Fatalf("offset %d was not stored as %s", r.Offset, names[r.Offset/2])
			}
		}
	}
	d.start()
	d.expectAlerts(names...)
}

func TestOffsetsLostToRetentionAreNoticed(t *testing.T) {
	t.Parallel()
	d := deploy(t, harness.Kafka(t), 1)
	d.produce(0, d.refund("before")...)
	d.start()
	d.expectAlerts("before")
	d.weir.Stop()

	d.produce(0, slices.Concat(d.refund("lost"), d.refund("after"))...)
	deleted, err := d.kafka.Admin.DeleteRecords(t.Context(), kadm.OffsetsList{{Topic: d.topic, At: 4}}.Offsets())
	harness.Check(t, err)
	harness.Check(t, deleted.Error())
	d.start()
	d.expectAlerts("before", "after")
	type gap struct{ Partition, From, To int }
	// The gap covers the unread records, and perhaps the window's too.
	if notices := await[struct{ Gap gap }](d, "weir.notices.offset_gap", 1); len(notices) != 1 || notices[0].Gap.From > 2 || notices[0].Gap.To != 4 {
		t.Errorf("got %+v, want one gap up to offset 4", notices)
	}
}

func TestARecreatedTopicIsReadFromItsStart(t *testing.T) {
	t.Parallel()
	for _, when := range []string{"running", "stopped"} {
		t.Run(when, func(t *testing.T) {
			t.Parallel()
			d := deploy(t, harness.Kafka(t), 1)
			d.produce(0, d.refund("old")...)
			d.start()
			d.expectAlerts("old")
			if when == "stopped" {
				d.weir.Stop()
			}

			_, err := d.kafka.Admin.DeleteTopic(t.Context(), d.topic)
			harness.Check(t, err)
			d.kafka.CreateTopic(t, d.topic, 1)
			// The new log is longer than the old, so the old offset is valid in it.
			d.produce(0, slices.Concat(d.refund("new"), d.refund("newer"))...)
			if when == "stopped" {
				d.start()
			}
			d.expectAlerts("old", "new", "newer")
			// Kafka deletes a group's offsets with the topic, so only an instance
			// that was running can know of the old one.
			if when == "running" {
				await[struct{}](d, "weir.notices.topic_recreated", 1)
			}
		})
	}
}

func TestRetentionShorterThanTheWindowIsWarnedOf(t *testing.T) {
	t.Parallel()
	d := deploy(t, harness.Kafka(t), 1, "retention.ms=600000")
	d.start()
	d.weir.WaitLog("retention")
	await[struct{}](d, "weir.notices.short_retention", 1)
	d.produce(0, d.refund("still")...)
	d.expectAlerts("still")
}
