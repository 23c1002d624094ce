//go:build unix

package integration

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/weir/weir/integration/internal/harness"
	"github.com/weir/weir/internal/config"
)

// A scenario is a way to deploy Weir.
type scenario struct {
	name      string
	instances int
	replicas  int
	flags     []string
	// subjects, if set, leave no room for claims.
	subjects []string
	// stragglers makes some edges late, and lets a partition's producer fall behind.
	stragglers bool
}

var scenarios = []scenario{
	{name: "one", instances: 1, replicas: 1},
	{name: "standbys", instances: 3, replicas: 1, stragglers: true, subjects: []string{"weir.alerts.>", "weir.shadow.>", "weir.rejected.>", "weir.notices.>"}},
	{name: "shards", instances: 3, replicas: 3, stragglers: true, flags: []string{"--shards", "2"}},
	{name: "partitions", instances: 3, replicas: 3, stragglers: true, flags: []string{"--graph", "partition"}},
	{name: "many-shards", instances: 3, replicas: 1, flags: []string{"--shards", "5"}},
}

// chaosSettings returns WEIR_CHAOS_KILLS, the number of kills in each scenario, and
// WEIR_CHAOS_SEED, which chooses the traffic and the order of faults.
func chaosSettings(t *testing.T) (kills int, seed uint64) {
	kills, err := strconv.Atoi(cmp.Or(os.Getenv("WEIR_CHAOS_KILLS"), "2"))
	harness.Check(t, err)
	seed, err = strconv.ParseUint(cmp.Or(os.Getenv("WEIR_CHAOS_SEED"), "1"), 10, 64)
	harness.Check(t, err)
	return kills, seed
}

// TestChaos compares the stream with weir scan after kills, freezes, reloads and broker faults.
func TestChaos(t *testing.T) {
	t.Parallel()
	kills, seed := chaosSettings(t)
	for i, s := range scenarios {
		t.Run(s.name, func(t *testing.T) {
			t.Parallel()
			c := newChaos(t, s, harness.Kafka(t), rand.New(rand.NewPCG(seed, uint64(i))))
			kafka := harness.KafkaProxy(t, c.kafka.Addr)
			c.proxies = append(c.proxies, kafka)
			c.rig.flags = append(c.rig.flags, "--kafka", kafka.Addr)
			c.test(kills, c.terminate, c.reload, c.killNATS, c.cut, c.silence)
		})
	}
}

// TestClusterChaos runs Weir with its default settings, while the three brokers are killed
// in turn. Each leads some of a topic's partitions, and follows the rest.
func TestClusterChaos(t *testing.T) {
	cluster := harness.KafkaCluster(t)
	kills, seed := chaosSettings(t)
	ctx, stop := context.WithCancel(t.Context())
	var ready, killing sync.WaitGroup
	ready.Add(len(scenarios))
	killing.Go(func() {
		ready.Wait() // a topic can be created only while all brokers run
		n := uint64(0)
		for ; ctx.Err() == nil; n++ {
			broker := int32(1 + (seed+n)%3)
			err := cluster.Kill(broker)
			time.Sleep(8 * time.Second) // with its start, longer than the controller takes to notice
			if err = cmp.Or(err, cluster.Revive(broker), cluster.AwaitHealth(t.Context())); err != nil {
				t.Error(err)
				return
			}
		}
		t.Logf("%d kills of brokers", n)
	})
	var running sync.WaitGroup
	for i, s := range scenarios {
		running.Go(func() {
			isReady := sync.OnceFunc(ready.Done)
			defer isReady()
			t.Run(s.name, func(t *testing.T) {
				s.stragglers = true
				c := newChaos(t, s, cluster.Broker, rand.New(rand.NewPCG(seed, uint64(i))))
				c.env = nil
				c.rig.flags = append(c.rig.flags, "--lateness", config.Default().Lateness.String())
				isReady()
				c.test(kills, c.killNATS, c.terminate, c.killNATS, c.reload, c.killNATS)
			})
		})
	}
	running.Wait()
	stop()
	killing.Wait()
}

type chaos struct {
	*rig
	*rand.Rand
	scenario
	servers   []*harness.NATSProcess
	proxies   []*harness.Proxy // between Weir and the brokers
	js        jetstream.JetStream
	instances []*instance
	done      map[string]int
}

func newChaos(t *testing.T, s scenario, kafka *harness.Broker, random *rand.Rand) *chaos {
	c := &chaos{Rand: random, scenario: s, servers: harness.NATSProcesses(t, s.replicas), done: make(map[string]int)}
	var urls []string
	for _, server := range c.servers {
		urls = append(urls, server.URL)
	}
	url := strings.Join(urls, ",")
	viaProxy := url
	if s.replicas == 1 {
		c.proxies = append(c.proxies, harness.NewProxy(t, url))
		viaProxy = "nats://" + c.proxies[0].Addr
	}
	c.rig = newRigBetween(t, kafka, url, chaosPartitions, chaosRules, s.flags...)
	c.rig.flags = append(c.rig.flags, "--nats", viaProxy, "--http", "off", "--lateness", chaosLateness.String())

	c.stream.Replicas, c.stream.AllowAtomicPublish = s.replicas, true
	if s.subjects != nil {
		c.stream.Subjects = s.subjects
	}
	c.createStream()
	c.js = harness.JetStream(t, url)
	return c
}

// test produces edges for as long as it takes to inflict the faults, and checks the stream.
func (c *chaos) test(kills int, others ...func() string) {
	for range c.scenario.instances {
		c.instances = append(c.instances, c.start())
	}
	edges := &traffic{Rand: rand.New(rand.NewPCG(c.Uint64(), 0)), topic: c.topic, stragglers: c.stragglers}
	if c.stragglers {
		edges.client = c.kafka.Client(c.t)
	} else {
		edges.client = c.kafka.Client(c.t, kgo.ManualFlushing())
	}
	stop, stopped := make(chan struct{}), make(chan error, 1)
	go func() { stopped <- edges.run(c.t.Context(), stop) }()

	// Each kill is followed by one of the others, in turn, starting with a freeze.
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
	c.t.Logf("%d edges, faults %v: %v", len(edges.sent), c.done, c.verify(edges))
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
	if c.done["kill"]%3 == 1 && len(c.proxies) > 0 {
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

func (c *chaos) killNATS() string {
	server := c.servers[c.IntN(len(c.servers))]
	server.Kill()
	time.Sleep(c.upTo(time.Second))
	server.Start()
	return "kill-nats"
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
	got := c.bodies("weir.alerts.>")
	if c.stragglers {
		got, want = c.allowForLateEdges(got, want)
	}
	return compare(c.t, got, want)
}

// allowForLateEdges returns what must be equal when some edges were late. A group's alert
// shows the edges that were known when it was raised, so only its id counts. A late edge
// can also change the groups of fan-out, whose earlier alerts stay: of those, only a repeat
// is a fault.
func (c *chaos) allowForLateEdges(got, want []string) (comparableGot, comparableWant []string) {
	late, superseded, wanted := 0, make(map[string]bool), make(map[string]bool)
	reduce := func(body string) (rule, reduced string) {
		var alert struct{ ID, Rule string }
		harness.Check(c.t, json.Unmarshal([]byte(body), &alert))
		if strings.HasPrefix(alert.Rule, "fan-") {
			return alert.Rule, alert.Rule + " " + alert.ID
		}
		return alert.Rule, strings.Replace(body, `,"late":true`, "", 1)
	}
	for _, body := range want {
		_, reduced := reduce(body)
		wanted[reduced], comparableWant = true, append(comparableWant, reduced)
	}
	for _, body := range got {
		if strings.Contains(body, `"late":true`) {
			late++
		}
		if rule, reduced := reduce(body); rule == "fan-out" && !wanted[reduced] && !superseded[reduced] {
			superseded[reduced] = true
		} else {
			comparableGot = append(comparableGot, reduced)
		}
	}
	if c.t.Logf("%d late alerts, and %d of fan-out that late edges superseded", late, len(superseded)); late == 0 {
		c.t.Error("no alert is late")
	}
	return comparableGot, comparableWant
}
