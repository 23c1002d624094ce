package configs_test

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/weir/weir/configs"
	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/demo"
	"github.com/weir/weir/internal/rulefile"
	"github.com/weir/weir/internal/ruletest"
	"github.com/weir/weir/window"
)

const recipes = "../docs/examples/recipes"

func textOf(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(text), "\r\n", "\n")
}

func pack(t *testing.T) []*detector.Rule {
	t.Helper()
	rules, err := configs.Pack()
	if err != nil {
		t.Fatal(err)
	}
	return rules
}

func TestThePackAndTheRecipesPassTheirTests(t *testing.T) {
	files, err := rulefile.FindTests("rules", recipes)
	if err != nil {
		t.Fatal(err)
	}
	for _, file := range files {
		results, err := ruletest.Run(file)
		if err != nil {
			t.Error(err)
		}
		for _, r := range results {
			if len(r.Failure) > 0 {
				t.Errorf("%s:%d: %s\n%s", file, r.Line, r.Name, strings.Join(r.Failure, "\n"))
			}
		}
	}
}

func TestEachRuleOfThePackIsComplete(t *testing.T) {
	rules, cookbook := pack(t), textOf(t, "../docs/cookbook.md")
	if len(rules) != 20 {
		t.Errorf("the pack has %d rules, and the docs say twenty", len(rules))
	}
	for _, rule := range rules {
		tests := textOf(t, filepath.Join("rules", rule.Name+"_test.yaml"))
		for want, has := range map[string]bool{
			"a description":            rule.Description != "",
			"no warning":               len(rule.Warnings) == 0,
			"no attribute but amount":  slices.Equal(rule.Attributes, []string{"amount"}),
			"a test in which it fires": strings.Contains(tests, "rule: "+rule.Name),
			"a near miss":              strings.Contains(tests, "alerts: []"),
			"its line in the cookbook": strings.Contains(cookbook, "| `"+rule.Name+"` | "+rule.Severity),
		} {
			if !has {
				t.Errorf("%s should have %s", rule.Name, want)
			}
		}
	}
}

func TestExemptingAnyAccountOfAnAlertSilencesIt(t *testing.T) {
	examples := map[string]detector.Alert{}
	d := detector.New(pack(t), detector.Options{OnAlert: func(a detector.Alert) { examples[a.Rule.Name] = a }})
	traffic := demo.NewTraffic(demo.TrafficOptions{Accounts: 1000, Past: 1, FraudEvery: time.Minute})
	var edges []window.Edge
	for len(examples) < len(pack(t)) && len(edges) < 10_000 {
		for range 500 {
			edges = append(edges, new(traffic.Next()).Edge())
		}
		if err := d.Append(edges[len(edges)-500:]...); err != nil {
			t.Fatal(err)
		}
	}
	for _, rule := range pack(t) {
		example, shared := examples[rule.Name], textOf(t, "rules/shared.yaml")
		if len(example.Edges) == 0 {
			t.Errorf("%s has no alert to silence", rule.Name)
		}
		for _, edge := range example.Edges {
			for _, account := range []string{edge.Src, edge.Dst} {
				rules, err := detector.Compile(
					detector.Source{Text: []byte(strings.Replace(shared, "exempt: []", "exempt: ["+account+"]", 1))},
					detector.Source{Text: []byte(textOf(t, "rules/"+rule.Name+".yaml"))})
				if err != nil {
					t.Fatal(err)
				}
				err = detector.New(rules, detector.Options{OnAlert: func(a detector.Alert) {
					if slices.ContainsFunc(a.Edges, func(e detector.MatchedEdge) bool { return e.ID == edge.ID }) {
						t.Errorf("%s alerts on %s, though %s is exempt", rule.Name, edge.ID, account)
					}
				}}).Append(edges...)
				if err != nil {
					t.Fatal(err)
				}
			}
		}
	}
}

func TestThePageOnModelsQuotesItsFiles(t *testing.T) {
	page := textOf(t, "../docs/models.md")
	for _, name := range []string{"train.py", "risk.yaml"} {
		if !strings.Contains(page, textOf(t, "../docs/examples/model/"+name)) {
			t.Errorf("the page differs from %s", name)
		}
	}
}

func TestTheCookbookQuotesOnlyWhatIsTested(t *testing.T) {
	var tested string
	for _, folder := range []string{"rules", recipes} {
		files, _ := filepath.Glob(filepath.Join(folder, "*.yaml"))
		for _, file := range files {
			tested += textOf(t, file)
		}
	}
	blocks := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(textOf(t, "../docs/cookbook.md"), -1)
	if len(blocks) == 0 {
		t.Fatal("the cookbook has no YAML")
	}
	for _, block := range blocks {
		if !strings.Contains(tested, block[1]) {
			t.Errorf("no tested file holds:\n%s", block[1])
		}
	}
}
