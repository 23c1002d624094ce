package config

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/weir/weir/internal/yamlfile"
)

type environment map[string]string

func (e environment) get(name string) string { return e[name] }

// load reads text as weir.yaml in a new working directory.
func load(t *testing.T, text string, env environment, overrides ...Override) (*Config, error) {
	t.Helper()
	t.Chdir(t.TempDir())
	write(t, "weir.yaml", text)
	return Load("weir.yaml", env.get, overrides...)
}

func mustLoad(t *testing.T, text string, env environment, overrides ...Override) *Config {
	t.Helper()
	c, err := load(t, text, env, overrides...)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func write(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func diffConfigs(a, b *Config) string {
	return cmp.Diff(a, b, cmpopts.IgnoreUnexported(Config{}), cmp.Transformer("reveal", Secret.Reveal))
}

func TestEmptyFilesGiveTheDefaults(t *testing.T) {
	for _, text := range []string{"", "# nothing\n", "---\n", "{}", "kafka:\nnats:\n", "kafka: {topic: '${UNSET:-}'}"} {
		if diff := diffConfigs(Default(), mustLoad(t, text, nil)); diff != "" {
			t.Errorf("%q: %s", text, diff)
		}
	}
}

func TestFlagsBeatVariablesWhichBeatTheFile(t *testing.T) {
	c := mustLoad(t, "kafka: {topic: file, group: file, client_id: file}\nnats: {url: 'nats://file'}",
		environment{"WEIR_KAFKA_TOPIC": "env", "WEIR_KAFKA_GROUP": "env", "WEIR_KAFKA_BROKERS": "a:1, b:2", "NATS_URL": "nats://general"},
		Override{Key: "kafka.topic", Values: []string{"flag"}, Source: "--topic"})
	got := append([]string{c.Kafka.Topic, c.Kafka.Group, c.Kafka.ClientID, c.NATS.URL}, c.Kafka.Brokers...)
	if want := []string{"flag", "env", "file", "nats://file", "a:1", "b:2"}; !cmp.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if !c.IsSet("kafka.group") || !c.IsSet("nats") || c.IsSet("nats.stream") {
		t.Error("IsSet is wrong")
	}
}

func TestTheVariablesOfNATSToolsAreFallbacks(t *testing.T) {
	env := environment{"NATS_URL": "nats://general", "NATS_CREDS": "absent.creds"}
	if c := mustLoad(t, "nats: {token: x}", env); c.NATS.URL != "nats://general" || c.NATS.CredsFile != "" {
		t.Errorf("got %+v", c.NATS)
	}
	if _, err := load(t, "", env); err == nil || !strings.HasPrefix(err.Error(), "NATS_CREDS: open absent.creds") {
		t.Errorf("got %v", err)
	}
}

func TestAllProblemsComeAtOnce(t *testing.T) {
	_, err := load(t, `kafka:
  brokres: a:1
  topic: two words
  from: yesterday
  tls: {enabled: maybe}
  sasl:
    mechanism: plain
    password: ${KAFKA_PASSWORD}
nats:
  prefix: a.>
  prefix: b
  stream: [x]
mapping:
  time_unit: fortnight
log: debug
`, environment{"WEIR_LOG_FORMAT": "xml"})
	want := []string{
		`WEIR_LOG_FORMAT: want text or json, not "xml"`,
		`weir.yaml:2:3: kafka: unknown key "brokres"; did you mean "brokers"?`,
		`weir.yaml:3:10: kafka.topic: a topic's name is`,
		`weir.yaml:4:9: kafka.from: want earliest, latest or a time`,
		`weir.yaml:5:18: kafka.tls.enabled: want true or false, not "maybe"`,
		`weir.yaml:7:5: kafka.sasl.username: is needed for plain`,
		`weir.yaml:8:15: kafka.sasl.password: the variable KAFKA_PASSWORD is not set`,
		`weir.yaml:10:11: nats.prefix: want up to 8 words`,
		`weir.yaml:11:3: "prefix" is given twice, first on line 10`,
		`weir.yaml:12:11: nats.stream: want one value, not a list`,
		`weir.yaml:14:14: mapping.time_unit: `,
		`weir.yaml:15:6: log: want keys and values, not one value; the keys here are level, format`,
	}
	problems, _ := errors.AsType[yamlfile.Problems](err)
	if len(problems) != len(want) {
		t.Fatalf("got %d problems, want %d:\n%v", len(problems), len(want), err)
	}
	for i, p := range problems {
		if !strings.HasPrefix(p.Error(), want[i]) {
			t.Errorf("got  %v\nwant %s…", p, want[i])
		}
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"kafka:\n\ttopic: x":                                          "weir.yaml:2:1: YAML is indented with spaces",
		"kafka:\n  brokers: [${BROKER}]":                              "weir.yaml:2:13: inside brackets, ${VARIABLE} needs quotes",
		"log: {}\nkafka:\n  group:\u00a0x":                            "weir.yaml:3:9: this is a no-break space",
		"kafka:\n\u00a0\u00a0group: x":                                "weir.yaml:2:1: this is a no-break space",
		"kafka:\n  group: caf\xe9":                                    "weir.yaml:2:10: this value is not UTF-8",
		"kafka:\n  group: é\x00":                                      "weir.yaml:2:11: YAML allows no control character",
		"log: {}\n---\nlog: {}":                                       "weir.yaml:3:1: a second document",
		"brokers: a:1":                                                "did you mean kafka.brokers?",
		"kafka: {brokers: 'PLAINTEXT://a:1'}":                         "want host:port",
		"kafka: {brokers: []}":                                        "name at least one broker",
		"kafka: {topic: a, topics: [{name: b}]}":                      "cannot be used with topics",
		"kafka: {topics: [{name: b}, {name: b}]}":                     `weir.yaml:1:36: kafka.topics[1].name: "b" is listed twice`,
		"kafka: {tls: {ca_file: weir.yaml}}":                          "holds no certificate",
		"kafka: {tls: {cert_file: a.pem}}":                            "needs key_file too",
		"kafka: {sasl: {username: a}}":                                "kafka.sasl.mechanism: is needed with credentials",
		"kafka: {sasl: {mechanism: gssapi}}":                          "want plain, scram-sha-256",
		"kafka: {sasl: {mechanism: oauthbearer}}":                     "needs either token or token_url",
		"kafka: {<<: a}":                                              "<< takes up to",
		"nats: {token: a, username: b, password: c}":                  "nats.username: cannot be used with token",
		"nats: {token: {path: a}}":                                    "{file: PATH}",
		"nats: {creds_file: weir.yaml}":                               "is not a credentials file",
		"nats: {url: 'http://a'}":                                     "want a URL such as",
		"nats: {stream: '${a b}'}":                                    "write a variable as ${NAME}",
		"schema_registry: {username: a}":                              "schema_registry.url: ",
		"kafka: {topics: [{name: b, mapping: {decimal: semicolon}}]}": "kafka.topics[0].mapping.decimal: ",
	} {
		if _, err := load(t, text, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestOrdinaryFormsOfTheFileAreRead(t *testing.T) {
	const plain = "kafka:\n  topic: t\n  brokers: ['a:1']\n"
	wide := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(plain)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	want := mustLoad(t, plain, nil)
	for _, text := range []string{
		"\ufeff" + plain, strings.ReplaceAll(plain, "\n", "\r\n"), string(wide), "---\n" + plain + "---\n", "# caf\xe9:\xa0x\n#\u00a0y\n" + plain,
		"{\n\t\"kafka\": {\"topic\": \"t\", \"brokers\": \"a:1\"}\n}",
	} {
		if diff := diffConfigs(want, mustLoad(t, text, nil)); diff != "" {
			t.Errorf("%q: %s", text, diff)
		}
	}
}

func TestTopicsTakeWhatTheyLackFromTheSharedMapping(t *testing.T) {
	const text = `
mapping: {src: payer, time: at}
kafka:
  topics:
    - {name: a, mapping: &cards {src: card, dst: shop}}
    - {name: b, mapping: {<<: *cards, dst: atm}}
    - name: c
`
	describe := func(c *Config) (out []string) {
		for _, t := range c.Topics() {
			out = append(out, fmt.Sprint(t.Name, ":", t.Mapping.Src, ",", t.Mapping.Dst, ",", t.Mapping.Time))
		}
		return out
	}
	if got, want := describe(mustLoad(t, text, nil)), []string{"a:card,shop,at", "b:card,atm,at", "c:payer,,at"}; !cmp.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if got, want := describe(mustLoad(t, text, environment{"WEIR_KAFKA_TOPIC": "b"})), []string{"b:card,atm,at"}; !cmp.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestATopicCanClearASharedKey(t *testing.T) {
	c := mustLoad(t, `
mapping: {src_prefix: "a:", dst_prefix: "a:", filter: ok}
kafka: {topics: [{name: cards, mapping: {dst_prefix: "", filter: ""}}]}`, nil)
	if m := c.Topics()[0].Mapping; m.SrcPrefix != "a:" || m.DstPrefix != "" || m.Filter != "" {
		t.Errorf("got %+v", m)
	}
}

func TestPathsAreRelativeToWhereTheyAreWritten(t *testing.T) {
	dir := t.TempDir()
	file := filepath.Join(dir, "weir.yaml")
	write(t, file, "rules: a,b")
	if c, err := Load(file, environment{}.get); err != nil || !cmp.Equal(c.RulePaths(), []string{filepath.Join(dir, "a,b")}) {
		t.Errorf("got %+v, %v", c, err)
	}
	c, err := Load(file, environment{}.get, Override{Key: "rules", Values: []string{"x", "y"}, Source: "--rules"})
	if err != nil || !cmp.Equal(c.RulePaths(), []string{"x", "y"}) {
		t.Errorf("got %+v, %v", c, err)
	}
}

func TestExpand(t *testing.T) {
	env := environment{"A": "x: [${B}", "EMPTY": ""}
	for text, want := range map[string]string{
		"${A}": "x: [${B}", "<${B:-a:-b}>": "<a:-b>", "${EMPTY:-d}": "d", "$A $$ $env": "$A $$ $env", "$${A}": "${A}", "${B:-}${B:-1}": "1",
	} {
		if got, err := expand(text, env.get); got != want || err != nil {
			t.Errorf("%s is %q, %v; want %q", text, got, err, want)
		}
	}
}

const password = "hunter2"

func TestSecretsComeFromVariablesAndFilesAndNeverPrint(t *testing.T) {
	file := filepath.Join(t.TempDir(), "secret")
	write(t, file, password+"\r\n")
	c := mustLoad(t, "kafka:\n  sasl: {mechanism: PLAIN, username: u, password: '${P}'}\nnats:\n  token: {file: '"+file+"'}",
		environment{"P": password, "WEIR_SCHEMA_REGISTRY_URL": "http://r", "WEIR_SCHEMA_REGISTRY_TOKEN_FILE": file})
	for _, s := range []Secret{c.Kafka.SASL.Password, c.NATS.Token, c.SchemaRegistry.Token} {
		if s.Reveal() != password {
			t.Errorf("got %q", s.Reveal())
		}
	}
	cluster, _ := c.Kafka.Cluster()
	server, _ := c.NATS.Server()
	var out strings.Builder
	fmt.Fprintf(&out, "%v %+[1]v %#[1]v %v %v %#[3]v", *c, cluster, server)
	slog.New(slog.NewTextHandler(&out, nil)).Info("", "config", c)
	if err := json.NewEncoder(&out).Encode(c); err != nil || strings.Contains(out.String(), password) {
		t.Errorf("got %v and %s", err, &out)
	}
}

func TestErrorsQuoteNoSecret(t *testing.T) {
	for _, text := range []string{
		"nats: {pasword: %s}", "nats: {password:%s}", "nats: %s", "nats: {password: *%s}", "nats: {password: [%s]}", "nats: {password: '${%s'}",
		"nats: {url: 'nats://u:%s@a:port'}", "nats: {nkey_seed: %s}", "kafka: {brokers: 'u:%s@a:1'}",
		`kafka: {sasl: {mechanism: scram-sha-256, username: u, password: "%s\a"}}`,
	} {
		if _, err := load(t, fmt.Sprintf(text, password), nil); err == nil || strings.Contains(err.Error(), password) {
			t.Errorf("%s: got %v", text, err)
		}
	}
}

func FuzzLoad(f *testing.F) {
	f.Add("kafka: &k {topic: '${A:-b}', brokers: [a], topics: [{name: t, mapping: {<<: *k}}]}")
	f.Add("\xff\xfel\x00o\x00g\x00")
	f.Add("? [a]\n: b\nmapping: {attributes: {a: ~, [b]: c}}")
	f.Fuzz(func(t *testing.T, text string) {
		d := newDecoder(environment{}.get)
		d.file.Name, d.inFile = "weir.yaml", true
		if strings.Contains(text, "file") {
			t.Skip("it could name any file of this machine")
		}
		if node := d.file.ParseOne([]byte(text)); node != nil {
			d.decode(node, reflect.ValueOf(d.config).Elem(), "")
		}
		for _, p := range d.file.Problems {
			if p.Line < 1 || p.Column < 1 || p.Message == "" {
				t.Errorf("got %+v", p)
			}
		}
	})
}
