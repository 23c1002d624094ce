package integration

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/weir/weir/integration/internal/harness"
)

// A rig is a topic, a stream and the command line of the instances between them.
type rig struct {
	t      testing.TB
	kafka  *harness.Broker
	topic  string // also the group
	nats   string
	rules  string // the file's path
	flags  []string
	env    []string
	binary string // if set, it runs in place of this build
	stream jetstream.StreamConfig
}

// A member that is killed keeps its place in the group until its session ends, so those that
// are to be killed get short sessions. A busy machine can end one of those by itself, which makes
// the instance replay its window, so all others get long ones.
const (
	shortSession = "WEIR_KAFKA_SESSION_TIMEOUT=3s"
	longSession  = "WEIR_KAFKA_SESSION_TIMEOUT=1m"
)

// newRig returns a rig whose stream has next to no duplicate window to hide a repeat.
func newRig(t testing.TB, partitions int, rules string, flags ...string) *rig {
	t.Helper()
	r := newRigOn(t, harness.NATS(t).URL(), partitions, rules, flags...)
	r.createStream()
	return r
}

func newRigOn(t testing.TB, natsURL string, partitions int, rules string, flags ...string) *rig {
	t.Helper()
	return newRigBetween(t, harness.Kafka(t), natsURL, partitions, rules, flags...)
}

func newRigBetween(t testing.TB, kafka *harness.Broker, natsURL string, partitions int, rules string, flags ...string) *rig {
	t.Helper()
	r := &rig{t: t, kafka: kafka, nats: natsURL, rules: harness.WriteFile(t, "rules.yaml", rules)}
	r.topic = r.kafka.Topic(t, partitions)
	r.env = []string{longSession}
	r.flags = append([]string{
		"--rules", r.rules, "--topic", r.topic, "--group", r.topic, "--lateness", "100ms",
	}, flags...)
	r.stream = jetstream.StreamConfig{Name: harness.Stream, Subjects: []string{"weir.>"}, Duplicates: 100 * time.Millisecond}
	return r
}

func (r *rig) createStream() {
	r.t.Helper()
	js := harness.JetStream(r.t, r.nats)
	harness.Eventually(r.t, "the stream to be created", func() bool {
		_, err := js.CreateStream(r.t.Context(), r.stream)
		return err == nil
	})
}

// An instance is a running `weir run`.
type instance struct {
	*harness.Process
	t testing.TB
}

// start starts an instance. Its flags beat the rig's.
func (r *rig) start(flags ...string) *instance {
	r.t.Helper()
	env := append([]string{"WEIR_KAFKA_BROKERS=" + r.kafka.Addr, "WEIR_NATS_URL=" + r.nats}, r.env...)
	return &instance{harness.StartBinary(r.t, cmp.Or(r.binary, harness.Binary(r.t)), slices.Concat(env, []string{"run", "--http", "127.0.0.1:0"}, r.flags, flags)...), r.t}
}

// startToKill starts an instance that the group will not wait long for.
func (r *rig) startToKill(flags ...string) *instance {
	r.t.Helper()
	brief := *r
	brief.env = append(slices.Clone(r.env), shortSession)
	return brief.start(flags...)
}

func (i *instance) ready() *instance {
	i.t.Helper()
	harness.Eventually(i.t, "the instance to be ready", func() bool {
		if i.Exited() {
			i.t.Fatal("the instance has exited")
		}
		status, _ := harness.Get(i.HTTPAddr(), "/readyz")
		return status == http.StatusOK
	})
	return i
}

func (i *instance) metric(name string, labels ...string) int {
	return int(harness.Metric(i.HTTPAddr(), name, labels...))
}

func (i *instance) waitMetric(want int, name string, labels ...string) {
	i.t.Helper()
	harness.Eventually(i.t, fmt.Sprint(name, labels, " to be ", want), func() bool { return i.metric(name, labels...) == want })
}

// setRules replaces the rule file in one step.
func (r *rig) setRules(text string) {
	r.t.Helper()
	harness.Check(r.t, os.WriteFile(r.rules+".new", []byte(text), 0o600))
	harness.Check(r.t, os.Rename(r.rules+".new", r.rules))
}

// lag returns what a lag tool would show, or -1 if a partition has no offset.
func (r *rig) lag() (lag int64) {
	ends, errEnds := r.kafka.Admin.ListEndOffsets(r.t.Context(), r.topic)
	committed, err := r.kafka.Admin.FetchOffsets(r.t.Context(), r.topic)
	if errEnds != nil || ends.Error() != nil || err != nil || len(committed[r.topic]) != len(ends[r.topic]) {
		return -1
	}
	for partition, end := range ends[r.topic] {
		lag += end.Offset - committed[r.topic][partition].At
	}
	return lag
}

// settle waits until the group has committed the whole topic. Every alert is then
// in the stream.
func (r *rig) settle() {
	r.t.Helper()
	harness.Eventually(r.t, "the group to have no lag", func() bool { return r.lag() == 0 })
}

// bodies returns the messages on a subject.
func (r *rig) bodies(subject string) (bodies []string) {
	for _, m := range harness.Messages(r.t, r.nats, subject) {
		bodies = append(bodies, string(m.Data()))
	}
	return bodies
}

// scan returns the alerts of a backtest on a file.
func (r *rig) scan(path string) []string {
	return strings.FieldsFunc(harness.Run(r.t, "scan", "--rules", r.rules, path), func(c rune) bool { return c == '\n' })
}

// expect settles, and checks the alerts on a subject: each as its rule and edge ids,
// such as "pair e1 e2", in any order.
func (r *rig) expect(subject string, want ...string) {
	r.t.Helper()
	r.settle()
	var got []string
	for _, body := range r.bodies(subject) {
		var alert struct {
			Rule  string
			Edges []struct{ ID string }
		}
		harness.Check(r.t, json.Unmarshal([]byte(body), &alert))
		for _, edge := range alert.Edges {
			alert.Rule += " " + edge.ID
		}
		got = append(got, alert.Rule)
	}
	if slices.Sort(got); !slices.Equal(got, slices.Sorted(slices.Values(want))) {
		r.t.Fatalf("%s holds %q, want %q", subject, got, want)
	}
}

// A tally compares what the stream holds with what it should.
type tally struct{ right, lost, repeated, wrong int }

func compare(t testing.TB, got, want []string) (result tally) {
	t.Helper()
	const maxShown = 3
	owed := make(map[string]int)
	for _, message := range want {
		owed[message]++
	}
	fault := func(count *int, kind, message string) {
		if *count++; *count <= maxShown {
			t.Errorf("%s: %.600s", kind, message)
		}
	}
	for _, message := range got {
		switch n, wanted := owed[message]; {
		case !wanted:
			fault(&result.wrong, "wrong", message)
		case n == 0:
			fault(&result.repeated, "repeated", message)
		default:
			owed[message]--
			result.right++
		}
	}
	for message, n := range owed {
		for range n {
			fault(&result.lost, "lost", message)
		}
	}
	return result
}

func (c tally) String() string {
	return fmt.Sprintf("%d right, %d lost, %d repeated, %d wrong", c.right, c.lost, c.repeated, c.wrong)
}

// epoch is where the tests' event time starts. It is the start of a day.
var epoch = time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)

// edgeRecord returns the JSON of an edge, some time after the epoch.
func edgeRecord(id, src, dst string, after time.Duration, amount int) string {
	return fmt.Sprintf(`{"id":%q,"src":%q,"dst":%q,"time":%q,"amount":%d}`, id, src, dst, epoch.Add(after).Format(time.RFC3339Nano), amount)
}
