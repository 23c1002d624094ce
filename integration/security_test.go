package integration

import (
	"crypto/tls"
	"encoding/base64"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"

	"github.com/weir/weir/integration/internal/harness"
	"github.com/weir/weir/internal/embedded"
	"github.com/weir/weir/internal/testcert"
)

// Every password and token in these tests holds secretMark, right or wrong.
const (
	secretMark  = "weir-secret"
	wrongSecret = "not-" + secretMark
)

// An attempt is a section of the configuration, and what weir must say about it.
// If that is nothing, an alert must get through.
type attempt struct {
	name, config, complaint string
}

// try runs feed, run and tail with a configuration, at the most talkative level.
func (a attempt) try(t *testing.T, kafka, topic, nats string, secrets ...string) {
	t.Helper()
	config := harness.WriteFile(t, "weir.yaml", a.config)
	var started []*harness.Process
	weir := func(args ...string) *harness.Process {
		env := []string{"SECRET=" + secretMark, "WEIR_LOG_LEVEL=debug", "WEIR_HTTP=off", "WEIR_CONFIG=" + config, "WEIR_KAFKA=" + kafka, "WEIR_TOPIC=" + topic, "WEIR_NATS=" + nats}
		started = append(started, harness.Start(t, append(env, args...)...))
		return started[len(started)-1]
	}
	service := weir("run", "--rules", harness.WriteFile(t, "rules.yaml", refundRule), "--group", topic, "--lateness", "0s")
	if a.complaint != "" {
		service.WaitLog(a.complaint)
	} else {
		feed, tail := weir("feed", harness.WriteFile(t, "edges.txt", "alice bob 1\nbob alice 2\n")), weir("tail", "--all", "--limit", "1")
		if feed.Wait() != 0 || tail.Wait() != 0 || !strings.Contains(tail.Stdout(), `"alice"`) {
			t.Errorf("tail printed %q", tail.Stdout())
		}
		service.Stop()
	}
	for _, p := range started {
		for _, secret := range append(secrets, secretMark) {
			if strings.Contains(p.Stdout()+p.Stderr(), secret) {
				t.Errorf("the output shows the secret %q", secret)
			}
		}
	}
}

func trusting(ca *testcert.Set) string { return fmt.Sprintf("tls: {ca_file: '%s'}", ca.CAFile) }

func showing(ca, client *testcert.Set) string {
	return fmt.Sprintf("tls: {ca_file: '%s', cert_file: '%s', key_file: '%s'}", ca.CAFile, client.CertFile, client.KeyFile)
}

func saslUser(mechanism, password string) string {
	return fmt.Sprintf("sasl: {mechanism: %s, username: weir, password: '%s'}", mechanism, password)
}

func TestKafkaSecurity(t *testing.T) {
	t.Parallel()
	ours, theirs := testcert.New(t), testcert.New(t)
	oneWay, mutual := kfake.TLS(ours.Server(tls.NoClientCert)), kfake.TLS(ours.Server(tls.RequireAndVerifyClientCert))
	user := func(mechanism string) []kfake.Opt {
		return []kfake.Opt{kfake.EnableSASL(), kfake.Superuser(mechanism, "weir", secretMark)}
	}
	for _, c := range []struct {
		broker []kfake.Opt
		attempt
	}{
		{[]kfake.Opt{oneWay}, attempt{"TLS", trusting(ours), ""}},
		{[]kfake.Opt{mutual}, attempt{"mutual TLS", showing(ours, ours), ""}},
		{append(user("PLAIN"), oneWay), attempt{"PLAIN over TLS", trusting(ours) + ", " + saslUser("plain", "${SECRET}"), ""}},
		{user("SCRAM-SHA-256"), attempt{"SCRAM-SHA-256", saslUser("scram-sha-256", "${SECRET}"), ""}},
		{user("SCRAM-SHA-512"), attempt{"SCRAM-SHA-512", saslUser("SCRAM-SHA-512", "${SECRET}"), ""}},

		{[]kfake.Opt{oneWay}, attempt{"unknown authority", trusting(theirs), "certificate is not trusted"}},
		{[]kfake.Opt{oneWay}, attempt{"wrong name", fmt.Sprintf("tls: {ca_file: '%s', server_name: other}", ours.CAFile), "certificate is not trusted"}},
		{[]kfake.Opt{oneWay}, attempt{"no TLS", "", "require TLS"}},
		{[]kfake.Opt{mutual}, attempt{"no client certificate", trusting(ours), "client certificate"}},
		{[]kfake.Opt{mutual}, attempt{"wrong client certificate", showing(ours, theirs), "client certificate"}},
		{user("PLAIN"), attempt{"no SASL", "", "SASL"}},
		{user("PLAIN"), attempt{"wrong PLAIN password", saslUser("plain", wrongSecret), "wrong user name or password"}},
		{user("SCRAM-SHA-512"), attempt{"wrong SCRAM password", saslUser("scram-sha-512", wrongSecret), "wrong user name or password"}},
		{user("PLAIN"), attempt{"wrong mechanism", "sasl: {mechanism: oauthbearer, oauth: {token: '${SECRET}'}}", "does not offer the SASL mechanism"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			kafka, err := embedded.StartKafka(embedded.KafkaOptions{Topics: map[string]int{"edges": 1}, Extra: c.broker})
			harness.Check(t, err)
			t.Cleanup(kafka.Stop)
			c.config = "kafka: {" + c.config + "}"
			c.try(t, kafka.Addrs()[0], "edges", harness.NATS(t).URL())
		})
	}
}

// secureListener returns the address at which the broker of kafka.sh wants mutual
// TLS and any kind of SASL, and a client's certificates.
func secureListener(t *testing.T) (string, *testcert.Set) {
	t.Helper()
	addr, dir := os.Getenv("WEIR_TEST_KAFKA_SECURE"), os.Getenv("WEIR_TEST_KAFKA_CERTS")
	if addr == "" {
		t.Skip(`needs the broker of: eval "$(integration/kafka.sh start)"`)
	}
	return addr, &testcert.Set{CAFile: filepath.Join(dir, "ca.pem"), CertFile: filepath.Join(dir, "client.pem"), KeyFile: filepath.Join(dir, "client-key.pem")}
}

func TestSessionsThatTheBrokerEndsAreRenewed(t *testing.T) {
	t.Parallel()
	addr, ours := secureListener(t)
	d := deploy(t, harness.Kafka(t), 1)
	d.start("--kafka", addr, "--config", harness.WriteFile(t, "weir.yaml", "kafka: {"+showing(ours, ours)+", "+saslUser("scram-sha-512", secretMark)+"}"))
	d.waitReady()
	var accounts []string
	for threeSessions := time.Now().Add(9 * time.Second); time.Now().Before(threeSessions); {
		accounts = append(accounts, fmt.Sprint(len(accounts)))
		d.produce(0, d.refund(accounts[len(accounts)-1])...)
		d.expectAlerts(accounts...)
	}
	d.weir.Stop()
}

func TestApacheKafkaSecurity(t *testing.T) {
	t.Parallel()
	addr, ours := secureListener(t)
	mutual := showing(ours, ours) + ", "
	valid, expired := unsignedToken(time.Hour), unsignedToken(-time.Hour)
	bearer := func(token string) string {
		return fmt.Sprintf("sasl: {mechanism: oauthbearer, oauth: {token: {file: '%s'}}}", harness.WriteFile(t, "token", token))
	}
	for _, a := range []attempt{
		{"PLAIN", mutual + saslUser("plain", "${SECRET}"), ""},
		{"SCRAM-SHA-256", mutual + saslUser("scram-sha-256", "${SECRET}"), ""},
		{"SCRAM-SHA-512", mutual + saslUser("scram-sha-512", "${SECRET}"), ""},
		{"OAUTHBEARER", mutual + bearer(valid), ""},

		{"expired token", mutual + bearer(expired), "token was refused"},
		{"wrong PLAIN password", mutual + saslUser("plain", wrongSecret), "wrong user name or password"},
		{"wrong SCRAM password", mutual + saslUser("scram-sha-256", wrongSecret), "wrong user name or password"},
		{"no client certificate", trusting(ours), "client certificate"},
		{"unknown authority", trusting(testcert.New(t)), "certificate is not trusted"},
		{"no SASL", mutual, "SASL"},
		{"no TLS", saslUser("plain", "${SECRET}"), "require TLS"},
	} {
		t.Run(a.name, func(t *testing.T) {
			t.Parallel()
			a.config = "kafka: {" + a.config + "}"
			a.try(t, addr, harness.Kafka(t).Topic(t, 1), harness.NATS(t).URL(), valid, expired)
		})
	}
}

func unsignedToken(life time.Duration) string {
	encode := base64.RawURLEncoding.EncodeToString
	return encode([]byte(`{"alg":"none"}`)) + "." + encode(fmt.Appendf(nil, `{"sub":"weir","exp":%d}`, time.Now().Add(life).Unix())) + "."
}
