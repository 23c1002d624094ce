package main

import (
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/weir/weir/internal/embedded"
)

// feedAndFetch feeds rows to a new topic of four partitions, and returns its records.
func feedAndFetch(t *testing.T, rows string, count int, flags ...string) []*kgo.Record {
	t.Helper()
	broker, err := embedded.StartKafka(embedded.KafkaOptions{})
	if err != nil {
		t.Fatal(err)
	}
	defer broker.Stop()
	res := execute(t, rows, append([]string{"feed", "-", "--kafka", broker.Addrs()[0], "--topic", "fed", "--partitions", "4"}, flags...)...)
	if res.code != 0 || !strings.Contains(res.stderr, "Fed "+counted(count, "edge")) {
		t.Fatalf("got %+v", res)
	}
	client, err := kgo.NewClient(kgo.SeedBrokers(broker.Addrs()...), kgo.ConsumeTopics("fed"), kgo.FetchMaxWait(50*time.Millisecond))
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	var records []*kgo.Record
	for len(records) < count {
		records = append(records, client.PollFetches(t.Context()).Records()...)
	}
	return records
}

func TestFeedKeepsIDsColumnsAndTheOrderOfTies(t *testing.T) {
	t.Parallel()
	const rows = "from,to,ts,Amount Paid\nz,y,1772357400,\"1,200.50\"\nx,w,1772357400,\n007,7,1772357400,5\n"
	var got strings.Builder
	records := feedAndFetch(t, rows, 3, "--attr", "amount=4", "--src-prefix", "u:")
	for _, r := range records {
		if got.Write(append(r.Value, '\n')); r.Partition != records[0].Partition {
			t.Error("edges of one time are in different partitions")
		}
	}
	const want = `{"id":"2","src":"u:z","dst":"y","time":"2026-03-01T09:30:00Z","amount":1200.50,"4":1200.50,"from":"z","to":"y","ts":1772357400,"Amount Paid":1200.50}
{"id":"3","src":"u:x","dst":"w","time":"2026-03-01T09:30:00Z","from":"x","to":"w","ts":1772357400}
{"id":"4","src":"u:007","dst":"7","time":"2026-03-01T09:30:00Z","amount":5,"4":5,"from":"007","to":7,"ts":1772357400,"Amount Paid":5}
`
	if got.String() != want {
		t.Errorf("got:\n%swant:\n%s", &got, want)
	}
}

func TestFeedByKeyAtASpeed(t *testing.T) {
	t.Parallel()
	started := time.Now().Truncate(time.Millisecond)
	records := feedAndFetch(t, "src,dst,time,tenant\na,b,2026-03-01 10:00,t1\nb,c,2026-03-01 09:00,t1\n", 2, "--key", "tenant", "--speed", "12000")
	if string(records[0].Key) != "t1" || string(records[1].Key) != "t1" || !strings.Contains(string(records[0].Value), `"src":"b"`) {
		t.Errorf("got %+v", records)
	}
	if after := records[1].Timestamp.Sub(started); after < time.Hour/12000 {
		t.Errorf("the second edge came after only %v", after)
	}
}
