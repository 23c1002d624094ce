package config

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/weir/weir/internal/units"
)

const annotated = "../../configs/weir.yaml"

func TestTheAnnotatedFileStatesTheDefaults(t *testing.T) {
	got, err := Load(annotated, environment{}.get)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := os.Stat(got.RulePaths()[0]); err != nil {
		t.Error(err)
	}
	got.Rules = nil
	if diff := diffConfigs(Default(), got); diff != "" {
		t.Error(diff)
	}
}

// The keys that are commented out count too. Those of a tls section are the
// same everywhere, so they are listed once.
func TestTheAnnotatedFileHasEveryKey(t *testing.T) {
	text, err := os.ReadFile(annotated)
	if err != nil {
		t.Fatal(err)
	}
	keyLine := regexp.MustCompile(`^( *)(?:# ( *))?([a-z_]+):(?: |$)`)
	shown := make(map[string]bool)
	var path []string
	for line := range strings.SplitSeq(string(text), "\n") {
		if m := keyLine.FindStringSubmatch(line); m != nil {
			path = append(path[:min(len(path), len(m[1]+m[2])/2)], m[3])
			shown[strings.Join(path, ".")] = true
		}
	}
	for _, key := range Keys() {
		section, inTLS, _ := strings.Cut(key.Name, ".tls.")
		if !shown[key.Name] && (!shown[section+".tls"] || !shown["kafka.tls."+inTLS]) {
			t.Errorf("configs/weir.yaml lacks %s", key.Name)
		}
	}
}

func TestTheManualHasEveryKeyWithItsDefault(t *testing.T) {
	text, err := os.ReadFile("../../docs/configuration.md")
	if err != nil {
		t.Fatal(err)
	}
	row := func(key string) string {
		return regexp.MustCompile(`(?m)^\| (?:\S+, )*\x60` + regexp.QuoteMeta(key) + `\x60.*`).FindString(string(text))
	}
	for _, key := range Keys() {
		names := strings.Split(key.Name, ".")
		own, section := row(key.Name), row(names[0])+row(strings.Join(names[:min(2, len(names))], "."))
		if own+section == "" && !strings.Contains(string(text), "`"+names[len(names)-1]+"`") {
			t.Errorf("docs/configuration.md lacks %s", key.Name)
		}
		if own != "" && key.Default != "" && !slices.ContainsFunc(strings.Split(own, "`"), func(cell string) bool {
			d, err := units.ParseDuration(cell)
			return cell == key.Default || err == nil && d.String() == key.Default
		}) {
			t.Errorf("the default of %s is %s, but the manual says: %s", key.Name, key.Default, own)
		}
	}
}
