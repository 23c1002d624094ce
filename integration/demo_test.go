package integration

import (
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/weir/weir/integration/internal/harness"
)

// demoAddresses are what the demo's banner shows.
type demoAddresses struct{ console, kafka, nats string }

var demoBanner = regexp.MustCompile(`Console +http://(\S+)\n +Kafka +(\S+).*\n +NATS +(\S+)`)

func startDemo(t *testing.T, args ...string) (*harness.Process, demoAddresses) {
	t.Helper()
	p := harness.Start(t, args...)
	p.WaitLog("nats -s")
	m := demoBanner.FindStringSubmatch(p.Stderr())
	if m == nil {
		t.Fatal("the banner lacks an address")
	}
	return p, demoAddresses{m[1], m[2], m[3]}
}

func awaitDemoOutput(t *testing.T, p *harness.Process, text string) {
	t.Helper()
	harness.Eventually(t, "the demo to show "+text, func() bool { return strings.Contains(p.Stdout(), text) })
}

func TestDemoShowsAlertsInTheTerminalAndTheConsole(t *testing.T) {
	t.Parallel()
	elsewhere := harness.FreeAddr(t)
	p, at := startDemo(t, "NATS_URL=nats://"+elsewhere, "WEIR_KAFKA_BROKERS="+elsewhere, "demo")
	awaitDemoOutput(t, p, "● HIGH  round-trip")
	for path, want := range map[string]string{
		"/":                              "<title>Weir</title>",
		"/api/v1/alerts?rule=round-trip": `"seq":`,
		"/api/v1/rules":                  `"name":"gather-scatter"`,
		"/api/v1/status":                 `"partition":3`,
		"/metrics":                       "weir_alerts_total",
	} {
		harness.Eventually(t, path+" to hold "+want, func() bool {
			status, body := harness.Get(at.console, path)
			return status == http.StatusOK && strings.Contains(body, want)
		})
	}
	harness.WaitMessages(t, at.nats, "weir.alerts.round-trip", 1)

	// The first holds the usual ports, unless something else already did.
	second, secondAt := startDemo(t, "demo", "--no-traffic", "--duration", "100ms")
	if code := second.Wait(); code != 0 || secondAt.console == at.console || secondAt.kafka == at.kafka || secondAt.nats == at.nats {
		t.Errorf("beside a demo at %v, a second at %v exited with %d", at, secondAt, code)
	}
	p.Stop()
	if strings.Contains(p.Stdout(), "REJECTED") || strings.Contains(p.Stderr(), "level=") {
		t.Errorf("the demo shows trouble:\n%s", p.Stdout())
	}
}

func TestDemoAlertsOnTheRecordsOfItsHint(t *testing.T) {
	t.Parallel()
	p, at := startDemo(t, "demo", "--no-traffic")
	p.WaitLog("24800}")
	client, err := kgo.NewClient(kgo.SeedBrokers(at.kafka), kgo.DefaultProduceTopic("edges"))
	harness.Check(t, err)
	defer client.Close()
	records := []*kgo.Record{kgo.StringRecord("not an edge")}
	for _, edge := range regexp.MustCompile(`{.*}`).FindAllString(p.Stderr(), -1) {
		records = append(records, kgo.StringRecord(edge))
	}
	harness.Check(t, client.ProduceSync(t.Context(), records...).FirstErr())
	awaitDemoOutput(t, p, "pass-through")
	awaitDemoOutput(t, p, "not an edge")

	draft := `{"draft": "rules: [{name: any, match: (a)-->(b), within: 1h}]"}`
	harness.Eventually(t, "a draft to see both edges", func() bool {
		response, err := http.Post("http://"+at.console+"/api/v1/try", "application/json", strings.NewReader(draft))
		harness.Check(t, err)
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		harness.Check(t, err)
		return strings.Contains(string(body), `"alert_count":2`)
	})
	p.Stop()
}

func TestDemoOfAFileGivesTheAlertOfAScan(t *testing.T) {
	t.Parallel()
	file := harness.WriteFile(t, "payments.csv", "from,to,time,Paid\nb,c,200,70\na,b,100,80\nc,a,300,60\nc,a,400,5\n")
	flags := []string{file, "--match", "(a)-[p]->{3}(a)", "--within", "1h", "--where", "p.amount > 10", "--attr", "amount=Paid", "-o", "json"}
	want := harness.Run(t, append([]string{"scan"}, flags...)...)
	p, _ := startDemo(t, append([]string{"demo"}, flags...)...)
	awaitDemoOutput(t, p, "\n")
	p.Stop()
	if got := p.Stdout(); got != want {
		t.Errorf("the demo printed\n%swant\n%s", got, want)
	}
}
