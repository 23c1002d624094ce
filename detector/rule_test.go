package detector_test

import (
	"slices"
	"testing"
	"time"

	"github.com/weir/weir/detector"
)

func TestLabelsChangeTheHashButNotTheFingerprint(t *testing.T) {
	rule := func(lines string) *detector.Rule {
		rules, err := detector.Compile(detector.Source{Text: []byte(ruleWith(lines))})
		if err != nil {
			t.Fatal(err)
		}
		return rules[0]
	}
	plain := rule("enabled: true")
	for _, lines := range []string{"tags: aml", "severity: low", "description: d", "cap: {alerts: 5, per: 1h}"} {
		if r := rule(lines); r.Hash == plain.Hash || r.Fingerprint != plain.Fingerprint {
			t.Errorf("%s: hash %s and fingerprint %s, from %s and %s", lines, r.Hash, r.Fingerprint, plain.Hash, plain.Fingerprint)
		}
	}
	if rule("where: e.n > 1").Hash == plain.Hash {
		t.Error("a condition does not change the hash")
	}
	r := rule("tags: [b, a, b]\ncap: {alerts: 5, per: 1h}")
	if !slices.Equal(r.Tags, []string{"b", "a"}) || r.Cap != (detector.Cap{Alerts: 5, Per: time.Hour}) {
		t.Errorf("tags %v, cap %v", r.Tags, r.Cap)
	}
}

func TestDisabledRulesAreLeftOut(t *testing.T) {
	rules, err := detector.Compile(detector.Source{Text: []byte(`rules:
  - {name: off, enabled: false, match: (a)-->(b), within: 1s}
  - {name: on, match: (a)-->(b), within: 1s}`)})
	if err != nil || len(rules) != 1 || rules[0].Name != "on" {
		t.Errorf("got %v, %v", rules, err)
	}
}
