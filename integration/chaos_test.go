//go:build unix

package integration

import (
	"cmp"
	"context"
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
	"github.com/twmb/franz-go/pkg/kadm"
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
	// history adds rules with histories and unless, and deletes the topic's old records.
	history bool
}

func (s *scenario) byPartition() bool { return slices.Contains(s.flags, "partition") }

func (s *scenario) ruleText() string {
	if s.history {
		return chaosHistories + chaosRules + chaosHistoryRules
	}
	return chaosRules
}

var scenarios = []scenario{
	{name: "one", instances: 1, replicas: 1},
	{name: "standbys", instances: 3, replicas: 1, stragglers: true, subjects: []string{"weir.alerts.>", "weir.shadow.>", "weir.rejected.>", "weir.notices.>"}},
	{name: "shards", instances: 3, replicas: 3, stragglers: true, flags: []string{"--shards", "2"}},
	{name: "partitions", instances: 3, replicas: 3, stragglers: true, flags: []string{"--graph", "partition"}},
	{name: "many-shards", instances: 3, replicas: 1, flags: []string{"--shards", "5"}},
	{name: "history", instances: 2, replicas: 1, history: true},
	{name: "history-shards", instances: 3, replicas: 3, history: true, stragglers: true, flags: []string{"--shards", "2"}},
	{name: "history-partitions", instances: 2, replicas: 1, history: true, stragglers: true, flags: []string{"--graph", "partition"}},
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
			faults := []func() string{c.terminate, c.reload, c.killNATS, c.cut, c.silence}
			if s.history {
				c.env, c.straggle = append(c.env, "WEIR_ALLOWED_LATENESS="+historyAllowedLateness), min(c.straggle, historyStraggle)
				// The reload asks for a longer window than this topic keeps, and Weir would
				// rightly report a gap.
				faults[1] = c.terminate
			}
			c.test(kills, faults...)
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
	// With the default allowed_lateness, minutes would pass before a record could be deleted.
	scenarios := slices.DeleteFunc(slices.Clone(scenarios), func(s scenario) bool { return s.history })
	// A scenario mostly waits for its group, so a long run goes faster with several copies of each.
	copies, err := strconv.Atoi(cmp.Or(os.Getenv("WEIR_CHAOS_COPIES"), "1"))
	harness.Check(t, err)
	scenarios = slices.Repeat(scenarios, copies)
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
				c.env, c.pause = nil, 4*c.pause // the brokers need most of a small machine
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
	servers         []*harness.NATSProcess
	proxies         []*harness.Proxy // between Weir and the brokers
	js              jetstream.JetStream
	instances       []*instance
	done            map[string]int
	pause, straggle time.Duration
	deletable       kadm.Offsets
	// stopBy, if set, ends the faults while a quarter of -timeout is left to check the stream.
	stopBy time.Time
}

func newChaos(t *testing.T, s scenario, kafka *harness.Broker, random *rand.Rand) *chaos {
	c := &chaos{Rand: random, pause: 25 * time.Millisecond, scenario: s, servers: harness.NATSProcesses(t, s.replicas), done: make(map[string]int)}
	if deadline, ok := t.Deadline(); ok {
		c.stopBy = deadline.Add(-time.Until(deadline) / 4)
	}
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
	c.rig = newRigBetween(t, kafka, url, chaosPartitions, s.ruleText(), s.flags...)
	if c.env = []string{"WEIR_KAFKA_SESSION_TIMEOUT=1500ms", "WEIR_SNAPSHOTS_INTERVAL=1s"}; s.stragglers {
		c.straggle = chaosStraggle
	}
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
	edges := c.produceDuring(func() { c.inflict(kills, others) })
	c.t.Logf("%d edges, faults %v: %v", len(edges.sent), c.done, c.verify(edges))
}

// produceDuring starts the instances, and returns the traffic that they got while f ran.
func (c *chaos) produceDuring(f func()) *traffic {
	for range c.scenario.instances {
		c.instances = append(c.instances, c.start())
	}
	for _, i := range c.instances {
		i.WaitLog("members=") // or it might find the first checkpoint before the first snapshot
	}
	edges := &traffic{Rand: rand.New(rand.NewPCG(c.Uint64(), 0)), topic: c.topic, pause: c.pause, straggle: c.straggle}
	if c.stragglers {
		edges.client = c.kafka.Client(c.t)
	} else {
		edges.client = c.kafka.Client(c.t, kgo.ManualFlushing())
	}
	stop, stopped := make(chan struct{}), make(chan error, 1)
	go func() { stopped <- edges.run(c.t.Context(), stop) }()
	go c.pace(edges, stop)
	f()
	c.awaitAlerts()
	close(stop)
	harness.Check(c.t, <-stopped)
	return edges
}

// pace holds the traffic while the group is far behind. A busy machine may publish alerts more
// slowly than the traffic raises them, and Weir would then never catch up.
func (c *chaos) pace(edges *traffic, stop <-chan struct{}) {
	const maxLag = 3000 // records
	for {
		select {
		case <-stop:
			return
		case <-c.t.Context().Done():
			return
		case <-time.After(500 * time.Millisecond):
			edges.held.Store(c.lag() > maxLag)
		}
	}
}

// inflict follows each kill with one of the other faults, in turn, starting with a freeze.
func (c *chaos) inflict(kills int, others []func() string) {
	c.Shuffle(len(others), func(i, j int) { others[i], others[j] = others[j], others[i] })
	others = append([]func() string{c.freeze}, others...)
	kill := []func() string{c.kill}
	if c.history {
		kill = append(kill, c.killDuringSave)
		c.awaitDeletion()
	}
	for i := range kills {
		for _, fault := range []func() string{kill[i%len(kill)], others[i%len(others)]} {
			// Most faults hit a working service; the rest hit its recovery.
			if i == 0 || c.IntN(4) > 0 {
				if c.awaitCheckpoint(); c.history {
					c.deleteOldRecords()
				}
			}
			time.Sleep(c.upTo(700 * time.Millisecond))
			c.done[fault()]++
		}
		if i > 0 && !c.stopBy.IsZero() && time.Now().After(c.stopBy) {
			return
		}
	}
}

func (c *chaos) upTo(d time.Duration) time.Duration { return time.Duration(c.Int64N(int64(d))) }

// alertsOfProgress is more messages than the claims alone would add to the stream.
const alertsOfProgress = 20

func (c *chaos) awaitAlerts() {
	var first uint64
	harness.Eventually(c.t, "alerts to flow", func() bool {
		last := c.lastSequence()
		first = cmp.Or(first, last)
		return last >= first+alertsOfProgress
	})
}

// awaitCheckpoint waits until the group has committed all that the topic holds now, so that
// the next recovery has a window to replay.
func (c *chaos) awaitCheckpoint() {
	c.awaitAlerts()
	ends := c.endOffsets()
	c.awaitWhilePublishing("the checkpoint to move", func() bool {
		committed, err := c.kafka.Admin.FetchOffsets(c.t.Context(), c.topic)
		for partition, end := range ends {
			if committed[c.topic][partition].At < end.Offset {
				return false
			}
		}
		return err == nil
	})
}

// awaitWhilePublishing is [harness.Eventually] for a wait that lasts as long as there are alerts
// to publish, which on a busy machine can be minutes. It gives up once the stream stands still.
func (c *chaos) awaitWhilePublishing(what string, done func() bool) {
	for isDone := false; !isDone; {
		before := c.lastSequence()
		harness.Eventually(c.t, what, func() bool {
			isDone = done()
			return isDone || c.lastSequence() > before+alertsOfProgress
		})
	}
}

// lastSequence returns 0 while the stream does not answer.
func (c *chaos) lastSequence() uint64 {
	stream, err := c.js.Stream(c.t.Context(), harness.Stream)
	if err != nil {
		return 0
	}
	return stream.CachedInfo().State.LastSeq
}

// endOffsets outwaits the election of a leader.
func (c *chaos) endOffsets() (ends map[int32]kadm.ListedOffset) {
	harness.Eventually(c.t, "the ends of the partitions", func() bool {
		listed, err := c.kafka.Admin.ListEndOffsets(c.t.Context(), c.topic)
		ends = listed[c.topic]
		return err == nil && listed.Error() == nil && len(ends) == chaosPartitions
	})
	return ends
}

// victim picks an instance, three times in four one that is matching.
func (c *chaos) victim() int {
	order := c.Perm(len(c.instances))
	for _, i := range order {
		if c.instances[i].Exited() {
			c.t.Fatalf("an instance has exited by itself:\n%s", c.instances[i].Stderr())
		}
		if c.instances[i].isMatching() && c.IntN(4) > 0 {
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
	rules := c.ruleText()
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
