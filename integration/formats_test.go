package integration

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/sr"
	"github.com/twmb/franz-go/pkg/sr/srfake"

	"github.com/weir/weir/integration/internal/harness"
)

func TestTopicsOfThreeFormatsAreOneGraph(t *testing.T) {
	t.Parallel()
	var samples struct {
		Twins   []string
		Schemas []sr.SubjectSchema
		Topics  map[string][]struct{ Value string }
	}
	text, err := os.ReadFile("../ingest/testdata/confluent.json")
	harness.Check(t, err)
	harness.Check(t, json.Unmarshal(text, &samples))
	registry := srfake.New(srfake.WithAuth("Bearer t0ken"))
	defer registry.Close()
	for _, s := range samples.Schemas {
		registry.SeedSchema(s.Subject, s.Version, s.ID, s.Schema)
	}
	var up atomic.Bool
	registry.Intercept(func(w http.ResponseWriter, _ *http.Request) (handled bool) {
		if handled = !up.Load(); handled {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
		return handled
	})

	r := newRig(t, 1, `rules:
  - {name: ring, match: "(a)-[x]->(b)-[y]->(c)-[z]->(a)", within: 1h, where: x.amount > 1200 && y.amount < z.amount}
`)
	avro, protobuf, rows := r.topic, r.kafka.Topic(t, 1), r.kafka.Topic(t, 1)
	for topic, value := range map[string]string{avro: samples.Topics["avro"][0].Value, protobuf: samples.Topics["protobuf"][1].Value} {
		framed, _ := hex.DecodeString(value)
		r.kafka.Produce(t, topic, 0, string(framed))
	}
	r.kafka.Produce(t, rows, 0, "p9;7;Zoë;01.03.2026 10:45;1.000,00")
	r.flags = []string{"--rules", r.rules, "--group", r.topic, "--lateness", "100ms", "--config", harness.WriteFile(t, "weir.yaml", fmt.Sprintf(`
mapping: {src: payer.account}
schema_registry: {url: %s, token: t0ken}
kafka:
  topics:
    - name: %s
    - name: %s
    - name: %s
      mapping: {format: delimited, delimiter: ";", columns: [id, from, to, time, amount], src: from, date_order: dmy, timezone: Europe/Paris}
`, registry.URL(), avro, protobuf, rows))}

	weir := r.start()
	weir.WaitLog("waiting for the schema registry")
	up.Store(true)
	harness.WaitMessages(t, r.nats, "weir.alerts.>", 1)
	twins := samples.Twins[0] + "\n" + samples.Twins[1] + "\n" + `{"id":"p9","payer":{"account":7},"payee":"Zoë","time":"2026-03-01T09:45:00Z","amount":1000.00}`
	want := harness.Run(t, "scan", "--rules", r.rules, "--src", "payer.account", harness.WriteFile(t, "twins.jsonl", twins))
	compare(t, r.bodies("weir.alerts.>"), []string{strings.TrimSpace(want)})
	compare(t, r.bodies("weir.rejected.>"), nil)
}

func TestTheDebeziumExampleAlertsWhenAPaymentSettles(t *testing.T) {
	t.Parallel()
	r := newRig(t, 1, `rules:
  - {name: there-and-back, match: "(a)-[x]->(b)-[y]->(a)", within: 1h, where: y.amount >= 100}
`, "--config", "../configs/debezium.yaml")
	change := func(minute int, op string, id int, from, to, before, after string) string {
		row := func(status string) string {
			if status == "" {
				return "null"
			}
			return fmt.Sprintf(`{"id":%d,"payer_account":%q,"payee_account":%q,"amount":"250.00","status":%q}`, id, from, to, status)
		}
		return fmt.Sprintf(`{"op":%q,"before":%s,"after":%s,"source":{"ts_ms":%d}}`, op, row(before), row(after), epoch.Add(time.Duration(minute)*time.Minute).UnixMilli())
	}
	r.kafka.Produce(t, r.topic, 0,
		change(0, "c", 2, "b", "a", "", "pending"),
		change(1, "c", 1, "a", "b", "", "settled"),
		change(2, "c", 3, "b", "a", "", "pending"),
		change(3, "u", 2, "b", "a", "pending", "settled"),
		change(4, "u", 2, "b", "a", "settled", "settled"),
		change(5, "d", 3, "b", "a", "pending", ""))
	r.start()
	r.expect("weir.alerts.>", "there-and-back 1 2")
	compare(t, r.bodies("weir.rejected.>"), nil)
}
