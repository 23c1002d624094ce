package configs_test

import (
	"bytes"
	"encoding/json"
	"maps"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v3"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/demo"
	"github.com/weir/weir/internal/rulefile"
	"github.com/weir/weir/sink"
	"github.com/weir/weir/window"
)

// validator returns a function that checks YAML or JSON against a schema, which
// change may first alter.
func validator(t *testing.T, name string, change func(schema map[string]any)) func(text []byte) error {
	t.Helper()
	var document map[string]any
	if err := json.Unmarshal([]byte(textOf(t, filepath.Join("schema", name))), &document); err != nil {
		t.Fatal(err)
	}
	change(document)
	compiler := jsonschema.NewCompiler()
	compiler.AssertFormat()
	if err := compiler.AddResource(name, document); err != nil {
		t.Fatal(err)
	}
	schema := compiler.MustCompile(name)
	return func(text []byte) error {
		var value any
		if err := yaml.Unmarshal(text, &value); err != nil {
			t.Fatal(err)
		}
		return schema.Validate(value)
	}
}

func TestAlertsFitTheirSchema(t *testing.T) {
	// Readers must allow new members, but the schema must know all that are written.
	validate := validator(t, "alert.schema.json", func(schema map[string]any) {
		schema["additionalProperties"] = false
		schema["$defs"].(map[string]any)["edge"].(map[string]any)["additionalProperties"] = false
	})
	odd, err := detector.Compile(detector.Source{Text: []byte(`rules: [{name: odd, shadow: true, tags: [aml, "team:cards"], match: "(a)-->()<-[e]-(b)", within: 1s,
		where: a == "x", by: a, having: count(b) > 0 || sum(e.absent) > 0}]`)})
	if err != nil {
		t.Fatal(err)
	}
	samples := map[string]detector.Alert{}
	rules := append(pack(t), odd...)
	d := detector.New(rules, detector.Options{Keep: []string{"wei", "ok"}, OnAlert: func(a detector.Alert) { samples[a.Rule.Name] = a }})
	edges := []window.Edge{{Src: "x", Dst: "y", Time: 1}, {Src: "z", Dst: "y", Time: 2, Attrs: []window.Attr{
		{Name: "wei", Value: "123456789012345678901234"}, {Name: "ok", Value: "true"},
	}}}
	traffic := demo.NewTraffic(demo.TrafficOptions{Accounts: 1000, Past: 1, FraudEvery: time.Minute})
	for range 4000 {
		edges = append(edges, new(traffic.Next()).Edge())
	}
	if err := d.Append(edges...); err != nil || len(samples) != len(rules) {
		t.Fatalf("%d of %d rules alerted: %v", len(samples), len(rules), err)
	}
	for sample := range maps.Values(samples) {
		for _, maxBytes := range []int{0, 700, 1} {
			if text := sink.AppendAlert(nil, &sample, maxBytes); validate(text) != nil {
				t.Errorf("%s\n%v", text, validate(text))
			}
		}
	}

	good := sink.AppendAlert(nil, new(samples["round-trip"]), 0)
	for from, to := range map[string]string{`"high"`: `"urgent"`, `"src":`: `"from":`, `"end":"2`: `"end":"x`, `"edges":`: `"truncated":true,"edges":`} {
		if bad := bytes.Replace(good, []byte(from), []byte(to), 1); validate(bad) == nil {
			t.Errorf("the schema accepts %s", bad)
		}
	}
}

func TestShippedRulesFitTheirSchema(t *testing.T) {
	validate := validator(t, "rules.schema.json", func(map[string]any) {})
	set, err := rulefile.Load("rules", recipes, "../docs/examples/amlsim.yaml")
	if err != nil {
		t.Fatal(err)
	}
	for _, file := range set.Files {
		if filepath.Ext(file) == ".yaml" {
			if err := validate([]byte(textOf(t, file))); err != nil {
				t.Errorf("%s: %v", file, err)
			}
		}
	}
}

func TestTheSchemaAndTheCompilerAgreeOnRuleFiles(t *testing.T) {
	validate := validator(t, "rules.schema.json", func(map[string]any) {})
	const file = `{rules: [{name: r, match: "(a)-[e]->(b)", within: 1h}]}`
	with := func(keys string) string { return strings.Replace(file, "1h", "1h, "+keys, 1) }
	for text, valid := range map[string]bool{
		file: true,
		with(`description: d, severity: low, shadow: true, order: any, where: e.n > 1`):  true,
		with(`by: [a], having: count(b) > 1, once_per: 1d12h`):                           true,
		with(`by: a, once_per: 1.5s, limits: {alerts: 1, steps: 2, edges: 3}`):           true,
		`{$schema: s, lists: {a: [x, 1], b: list.txt, c: {file: list.txt}}, ` + file[1:]: true,
		with(`wehre: e.n > 1`):                           false,
		with(`severity: urgent`):                         false,
		with(`shadow: 2`):                                false,
		with(`having: count(b) > 1`):                     false,
		with(`once_per: 1h`):                             false,
		with(`limits: {seconds: 1}`):                     false,
		with(`limits: {alerts: 0}`):                      false,
		strings.Replace(file, "1h", "60", 1):             false,
		strings.Replace(file, "name: r", "name: a.b", 1): false,
		strings.Replace(file, ", within: 1h", "", 1):     false,
		`{derive: {usd: e.amount * 2}, history: {n: {of: "(src)-[h]->(*)", same: [k], within: 9d, where: h.usd > 1, value: count(h), warm_up: 0s, max_memory: 1GiB}}, ` + file[1:]: true,
		`{tables: {t: t.csv, u: {file: t.csv, key: x}}, ` + file[1:]:                                     true,
		`{history: {n: {of: "(src)-[h]->(*)", within: 9d}}, ` + file[1:]:                                 false,
		`{history: {n: {of: "(src)-[h]->(*)", within: 9d, value: count(h), max_memory: 5}}, ` + file[1:]: false,
		`{tables: {t: {key: x}}, ` + file[1:]:                                                            false,
		with(`tags: [a, b], enabled: false, cap: {alerts: 5, per: 1h}`):                                  true,
		with(`cap: {alerts: 5}`): false,
		`{}`:                     false,
	} {
		_, compileErr := detector.Compile(detector.Source{Text: []byte(text), ReadList: func(string) ([]byte, error) { return []byte("x"), nil }})
		if schemaErr := validate([]byte(text)); (schemaErr == nil) != valid || (compileErr == nil) != valid {
			t.Errorf("%s: want valid = %t\nschema: %v\ncompiler: %v", text, valid, schemaErr, compileErr)
		}
	}
}
