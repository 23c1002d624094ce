package integration

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/weir/weir/integration/internal/harness"
)

func TestTailAndScanGiveTheSameCases(t *testing.T) {
	t.Parallel()
	d := deploy(t, harness.Kafka(t), 1)
	edges := append(d.refund("first"), d.refund("second")...)
	edges = append(edges, d.refund("first")...)
	d.produce(0, edges...)
	scan := []string{"scan", harness.WriteFile(t, "edges.jsonl", strings.Join(edges, "\n")), "--rules", d.rules}
	d.start()
	await[struct{}](d, "weir.alerts.>", strings.Count(harness.Run(t, scan...), "\n"))
	want := harness.Run(t, append(scan, "--cases")...)
	if got := harness.Run(t, "tail", "--cases", "--no-follow", "--nats", d.nats.URL()); got != want || strings.Count(got, "\n") != 2 {
		t.Errorf("tail gives\n%s\nand scan\n%s", got, want)
	}
}

func TestVerdictsOutlastAKillAndAreLabelsForEval(t *testing.T) {
	t.Parallel()
	d := deploy(t, harness.Kafka(t), 1)
	statuses := []string{"confirmed", "false", "confirmed", "confirmed"}
	var edges []string
	for i := range statuses {
		edges = append(edges, d.refund(fmt.Sprint("account-", i))...)
	}
	d.produce(0, edges...)
	d.start()
	for i, alert := range await[struct{ ID string }](d, "weir.alerts.>", len(statuses)) {
		url := "http://" + d.http + "/api/v1/cases/" + alert.ID + "/verdicts"
		harness.Eventually(t, "a verdict to be stored", func() bool {
			request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, url, strings.NewReader(`{"author": "desk", "status": "`+statuses[i]+`"}`))
			harness.Check(t, err)
			response, err := http.DefaultClient.Do(request)
			harness.Check(t, err)
			defer response.Body.Close()
			return response.StatusCode == http.StatusOK
		})
	}
	d.weir.Kill()
	d.start()

	var labels string
	harness.Eventually(t, "the labels", func() bool {
		var status int
		status, labels = harness.Get(d.http, "/api/v1/verdicts/labels.csv")
		return status == http.StatusOK
	})
	report := harness.Run(t, "eval", harness.WriteFile(t, "edges.jsonl", strings.Join(edges, "\n")),
		"--rules", d.rules, "--labels", harness.WriteFile(t, "labels.csv", labels), "--output", "json")
	var got struct{ Alerts, Precision, Recall float64 }
	harness.Check(t, json.Unmarshal([]byte(report), &got))
	if got.Alerts != 4 || got.Precision != 0.75 || got.Recall != 1 {
		t.Errorf("on the labels\n%s\neval gives %s", labels, report)
	}
}
