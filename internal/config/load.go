package config

import (
	"fmt"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/weir/weir/internal/yamlfile"
)

// maxFileBytes bounds the configuration file, and each secret or certificate that it names.
const maxFileBytes = 1 << 20

// An Override sets one key from outside the file.
type Override struct {
	// Key is a dotted path, such as "kafka.topic".
	Key string
	// Values holds one value, or several for a list.
	Values []string
	// Source names the flag or variable in errors, such as "--topic".
	Source string
}

// Load returns the defaults, overlaid in turn by NATS_URL and NATS_CREDS, the
// file (unless it is ""), the variables that [Variable] names, and overrides.
// A variable that is empty counts as unset.
//
// Mistakes in the content are [yamlfile.Problems]. With them comes what could be read, which is
// fit only for finding further mistakes.
func Load(file string, getenv func(string) string, overrides ...Override) (*Config, error) {
	d := newDecoder(getenv)
	c, root := d.config, reflect.ValueOf(d.config).Elem()

	d.variable("nats.url", "NATS_URL")
	if file != "" {
		text, err := yamlfile.ReadFile(file, maxFileBytes)
		if err != nil {
			return nil, fmt.Errorf("reading the configuration: %w", err)
		}
		d.file.Name, d.dir, d.inFile = file, filepath.Dir(file), true
		if node := d.file.ParseOne(text); node != nil {
			d.decode(node, root, "")
		}
	}
	for _, key := range Keys() {
		d.variable(key.Name, Variable(key.Name))
		if key.Secret {
			d.secretFileVariable(key.Name, Variable(key.Name)+"_FILE")
		}
	}
	for _, o := range overrides {
		d.override(o)
	}
	if len(c.NATS.credentials()) == 0 && !strings.Contains(c.NATS.URL, "@") {
		d.variable("nats.creds_file", "NATS_CREDS")
	}

	d.checkAll(root, "")
	if len(d.file.Problems) > 0 {
		return c, d.file.Sorted()
	}
	return c, nil
}

// Variable returns the name of the environment variable that sets a key or a
// flag: WEIR_KAFKA_TOPIC for kafka.topic.
func Variable(name string) string {
	return "WEIR_" + strings.ToUpper(strings.NewReplacer(".", "_", "-", "_").Replace(name))
}

func (d *decoder) variable(key, name string) {
	if value := d.getenv(name); value != "" {
		d.override(Override{Key: key, Values: []string{value}, Source: name})
	}
}

func (d *decoder) secretFileVariable(key, name string) {
	if path := d.getenv(name); path != "" {
		d.set(key, name, &yaml.Node{Kind: yaml.MappingNode, Content: []*yaml.Node{scalar("file"), scalar(path)}})
	}
}

func (d *decoder) override(o Override) {
	list := &yaml.Node{Kind: yaml.SequenceNode}
	for _, v := range o.Values {
		list.Content = append(list.Content, scalar(v))
	}
	if len(list.Content) == 1 {
		list = list.Content[0]
	}
	d.set(o.Key, o.Source, list)
}

// set decodes node as if a file held it at key.
func (d *decoder) set(key, source string, node *yaml.Node) {
	for _, name := range slices.Backward(strings.Split(key, ".")) {
		node = &yaml.Node{Kind: yaml.MappingNode, Content: []*yaml.Node{scalar(name), node}}
	}
	d.file.Name, d.dir, d.inFile = source, "", false
	d.decode(node, reflect.ValueOf(d.config).Elem(), "")
}

func scalar(value string) *yaml.Node {
	return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: value}
}
