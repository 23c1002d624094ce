package integration

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/weir/weir/integration/internal/harness"
)

// These tests need three brokers of Apache Kafka, and skip without them.

func TestClusterLosesAFollowerThatIsTheOnlyBrokerNamed(t *testing.T) {
	cluster := harness.KafkaCluster(t)
	d := deploy(t, cluster.Broker, 2)
	cluster.Place(t, d.topic, 0, 1, 2)
	cluster.Place(t, d.topic, 1, 2, 3)
	d.start("--kafka", strings.Split(cluster.Addr, ",")[2], "--allowed-lateness", "0s")
	d.produce(1, d.refund("before")...)
	d.expectAlerts("before")

	// The leader has these records at once, but shows them only when it has given up on 3.
	impatient := cluster.Client(t, kgo.RequiredAcks(kgo.LeaderAck()), kgo.DisableIdempotentWrite())
	harness.Check(t, cluster.Kill(3))
	for _, record := range d.records(d.refund("slow")...) {
		record.Partition = 1
		harness.Check(t, impatient.ProduceSync(t.Context(), record).FirstErr())
	}
	d.produce(0, d.refund("fast")...)
	d.expectAlerts("before", "slow", "fast")
	d.expectRejects()
	d.waitReady()
}

func TestClusterElectsAnUncleanLeader(t *testing.T) {
	cluster := harness.KafkaCluster(t)
	stopped := deploy(t, cluster.Broker, 1, "unclean.leader.election.enable=true")
	running := deploy(t, cluster.Broker, 1, "unclean.leader.election.enable=true")
	both := []*deployment{stopped, running}
	for _, d := range both {
		cluster.Place(t, d.topic, 0, 1, 2)
		d.produce(0, d.refund("kept")...)
		d.start()
	}
	harness.Check(t, cluster.Kill(2))
	for _, d := range both {
		d.produce(0, d.refund("lost")...)
		d.expectAlerts("kept", "lost")
		d.eventually("the checkpoint", func() bool {
			committed, _ := cluster.Admin.FetchOffsets(t.Context(), d.topic)
			return committed[d.topic][0].At == 4
		})
	}
	stopped.weir.Stop()
	harness.Check(t, cluster.Kill(1))
	harness.Check(t, cluster.Revive(2))
	for _, d := range both {
		harness.Eventually(t, "the unclean election", func() bool { // one of the two has no weir running
			_, _ = cluster.Admin.ElectLeaders(t.Context(), kadm.ElectLiveReplica, kadm.TopicsSet{d.topic: {0: {}}})
			return cluster.Partition(t, d.topic, 0).Leader == 2
		})
		d.produce(0, slices.Concat(d.refund("replacing"), d.refund("beyond"))...)
	}
	harness.Check(t, cluster.Revive(1))
	stopped.start()
	for _, d := range both {
		d.expectAlerts("kept", "lost", "replacing", "beyond")
		d.expectCut(2, 4)
	}
}

func TestClusterThrottlesTheReading(t *testing.T) {
	cluster := harness.KafkaCluster(t)
	d := deploy(t, cluster.Broker, 1)
	setQuota := func(remove bool) {
		_, err := cluster.Admin.AlterClientQuotas(context.Background(), []kadm.AlterClientQuotaEntry{{
			Entity: kadm.ClientQuotaEntity{{Type: "client-id", Name: &d.topic}},
			Ops:    []kadm.AlterClientQuotaOp{{Key: "consumer_byte_rate", Value: 200_000, Remove: remove}},
		}})
		harness.Check(t, err)
	}
	setQuota(false)
	defer setQuota(true)
	var filler []string
	for i := range 3500 {
		filler = append(filler, d.pay(fmt.Sprint("n", i), strings.Repeat("x", 1000)))
	}
	plain := cluster.Client(t, kgo.ProducerBatchCompression(kgo.NoCompression()), kgo.ProducerBatchMaxBytes(100_000))
	harness.Check(t, plain.ProduceSync(t.Context(), d.records(append(filler, d.refund("slowed")...)...)...).FirstErr())
	d.start("--config", harness.WriteFile(t, "weir.yaml", "kafka: {client_id: "+d.topic+"}"))
	d.expectAlerts("slowed")
	d.expectThrottling(0.1)
}
