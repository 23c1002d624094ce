package harness

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
)

// A Cluster is the three brokers that `kafka.sh cluster` starts, numbered from 1. Tests
// that use it kill brokers, so they must not run in parallel with each other.
type Cluster struct{ *Broker }

// KafkaCluster returns the cluster that WEIR_TEST_KAFKA_CLUSTER names, or skips. Its
// brokers all run again when the test has ended.
func KafkaCluster(t testing.TB) *Cluster {
	t.Helper()
	addr := os.Getenv("WEIR_TEST_KAFKA_CLUSTER")
	if addr == "" {
		t.Skip(`this needs three real brokers: eval "$(integration/kafka.sh cluster)"`)
	}
	c := &Cluster{connect(t, &Broker{Addr: addr, Replicas: 3})}
	Check(t, c.AwaitHealth(t.Context()))
	t.Cleanup(func() {
		for broker := range int32(3) {
			Check(t, c.Revive(broker+1))
		}
	})
	return c
}

// Kill is kill -9 of a broker.
func (c *Cluster) Kill(broker int32) error { return runScript("kill", broker) }

// Revive starts a broker again, unless it is running.
func (c *Cluster) Revive(broker int32) error { return runScript("revive", broker) }

func runScript(command string, broker int32) error {
	if out, err := exec.Command("./kafka.sh", command, fmt.Sprint(broker)).CombinedOutput(); err != nil {
		return fmt.Errorf("kafka.sh %s %d: %w\n%s", command, broker, err, out)
	}
	return nil
}

// AwaitHealth waits until every replica is in sync, and spreads the leaders out again.
func (c *Cluster) AwaitHealth(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, 2*Patience)
	defer cancel()
	for ; ctx.Err() == nil; time.Sleep(200 * time.Millisecond) {
		metadata, err := c.Admin.Metadata(ctx)
		healthy := err == nil && len(metadata.Brokers) == 3
		metadata.Topics.EachPartition(func(p kadm.PartitionDetail) { healthy = healthy && len(p.ISR) == len(p.Replicas) })
		if healthy {
			_, _ = c.Admin.ElectLeaders(ctx, kadm.ElectPreferredReplica, nil) // only to vary who leads
			return nil
		}
	}
	return fmt.Errorf("waiting for every replica to be in sync: %w", ctx.Err())
}

// Place puts a partition on the given brokers, with the first as its leader.
func (c *Cluster) Place(t testing.TB, topic string, partition int32, brokers ...int32) {
	t.Helper()
	var request kadm.AlterPartitionAssignmentsReq
	request.Assign(topic, partition, brokers)
	_, err := c.Admin.AlterPartitionAssignments(t.Context(), request)
	Check(t, err)
	Eventually(t, "the partition to move", func() bool {
		_, _ = c.Admin.ElectLeaders(t.Context(), kadm.ElectPreferredReplica, kadm.TopicsSet{topic: {partition: {}}}) // checked below
		p := c.Partition(t, topic, partition)
		return p.Leader == brokers[0] && slices.Equal(p.Replicas, brokers) && len(p.ISR) == len(brokers)
	})
}

// Partition returns a partition's replicas as some broker sees them, or nothing if none answers.
func (c *Cluster) Partition(t testing.TB, topic string, partition int32) kadm.PartitionDetail {
	metadata, _ := c.Admin.Metadata(t.Context(), topic)
	return metadata.Topics[topic].Partitions[partition]
}
