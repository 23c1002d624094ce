// Package embedded runs a Kafka-protocol broker (kfake) and nats-server inside
// the process, for the demo and for tests. They listen on loopback only, and
// clients reach them over real connections. They are not for production.
//
// A broker's Stop and Restart are not safe for concurrent use.
package embedded

import (
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
)

// The ports that clients of Kafka and NATS try by default.
const (
	KafkaPort = 9092
	NATSPort  = 4222
)

const loopback = "127.0.0.1"

// KafkaOptions configures [StartKafka].
type KafkaOptions struct {
	// Port is the port to try for the first broker. If it is 0 or taken, any free
	// port is used.
	Port int
	// Brokers is the size of the cluster; 0 is 1.
	Brokers int
	// Dir keeps the records and offsets across a restart. If it is empty they
	// are held in memory, and a restarted cluster has only empty Topics.
	Dir string
	// Topics gives the number of partitions of each topic to create.
	Topics map[string]int
	// Extra is passed on to kfake, for TLS, SASL and the like.
	Extra []kfake.Opt
}

// Kafka is a running kfake cluster.
type Kafka struct {
	options KafkaOptions
	addrs   []string
	cluster *kfake.Cluster
	conns   *connections
}

// StartKafka starts a cluster, which is ready when it returns.
func StartKafka(o KafkaOptions) (*Kafka, error) {
	k := &Kafka{options: o}
	ports := make([]int, max(o.Brokers, 1))
	ports[0] = o.Port
	if err := k.start(ports, listenAnywhere); err != nil {
		return nil, err
	}
	k.addrs = k.cluster.ListenAddrs()
	return k, nil
}

// Addrs returns the host and port of each broker.
func (k *Kafka) Addrs() []string { return k.addrs }

// Cluster gives access to kfake's controls. A restart replaces it.
func (k *Kafka) Cluster() *kfake.Cluster { return k.cluster }

// Stop shuts the cluster down and closes its connections. It may be called
// again.
func (k *Kafka) Stop() {
	k.conns.close()
	k.cluster.Close()
}

// Restart stops the cluster if it is running, and starts it at the same
// addresses.
func (k *Kafka) Restart() error {
	k.Stop()
	ports := make([]int, len(k.addrs))
	for i, addr := range k.addrs {
		ports[i] = portOf(addr)
	}
	return k.start(ports, listenAgain)
}

func (k *Kafka) start(ports []int, listen func(addr string) (net.Listener, error)) error {
	conns := new(connections)
	options := []kfake.Opt{
		kfake.Ports(ports...),
		kfake.GroupMinSessionTimeout(100 * time.Millisecond),
		kfake.ListenFn(func(_, addr string) (net.Listener, error) {
			l, err := listen(addr)
			return trackingListener{l, conns}, err
		}),
	}
	if k.options.Dir != "" {
		options = append(options, kfake.DataDir(k.options.Dir))
	}
	for topic, partitions := range k.options.Topics {
		if partitions < 1 || partitions > 1<<16 {
			return errors.New("starting the embedded Kafka broker: a topic has 1 to 65536 partitions")
		}
		options = append(options, kfake.SeedTopics(int32(partitions), topic))
	}
	cluster, err := kfake.NewCluster(append(options, k.options.Extra...)...)
	if err != nil {
		return fmt.Errorf("starting the embedded Kafka broker: %w", err)
	}
	k.cluster, k.conns = cluster, conns
	return nil
}
