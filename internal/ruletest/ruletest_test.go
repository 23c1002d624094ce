package ruletest_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/weir/weir/internal/ruletest"
)

const rules = `
rules:
  - {name: relay, match: "(a)-[x]->(b)-[y]->(c)", within: 1h, where: x.amount >= 10}
  - {name: fan, match: "(s)-[e]->(hub)", within: 1h, by: [hub], having: count(s) >= 2 && sum(e.amount) > 0}
`

// run returns the lines of the failures of a test file, or of its error.
func run(t *testing.T, ruleFile, testFile string) []string {
	t.Helper()
	dir := t.TempDir()
	for name, text := range map[string]string{"r.yaml": ruleFile, "r_test.yaml": testFile} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	results, err := ruletest.Run(filepath.Join(dir, "r_test.yaml"))
	if err != nil {
		return strings.Split(strings.ReplaceAll(err.Error(), dir+string(filepath.Separator), ""), "\n")
	}
	var lines []string
	for _, r := range results {
		lines = append(lines, r.Failure...)
	}
	return lines
}

func TestExpectations(t *testing.T) {
	const (
		relay  = `{src: 007, dst: m, time: 0s, amount: 10}, {id: out, src: m, dst: z, time: 5m}`
		raised = "raised, not expected:  {rule: relay, at: 5m, nodes: {a: 007, b: m, c: z}, edges: [1, out]}"
		fork   = relay + `, {src: m, dst: y, time: 6m}`
		fan    = `{src: p, dst: h, time: 2026-03-01T09:00:00Z, amount: 0.1}, {src: q, dst: h, time: "2026-03-01 09:01", amount: 0.2}`
	)
	for name, c := range map[string]struct {
		edges, alerts string
		want          []string
	}{
		"a rule's name is enough":   {relay, `{rule: relay}`, nil},
		"everything stated":         {relay, `{rule: relay, at: 300, nodes: {a: 007, c: z}, edges: [out, 1]}`, nil},
		"values are numbers":        {fan, `{rule: fan, key: {hub: h}, values: {sum(e.amount): 0.30}}`, nil},
		"edges are sorted by time":  {`{src: m, dst: z, time: 1m}, {src: a, dst: m, time: 0, amount: 10}`, `{rule: relay}`, nil},
		"the vague one gives way":   {fork, `{rule: relay}, {rule: relay, nodes: {c: z}}`, nil},
		"an alert too many":         {relay, ``, []string{raised}},
		"one alert is not two":      {relay, `{rule: relay}, {rule: relay}`, []string{"expected, not raised:  {rule: relay}"}},
		"names are not numbers":     {relay, `{rule: relay, nodes: {a: 7}}`, []string{"expected, not raised:  {rule: relay, nodes: {a: 7}}", raised}},
		"another time":              {relay, `{rule: relay, at: 1h}`, []string{"expected, not raised:  {rule: relay, at: 1h}", raised}},
		"only some edges":           {relay, `{rule: relay, edges: [1]}`, []string{"expected, not raised:  {rule: relay, edges: [1]}", raised}},
		"a key that the rule lacks": {relay, `{rule: relay, key: {a: 007}}`, []string{"expected, not raised:  {rule: relay, key: {a: 007}}", raised}},
		"another value": {fan, `{rule: fan, values: {count(s): 3}}`, []string{
			"expected, not raised:  {rule: fan, values: {count(s): 3}}",
			"raised, not expected:  {rule: fan, at: 2026-03-01T09:01:00Z, key: {hub: h}, values: {count(s): 2, sum(e.amount): 0.3}, edges: [1, 2]}",
		}},
		"a misspelled attribute": {strings.Replace(relay, "amount", "amuont", 1), `{rule: relay}`, []string{
			"expected, not raised:  {rule: relay}",
			`relay reads "amount", which no edge of this test has; they have "amuont"`,
		}},
	} {
		got := run(t, rules, "tests: [{name: t, edges: ["+c.edges+"], alerts: ["+c.alerts+"]}]")
		if diff := cmp.Diff(c.want, got); diff != "" {
			t.Errorf("%s (-want +got):\n%s", name, diff)
		}
	}
}

func TestComputedAttributesAndDisabledRules(t *testing.T) {
	const rules = `
history: {before: {of: "(src)-[h]->(dst)", within: 1d, value: count(h)}}
rules: [{name: again, enabled: false, match: "(a)-[e]->(b)", within: 1s, where: e.before > 0}]`
	for alerts, want := range map[string][]string{
		"":                                  nil,
		"{rule: again, attrs: {before: 1}}": nil,
		"{rule: again, attrs: {before: 2}}": {
			"expected, not raised:  {rule: again, attrs: {before: 2}}",
			"raised, not expected:  {rule: again, at: 1h, nodes: {a: x, b: y}, attrs: {before: 1}, edges: [2]}",
		},
	} {
		got := run(t, rules, "tests: [{name: t, edges: [{src: x, dst: y, time: 0}, {src: x, dst: y, time: 1h}], alerts: ["+alerts+"]}]")
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("%s (-want +got):\n%s", alerts, diff)
		}
	}
}

func TestASearchThatWasCutShortFails(t *testing.T) {
	got := run(t, `rules: [{name: r, match: "(a)-[x]->(b)-[y]->(c)", where: x.n == y.n, within: 1h, limits: {steps: 1}}]`, `
tests:
  - name: t
    edges: [{src: a, dst: m, time: 1, n: 1}, {src: b, dst: m, time: 2, n: 2}, {src: c, dst: m, time: 3, n: 3}, {src: m, dst: z, time: 4, n: 4}]
    alerts: []`)
	if len(got) != 1 || !strings.Contains(got[0], "step") {
		t.Errorf("got %q, want a failure about the step limit", got)
	}
}

func TestFaultsOfTheFileHavePlaces(t *testing.T) {
	for text, want := range map[string][]string{
		"":                        {"r_test.yaml: the file is empty"},
		"tests: caf\xe9 au lait":  {"r_test.yaml:1:8: this value is not UTF-8"},
		"tests: []":               {"r_test.yaml:1:1: the file has no tests"},
		"test: []":                {`r_test.yaml:1:1: unknown key "test"`},
		"tests: []\n---\nmore: 1": {"r_test.yaml:3:1: a second document starts here, and the file can have only one"},
		"tests: [{name: a, edges: [], alerts: []}]": {"r_test.yaml:1:9: a test needs at least one edge"},
		`
rules: r.yaml
tests:
  - name: a
    edges: [{src: a, time: soon}]
  - name: b
    edges: []
    alerts: [{rule: rely}, {rule: fan, key: hub}]`: {
			"r_test.yaml:4:5: the test has no alerts",
			"r_test.yaml:5:13: the edge has no dst",
			`r_test.yaml:5:28: want an offset such as 90s, 1h30m or 2d, or a time such as 2026-03-01T09:30:00Z, not "soon"`,
			`r_test.yaml:8:21: there is no rule "rely"`,
			"r_test.yaml:8:45: key must be a mapping of keys to values",
		},
	} {
		places := slices.DeleteFunc(run(t, rules, text), func(line string) bool { return strings.HasPrefix(line, "  ") })
		if diff := cmp.Diff(want, places); diff != "" {
			t.Errorf("%q (-want +got):\n%s", text, diff)
		}
	}
}

func TestAnchorsAndMergeKeys(t *testing.T) {
	got := run(t, rules, `
tests:
  - {name: a, edges: [&in {src: a, dst: m, time: 0s, amount: 10}, &out {src: m, dst: z, time: 5m}], alerts: &one [{rule: relay}]}
  - {name: b, edges: [*in, {<<: *out, time: 59m}], alerts: *one}
  - {name: c, edges: [*in, {<<: *out, time: 1h}], alerts: []}`)
	if got != nil {
		t.Error(got)
	}
}
