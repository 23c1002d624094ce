package integration

import (
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/weir/weir/integration/internal/harness"
	"github.com/weir/weir/internal/config"
)

// These tests hold the files in configs/deploy against the real binary.

const deployDir = "../configs/deploy"

func readText(t *testing.T, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	harness.Check(t, err)
	return string(text)
}

var (
	metricName     = regexp.MustCompile(`\b(?:weir|process|go)_[a-z_]+`)
	labelValues    = regexp.MustCompile(`(\w+)(?:=|!=|=~)"([\w|]+)"`)
	labelsInQuery  = regexp.MustCompile(`\b(?:by|on) \(([^)]*)\)`)
	declaredMetric = regexp.MustCompile(`(?m)^# TYPE (weir_\w+)`)
)

func TestQueriesAndTheManualUseTheRealMetrics(t *testing.T) {
	t.Parallel()
	d := deploy(t, harness.Kafka(t), 1)
	d.rules = harness.WriteFile(t, "rules.yaml", paidHistory+refundRule+"  - {name: big, match: '(a)-[e]->(b)', within: 1h, where: e.amount > e.paid}\n")
	d.produce(0, d.refund("sample")...)
	d.start()
	d.waitMetric("weir_watermark_timestamp_seconds", 1)
	d.waitMetric("weir_snapshot_bytes", 1)
	_, scrape := harness.Get(d.http, "/metrics")

	for _, query := range deployedQueries(t) {
		checkQuery(t, query, scrape)
	}
	manual := metricName.FindAllString(readText(t, "../docs/operations.md"), -1)
	for _, declared := range declaredMetric.FindAllStringSubmatch(scrape, -1) {
		if !slices.Contains(manual, declared[1]) {
			t.Errorf("docs/operations.md lacks %s", declared[1])
		}
	}
	for _, name := range manual {
		if !strings.Contains(scrape, "# TYPE "+name+" ") {
			t.Errorf("docs/operations.md has %s, which does not exist", name)
		}
	}
}

// checkQuery wants each metric, label and label value of a query in a scrape.
func checkQuery(t *testing.T, query, scrape string) {
	t.Helper()
	series := "{job=,instance=," // Prometheus adds these
	for _, name := range metricName.FindAllString(query, -1) {
		found := regexp.MustCompile(`(?m)^`+name+`[{ ].*`).FindAllString(scrape, -1)
		if len(found) == 0 {
			t.Errorf("there is no metric %s: %s", name, query)
		}
		series += strings.Join(found, "\n")
	}
	var wanted []string
	for _, m := range labelValues.FindAllStringSubmatch(query, -1) {
		for value := range strings.SplitSeq(m[2], "|") {
			wanted = append(wanted, m[1]+`="`+value+`"`)
		}
	}
	for _, m := range labelsInQuery.FindAllStringSubmatch(query, -1) {
		for label := range strings.SplitSeq(m[1], ", ") {
			wanted = append(wanted, label+"=")
		}
	}
	for _, label := range wanted {
		if !strings.Contains(series, "{"+label) && !strings.Contains(series, ","+label) {
			t.Errorf("no series has %s: %s", label, query)
		}
	}
}

type promRule struct {
	Alert, Expr string
}

func promAlerts(t *testing.T) []promRule {
	t.Helper()
	var file struct{ Groups []struct{ Rules []promRule } }
	harness.Check(t, yaml.Unmarshal([]byte(readText(t, deployDir, "prometheus/alerts.yaml")), &file))
	return file.Groups[0].Rules
}

// deployedQueries returns the PromQL of the alerts and of the dashboard.
func deployedQueries(t *testing.T) (queries []string) {
	t.Helper()
	var dashboard struct {
		Panels []struct{ Targets []promRule }
	}
	harness.Check(t, json.Unmarshal([]byte(readText(t, deployDir, "grafana/dashboard.json")), &dashboard))
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			queries = append(queries, strings.ReplaceAll(target.Expr, "$__rate_interval", "1m"))
		}
	}
	if len(queries) == 0 {
		t.Fatal("the dashboard has no queries")
	}
	for _, rule := range promAlerts(t) {
		queries = append(queries, rule.Expr)
	}
	return queries
}

func TestEachPrometheusAlertHasATestAndAdvice(t *testing.T) {
	for _, rule := range promAlerts(t) {
		for _, path := range []string{deployDir + "/prometheus/alerts_test.yaml", "../docs/operations.md"} {
			if !strings.Contains(readText(t, path), rule.Alert) {
				t.Errorf("%s lacks %s", path, rule.Alert)
			}
		}
	}
}

func TestPromtoolAcceptsTheRulesAndTheDashboardsQueries(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("promtool"); err != nil {
		t.Skip("promtool is not on the PATH")
	}
	asRules := "groups:\n- name: queries\n  rules:\n"
	for _, query := range deployedQueries(t) {
		quoted, _ := json.Marshal(query)
		asRules += "  - {record: query, expr: " + string(quoted) + "}\n"
	}
	for _, args := range [][]string{
		{"check", "config", deployDir + "/prometheus/prometheus.yaml"},
		{"test", "rules", deployDir + "/prometheus/alerts_test.yaml"},
		{"check", "rules", "--lint=none", harness.WriteFile(t, "queries.yaml", asRules)},
	} {
		if out, err := exec.Command("promtool", args...).CombinedOutput(); err != nil {
			t.Errorf("promtool %s: %v\n%s", args, err, out)
		}
	}
}

// runContainer starts weir with a container's arguments and variables. Flags
// then point it at the test's brokers and at the rule pack.
func runContainer(t *testing.T, env, args []string) *deployment {
	t.Helper()
	d := deploy(t, harness.Kafka(t), 1)
	for _, variable := range env {
		name, _, _ := strings.Cut(variable, "=")
		if strings.HasPrefix(name, "WEIR_") && !slices.ContainsFunc(config.Keys(), func(k config.Key) bool { return config.Variable(k.Name) == name }) {
			t.Errorf("%s sets no key", name)
		}
	}
	for i, arg := range args {
		if strings.HasSuffix(arg, "/rules") {
			args[i] = "../configs/rules"
		}
	}
	d.weir = harness.Start(t, slices.Concat(env, args,
		[]string{"--kafka", d.kafka.Addr, "--topic", d.topic, "--group", d.topic, "--nats", d.nats.URL(), "--http", "127.0.0.1:0"})...)
	d.http = d.weir.HTTPAddr()
	d.waitReady()
	return d
}

func TestTheImagesCommandRuns(t *testing.T) {
	t.Parallel()
	instruction := func(name string) string {
		return regexp.MustCompile(`(?m)^` + name + ` (.*)`).FindStringSubmatch(readText(t, deployDir, "Dockerfile"))[1]
	}
	var args []string
	harness.Check(t, json.Unmarshal([]byte(instruction("CMD")), &args))
	runContainer(t, strings.Fields(instruction("ENV")), args)
}

func TestTheComposeServiceRunsBehindItsPassword(t *testing.T) {
	t.Parallel()
	var compose struct {
		Services map[string]struct {
			Command     []string
			Environment map[string]string
			Volumes     []string
		}
	}
	harness.Check(t, yaml.Unmarshal([]byte(readText(t, deployDir, "compose.yaml")), &compose))
	for _, service := range compose.Services {
		for _, volume := range service.Volumes {
			source, _, _ := strings.Cut(volume, ":")
			if _, err := os.Stat(filepath.Join(deployDir, source)); err != nil && strings.HasPrefix(source, ".") {
				t.Error(err)
			}
		}
	}
	var env []string
	for name, value := range compose.Services["weir"].Environment {
		env = append(env, name+"="+value)
	}
	d := runContainer(t, env, compose.Services["weir"].Command)
	if status, _ := harness.Get(d.http, "/"); status != http.StatusUnauthorized {
		t.Errorf("the console answers %d without a password", status)
	}
}

func TestTheKubernetesPodRunsAndPassesItsProbes(t *testing.T) {
	t.Parallel()
	type probe struct {
		HTTPGet struct{ Path string } `yaml:"httpGet"`
	}
	// Each manifest fills its own part.
	var manifests struct {
		Data map[string]string
		Spec struct {
			Template struct {
				Spec struct {
					Containers []struct {
						Args      []string
						Env       []struct{ Name, Value string }
						Liveness  probe `yaml:"livenessProbe"`
						Readiness probe `yaml:"readinessProbe"`
					}
				}
			}
		}
	}
	for documents := yaml.NewDecoder(strings.NewReader(readText(t, deployDir, "kubernetes.yaml"))); ; {
		err := documents.Decode(&manifests)
		if errors.Is(err, io.EOF) {
			break
		}
		harness.Check(t, err)
	}
	container := manifests.Spec.Template.Spec.Containers[0]
	file := &container.Args[slices.Index(container.Args, "--config")+1]
	*file = harness.WriteFile(t, "weir.yaml", manifests.Data[filepath.Base(*file)])
	env := []string{"WEIR_RULES=../configs/rules", "WEIR_NATS_REPLICAS=1"}
	for _, v := range container.Env {
		env = append(env, v.Name+"="+cmp.Or(v.Value, "from-a-secret"))
	}
	d := runContainer(t, env, container.Args)
	for _, p := range []probe{container.Liveness, container.Readiness} {
		if status, _ := harness.Get(d.http, p.HTTPGet.Path); status != http.StatusOK {
			t.Errorf("%q answers %d", p.HTTPGet.Path, status)
		}
	}
}
