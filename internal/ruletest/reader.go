package ruletest

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"maps"
	"os"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/weir/weir/internal/spelling"
)

const maxFileBytes = 16 << 20

// A reader takes values out of YAML, and collects the faults that it meets. It
// reads scalars as text, so names and amounts keep their digits. A nil node
// stands for an absent key, and reads as empty.
type reader struct {
	path   string
	faults []error
}

func (r *reader) faultf(n *yaml.Node, format string, args ...any) {
	r.faults = append(r.faults, fmt.Errorf("%s:%d:%d: %s", r.path, n.Line, n.Column, fmt.Sprintf(format, args...)))
}

func (r *reader) document() (*yaml.Node, error) {
	f, err := os.Open(r.path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	limited := &io.LimitedReader{R: f, N: maxFileBytes}
	decoder := yaml.NewDecoder(limited)
	var first, second yaml.Node
	errFirst, errSecond := decoder.Decode(&first), io.EOF
	if errFirst == nil {
		errSecond = decoder.Decode(&second)
	}
	switch {
	case limited.N == 0:
		err = errors.New("the file is larger than the limit of 16 MiB")
	case errors.Is(errFirst, io.EOF):
		err = errors.New("the file is empty")
	case errFirst != nil && strings.Contains(errFirst.Error(), "UTF-8"):
		err = errors.New("the file is not UTF-8; save it in that encoding")
	case errFirst != nil:
		err = errFirst
	case errSecond == nil && second.Content[0].Tag != "!!null":
		err = fmt.Errorf("line %d: a second document starts here; a test file is one document", second.Line)
	case errSecond != nil && !errors.Is(errSecond, io.EOF):
		err = errSecond
	default:
		return first.Content[0], nil
	}
	return nil, fmt.Errorf("%s: %s", r.path, strings.TrimPrefix(err.Error(), "yaml: "))
}

// is reports whether n is present and of a kind, and complains of another kind.
func (r *reader) is(n *yaml.Node, kind yaml.Kind, want string) bool {
	if n != nil && n.Kind != kind {
		r.faultf(n, "want %s", want)
	}
	return n != nil && n.Kind == kind
}

func (r *reader) text(n *yaml.Node) string {
	if !r.is(n, yaml.ScalarNode, "a single value") || n.Tag == "!!null" {
		return ""
	}
	return n.Value
}

func (r *reader) list(n *yaml.Node) []*yaml.Node {
	if !r.is(n, yaml.SequenceNode, "a list; an empty one is []") {
		return nil
	}
	items := make([]*yaml.Node, len(n.Content))
	for i, item := range n.Content {
		items[i] = cmp.Or(item.Alias, item)
	}
	return items
}

// mapping returns nil for anything but a mapping.
func (r *reader) mapping(n *yaml.Node) map[string]*yaml.Node {
	if !r.is(n, yaml.MappingNode, "keys with values") {
		return nil
	}
	var decoded map[string]yaml.Node
	if err := n.Decode(&decoded); err != nil {
		r.faultf(n, "%s", strings.TrimPrefix(err.Error(), "yaml: unmarshal errors:\n  "))
		return nil
	}
	fields := make(map[string]*yaml.Node)
	for name, value := range decoded {
		fields[name] = cmp.Or(value.Alias, &value)
	}
	return fields
}

// object reads a mapping whose keys are fixed.
func (r *reader) object(n *yaml.Node, required []string, optional ...string) map[string]*yaml.Node {
	fields, known := r.mapping(n), slices.Concat(required, optional)
	before := len(r.faults)
	for name, value := range inOrder(fields) {
		if !slices.Contains(known, name) {
			r.faultf(value, "unknown key %q%s", name, suggest(name, known))
		}
	}
	if len(r.faults) == before { // a misspelled key is one fault, not two
		r.require(n, fields, required...)
	}
	return fields
}

func (r *reader) require(n *yaml.Node, fields map[string]*yaml.Node, names ...string) {
	for _, name := range names {
		if fields != nil && fields[name] == nil {
			r.faultf(n, "the key %s is missing", name)
		}
	}
}

// inOrder yields fields as the file has them.
func inOrder(fields map[string]*yaml.Node) iter.Seq2[string, *yaml.Node] {
	names := slices.SortedFunc(maps.Keys(fields), func(a, b string) int {
		return cmp.Or(cmp.Compare(fields[a].Line, fields[b].Line), cmp.Compare(fields[a].Column, fields[b].Column))
	})
	return func(yield func(string, *yaml.Node) bool) {
		for _, name := range names {
			if !yield(name, fields[name]) {
				return
			}
		}
	}
}

func suggest(typo string, known []string) string {
	if near := spelling.Nearest(typo, known); near != "" {
		return fmt.Sprintf("; did you mean %s?", near)
	}
	return "; there are " + strings.Join(known, ", ")
}
