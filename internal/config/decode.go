package config

import (
	"encoding"
	"errors"
	"fmt"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/weir/weir/internal/units"
	"github.com/weir/weir/internal/yamlfile"
)

// A Path names a file or folder. In the configuration file it is relative to
// that file; in a flag or a variable, to the working directory.
type Path string

// A decoder sets the fields of a Config from YAML nodes. Flags and variables are turned into
// nodes too, so that all three are read alike.
type decoder struct {
	config *Config
	getenv func(string) string
	// file collects the problems. Its name is that of the file, variable or flag being read.
	file   yamlfile.File
	dir    string // what its paths are relative to
	inFile bool
	// unreadable holds the keys whose values could not be decoded.
	unreadable map[string]bool
}

func newDecoder(getenv func(string) string) *decoder {
	c := Default()
	c.origins = make(map[string]origin)
	return &decoder{config: c, getenv: getenv, file: yamlfile.File{Secret: true}, unreadable: make(map[string]bool)}
}

func (d *decoder) decode(n *yaml.Node, v reflect.Value, key string) {
	switch t := v.Type(); {
	case yamlfile.IsNull(n):
	case t.Kind() == reflect.Pointer:
		if v.IsNil() {
			v.Set(reflect.New(t.Elem()))
		}
		d.decode(n, v.Elem(), key)
	case t == secretType && n.Kind == yaml.MappingNode:
		d.secretFile(n, v, key)
	case isScalar(t):
		if text, ok := d.text(n, key); ok {
			d.scalar(n, text, v, key)
		}
	case t.Kind() == reflect.Slice:
		d.list(n, v, key)
	case n.Kind != yaml.MappingNode:
		d.errorf(n, key, "want keys and values, not %s%s", describe(n), keysHint(t))
	case t.Kind() == reflect.Map:
		d.dictionary(n, v, key)
	default:
		d.section(n, v, key)
	}
}

func (d *decoder) section(n *yaml.Node, v reflect.Value, key string) {
	if key != "" && (d.inFile || !d.config.IsSet(key)) {
		d.config.origins[key] = d.originOf(n)
	}
	fields := fieldsOf(v.Type())
	// Merged entries come first, so that the mapping's own are laid over them.
	for _, e := range slices.Backward(d.file.Entries(n)) {
		i := slices.IndexFunc(fields, func(f field) bool { return f.name == e.Key.Value })
		if i < 0 {
			d.errorf(e.Key, key, "unknown key %s%s", yamlfile.QuoteKey(e.Key.Value), unknownKeyHint(e.Key.Value, v.Type()))
			continue
		}
		d.decode(e.Value, v.FieldByIndex(fields[i].index), join(key, e.Key.Value))
	}
}

func (d *decoder) dictionary(n *yaml.Node, v reflect.Value, key string) {
	d.config.origins[key] = d.originOf(n)
	v.Set(reflect.MakeMap(v.Type()))
	for _, e := range slices.Backward(d.file.Entries(n)) {
		item := reflect.New(v.Type().Elem()).Elem()
		d.decode(e.Value, item, join(key, e.Key.Value))
		v.SetMapIndex(reflect.ValueOf(e.Key.Value).Convert(v.Type().Key()), item)
	}
}

// list takes a sequence, or a lone item. A lone text is split at commas, as
// Kafka's clients split their brokers.
func (d *decoder) list(n *yaml.Node, v reflect.Value, key string) {
	items := yamlfile.Items(n)
	list := reflect.MakeSlice(v.Type(), 0, len(items))
	for i, item := range items {
		value := reflect.New(v.Type().Elem()).Elem()
		d.decode(item, value, fmt.Sprintf("%s[%d]", key, i))
		switch {
		case value.Kind() == reflect.String && value.IsZero():
		case value.Type() == reflect.TypeFor[string]() && (n.Kind == yaml.ScalarNode || !d.inFile):
			for part := range strings.SplitSeq(value.String(), ",") {
				if part = strings.TrimSpace(part); part != "" {
					list = reflect.Append(list, reflect.ValueOf(part))
				}
			}
		default:
			list = reflect.Append(list, value)
		}
	}
	if list.Len() > 0 || n.Kind == yaml.SequenceNode {
		d.config.origins[key] = d.originOf(n)
		v.Set(list)
	}
}

// text returns a scalar with its variables expanded. It reports false after an
// error, and for a value made only of empty variables, which leaves the key unset.
func (d *decoder) text(n *yaml.Node, key string) (string, bool) {
	if n.Kind != yaml.ScalarNode {
		d.errorf(n, key, "want one value, not %s", describe(n))
		return "", false
	}
	if !d.inFile {
		return n.Value, true
	}
	text, err := expand(n.Value, d.getenv)
	if err != nil {
		d.errorf(n, key, "%v", err)
	}
	return text, err == nil && (text != "" || n.Value == "")
}

func (d *decoder) scalar(n *yaml.Node, text string, v reflect.Value, key string) {
	if v.Type() == reflect.TypeFor[Path]() && text != "" && d.dir != "" && !filepath.IsAbs(text) {
		text = filepath.Join(d.dir, text)
	}
	if err := parseScalar(text, v); err != nil {
		d.errorf(n, key, "%v", err)
		return
	}
	d.config.origins[key] = d.originOf(n)
}

func parseScalar(text string, v reflect.Value) error {
	if u, ok := reflect.TypeAssert[encoding.TextUnmarshaler](v.Addr()); ok {
		return u.UnmarshalText([]byte(text))
	}
	switch {
	case v.Type() == reflect.TypeFor[time.Duration]():
		duration, err := units.ParseDuration(text)
		v.SetInt(int64(duration))
		return err
	case v.Kind() == reflect.Bool:
		b, err := parseBool(text)
		v.SetBool(b)
		return err
	case v.Kind() == reflect.Int:
		i, err := parseInt(text)
		v.SetInt(int64(i))
		return err
	default:
		v.SetString(text)
		return nil
	}
}

func parseBool(text string) (bool, error) {
	switch strings.ToLower(strings.TrimSpace(text)) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	}
	return false, fmt.Errorf("want true or false, not %q", text)
}

func parseInt(text string) (int, error) {
	switch i, err := strconv.Atoi(strings.ReplaceAll(strings.TrimSpace(text), "_", "")); {
	case errors.Is(err, strconv.ErrRange):
		return i, fmt.Errorf("%s is out of range", text)
	case err != nil:
		return i, fmt.Errorf("want a whole number, not %q", text)
	default:
		return i, nil
	}
}

func describe(n *yaml.Node) string {
	switch n.Kind {
	case yaml.MappingNode:
		return "keys and values"
	case yaml.SequenceNode:
		return "a list"
	default:
		return "one value"
	}
}

func join(parent, name string) string {
	if parent == "" || name == "" {
		return parent + name
	}
	return parent + "." + name
}
