package embedded

import (
	"net"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/twmb/franz-go/pkg/kgo"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func takenPort(t *testing.T) int {
	t.Helper()
	l, err := net.Listen("tcp", address(0))
	check(t, err)
	t.Cleanup(func() { l.Close() })
	return portOf(l.Addr().String())
}

func jetStream(t *testing.T, url string) jetstream.JetStream {
	t.Helper()
	conn, err := nats.Connect(url, nats.Timeout(time.Minute))
	check(t, err)
	t.Cleanup(conn.Close)
	js, err := jetstream.New(conn, jetstream.WithDefaultTimeout(time.Minute))
	check(t, err)
	return js
}

func TestKafkaAvoidsATakenPortAndRestartsWithItsRecords(t *testing.T) {
	t.Parallel()
	taken := takenPort(t)
	k, err := StartKafka(KafkaOptions{Port: taken, Dir: t.TempDir(), Topics: map[string]int{"edges": 1}})
	check(t, err)
	defer k.Stop()
	if portOf(k.Addrs()[0]) == taken {
		t.Fatalf("listening at %s", k.Addrs())
	}
	client, err := kgo.NewClient(kgo.SeedBrokers(k.Addrs()...))
	check(t, err)
	defer client.Close()
	check(t, client.ProduceSync(t.Context(), &kgo.Record{Topic: "edges"}).FirstErr())

	check(t, k.Restart())
	if got := k.Cluster().ListenAddrs(); !slices.Equal(got, k.Addrs()) {
		t.Errorf("moved from %s to %s", k.Addrs(), got)
	}
	if end := k.Cluster().PartitionInfo("edges", 0).HighWatermark; end != 1 {
		t.Errorf("the partition ends at %d, want 1", end)
	}
}

func TestNATSAvoidsATakenPortAndRestartsWithItsStreams(t *testing.T) {
	t.Parallel()
	taken := takenPort(t)
	n, err := StartNATS(NATSOptions{Port: taken})
	check(t, err)
	defer n.Close()
	url := n.URL()
	if strings.HasSuffix(url, address(taken)) {
		t.Fatalf("listening at %s", url)
	}
	_, err = jetStream(t, url).CreateStream(t.Context(), jetstream.StreamConfig{Name: "S"})
	check(t, err)

	check(t, n.Restart())
	_, err = jetStream(t, url).Stream(t.Context(), "S")
	check(t, err)

	n.Close()
	if _, err := os.Stat(n.options.Dir); !os.IsNotExist(err) {
		t.Errorf("the temporary store is still there: %v", err)
	}
}

func TestTheClusterHoldsThreeReplicas(t *testing.T) {
	t.Parallel()
	c, err := StartNATSCluster(t.TempDir())
	check(t, err)
	defer c.Close()
	stream, err := jetStream(t, c.URL()).CreateStream(t.Context(), jetstream.StreamConfig{Name: "S", Replicas: 3})
	check(t, err)
	if followers := stream.CachedInfo().Cluster.Replicas; len(followers) != 2 {
		t.Errorf("the stream has %d followers, want 2", len(followers))
	}
}
