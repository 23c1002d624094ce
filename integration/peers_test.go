package integration

import (
	"fmt"
	"net"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/weir/weir/integration/internal/harness"
)

// These tests use programs that others built, where they are installed.

func peer(t *testing.T, name string, args ...string) *exec.Cmd {
	t.Helper()
	if _, err := exec.LookPath(name); err != nil {
		t.Skipf("%s is not on the PATH", name)
	}
	return exec.CommandContext(t.Context(), name, args...)
}

func TestKcatProducesEdgesAndReadsFedOnes(t *testing.T) {
	t.Parallel()
	d := deploy(t, harness.Kafka(t), 1)
	kcat := func(stdin string, args ...string) string {
		cmd := peer(t, "kcat", append(args, "-b", d.kafka.Addr, "-t", d.topic)...)
		cmd.Stdin = strings.NewReader(stdin)
		out, err := cmd.CombinedOutput()
		if err != nil {
			t.Fatalf("kcat %s: %v\n%s", args, err, out)
		}
		return string(out)
	}
	harness.Run(t, "feed", harness.WriteFile(t, "edges.txt", "fed shop 1\nshop fed 2\n"), "--kafka", d.kafka.Addr, "--topic", d.topic)
	if out := kcat("", "-C", "-c", "2"); !strings.Contains(out, `"src":"shop","dst":"fed"`) {
		t.Errorf("kcat read %q", out)
	}
	codecs := []string{"none", "gzip", "snappy", "lz4", "zstd"}
	for _, codec := range codecs {
		kcat(strings.Join(d.refund(codec), strings.Repeat(" ", 4096)+"\n"), "-P", "-X", "compression.codec="+codec)
	}
	d.start()
	d.expectAlerts(append([]string{"fed"}, codecs...)...)
}

// Debian's nats-server is the oldest that Weir supports. It has no atomic
// batches, so Weir publishes in another way there.
func TestTheInstalledNATSServerKeepsEachAlertOnceAcrossAKill(t *testing.T) {
	t.Parallel()
	addr := harness.FreeAddr(t)
	host, port, _ := net.SplitHostPort(addr)
	server := peer(t, "nats-server", "--jetstream", "--store_dir", t.TempDir(), "--addr", host, "--port", port)
	harness.Check(t, server.Start())
	t.Cleanup(func() { _ = server.Wait() }) // the test's context has killed it

	const refunds = 1000
	r := newRigOn(t, "nats://"+addr, 1, refundRule)
	var records []string
	for i := range refunds {
		a, at := fmt.Sprint("a", i), time.Duration(2*i)*time.Second
		records = append(records, edgeRecord(a+"-out", a, "shop", at, 1), edgeRecord(a+"-back", "shop", a, at+time.Second, 1))
	}
	first := r.startToKill().ready()
	r.kafka.Produce(t, r.topic, 0, records...)
	harness.WaitMessages(t, r.nats, "weir.alerts.>", 1)
	first.Kill()
	r.start()
	r.settle()

	tailed := strings.Fields(harness.Run(t, "tail", "--no-follow", "--nats", r.nats))
	result := compare(t, tailed, r.scan(harness.WriteFile(t, "edges.jsonl", strings.Join(records, "\n"))))
	if result.right != refunds {
		t.Error(result)
	}
	t.Log("nats-server", harness.JetStream(t, r.nats).Conn().ConnectedServerVersion())
}
