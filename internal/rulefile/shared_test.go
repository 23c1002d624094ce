package rulefile_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/weir/weir/internal/rulefile"
)

func TestAFileBringsTheSharedDefinitionsThatItUses(t *testing.T) {
	dir := t.TempDir()
	save := func(name, text string) {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for name, text := range map[string]string{
		"rule.yaml":   "lists: {own: [x]}\nrules: [{name: r, match: '(a)-[e]->(b)', within: 1s, where: e.usd > 1 && a in lists.own}]",
		"usd.yaml":    "derive:\n  usd: e.amount * tables.rates[e.currency].rate",
		"rates.yaml":  "tables: {rates: rates.csv}",
		"rates.csv":   "currency,rate\nEUR,1.1",
		"unused.yaml": "lists: {own: missing.txt}\nderive: {us: 1 +}",
		"other.yaml":  "derive: {amount: e.cents / 100}\nrules: []",
		"stray.json":  "[1, 2",
	} {
		save(name, text)
	}
	set, err := rulefile.Load(filepath.Join(dir, "rule.yaml"))
	if err != nil {
		t.Fatal(err)
	}
	var names []string
	for _, file := range set.Files {
		names = append(names, filepath.Base(file))
	}
	if want := []string{"rule.yaml", "usd.yaml", "rates.yaml", "rates.csv"}; !slices.Equal(names, want) || set.Changed() {
		t.Errorf("read %q, want %q", names, want)
	}
	if save("rates.csv", "currency,rate\nEUR,1.2"); !set.Changed() {
		t.Error("a change to a table went unseen")
	}
	if _, err := rulefile.Load(filepath.Join(dir, "usd.yaml")); err == nil || !strings.Contains(err.Error(), "only shared definitions") {
		t.Errorf("a shared file alone gave %v", err)
	}
}
