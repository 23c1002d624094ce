package integration

import (
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/weir/weir/integration/internal/harness"
	"github.com/weir/weir/internal/embedded"
)

// These tests give Weir just the rights that docs/configuration.md asks for, and
// then one fewer.

func TestNATSPermissions(t *testing.T) {
	t.Parallel()
	rightsIn := func(page string) (subjects []string) {
		for _, m := range regexp.MustCompile(`(?m)^  "(weir\.>|\$.*)",?$`).FindAllStringSubmatch(readText(t, page), -1) {
			subjects = append(subjects, m[1])
		}
		return subjects
	}
	documented := rightsIn("../docs/configuration.md")
	withRights := func(t *testing.T, publish []string) *deployment {
		d := deploy(t, harness.Kafka(t), 1)
		var err error
		d.nats, err = embedded.StartNATS(embedded.NATSOptions{Dir: t.TempDir(), Configure: func(o *server.Options) {
			o.NoAuthUser, o.Users = "test", []*server.User{{Username: "test"}, {Username: "weir", Password: secretMark, Permissions: &server.Permissions{
				Publish: &server.SubjectPermission{Allow: publish}, Subscribe: &server.SubjectPermission{Allow: []string{"_INBOX.>"}},
			}}}
		}})
		harness.Check(t, err)
		t.Cleanup(d.nats.Close)
		d.produce(0, d.refund("first")...)
		return d
	}
	asWeir := func(d *deployment) string { return strings.Replace(d.nats.URL(), "//", "//weir:"+secretMark+"@", 1) }

	t.Run("enough", func(t *testing.T) {
		t.Parallel()
		d := withRights(t, documented)
		for _, accounts := range [][]string{{"first"}, {"first", "second"}} {
			d.start("--nats", asWeir(d))
			d.expectAlerts(accounts...)
			if status, body := harness.Get(d.http, "/api/v1/alerts"); status != http.StatusOK || !strings.Contains(body, "first") {
				t.Errorf("the console answers %d: %s", status, body)
			}
			d.weir.Stop()
			d.produce(0, d.refund("second")...)
		}
		if out := harness.Run(t, "tail", "--no-follow", "--nats", asWeir(d)); strings.Count(out, "\n") != 2 {
			t.Errorf("tail printed %q", out)
		}
	})
	always := harness.WriteFile(t, "weir.yaml", "snapshots: {save: always}")
	t.Run("enough for snapshots", func(t *testing.T) {
		t.Parallel()
		d := withRights(t, slices.Concat(documented, rightsIn("../docs/snapshots.md")))
		for range 3 { // the third save removes the first
			d.produce(0, d.pay("x", "y"))
			d.start("--nats", asWeir(d), "--config", always)
			d.eventually("the checkpoint", func() bool { return (&rig{t: t, kafka: d.kafka, topic: d.topic}).lag() == 0 })
			if d.weir.Stop(); !strings.Contains(d.weir.Stderr(), "snapshot saved") || strings.Contains(d.weir.Stderr(), "WARN") {
				t.Fatal("no snapshot was saved, or there is a warning")
			}
		}
	})
	t.Run("none for snapshots", func(t *testing.T) {
		t.Parallel()
		d := withRights(t, documented)
		d.start("--nats", asWeir(d), "--config", always)
		d.expectAlerts("first")
		if notice := await[rejected](d, "weir.notices.snapshot_failed", 1)[0]; !strings.Contains(notice.Message, "Permissions Violation") {
			t.Errorf("the notice says %q", notice.Message)
		}
	})
	t.Run("too few", func(t *testing.T) {
		t.Parallel()
		d := withRights(t, slices.DeleteFunc(slices.Clone(documented), func(s string) bool { return s == "weir.>" }))
		d.start("--nats", asWeir(d))
		d.weir.WaitLog("Permissions Violation for Publish")
	})
}

func TestKafkaACLs(t *testing.T) {
	t.Parallel()
	allow := func(resource kmsg.ACLResourceType, operation kmsg.ACLOperation) kfake.ACL {
		return kfake.ACL{Resource: resource, Name: "edges", Pattern: kmsg.ACLResourcePatternTypeLiteral, Operation: operation, Allow: true}
	}
	var (
		feed      = allow(kmsg.ACLResourceTypeTopic, kmsg.ACLOperationWrite)
		readTopic = allow(kmsg.ACLResourceTypeTopic, kmsg.ACLOperationRead)
		readGroup = allow(kmsg.ACLResourceTypeGroup, kmsg.ACLOperationRead)
	)
	config := "kafka: {" + saslUser("plain", "${SECRET}") + "}"
	for _, c := range []struct {
		rights []kfake.ACL
		attempt
	}{
		{[]kfake.ACL{feed, readTopic, readGroup}, attempt{"enough", config, ""}},
		{[]kfake.ACL{readGroup}, attempt{"hidden topic", config, "an ACL can hide a topic"}},
		{[]kfake.ACL{feed, readGroup}, attempt{"unreadable topic", config, "no ACL lets this user use the topic"}},
		{[]kfake.ACL{readTopic}, attempt{"no group", config, "no ACL lets this user use the consumer group"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			kafka, err := embedded.StartKafka(embedded.KafkaOptions{
				Topics: map[string]int{"edges": 1},
				Extra:  []kfake.Opt{kfake.EnableSASL(), kfake.EnableACLs(), kfake.User("PLAIN", "weir", secretMark, c.rights...)},
			})
			harness.Check(t, err)
			t.Cleanup(kafka.Stop)
			c.try(t, kafka.Addrs()[0], "edges", harness.NATS(t).URL())
		})
	}
}
