package integration

import (
	"compress/gzip"
	"encoding/csv"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/weir/weir/integration/internal/harness"
	"github.com/weir/weir/internal/rulefile"
	"github.com/weir/weir/sink"
)

// TestAMLSim scores rules against the simulator's labels, and holds the
// cookbook's table to the outcome. With -v it prints the table.
func TestAMLSim(t *testing.T) {
	t.Parallel()
	payments := harness.DataFile(t, "payments/amlsim-20k-transactions.csv.gz")
	labelled := amlsimLabels(t)
	paths := []string{"../configs/rules/round-trip.yaml", "../configs/rules/unordered-cycle.yaml", "../configs/rules/fan-in.yaml", "../docs/examples/amlsim.yaml"}
	set, err := rulefile.Load(paths...)
	harness.Check(t, err)
	args := []string{"scan", payments, "--src", "sourceNodeId", "--dst", "targetNodeId", "--time", "time", "--time-unit", "d", "--attr", "amount=value"}
	for _, path := range paths {
		args = append(args, "--rules", path)
	}
	scan := harness.Start(t, args...)
	if code := scan.Wait(); code != 0 || strings.Contains(scan.Stderr(), "limit") {
		t.Fatalf("the scan exited with %d, or reached a limit", code)
	}

	alerts, flagged := map[string]int{}, map[string]map[string]bool{}
	for _, rule := range set.Rules {
		flagged[rule.Name] = map[string]bool{}
	}
	for line := range strings.Lines(scan.Stdout()) {
		a, err := sink.DecodeAlert([]byte(line))
		harness.Check(t, err)
		alerts[a.Rule.Name]++
		for _, e := range a.Edges {
			flagged[a.Rule.Name][e.Src], flagged[a.Rule.Name][e.Dst] = true, true
		}
	}
	cookbook, err := os.ReadFile("../docs/cookbook.md")
	harness.Check(t, err)
	for _, rule := range set.Rules {
		figures := amlsimScore(alerts[rule.Name], flagged[rule.Name], labelled)
		t.Log(rule.Name, figures)
		if !hasRow(string(cookbook), "| `"+rule.Name+"` |", figures) {
			t.Errorf("the cookbook's row for %s should end with %s", rule.Name, figures)
		}
	}
}

// amlsimScore returns the cells for alerts, accounts, precision and recall.
func amlsimScore(alerts int, flagged, labelled map[string]bool) string {
	hits := 0.0
	for account := range flagged {
		if labelled[account] {
			hits++
		}
	}
	precision := "n/a"
	if len(flagged) > 0 {
		precision = fmt.Sprintf("%.1f%%", 100*hits/float64(len(flagged)))
	}
	return fmt.Sprintf("| %d | %d | %s | %.1f%% |", alerts, len(flagged), precision, 100*hits/float64(len(labelled)))
}

func hasRow(text, start, end string) bool {
	for line := range strings.Lines(text) {
		if strings.HasPrefix(line, start) && strings.HasSuffix(strings.TrimSpace(line), end) {
			return true
		}
	}
	return false
}

// amlsimLabels returns the accounts that the simulator marks as fraudulent.
func amlsimLabels(t *testing.T) map[string]bool {
	f, err := os.Open(harness.DataFile(t, "payments/amlsim-20k-nodes.csv.gz"))
	harness.Check(t, err)
	defer f.Close()
	text, err := gzip.NewReader(f)
	harness.Check(t, err)
	rows, err := csv.NewReader(text).ReadAll()
	harness.Check(t, err)
	labelled := map[string]bool{}
	for _, row := range rows[1:] {
		if row[1] == "1" {
			labelled[row[0]] = true
		}
	}
	return labelled
}
