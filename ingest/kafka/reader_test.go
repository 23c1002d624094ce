package kafka_test

import (
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/weir/weir/ingest"
	"github.com/weir/weir/ingest/kafka"
	"github.com/weir/weir/internal/embedded"
)

// A topic holds edges whose times are small whole seconds, and has a group of one.
type topic struct {
	t        *testing.T
	producer *kgo.Client
	client   *kafka.Client
	group    *kafka.Group
	dealt    kafka.Assignment
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newTopic(t *testing.T, partitions int, start kafka.Start) *topic {
	t.Parallel()
	broker, err := embedded.StartKafka(embedded.KafkaOptions{Brokers: 3, Topics: map[string]int{"edges": partitions}})
	check(t, err)
	t.Cleanup(broker.Stop)
	tp := &topic{t: t}
	tp.producer, err = kgo.NewClient(kgo.SeedBrokers(broker.Addrs()...), kgo.RecordPartitioner(kgo.ManualPartitioner()))
	check(t, err)
	t.Cleanup(tp.producer.Close)
	tp.client, err = kafka.Connect(t.Context(), kafka.Cluster{Brokers: broker.Addrs()}, []string{"edges"}, slog.New(slog.DiscardHandler))
	check(t, err)
	t.Cleanup(tp.client.Close)

	tp.group = tp.client.Group(kafka.GroupOptions{Name: "g", Shares: 1, SessionTimeout: time.Minute, Start: start})
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	running.Go(func() {
		if err := tp.group.Run(t.Context()); err != nil {
			t.Error(err)
		}
	})
	tp.dealt = <-tp.group.Assignments()
	return tp
}

func seconds(first, end int) (times []int) {
	for ; first < end; first++ {
		times = append(times, first)
	}
	return times
}

func (tp *topic) produce(partitions int, times ...int) {
	var records []*kgo.Record
	for _, time := range times {
		records = append(records, &kgo.Record{Topic: "edges", Partition: int32(time % partitions), Value: fmt.Appendf(nil, `{"src":"a","dst":"b","time":%d}`, time)})
	}
	check(tp.t, tp.producer.ProduceSync(tp.t.Context(), records...).FirstErr())
}

type reading struct {
	replayed, matched []int
	gaps              []kafka.Gap
	rejects           int
}

// read goes from the group's checkpoint to the edge with a given time, and commits.
func (tp *topic) read(window time.Duration, last int) (got reading) {
	from, err := tp.group.Load(tp.t.Context(), tp.dealt, 0)
	check(tp.t, err)
	reader := tp.client.Read(tp.t.Context(), from, kafka.ReadOptions{
		Lateness: 10 * time.Millisecond, Window: window,
		NewDecoder: func(string) (*ingest.Decoder, error) { return ingest.NewDecoder(ingest.Mapping{}, ingest.Options{}) },
	})
	defer time.AfterFunc(time.Minute, reader.Stop).Stop()
	for b := range reader.Batches() {
		into := map[bool]*[]int{true: &got.replayed, false: &got.matched}[b.Replay]
		for _, e := range b.Edges {
			if *into = append(*into, int(e.Time/1e9)); e.Time == int64(last)*1e9 {
				reader.Stop()
			}
		}
		got.gaps, got.rejects = append(got.gaps, b.Gaps...), got.rejects+len(b.Rejects)
		if b.Checkpoint != nil {
			from = b.Checkpoint
		}
		b.Release()
	}
	check(tp.t, reader.Err())
	check(tp.t, tp.group.Commit(tp.t.Context(), tp.dealt, from))
	return got
}

func (r reading) covers(t *testing.T, replayed, matched []int, overshoot int) {
	t.Helper()
	if extra := len(r.replayed) - len(replayed); extra < 0 || extra > overshoot || !slices.Equal(r.replayed[extra:], replayed) {
		t.Errorf("replayed %d edges, which should end with the %d of the window", len(r.replayed), len(replayed))
	}
	if !slices.Equal(r.matched, matched) || r.rejects > 0 {
		t.Errorf("matched %d edges and rejected %d, want %d in order", len(r.matched), r.rejects, len(matched))
	}
}

func TestManyPartitionsComeInOrderAndResume(t *testing.T) {
	const partitions = 200
	tp := newTopic(t, partitions, kafka.Start{})
	tp.produce(partitions-1, seconds(1, 5000)...)
	tp.read(time.Minute, 4999).covers(t, nil, seconds(1, 5000), 0)
	tp.produce(partitions-1, seconds(5000, 5100)...)
	tp.read(time.Minute, 5099).covers(t, seconds(4940, 5000), seconds(5000, 5100), 5000)
}

func TestALongerWindowIsFoundByEventTime(t *testing.T) {
	tp := newTopic(t, 2, kafka.Start{Time: time.Unix(30_000, 0)})
	tp.produce(2, seconds(1, 30_010)...)
	tp.read(time.Minute, 30_009).covers(t, seconds(29_940, 30_000), seconds(30_000, 30_010), 1100)
	tp.produce(2, 30_010)
	tp.read(time.Hour, 30_010).covers(t, seconds(26_410, 30_010), []int{30_010}, 1100)
}

func TestTheWindowIsFoundBehindRecordsThatAreNoEdges(t *testing.T) {
	tp := newTopic(t, 2, kafka.Start{Latest: true})
	tp.produce(2, seconds(1, 2000)...)
	_, err := tp.group.Load(t.Context(), tp.dealt, 0) // stores bare offsets, as a reset does
	check(t, err)
	filler := make([]byte, 100<<10) // more than one fetch, and random so that it stays so
	_, _ = rand.NewChaCha8([32]byte{}).Read(filler)
	check(t, tp.producer.ProduceSync(t.Context(), &kgo.Record{Topic: "edges", Key: filler}).FirstErr())
	tp.produce(2, 2000, 9001)
	tp.read(time.Minute, 9001).covers(t, seconds(1941, 2000), []int{2000, 9001}, 1100)
}

func TestDeletedRecordsAreAGap(t *testing.T) {
	tp := newTopic(t, 1, kafka.Start{})
	deleteBefore := func(offset int64) {
		_, err := kadm.NewClient(tp.producer).DeleteRecords(t.Context(), kadm.OffsetsList{{Topic: "edges", At: offset}}.Offsets())
		check(t, err)
	}
	partition := kafka.Partition{Topic: "edges"}
	tp.produce(1, seconds(1, 11)...)
	tp.read(time.Hour, 10)
	deleteBefore(4)
	if got := tp.read(time.Hour, 10); !slices.Equal(got.gaps, []kafka.Gap{{Partition: partition, To: 4}}) {
		t.Errorf("with part of the window deleted: %+v", got)
	}
	tp.produce(1, seconds(11, 21)...)
	deleteBefore(15)
	got := tp.read(time.Hour, 20)
	if got.covers(t, nil, seconds(16, 21), 0); !slices.Equal(got.gaps, []kafka.Gap{{Partition: partition, From: 4, To: 15, Unread: true}}) {
		t.Errorf("with unread records deleted: %+v", got)
	}
}

func TestAPartitionThatLosesItsTailKeepsItsPlaceInTime(t *testing.T) {
	tp := newTopic(t, 1, kafka.Start{})
	tp.produce(1, seconds(1, 3001)...)
	tp.read(time.Minute, 3000)
	from, err := tp.group.Load(t.Context(), tp.dealt, 0)
	check(t, err)
	from.Shift(1000)
	check(t, tp.group.Commit(t.Context(), tp.dealt, from))

	tp.produce(1, seconds(3001, 3011)...) // at offsets that the checkpoint has passed
	got := tp.read(time.Minute, 3010)
	got.covers(t, seconds(2941, 3000), seconds(3000, 3011), 600) // the checkpoint's own instant is matched again
	if want := (kafka.Gap{Partition: kafka.Partition{Topic: "edges"}, From: 3010, To: 4000, Replaced: true}); !slices.Equal(got.gaps, []kafka.Gap{want}) {
		t.Errorf("the gaps are %+v, want %+v", got.gaps, want)
	}
}

// grow adds a partition, which must end a reader.
func (tp *topic) grow() {
	from, err := tp.group.Load(tp.t.Context(), tp.dealt, 0)
	check(tp.t, err)
	reader := tp.client.Read(tp.t.Context(), from, kafka.ReadOptions{
		NewDecoder: func(string) (*ingest.Decoder, error) { return ingest.NewDecoder(ingest.Mapping{}, ingest.Options{}) },
	})
	_, err = kadm.NewClient(tp.producer).CreatePartitions(tp.t.Context(), 1, "edges")
	check(tp.t, err)
	for b := range reader.Batches() {
		b.Release()
	}
	if !errors.Is(reader.Err(), kafka.ErrChanged) {
		tp.t.Fatalf("the reader ended with %v", reader.Err())
	}
	tp.dealt = <-tp.group.Assignments()
}

func TestANewPartitionEndsTheReaderAndIsReadFromItsStart(t *testing.T) {
	tp := newTopic(t, 1, kafka.Start{Latest: true})
	tp.grow()
	tp.produce(2, 1, 2, 3)
	tp.read(time.Hour, 3).covers(t, nil, []int{1, 2, 3}, 0)
}

func TestANewPartitionAlertsFromTheGroupsStartingTime(t *testing.T) {
	tp := newTopic(t, 1, kafka.Start{Time: time.Unix(3, 0)})
	tp.grow()
	tp.produce(2, 1, 2, 3, 4)
	tp.read(time.Hour, 4).covers(t, []int{1, 2}, []int{3, 4}, 0)
}

func TestATopicThatComesBackWiderIsReadFromItsStart(t *testing.T) {
	tp := newTopic(t, 1, kafka.Start{Latest: true})
	_, err := tp.group.Load(t.Context(), tp.dealt, 0)
	check(t, err)
	admin := kadm.NewClient(tp.producer)
	_, err = admin.DeleteTopic(t.Context(), "edges")
	check(t, err)
	_, err = admin.CreateTopic(t.Context(), 2, 1, nil, "edges")
	check(t, err)
	tp.dealt = <-tp.group.Assignments()
	tp.produce(2, 1, 2, 3, 4)
	tp.read(time.Hour, 4).covers(t, nil, []int{1, 2, 3, 4}, 0)
}
