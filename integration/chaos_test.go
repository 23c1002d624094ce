//go:build unix

package integration

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/weir/weir/integration/internal/harness"
	"github.com/weir/weir/internal/embedded"
)

// A scenario is a way to deploy Weir.
type scenario struct {
	name      string
	instances int
	replicas  int
	flags     []string
	// subjects, if set, leave no room for claims.
	subjects []string
}

var scenarios = []scenario{
	{name: "one", instances: 1, replicas: 1},
	{name: "standbys", instances: 3, replicas: 1, subjects: []string{"weir.alerts.>", "weir.shadow.>", "weir.rejected.>", "weir.notices.>"}},
	{name: "shards", instances: 3, replicas: 3, flags: []string{"--shards", "2"}},
	{name: "partitions", instances: 3, replicas: 3, flags: []string{"--graph", "partition"}},
	{name: "many-shards", instances: 3, replicas: 1, flags: []string{"--shards", "5"}},
}

// TestChaos compares the stream with weir scan after kills, freezes, reloads and broker
// faults. WEIR_CHAOS_KILLS sets the number of kills in each scenario, and
// WEIR_CHAOS_SEED chooses the traffic and the order of faults.
func TestChaos(t *testing.T) {
	t.Parallel()
	kills, err := strconv.Atoi(cmp.Or(os.Getenv("WEIR_CHAOS_KILLS"), "2"))
	harness.Check(t, err)
	seed, err := strconv.ParseUint(cmp.Or(os.Getenv("WEIR_CHAOS_SEED"), "1"), 10, 64)
	harness.Check(t, err)
	for i, s := range scenarios {
		t.Run(s.name, func(t *testing.T) {
			t.Parallel()
			c := newChaos(t, s, rand.New(rand.NewPCG(seed, uint64(i))))
			edges := c.run(kills)
			t.Logf("seed %d, %d edges, faults %v: %v", seed, len(edges.sent), c.done, c.verify(edges))
		})
	}
}

type chaos struct {
	*rig
	*rand.Rand
	scenario
	servers   []*embedded.NATS
	proxies   []*harness.Proxy // between Weir and the brokers
	js        jetstream.JetStream
	instances []*instance
	done      map[string]int
}

func newChaos(t *testing.T, s scenario, random *rand.Rand) *chaos {
	c := &chaos{Rand: random, scenario: s, done: make(map[string]int)}
	var url, viaProxy string
	if s.replicas > 1 {
		cluster, err := embedded.StartNATSCluster(t.TempDir())
		harness.Check(t, err)
		t.Cleanup(cluster.Close)
		c.servers, url, viaProxy = cluster.Nodes, cluster.URL(), cluster.URL()
	} else {
		c.servers = []*embedded.NATS{harness.NATS(t)}
		url = c.servers[0].URL()
		c.proxies = append(c.proxies, harness.NewProxy(t, url))
		viaProxy = "nats://" + c.proxies[0].Addr
	}
	c.rig = newRigOn(t, url, chaosPartitions, chaosRules, s.flags...)
	kafka := harness.KafkaProxy(t, c.kafka.Addr)
	c.proxies = append(c.proxies, kafka)
	c.rig.flags = append(c.rig.flags, "--kafka", kafka.Addr, "--nats", viaProxy, "--http", "off", "--lateness", chaosLateness.String())

	c.stream.Replicas, c.stream.AllowAtomicPublish = s.replicas, true
	if s.subjects != nil {
		c.stream.Subjects = s.subjects
	}
	c.createStream()
	c.js = harness.JetStream(t, url)
	return c
}

// run produces edges for as long as it takes to inflict the faults.
func (c *chaos) run(kills int) *traffic {
	for range c.scenario.instances {
		c.instances = append(c.instances, c.start())
	}
	edges := &traffic{Rand: rand.New(rand.NewPCG(c.Uint64(), 0)), client: c.kafka.Client(c.t, kgo.ManualFlushing()), topic: c.topic}
	stop, stopped := make(chan struct{}), make(chan error, 1)
	go func() { stopped <- edges.run(c.t.Context(), stop) }()

	// Each kill is followed by one of the others, in turn, starting with a freeze.
	others := []func() string{c.terminate, c.reload, c.restartNATS, c.cut, c.silence}
	c.Shuffle(len(others), func(i, j int) { others[i], others[j] = others[j], others[i] })
	others = append([]func() string{c.freeze}, others...)
	for i := range kills {
		for _, fault := range []func() string{c.kill, others[i%len(others)]} {
			// Most faults hit a working service; the rest hit its recovery.
			if i == 0 || c.IntN(4) > 0 {
				c.awaitCheckpoint()
			}
			time.Sleep(c.upTo(700 * time.Millisecond))
			c.done[fault()]++
		}
	}
	c.awaitAlerts()
	close(stop)
	harness.Check(c.t, <-stopped)
	return edges
}

func (c *chaos) upTo(d time.Duration) time.Duration { return time.Duration(c.Int64N(int64(d))) }

// awaitAlerts waits for the stream to grow by more than claims.
func (c *chaos) awaitAlerts() {
	var goal uint64
	harness.Eventually(c.t, "alerts to flow", func() bool {
		stream, err := c.js.Stream(c.t.Context(), harness.Stream)
		if err != nil {
			return false
		}
		last := stream.CachedInfo().State.LastSeq
		goal = cmp.Or(goal, last+20)
		return last >= goal
	})
}

// awaitCheckpoint waits until the group has committed all that the topic holds now, so that
// the next recovery has a window to replay.
func (c *chaos) awaitCheckpoint() {
	c.awaitAlerts()
	ends, err := c.kafka.Admin.ListEndOffsets(c.t.Context(), c.topic)
	harness.Check(c.t, err)
	harness.Eventually(c.t, "the checkpoint to move", func() bool {
		committed, err := c.kafka.Admin.FetchOffsets(c.t.Context(), c.topic)
		for partition, end := range ends[c.topic] {
			if committed[c.topic][partition].At < end.Offset {
				return false
			}
		}
		return err == nil
	})
}

// victim picks an instance, three times in four one that is matching.
func (c *chaos) victim() int {
	order := c.Perm(len(c.instances))
	for _, i := range order {
		log := c.instances[i].Stderr()
		if c.instances[i].Exited() {
			c.t.Fatalf("an instance has exited by itself:\n%s", log)
		}
		if strings.LastIndex(log, "msg=matching") > strings.LastIndex(log, "standing by") && c.IntN(4) > 0 {
			return i
		}
	}
	return order[0]
}

// kill does every third one in an outage: of NATS, if that has a proxy.
func (c *chaos) kill() string {
	i := c.victim()
	if c.done["kill"]%3 == 1 {
		// Long enough for a checkpoint to overtake its alerts, if it could.
		c.proxies[0].Cut()
		defer c.proxies[0].Restore()
		time.Sleep(1500 * time.Millisecond)
	}
	c.instances[i].Kill()
	c.instances[i] = c.start()
	return "kill"
}

func (c *chaos) terminate() string {
	i := c.victim()
	c.instances[i].WaitLog("msg=connected") // before that, it may not be catching signals
	c.instances[i].Stop()
	c.instances[i] = c.start()
	return "terminate"
}

// freeze stops an instance until its session is over and another has done its work.
func (c *chaos) freeze() string {
	frozen := c.instances[c.victim()]
	frozen.Signal(syscall.SIGSTOP)
	time.Sleep(2*time.Second + c.upTo(time.Second))
	if len(c.instances) > 1 {
		c.awaitAlerts()
	}
	frozen.Signal(syscall.SIGCONT)
	return "freeze"
}

// reload adds or removes a shadow rule. Adding it means a longer window.
func (c *chaos) reload() string {
	rules := chaosRules
	if c.done["reload"]%2 == 0 {
		rules += "  - {name: trial, shadow: true, match: '(a)-[e]->(b)', within: 1m, where: e.amount == 7}\n"
	}
	c.setRules(rules)
	return "reload"
}

func (c *chaos) restartNATS() string {
	server := c.servers[c.IntN(len(c.servers))]
	server.Stop()
	time.Sleep(c.upTo(time.Second))
	harness.Check(c.t, server.Restart())
	return "restart-nats"
}

func (c *chaos) cut() string { return c.interrupt("cut", (*harness.Proxy).Cut, 2*time.Second) }

// silence can outlast a publish's timeout, and then delivers it.
func (c *chaos) silence() string {
	return c.interrupt("silence", (*harness.Proxy).Silence, 7*time.Second)
}

func (c *chaos) interrupt(name string, begin func(*harness.Proxy), longest time.Duration) string {
	proxy := c.proxies[c.IntN(len(c.proxies))]
	begin(proxy)
	time.Sleep(c.upTo(longest))
	proxy.Restore()
	return name
}

func (c *chaos) verify(edges *traffic) tally {
	c.settle()
	for _, i := range c.instances {
		i.WaitLog("msg=connected")
		i.Stop()
	}
	c.setRules(chaosRules)
	var want, junk, rejected []string
	for _, records := range edges.graphs(slices.Contains(c.scenario.flags, "partition")) {
		want = append(want, c.scan(harness.WriteFile(c.t, "edges.jsonl", strings.Join(records, "\n")))...)
	}
	if len(want) == 0 {
		c.t.Fatal("the traffic raises no alert")
	}
	for i := range edges.junk {
		junk = append(junk, fmt.Sprint("junk ", i+1))
	}
	for _, body := range c.bodies("weir.rejected.>") {
		var reject struct{ Value string }
		harness.Check(c.t, json.Unmarshal([]byte(body), &reject))
		rejected = append(rejected, reject.Value)
	}
	compare(c.t, rejected, junk)
	compare(c.t, c.bodies("weir.notices.>"), nil)
	return compare(c.t, c.bodies("weir.alerts.>"), want)
}
